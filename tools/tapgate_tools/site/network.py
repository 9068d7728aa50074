"""The network's passwords, and what a door needs to get online."""

import hmac
import json
from typing import TYPE_CHECKING, Any, NamedTuple

from tapgate_tools.errors import ToolError
from tapgate_tools.site import keys
from tapgate_tools.site.names import fold

if TYPE_CHECKING:
    from tapgate_tools.site import Site

WIFI, BROKER, HOME_ASSISTANT = "wifi", "broker", "home-assistant"
_LONGEST = {WIFI: 64, BROKER: 256, HOME_ASSISTANT: 256}  # bytes


class Login(NamedTuple):
    user: str
    password: str

    def __repr__(self) -> str:
        return f"Login({self.user!r})"


def set_password(site: "Site", kind: str, password: str | None) -> None:
    """None removes it."""
    if password and (len(password.encode()) > _LONGEST[kind] or not password.isprintable()):
        raise ToolError(
            f"A {kind} password has at most {_LONGEST[kind]} bytes and no invisible characters; "
            "check it and try again."
        )
    generations = site.generations
    passwords = {name: kept for name, kept in (site.passwords | {kind: password}).items() if kept}
    keys.save(site.folder, site.id, generations, passwords)
    site.passwords = passwords
    site.changes.note("set password" if password else "removed password", kind)


def shared_login(site: "Site") -> Login | None:
    """For a broker that someone else runs."""
    network, password = site.config.network, site.passwords.get(BROKER)
    return Login(network.broker_user, password) if network and password else None


def own_login(site: "Site", user: str) -> Login:
    """For the Mosquitto that the hub starts. It comes from a secret that no board has.

    A stolen board gives the Wi-Fi's password away, so changing that one changes these too.
    """
    return Login(user, _derive(site, "broker password", f"{user} {site.passwords.get(WIFI, '')}"))


def topic_name(site: "Site", door: str) -> str:
    """What the broker knows a door as."""
    return _derive(site, "topic", fold(door))[:8].upper()


def door_settings(site: "Site", door: str) -> dict[str, Any] | None:
    """What tapgate.uplink takes, or None for a door that is not online."""
    network = site.config.network
    if not (network and network.broker and door in network.online):
        return None
    name = topic_name(site, door)
    own, shared = list(own_login(site, name)), shared_login(site)
    settings = {
        "name": name,
        "wifi": [network.wifi, site.passwords.get(WIFI, "")],
        "broker": list(network.broker),
        "logins": [list(shared), own] if shared else [own, []],
    }
    # It tells a changed password where none may be stored, and cannot be used to guess one.
    return settings | {"fingerprint": _derive(site, "network", json.dumps(settings))[:16]}


def without_passwords(settings: dict[str, Any]) -> dict[str, Any]:
    return settings | {"wifi": settings["wifi"][:1], "logins": [login[:1] for login in settings["logins"]]}


def _derive(site: "Site", purpose: str, text: str) -> str:
    # From the first keys, so that new ones can still reach a door through the broker.
    secret = site.generations[-1].desk_secret
    return hmac.digest(secret, f"{purpose}\0{text}".encode(), "sha256").hex()[:32]
