"""`tapgate account`: logins for the page, and tokens for the API."""

from typing import Annotated

import typer

from tapgate_tools.actions import accounts
from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table, say
from tapgate_tools.cli.prompts import ask_secret
from tapgate_tools.site import Site

_Name = Annotated[str, typer.Argument(metavar="NAME")]


def add(
    ctx: typer.Context,
    name: _Name,
    role: Annotated[
        str,
        typer.Option(
            "--role",
            metavar="ROLE",
            help="viewer only looks; desk looks after people, cards and doors; admin also imports, erases"
            " and keeps the accounts.",
        ),
    ],
) -> None:
    """Make a login for the page. The password is asked for, or read as one line of standard input."""
    with Site.read(site_folder(ctx)) as site:
        accounts.check_new(site, name, role)
    secret = ask_secret("Password")
    with Site.open(site_folder(ctx)) as site:
        say(f"Made the {role} account {accounts.add(site, name, role, secret).name}.")


def list_accounts(ctx: typer.Context, as_json: JsonOption = False) -> None:
    """List the accounts, with their roles and how many tokens each has."""
    with Site.read(site_folder(ctx)) as site:
        rows = [(each.name, each.role, site.accounts.token_count(each)) for each in site.accounts.all()]
    if as_json:
        print_json({"name": name, "role": role, "tokens": tokens} for name, role, tokens in rows)
    else:
        print_table(("Name", "Role", "Tokens"), rows)


def password(ctx: typer.Context, name: _Name) -> None:
    """Give an account a new password. Whoever is logged in with it is logged out."""
    with Site.read(site_folder(ctx)) as site:
        site.accounts.get(name)
    secret = ask_secret("New password")
    with Site.open(site_folder(ctx)) as site:
        say(f"{accounts.set_password(site, name, secret).name} has a new password.")


def token(
    ctx: typer.Context,
    name: _Name,
    replace: Annotated[bool, typer.Option("--replace", help="End the account's other tokens.")] = False,
) -> None:
    """Print a new token for the API, with the account's role. It cannot be shown again."""
    with Site.open(site_folder(ctx)) as site:
        say(accounts.new_token(site, name, replace))


def remove(ctx: typer.Context, name: _Name) -> None:
    """Remove an account. Its sessions and tokens end at once."""
    with Site.open(site_folder(ctx)) as site:
        say(f"Removed the account {accounts.remove(site, name).name}.")
