"""A user backup of esp-rfid, esp-rfid-users.json."""

import json
import re
from datetime import date, timedelta
from typing import Any

from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import uids
from tapgate_tools.sheets.listing import Hints, Listing, quoted
from tapgate_tools.site.times import FIRST_DATE, LAST_DATE
from tapgate_tools.text import count

_DISABLED, _ALLOWED, _ADMIN = 0, 1, 99
_DEFAULT_END = date(2038, 1, 1)
_DAY_S = 86_400
_FIELDS = {"uid", "username", "user", "acctype", "validsince", "validuntil"}


def read(text: str, hints: Hints, listing: Listing) -> None:
    try:
        backup = json.loads(text)
    except json.JSONDecodeError as error:
        raise ToolError(
            f"The file is not valid JSON at line {error.lineno} ({error.msg}); mend it, or back up again."
        ) from None
    except (ValueError, RecursionError):
        backup = None
    is_backup = isinstance(backup, dict) and backup.get("type") == "esp-rfid-userbackup"
    if not is_backup or not isinstance(users := backup.get("list"), list):
        raise ToolError(
            "This JSON is not an esp-rfid user backup, which has the type 'esp-rfid-userbackup' and a list;"
            " use such a backup, or a CSV or xlsx file."
        )
    listing.unit = "User"
    listing.notes.append(
        f"This esp-rfid backup has {count(len(users), 'user')}; backups can miss some, so check that number."
        " Opening hours are not in it, and a last day now counts in full."
    )
    ignored: set[str] = set()
    for number, user in enumerate(users, 1):
        try:
            if not isinstance(user, dict):
                raise ValueError("it is not an object with a uid and a username; remove it.")
            ignored.update(key for key, value in user.items() if value and key not in _FIELDS)
            _read_user(number, user, hints, listing)
        except ValueError as error:
            listing.problems.append((number, str(error)))
    if ignored:
        listing.notes.append(f"Ignored the fields {', '.join(map(quoted, sorted(ignored)))}.")


def _read_user(number: int, user: dict[str, Any], hints: Hints, listing: Listing) -> None:
    card, name = _text(user, "uid"), _text(user, "username") or _text(user, "user")
    if not name:
        listing.leave_out(number, f"card {quoted(card)} has no username.")
        return
    access = _whole_number(user, "acctype")
    if access not in (_DISABLED, _ALLOWED, _ADMIN):
        raise ValueError(f"{name}'s acctype is not 0, 1 or 99; set one of those.")
    since, until = _day(user, "validsince"), _day(user, "validuntil")
    if access == _ADMIN:
        since = until = None
        listing.note(number, f"{name} was an admin, so has no dates; give them a group for any hour.")
    values: dict[str, Any] = {"revoked": True} if access == _DISABLED else {}
    if since:
        values["valid_from"] = None if until == FIRST_DATE else since
    if until:
        values["valid_until"] = None if until == _DEFAULT_END else until
    if not card.strip("0"):
        listing.note(number, f"the backup has lost {name}'s card number; enrol the card.")
    else:
        try:
            values |= uids.as_values(uids.parse(card, hints.uid_format or "esp-rfid"))
        except ValueError as error:
            raise ValueError(f"{name}'s uid {quoted(card)} {error}") from None
    listing.add(number, name, values)


def _text(user: dict[str, Any], key: str) -> str:
    value = user.get(key)
    if value is not None and type(value) not in (str, int):
        raise ValueError(f"its {key} is not text; put it in quotation marks.")
    return "" if value is None else str(value).strip()


def _whole_number(user: dict[str, Any], key: str) -> int | None:
    if key not in user:
        return None
    if not (found := re.fullmatch(r"(-?\d{1,11})(\.0)?", str(user[key]).strip())):
        raise ValueError(
            f"its {key} {quoted(json.dumps(user[key]))} is not a whole number that fits; mend it."
        )
    return int(found[1])


def _day(user: dict[str, Any], key: str) -> date | None:
    """The chosen date: the nearest midnight, as one version adds the zone's offset. 0 is long ago."""
    if (seconds := _whole_number(user, key)) is None:
        return None
    day = date(1970, 1, 1) + timedelta(days=(max(seconds, 0) + _DAY_S // 2) // _DAY_S)
    if day > LAST_DATE:
        raise ValueError(f"its {key} is {day}; use a date up to {LAST_DATE.year}.")
    return max(day, FIRST_DATE)
