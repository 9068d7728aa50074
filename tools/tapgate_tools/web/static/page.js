// Every form works without this. It adds search as you type, and parts of a page that keep themselves fresh.
"use strict";

const REFRESH_MS = 1000;
const sent = new Map(); // by id: what the server last gave, so that a part being typed in is left alone

async function load(url, headers) {
  const reply = await fetch(url, { headers });
  if (reply.redirected) location.assign(reply.url); // the session has ended
  if (!reply.ok) throw new Error(reply.statusText);
  return new DOMParser().parseFromString(await reply.text(), "text/html");
}

function swap(part, page) {
  const fresh = page.getElementById(part.id);
  if (!fresh) return part.replaceChildren();
  if (fresh.innerHTML === sent.get(part.id)) return;
  sent.set(part.id, fresh.innerHTML);
  const stops = () => [...part.querySelectorAll("a, button, input")];
  const focused = stops().find((stop) => stop === document.activeElement)?.outerHTML;
  part.replaceChildren(...fresh.childNodes);
  stops().find((stop) => stop.outerHTML === focused)?.focus({ preventScroll: true });
}

async function refresh(parts) {
  if (!document.hidden) {
    const page = await load(location.href, { "X-Background": "1" }).catch(() => null);
    document.getElementById("stale").hidden = page !== null;
    if (page) parts.forEach((part) => swap(part, page));
  }
  setTimeout(refresh, REFRESH_MS, parts);
}

const live = document.querySelectorAll("[data-live]");
live.forEach((part) => sent.set(part.id, part.innerHTML));
if (live.length) setTimeout(refresh, REFRESH_MS, live);

for (const form of document.querySelectorAll("form[data-results]")) {
  const address = () => `${form.action}?${new URLSearchParams(new FormData(form))}`;
  form.addEventListener("input", async () => {
    const asked = address();
    const page = await load(asked).catch(() => null);
    if (page && asked === address()) swap(document.getElementById(form.dataset.results), page);
  });
}

// The server cuts off a file that is too large, and a browser would show that as a lost connection.
for (const input of document.querySelectorAll("input[data-limit]")) {
  input.addEventListener("change", () => {
    input.setCustomValidity(input.files[0]?.size > input.dataset.limit ? input.dataset.refusal : "");
    input.reportValidity();
  });
}

// A double click must not top a card up twice.
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (event.target.dataset.sent) event.preventDefault();
  event.target.dataset.sent = "1";
});
