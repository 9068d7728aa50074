"""Plain words, and a colour, for what the log and the store call by short names."""

import re

from tapgate.clock import DAY_MINUTES
from tapgate_tools.site.door_config import TURNSTILE, Door

_EVENTS = {
    "granted": "Let in",
    "denied": "Refused",
    "exit": "Exit button",
    "forced": "Forced open",
    "held": "Held open",
    "fire": "Fire alarm",
    "paused": "Paused after many refusals",
    "not_passed": "Did not pass",
    "passback": "Second entry with no exit",
    "opened": "Opened from afar",
    "blocks_learned": "Learned blocks from a card",
    "gap": "Events lost",
}
_REASONS = {
    "bad_signature": "altered or forged card",
    "replaced": "lost or replaced card",
    "wrong_group": "not their door",
    "outside_hours": "outside their hours",
    "replayed": "copied card",
    "no_purse": "card holds no money",
    "passback": "already inside",
    "listed": "by card number",
    "pin_timeout": "PIN not typed in time",
    "pin_paused": "paused after wrong PINs",
    "old_release": "running on older data",
}
_TONES = {
    **dict.fromkeys(("granted", "passed", "opened", "unlocked"), "good"),
    **dict.fromkeys(("denied", "fault", "forced", "fire", "lockdown"), "bad"),
    **dict.fromkeys(("held", "paused", "passback", "gap"), "wary"),
}
STANDINGS = {
    None: ("Valid", "good"),
    "removed": ("Removed", "bad"),
    "revoked": ("Revoked", "bad"),
    "expired": ("Expired", "bad"),
    "no_card": ("No card", "wary"),
    "not_yet_valid": ("Not yet valid", "wary"),
}
CARD_STATES = {
    "current": ("In use", "good"),
    "listed": ("In use", "good"),
    "replaced": ("Blocked", "bad"),
    "revoked": ("Blocked", "bad"),
    "unfinished": ("Half written", "wary"),
}
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun", "Holiday")
# The labels of the Import screen's fields.
OPTIONS = {
    "--column": "Heading of a column",
    "--date-order": "Order of dates",
    "--encoding": "Code page",
    "--force": "The sheet is whole, so shut them all out",
    "--mirror": "The sheet has everyone",
    "--replace-cards": "Block a written card where the sheet gives another",
    "--sheet": "Tab of the workbook",
    "--uid-format": "Form of card numbers",
}
_PLACES = {
    "`tapgate enrol`": "the Desk screen",
    "`tapgate people list`": "the People screen",
    "enrol it with --pin": "set one on the Desk screen",
    "`tapgate card transfer`": "“Move their blocked cards' money here”",
    "run `tapgate courier read`": "read it on the Desk screen",
    "`tapgate log`": "the Log screen",
    "`tapgate status`": "the Doors screen",
}
_SET_A_PIN = re.compile("run `tapgate enrol --pin .*`")
_ADVICE = re.compile("|".join([*map(re.escape, _PLACES), rf"(add )?({'|'.join(OPTIONS)})\b"]))


def for_page(sentence: str) -> str:
    """An action's advice names commands and options. Where the page has the same, this names that."""
    sentence = _SET_A_PIN.sub("set one on the Desk screen", sentence)
    return _ADVICE.sub(
        lambda found: _PLACES.get(found[0]) or f"{'use ' if found[1] else ''}“{OPTIONS[found[2]]}”", sentence
    )


def door_kind(door: Door) -> str:
    toggles = door.settings.get("mode") == "toggle"
    kinds = {"turnstile": door.kind == TURNSTILE, "toggle": toggles, "keypad": "keypad" in door.settings}
    return ", ".join(kind for kind, applies in kinds.items() if applies)


def spans(day: list[tuple[int, int]]) -> str:
    def clock(minute: int) -> str:
        return "{:02}:{:02}".format(*divmod(minute - DAY_MINUTES * (minute > DAY_MINUTES), 60))

    return ", ".join(f"{clock(start)}\u2013{clock(end)}" for start, end in day) or "not at all"


def reason(name: str) -> str:
    return _REASONS.get(name) or re.sub(r"\bpin\b", "PIN", name.replace("_", " "))


def event(name: str, why: str | None = None) -> str:
    text = _EVENTS.get(name) or name.replace("_", " ").capitalize()
    return f"{text}: {reason(why)}" if why else text


def tone(name: str) -> str:
    return _TONES.get(name, "plain")
