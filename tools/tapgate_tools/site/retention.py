"""`keep_log_days`: deleting old events, without unsettling the ledger or the next sync."""

from tapgate_tools.site import Site, ledger
from tapgate_tools.site.credits import PENDING, Credits

# An event from a door whose clock was not set is old only if a later one with a time is.
_LAST_OLD = """
    SELECT journal, max(number) FROM events INDEXED BY events_by_time
    WHERE place < ? AND timed GROUP BY journal
"""
_OLD = "journal = :journal AND number <= :last AND place < :oldest"
_KEEP_LAST_PAYMENTS = f"""
    INSERT INTO brought_forward SELECT uid, 0, 0, time, timed, holder, sequence, amount, balance FROM events
    WHERE {_OLD} AND balance NOT NULL AND uid NOT NULL AND reason IS NOT 'already_paid' ORDER BY number
    ON CONFLICT (uid) DO UPDATE SET (time, timed, holder, sequence, amount, balance) = (
        excluded.time, excluded.timed, excluded.holder, excluded.sequence, excluded.amount, excluded.balance
    ) WHERE excluded.time >= time
"""


def delete_old_events(site: Site) -> int:
    """Returns how many there were."""
    db, oldest = site.db, site.events.oldest_kept()
    if oldest is None or not db.execute(_LAST_OLD, (oldest,)).fetchall():
        return 0
    db.execute("PRAGMA secure_delete = ON")
    with site.transaction():
        spans = [
            {"journal": journal, "last": last, "oldest": oldest}
            for journal, last in db.execute(_LAST_OLD, (oldest,))
        ]
        paid = f"SELECT 1 FROM events WHERE {_OLD} AND balance NOT NULL LIMIT 1"
        before = _close_books(site) if any(db.execute(paid, span).fetchall() for span in spans) else {}
        db.executemany(_KEEP_LAST_PAYMENTS, spans)
        deleted = db.executemany(f"DELETE FROM events WHERE {_OLD}", spans).rowcount
        db.executemany("UPDATE journals SET kept_from = max(kept_from, :last + 1) WHERE id = :journal", spans)
        if before:
            after = {account.uid: account.fares for account in ledger.accounts(site)}
            db.executemany(
                "UPDATE brought_forward SET fares = fares + ?, rose = ? WHERE uid = ?",
                ((old.fares - after.get(uid, 0), old.rose, uid) for uid, old in before.items()),
            )
    return deleted


def _close_books(site: Site) -> dict[bytes, ledger.Account]:
    """The accounts as they stand, with each credit decided that only the events can decide."""
    credits = Credits(site.db)
    for credit in credits.all():
        if credit.state == PENDING:
            credits.settle(credit, credits.state_in_logs(credit), answered=False)
    return {account.uid: account for account in ledger.accounts(site)}
