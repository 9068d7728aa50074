"""The warning for a turnstile that takes money from cards whose balance can be forged."""

from tapgate.layout import CLASSIC
from tapgate_tools.site.door_config import Door


def fare_warning(door: Door) -> str | None:
    takes_money = door.settings.get("fare") or any(door.fares.values())
    if not (takes_money and CLASSIC in door.settings["cards"]):
        return None
    return (
        f"{door.name} takes fares from Classic cards, whose balance can be forged; "
        'if the money matters, set cards = ["desfire"] for it in site.toml.'
    )
