"""Asking for a secret, which is never an argument: those show in the list of processes."""

import sys
from getpass import getpass

from tapgate_tools.errors import ToolError


def ask_secret(label: str) -> str:
    """Twice and unseen at a terminal; elsewhere one line of standard input. `label` is as in "Password"."""
    try:
        if not sys.stdin.isatty():
            secret = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
        elif (secret := getpass(f"{label}: ")) != getpass("Again: "):
            raise ToolError("The two did not match, so nothing was changed; try again.")
        secret.encode()
    except EOFError:
        secret = ""
    except UnicodeError:
        raise ToolError(f"{label}: that is not valid text; give it in UTF-8.") from None
    if not secret:
        raise ToolError(f"{label}: none was given; type it at the prompt, or send it as one line of input.")
    return secret
