"""site.toml: reading and checking it, and the few edits that commands make to it."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from tapgate_tools import files
from tapgate_tools.board_models import model
from tapgate_tools.errors import ToolError
from tapgate_tools.site import door_config, groups, network_config, times
from tapgate_tools.site.door_config import ALWAYS, Door
from tapgate_tools.site.names import fold
from tapgate_tools.site.table import Table

FILE_NAME = "site.toml"
FORMAT = 1
_KEYS = (
    "format",
    "timezone",
    "uid_lists",
    "carry_blocks",
    "keep_log_days",
    "groups",
    "holidays",
    "schedules",
    "network",
    "doors",
)
_TEMPLATE = Path(__file__).with_name("template.toml")
_DOOR_NAME = re.compile(r"(?![ .-])[^\x00-\x1f\x7f-\x9f/\\]{1,40}(?<! )")


@dataclass(frozen=True)
class Config:
    zone: ZoneInfo
    uid_lists: bool
    groups: list[str]
    holidays: list[tuple[int, int]]  # first and last day
    schedules: dict[str, list[tuple[int, int, int]]]  # day, start minute, end minute
    doors: dict[str, Door]
    network: network_config.Network | None = None
    carry_blocks: bool = False
    keep_log_days: int = 0  # 0 keeps every event


def parse(text: str) -> Config:
    site = Table("", _toml(text))
    if "format" not in site.values:
        site.only(_KEYS, {})
        raise site.mistake("format", f"this is missing; start the file with the line format = {FORMAT}.")
    files.check_format(FILE_NAME, site.number("format", 1, 999, FORMAT), FORMAT)
    site.only(_KEYS, dict.fromkeys(door_config.KEYS, "this is for one door; move it under [doors.NAME]."))
    if "timezone" not in site.values:
        raise site.mistake("timezone", 'this is missing; add a line like timezone = "Europe/Oslo".')
    schedules = _schedules(site.table("schedules"))
    doors = site.table("doors")
    for name in doors.names():
        try:
            check_door_name(name)
        except ValueError as error:
            raise doors.mistake(name, str(error)) from None
    parsed = {name: door_config.parse(name, doors.table(name), schedules, _KEYS) for name in doors.names()}
    return Config(
        site.get("timezone", times.parse_zone, ZoneInfo("UTC")),
        site.flag("uid_lists", False),
        site.each("groups", groups.parse_name),
        sorted({days for ranges in site.each("holidays", times.parse_holiday) for days in ranges}),
        schedules,
        parsed,
        network_config.parse(site, {name for name, door in parsed.items() if model(door.board).radio}),
        site.flag("carry_blocks", False),
        site.number("keep_log_days", 1, 36_500, 0),
    )


def check_door_name(name: str) -> None:
    if not _DOOR_NAME.fullmatch(name):
        raise ValueError(
            f"'{name}' cannot name a door; start with a letter, and use up to 40 characters and no slash."
        )


def _toml(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        advice = 'put text in "quotes", close each bracket and give each key once'
        if re.search("[\u2018-\u201f]", line):
            advice = 'use straight "quotes", not curly ones'
        elif re.search("[\u00a0\u2000-\u200b\u202f\u3000\ufeff]", line):
            advice = "retype the line, which has an invisible character"
        shown = f" in `{line.strip()[:60]}`" if line.strip() else ""
        raise ToolError(f"{FILE_NAME} cannot be read: {error}{shown}; {advice}.") from None


def _schedules(table: Table) -> dict[str, list[tuple[int, int, int]]]:
    for name in table.names():
        if fold(name) == ALWAYS:
            raise table.mistake(name, "this schedule is built in; give yours another name.")
        if name in _KEYS and name != "network":  # a schedule may have had that name first
            advice = "move it above the first [table], or give the schedule another name"
            raise table.mistake(name, f"this is a setting of the whole site; {advice}.")
    return {
        name: sorted({window for windows in table.each(name, times.parse_windows) for window in windows})
        for name in table.names()
    }


def new_text(board: str, timezone: str, carry_blocks: bool = False) -> str:
    text = _TEMPLATE.read_text("utf-8").replace("$carry_blocks", str(carry_blocks).lower())
    return text.replace("$board", board).replace("$timezone", timezone)


def with_uid_lists(text: str) -> str:
    import tomlkit  # slow to load, and seldom needed

    document = tomlkit.parse(text)
    document["uid_lists"] = True
    return tomlkit.dumps(document)


def with_door(text: str, name: str, settings: Mapping[str, object]) -> str:
    import tomlkit

    table = tomlkit.dumps({"doors": {name: settings}}).strip()
    return f'{text.rstrip()}\n\n{table}\nallow = {{ everyone = "{ALWAYS}" }}\n'
