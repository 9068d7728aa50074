"""Why a door is not online: its own client and its own settings are tried, on the stopped board."""

import json
from typing import Any

from tapgate_tools import shell
from tapgate_tools.board.connection import BoardError, Console
from tapgate_tools.board.release import Release
from tapgate_tools.board.remote import Board, ask

_SECONDS = 60  # the client gives up sooner
_START = """\
import json, network, socket, sys, time
sys.path.insert(0, {firmware!r})
from tapgate.uplink import Uplink
wlan = network.WLAN(network.STA_IF)
wlan.active(True)
with open({settings!r}) as file:
    uplink = Uplink(json.load(file)["network"], wlan, socket)
statuses, outcomes = set(), []
def try_for_a_second():
    for _ in range(100):
        time.sleep_ms(10)
        try:
            uplink.step(10) if uplink.client.socket else uplink.connect(10)
        except Exception as error:
            uplink.fail(error)
            outcomes.append(uplink.trouble)
        statuses.add(wlan.status())
        if uplink.client.subscribed:
            return ["online"]
    return outcomes
"""
# What WLAN.status() says: CYW43_LINK_* on a Pico W, and wifi_err_reason_t on an ESP32.
_NOT_FOUND = {-2, 201, 212}
_WRONG_PASSWORD = {-3, 15, 202, 204}
_WRONG_SECURITY = {210, 211}
_NO_ADDRESS = 2


def examine(console: Console, running: Release, wanted: dict[str, Any]) -> tuple[bool, str]:
    """Whether the door can get online, and a sentence."""
    settings = json.loads(Board(console).read(running.manifest["settings"]) or b"{}").get("network")
    if settings != wanted or not running.manifest.get("radio"):
        advice = shell.command("sync", running.door)
        return False, f"the board does not have the site's network settings yet; run {advice}"
    try:
        console.tell("import network")
    except BoardError:
        return False, "this MicroPython has no Wi-Fi; install the image for the board with the radio"
    console.tell(_START.format(firmware=running.firmware, settings=running.manifest["settings"]))
    outcome = _try(console)
    console.tell("uplink.client.close()")
    name, broker = settings["wifi"][0], "{}:{}".format(*settings["broker"])
    wifi = f'"{name}"' if name.isprintable() else repr(name)  # which shows a pasted no-break space
    if outcome == "online":
        return True, f"joins {wifi}, and the broker at {broker} lets it in"
    if outcome == "wifi":
        return False, _why_no_wifi(set(ask(console, "list(statuses)")), wifi, bool(settings["wifi"][1]))
    if outcome == "refused":
        return False, (
            f"the broker at {broker} refused the door's login; if someone else runs it, check broker_user "
            "in site.toml, and run `tapgate network password broker`"
        )
    if outcome == "forbidden":
        return False, f"the broker at {broker} refused the door's topics; allow its user tapgate/#"
    if outcome in ("garbled", "closed"):
        return False, f"no broker at {broker}: something answers, but not in MQTT; doors cannot use TLS"
    return False, (
        f"no broker answers at {broker}, though the door is on {wifi}; check that `tapgate serve` or the "
        "broker runs, `broker` in site.toml, and any firewall"
    )


def _try(console: Console) -> str | None:
    outcomes: list[str] = []
    for _ in range(_SECONDS):
        outcomes = ask(console, "try_for_a_second()")
        if outcomes and outcomes not in (["refused"], ["forbidden"]):  # a door has a second login
            break
    return outcomes[0] if outcomes else None


def _why_no_wifi(statuses: set[int], wifi: str, has_password: bool) -> str:
    set_password = "run `tapgate network password wifi`, then sync"
    if statuses & _WRONG_PASSWORD:
        return f"{'wrong' if has_password else 'no'} password for {wifi}; {set_password}"
    if statuses & _WRONG_SECURITY:
        return f"{wifi} has other security than the door expects; use WPA2, and {set_password}"
    if statuses & _NOT_FOUND:
        return f"no such network as {wifi} in range; check `wifi` in site.toml, and that it has 2.4 GHz"
    if _NO_ADDRESS in statuses:
        return f"joins {wifi} but is given no address; check the network's DHCP server"
    return f"cannot join {wifi}; check that it takes WPA2, and the password: {set_password}"
