"""The code page in which a spreadsheet saves CSV, by the time zone of the PC."""

import re

_CITIES = {
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Sarajevo Bucharest Tirane",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje Kaliningrad Samara Volgograd Yekaterinburg Novosibirsk",
    "cp1252": "Amsterdam Andorra Berlin Brussels Copenhagen Dublin Gibraltar Helsinki Lisbon London"
    " Luxembourg Madrid Malta Monaco Oslo Paris Rome Stockholm Vaduz Vienna Zurich Canary Madeira"
    " Azores Auckland",
    "cp1253": "Athens",
    "cp1254": "Istanbul",
    "cp1255": "Jerusalem",
    "cp1256": "Riyadh Dubai Cairo Baghdad Amman Kuwait Qatar",
    "cp1257": "Riga Tallinn Vilnius",
    "cp874": "Bangkok",
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "gbk": "Shanghai Urumqi Singapore",
    "big5": "Taipei Hong_Kong Macau",
}
_WESTERN_REGIONS = ("America", "Australia", "US", "Canada")
# What Turkish, Czech and an old Mac's letters look like in cp1252. Western names have none of it.
_NOT_WESTERN = re.compile(r"[þðýÞÐÝ]|ø[íá]|[ìù]\w|\w[\u2018\u201a„Ÿ]|[a-z][\u2013\u2014][a-z]|\wš")


def usual_in(zone: str) -> str | None:
    region, city = zone.partition("/")[0], zone.rpartition("/")[2]
    pages = (page for page, cities in _CITIES.items() if city in cities.split())
    return next(pages, "cp1252" if region in _WESTERN_REGIONS else None)


def is_out_of_place(page: str, text: str) -> bool:
    return page == "cp1252" and bool(_NOT_WESTERN.search(text))
