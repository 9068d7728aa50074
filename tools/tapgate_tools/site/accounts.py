"""The logins for the page and the tokens for the API. The store has only hashes of their secrets."""

import sqlite3
from dataclasses import dataclass, field
from hashlib import sha256

from tapgate_tools.errors import ToolError
from tapgate_tools.site import names

# Each may do all that the one before it may.
VIEWER, DESK, ADMIN = ROLES = ("viewer", "desk", "admin")


@dataclass(frozen=True)
class Account:
    id: int
    name: str
    role: str
    password_hash: str = field(repr=False)

    def may(self, role: str) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def _digest(token: str) -> bytes:
    """A token is random and long, so a fast hash is enough."""
    return sha256(token.encode(errors="replace")).digest()


class Accounts:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def _select(self, where: str, *values: object) -> list[Account]:
        query = f"SELECT id, name, role, password_hash FROM accounts WHERE {where} ORDER BY folded"
        return [Account(*row) for row in self._db.execute(query, values)]

    def all(self) -> list[Account]:
        return self._select("1")

    def find(self, name: str) -> Account | None:
        return next(iter(self._select("folded = ?", names.fold(name))), None)

    def get(self, name: str) -> Account:
        if account := self.find(name):
            return account
        known = (account.name for account in self.all())
        advice = names.did_you_mean(name, known, "`tapgate account list` shows them")
        raise ToolError(f"There is no account '{name}'; {advice}")

    def by_token(self, token: str) -> Account | None:
        return next(
            iter(self._select("id = (SELECT account FROM tokens WHERE digest = ?)", _digest(token))), None
        )

    def token_count(self, account: Account) -> int:
        return int(
            self._db.execute("SELECT count(*) FROM tokens WHERE account = ?", (account.id,)).fetchone()[0]
        )

    def add(self, name: str, role: str, password_hash: str) -> None:
        row = name, names.fold(name), role, password_hash
        self._db.execute("INSERT INTO accounts VALUES (NULL, ?, ?, ?, ?)", row)

    def set_password(self, account: Account, password_hash: str) -> None:
        self._db.execute("UPDATE accounts SET password_hash = ? WHERE id = ?", (password_hash, account.id))

    def add_token(self, account: Account, token: str) -> None:
        self._db.execute("INSERT INTO tokens VALUES (?, ?)", (_digest(token), account.id))

    def end_tokens(self, account: Account) -> None:
        self._db.execute("DELETE FROM tokens WHERE account = ?", (account.id,))

    def remove(self, account: Account) -> None:
        self.end_tokens(account)
        self._db.execute("DELETE FROM accounts WHERE id = ?", (account.id,))
