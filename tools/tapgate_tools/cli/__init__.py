"""The `tapgate` command. A command's module is imported only when that command runs."""

import sys
from collections.abc import Sequence

# name -> ("module:attribute" in this package, summary). The attribute is a function in typer's style or a
# whole typer.Typer. A name of two words is a subcommand, and its first word needs a line with no target.
COMMANDS: dict[str, tuple[str | None, str]] = {
    "demo": ("demo:demo", "Show the whole story on simulated hardware."),
    "init": ("setup:init", "Make a new site with fresh keys and one door."),
    "enrol": ("enrol:enrol", "Write a card for a person, or replace their card."),
    "flash": ("board:flash", "Put firmware, site data and the time on a door's board."),
    "sync": ("board:sync", "Send changes to a door by cable, and collect its events."),
    "serve": ("serve:serve", "Run the hub, which keeps connected doors up to date, and the page."),
    "open": ("doors:open_door", "Open a door once, through the running hub."),
    "lockdown": ("doors:lockdown", "Make every door refuse entry, or undo that."),
    "doctor": ("board:doctor", "Check a wired board, its reader and its inputs."),
    "revoke": ("people:revoke", "Block a person's cards."),
    "log": ("log:log", "Show the events collected from the doors."),
    "status": ("status:show_status", "Show which doors are behind, and what that leaves open."),
    "check": ("check:check", "Say whether a person gets in at a door, and why."),
    "sim": ("sim:sim", "Try a door on the screen, with this site's people and rules."),
    "wiring": ("wiring:wiring", "Print a door's pins and draw its wiring diagram."),
    "people": (None, "List, add, change, import and export people."),
    "people list": ("people:list_people", "List everyone."),
    "people show": ("people:show", "Show one person and their cards."),
    "people add": ("people:add", "Add a person with no card yet."),
    "people change": ("people:change", "Change a name, groups or dates."),
    "people revoke": ("people:revoke", "Block a person's cards."),
    "people restore": ("people:restore", "Undo a revocation."),
    "people remove": ("people:remove", "Remove a person for good."),
    "people erase": ("people:erase", "Remove a person, and their name from the whole site."),
    "people import": ("sheets:import_people", "Add and change people from a spreadsheet."),
    "people export": ("sheets:export_people", "Write everyone to a spreadsheet."),
    "people bind": ("bind:bind", "Match cards to partial numbers from another system."),
    "group": (None, "List, rename and remove groups."),
    "group list": ("groups:list_groups", "List the groups, with their members and doors."),
    "group rename": ("groups:rename", "Rename a group, in site.toml too."),
    "group remove": ("groups:remove", "Take everyone out of a group, and end it."),
    "door": (None, "Add a door or a turnstile."),
    "door add": ("setup:add_door", "Add a door or a turnstile to site.toml."),
    "card": (None, "Show, copy, wipe and top up cards."),
    "card show": ("card:show", "Show a card or a dump, with its access bits in words."),
    "card dump": ("card:dump", "Save a card's memory in a file."),
    "card restore": ("card_writing:restore", "Write a dump to a card."),
    "card wipe": ("card_writing:wipe", "Give a card the factory's contents and keys again."),
    "card apdu": ("card:apdu", "Send APDUs to an ISO 14443-4 card."),
    "card credit": ("money:credit", "Add money to a card."),
    "card transfer": ("money:transfer", "Move a lost card's balance to its replacement."),
    "card forgive": ("money:forgive", "Lift anti-passback for one card."),
    "card refresh": ("carrying:refresh", "Give a member's card the newest blocks to carry."),
    "courier": (None, "Take updates to doors, and their events back, on a card."),
    "courier write": ("courier:write", "Load a card with the updates that doors are waiting for."),
    "courier read": ("courier:read", "Store the receipts and events that a courier has brought back."),
    "ledger": ("ledger:ledger", "Reconcile credits, fares and balances."),
    "forgive": ("money:forgive_all", "Lift anti-passback for every entry until now."),
    "backup": ("backup:save_backup", "Save the whole site in one file."),
    "restore": ("backup:restore_backup", "Make a site from a backup."),
    "keys": (None, "Replace the site's keys, as after a board was stolen."),
    "keys replace": ("keys:replace_keys", "Make new keys; old cards work until a date."),
    "keys retire": ("keys:retire_keys", "Move the last day of the old keys."),
    "network": (None, "Keep the passwords of the Wi-Fi and the broker."),
    "network password": ("network:password", "Keep a password with the site's keys."),
    "account": (None, "Make logins for the page, and tokens for the API."),
    "account add": ("account:add", "Make a login for the page."),
    "account list": ("account:list_accounts", "List the accounts."),
    "account password": ("account:password", "Give an account a new password."),
    "account token": ("account:token", "Print a new token for the API."),
    "account remove": ("account:remove", "Remove an account, with its sessions and tokens."),
    "changes": ("changes:changes", "Show who changed what."),
    "air": ("air:app", "Work out CRCs, waveforms and anticollision."),
    "trace": ("trace:trace", "Decode a serial log of a reader module."),
    "reader": ("reader:app", "Find, inspect and set up reader modules."),
}
ALIASES = {"enroll": "enrol"}

_USAGE = """\
Usage: tapgate [--site DIR] COMMAND [ARGS]...

  Run RFID doors and turnstiles that decide alone. `tapgate COMMAND --help` says more.

Options:
  --site DIR            The site's folder. Default: $TAPGATE_SITE, or the current folder.
  --version             Show the version.
  --install-completion  Set up tab completion for this shell.
  --show-completion     Print the completion script instead.

Commands:
"""


def overview() -> str:
    lines = [f"  {name:<9} {summary}" for name, (_, summary) in COMMANDS.items() if " " not in name]
    return _USAGE + "\n".join(lines)


def main(args: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    args = list(sys.argv[1:] if args is None else args)
    if args in (["--help"], ["-h"]):  # importing typer alone would take most of the time allowed for this
        print(overview())
        return 0
    from tapgate_tools.cli.app import run

    return run(args)
