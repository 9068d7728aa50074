"""A site with its page, and users who fill in its forms as a browser would."""

from html.parser import HTMLParser

from starlette.testclient import TestClient

from host_tests.site.rig import Office
from tapgate_tools.actions import accounts
from tapgate_tools.desk.simulated import reader_on
from tapgate_tools.site.accounts import ROLES
from tapgate_tools.web.app import build
from tapgate_tools.web.sessions import LoginLimit, Sessions
from tapgate_tools.web.state import State

PASSWORD = "a long password"


class Page(HTMLParser):
    """`text` is what a user reads, `tags` the elements' names, and `forms` their values by action."""

    def __init__(self, reply):
        super().__init__()
        self.status, self.path, self.html = reply.status_code, reply.url.path, reply.text
        self.tags, self.forms, self.links, self._texts, self._form = set(), {}, [], [], {}
        self.feed(reply.text)
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        given = dict(attributes)
        if tag == "a":
            self.links.append(given["href"])
        elif tag == "form":
            self._form = {}
            self.forms.setdefault(given.get("action"), self._form)
        elif tag == "input" and (given["type"] not in ("checkbox", "radio", "file") or "checked" in given):
            self._form.setdefault(given["name"], []).append(given["value"])

    def handle_endtag(self, tag):
        self._texts.append(" " if tag in ("td", "th") else "")

    def handle_data(self, data):
        self._texts.append(data)


class User:
    def __init__(self, app, **options):
        self.client = TestClient(app, "http://localhost:8102", **options)

    def log_in(self, name, password=PASSWORD):
        return Page(self.client.post("/login", data={"name": name, "password": password}))

    def get(self, path, **query):
        return Page(self.client.get(path, params=query or None))

    def send(self, page, action, files=None, **changes):
        """Submit a form of a page that was loaded earlier."""
        return Page(self.client.post(action, data=page.forms[action] | changes, files=files))

    def fill(self, path, action=None, **changes):
        return self.send(self.get(path), action or path, **changes)


class Hall(Office):
    """Its accounts are named after their roles. `seconds` is the clock of sessions and wrong logins."""

    def __init__(self, folder):
        super().__init__(folder)
        self.seconds = 0
        with self.open() as site:
            for role in ROLES:
                accounts.add(site, role, role, PASSWORD)
        self.state = State(self.folder, lambda: reader_on(self.desk))
        self.state.sessions = Sessions(lambda: self.seconds)
        self.state.logins = LoginLimit(lambda: self.seconds)
        self.app = build(self.state)

    def user(self, name=None, **options):
        user = User(self.app, **options)
        if name:
            assert user.log_in(name).path == "/doors"
        return user

    def api(self, name):
        return User(
            self.app, headers={"Authorization": f"Bearer {self.run('account', 'token', name).strip()}"}
        ).client

    def person(self, name):
        return next(person for person in self.json("people", "list") if person["name"] == name)
