"""Which row is the header, and what each of its columns holds."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache

from tapgate_tools import shell
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets.listing import Line, quoted

IGNORE = "ignore"
HEADER_SEARCH_ROWS = 100
MAX_COLUMNS = 16_384  # as in Excel
NAME_PARTS = ("first_name", "middle_name", "name", "last_name")

_SPELLINGS = {
    "name": "names, full name, display name, member, member name, person, holder, card holder, user,"
    " user name, employee, employee name, student name, nom, nombre, nome, naam, navn, namn, nimi, имя, фио,"
    " 姓名, 名字, 氏名, 名前, 이름, 성명",
    "first_name": "first, name first, given name, forename, vorname, prénom, voornaam, fornavn, förnamn",
    "middle_name": "middle names",
    "last_name": "last, name last, surname, family name, nachname, familienname, apellido, apellidos,"
    " nom de famille, cognome, achternaam, etternavn, efternamn, фамилия",
    "uid": "uids, card uid, uid hex, tag uid, rfid uid, nfc uid, card, card id, card number, card no,"
    " card serial, csn, rfid, rfid tag, tag id, fob, fob id, key fob, badge, badge id, badge number,"
    " karte, kartennummer, carte, tarjeta, карта, номер карты, 卡号, カード番号, 카드번호",
    "groups": "group, access group, access groups, role, roles, gruppe, gruppen, groupe,"
    " groupes, groep, groepen, grupo, grupos, группа, группы, 组, 分组, グループ, 그룹",
    "valid_from": "from, from date, start, starts, start date, valid since, first day, not before, begin,"
    " gültig ab, gültig von, von, valide du, début, desde, действует с, 开始日期, 開始日, 시작일",
    "valid_until": "until, to, to date, end, ends, end date, valid to, valid till, valid through, valid thru,"
    " last day, not after, expires, expires on, expires at, expiry, expiry date, expiration, expiration date,"
    " gültig bis, bis, ablaufdatum, valide jusqu'au, fin, hasta, действует до, 有效期至, 有効期限, 만료일",
    "revoked": "blocked, disabled, suspended, banned, inactive, gesperrt",
    "active": "enabled, is active, status, aktiv, actif, activo",
    "partial_number": "",
    "id": "user id, member id, membership id, contact id, person id, customer id, account id, employee id,"
    " client id, client number,"
    " student id, staff id, member number, member no, member nr, membership number, membership no,"
    " customer number, employee number, student number, mitgliedsnummer, mitgliedsnr, mitgliedernummer,"
    " mitgliedernr, mitglieds id, personalnummer, kundennummer, matrikelnummer, numéro d'adhérent,"
    " numéro adhérent, n° adhérent, no adhérent, n° d'adhérent, numéro de membre, n° de membre, id adhérent,"
    " matricule, número de socio, nº de socio, nº socio, n° socio, n° de socio, num socio, id socio,"
    " número de miembro, lidnummer, lidnr, lidmaatschapsnummer, relatienummer, relatiecode, 会员编号, 会员号,"
    " 会员id, 工号, 学号, 会員番号",
}
FIELDS = (*_SPELLINGS, "group", "barred_until", "remarks")
LIMITS = ("valid_from", "valid_until", "revoked", "active", "barred_until", "remarks")
REPEATABLE = (*LIMITS, "uid", "group")  # several columns may hold these
# Read as names only in a table that has no other column of names.
_LESSER_NAMES = (
    "contact name, customer name, client name, contact, vollständiger name, mitglied, mitgliedsname,"
    " nom complet, nom et prénom, nom prénom, prénom nom, adhérent, membre, nombre completo,"
    " nombre y apellidos, apellidos y nombre, socio, volledige naam, naam lid, lid, 会员姓名, 会员名称, 会员"
)
_LIMIT_WORDS = ("validfrom", "validuntil", "expires", "expiry", "expiration")  # as in "Membership expires"


class TooWide(ToolError):
    def __init__(self) -> None:
        super().__init__(f"The sheet has more than {MAX_COLUMNS:,} columns; save it with one person a row.")


@lru_cache(4096)
def key(heading: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading[:100]).casefold()))


_KNOWN = {
    key(spelling): name
    for name, others in _SPELLINGS.items()
    for spelling in [name, *others.split(",")]
    if spelling
}
_KNOWN_LESSER = {key(spelling) for spelling in _LESSER_NAMES.split(",")}


def field_of(heading: str) -> str | None:
    """A remark in brackets, as in "Expires (inclusive)", does not count."""
    return _KNOWN.get(key(heading)) or _KNOWN.get(key(re.split(r"[(\[]", heading)[0]))


def is_further_card(heading: str) -> bool:
    """As in "Card 2" or "Second card"."""
    found = re.fullmatch(r"(.+)[1-9]|(?:second|2nd|spare)(.+)", key(heading))
    return bool(found and _KNOWN.get(found[1] or found[2]) == "uid")


def has_name_heading(headings: Iterable[str]) -> bool:
    return any(field_of(heading) in NAME_PARTS for heading in headings)


def is_uhppoted(headings: list[str]) -> bool:
    return {"cardnumber", "from", "to"} <= set(map(key, headings)) and not has_name_heading(headings)


def score(headings: list[str], chosen: Mapping[str, str]) -> tuple[int, int]:
    """How much a row looks like the header of a list of people. (0, 0) if not at all."""
    choices = {key(heading): name for heading, name in chosen.items()}
    found = {choices.get(key(heading)) or field_of(heading) for heading in headings} - {None}
    if found.isdisjoint(NAME_PARTS) and not is_uhppoted(headings):
        if len(headings) < 2 or _KNOWN_LESSER.isdisjoint(map(key, headings)):
            return 0, 0
        return 1, -1  # behind any row with a better heading
    return len(found), sum(key(heading) == "name" for heading in headings)


def find_header(lines: Iterable[Line], chosen: Mapping[str, str]) -> Line | None:
    """The first of the rows that name the most fields."""
    best = max(lines, key=lambda line: score(line.cells, chosen), default=None)
    return best if best and score(best.cells, chosen)[0] else None


def assign(headings: list[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """Field -> column. The user's choice comes first, then a field's own name, then its other spellings."""
    keys = list(map(key, headings))
    choices = {key(heading): name for heading, name in chosen.items()}
    claims: dict[str, list[tuple[int, int]]] = {}
    for column, heading in enumerate(keys):
        name = choices.get(heading) or field_of(headings[column]) or IGNORE
        rank = 0 if heading in choices else 1 if heading == key(name) else 2
        claims.setdefault(name, []).append((rank, column))
    unknown = [column for rank, column in claims.pop(IGNORE, []) if rank]
    lesser = [(2, column) for column in unknown if keys[column] in _KNOWN_LESSER]
    if lesser and claims.keys().isdisjoint(NAME_PARTS):
        claims["name"] = lesser

    fields = {}
    for name, ranked in claims.items():
        (rank, column), *others = sorted(ranked)
        may_share = name in (*LIMITS, "id") or (name in REPEATABLE and not rank)
        if others and others[0][0] == rank and (not may_share or keys[column] == keys[others[0][1]]):
            first, second = headings[column], headings[others[0][1]]
            raise ToolError(
                f"The columns {quoted(first)} and {quoted(second)} both stand for {name}; rename one, or add"
                f" --column {shell.quoted(f'{first}={name}')}."
            )
        fields[name] = column
    if {"first_name", "last_name", "name"} <= fields.keys():
        del fields["first_name"], fields["last_name"]
    if "name" in fields and ("first_name" not in fields or keys[fields["name"]] not in ("name", "nom")):
        # Only a plain "name" beside one part is the other part, as in Name and Vorname.
        fields.pop("first_name", None)
        fields.pop("middle_name", None)
        if keys[fields["name"]] not in ("name", "nombre", "nome", "имя"):
            fields.pop("last_name", None)
    return fields


def near_miss(heading: str, used: Collection[str]) -> str | None:
    """The missing field that this may be a misspelling of. To ignore it would drop a limit."""
    missing = {"valid_from", "valid_until", "revoked", "groups"}.difference(used)
    spellings = [spelling for spelling, name in _KNOWN.items() if name in missing and len(spelling) > 5]
    within = [word for word in _LIMIT_WORDS if word in key(heading) and word in spellings]
    near = within or get_close_matches(key(heading), spellings, n=1, cutoff=0.82)
    return _KNOWN[near[0]] if near else None
