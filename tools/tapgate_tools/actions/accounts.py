"""Making and ending logins and tokens, and checking a password."""

import secrets
from functools import cache
from typing import TYPE_CHECKING
from unicodedata import normalize

from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site, names
from tapgate_tools.site.accounts import ADMIN, ROLES, Account

if TYPE_CHECKING:
    from argon2 import PasswordHasher

MIN_PASSWORD_LENGTH = 8
NEEDS_EXTRA = "run `pip install '.[serve]'` in tapgate's source folder"


def _hasher() -> "PasswordHasher":
    try:
        from argon2 import PasswordHasher
    except ImportError:
        raise ToolError(f"Accounts need the serve extra; {NEEDS_EXTRA}.") from None
    return PasswordHasher()


def _as_bytes(password: str) -> bytes:
    """A phone and a terminal may spell the same accented letter differently."""
    return normalize("NFKC", password).encode(errors="replace")


def _hash(password: str) -> str:
    if len(password) < MIN_PASSWORD_LENGTH:
        raise ToolError(f"The password is too short; use at least {MIN_PASSWORD_LENGTH} characters.")
    return _hasher().hash(_as_bytes(password))


@cache
def _nobodys_hash() -> str:
    return _hash(secrets.token_hex(16))


def log_in(site: Site, name: str, password: str) -> Account | None:
    """An unknown name takes as long as a wrong password, so that the time does not tell them apart."""
    hasher, account = _hasher(), site.accounts.find(name)
    from argon2.exceptions import InvalidHashError, VerificationError

    try:
        hasher.verify(account.password_hash if account else _nobodys_hash(), _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return None
    return account


def check_new(site: Site, name: str, role: str) -> None:
    if role not in ROLES:
        raise ToolError(
            f"There is no role '{role}'; {names.did_you_mean(role, ROLES, 'use admin, desk or viewer')}"
        )
    if site.accounts.find(names.checked(name, "account")):
        raise ToolError(f"There is already an account '{names.tidy(name)}'; choose another name.")


def add(site: Site, name: str, role: str, password: str) -> Account:
    check_new(site, name, role)
    with site.transaction():
        site.accounts.add(names.tidy(name), role, _hash(password))
        site.changes.note(f"made {role} account", names.tidy(name))
    return site.accounts.get(name)


def add_first(site: Site, name: str, password: str) -> Account:
    if site.accounts.all():
        raise ToolError("This site has an account already; log in with it.")
    return add(site, name, ADMIN, password)


def set_password(site: Site, name: str, password: str) -> Account:
    """This ends the account's sessions, and keeps its tokens."""
    account = site.accounts.get(name)
    with site.transaction():
        site.accounts.set_password(account, _hash(password))
        site.changes.note("set password of account", account.name)
    return site.accounts.get(name)


def new_token(site: Site, name: str, replace: bool = False) -> str:
    """It has the account's role. With `replace`, the account's other tokens end."""
    account, token = site.accounts.get(name), "tapgate_" + secrets.token_urlsafe(32)
    with site.transaction():
        if replace:
            site.accounts.end_tokens(account)
        site.accounts.add_token(account, token)
        site.changes.note(f"{'replaced tokens' if replace else 'made token'} of account", account.name)
    return token


def remove(site: Site, name: str, by: Account | None = None) -> Account:
    """Its sessions and tokens end with it."""
    account = site.accounts.get(name)
    if by and by.id == account.id:
        raise ToolError("You cannot remove your own account; ask another admin.")
    with site.transaction():
        site.accounts.remove(account)
        site.changes.note("removed account", account.name)
    return account
