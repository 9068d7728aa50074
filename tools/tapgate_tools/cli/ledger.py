"""`tapgate ledger`."""

import typer

from tapgate_tools.cli.options import JsonOption, site_folder
from tapgate_tools.cli.output import print_json, print_table, say
from tapgate_tools.site import Site
from tapgate_tools.site import ledger as books
from tapgate_tools.site.credits import Credits


def ledger(ctx: typer.Context, as_json: JsonOption = False) -> None:
    """Reconcile credits, fares and balances, and name each card whose balance rose without a credit."""
    with Site.read(site_folder(ctx)) as site:
        accounts = sorted(books.accounts(site), key=lambda account: (account.person or "").casefold())
        moves = Credits(site.db).moves()
    if as_json:
        print_json({**account._asdict(), "uid": account.uid.hex().upper()} for account in accounts)
        return
    if not accounts:
        say("No card has had money yet; add some with `tapgate card credit AMOUNT`.")
        return
    rows = [(a.person, a.uid.hex().upper(), a.credited, a.fares, a.balance, a.unlogged) for a in accounts]
    totals = [sum(column) for column in list(zip(*rows, strict=True))[2:]]
    print_table(
        ("Person", "Card", "Credited", "Fares", "Balance", "Unlogged"),
        [*rows, ("Total", "", *totals)],
    )
    for move in moves:
        source, target = (uid.hex().upper() for uid in (move.source or b"", move.uid))
        say(f"{move.amount} moved from card {source} to {target}, and counts as credited there.")
    for account in accounts:
        card = f"Card {account.uid.hex().upper()} ({account.person or 'nobody known'})"
        if account.pending:
            say(f"{card}: a credit of {account.pending} broke off; `tapgate card show` settles it.")
        if account.balance < 0:
            say(f"{card}: {-account.balance} was spent from it that had been moved to another card.")
        if account.rose:
            say(f"{card}: the balance rose by at least {account.rose} without a credit.")
