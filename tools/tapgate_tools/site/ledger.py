"""Credits, fares and balances by card, and money that came from nowhere.

Logs have holes and clocks are wrong, so a card is named only for what no missing event and no other order
could explain. A missing event can only hide a fare: every credit is in the store.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from tapgate_tools.site import Site
from tapgate_tools.site.credits import CLOCK_DOUBT_S, DONE, PENDING, VOID, Credit, Credits

_HALF_TURN = 128  # sequence numbers come round after 256
# A card's UID, a sighting, and then what orders those of one second. Door 0 is one that has been forgotten.
_LOGGED = """
    SELECT uid, time, timed, door, holder, sequence, balance + amount, balance, reason IS 'already_paid',
        journal, number
    FROM events WHERE balance IS NOT NULL AND uid IS NOT NULL
    UNION ALL
    SELECT uid, time, timed, 0, holder, sequence, balance + amount, balance, 0, 0, 0 FROM brought_forward
"""


class Account(NamedTuple):
    uid: bytes
    person: str | None
    credited: int  # money that moved from a lost card counts on the new one alone
    pending: int  # credits that broke off, and may or may not have arrived
    fares: int
    balance: int  # the last that anyone saw
    unlogged: int  # spent, but in no collected log
    rose: int  # the least that the balance rose by without a credit


class _Sighting(NamedTuple):
    """A balance before and after a gate or the desk met the card."""

    time: int
    timed: bool
    door: int | None  # None for the desk
    holder: int | None
    sequence: int
    before: int
    after: int
    repeated: bool = False  # an earlier payment, honoured


def accounts(site: Site, only: Collection[bytes] | None = None) -> Iterator[Account]:
    """One for each card that has had money, or for each such card in `only`."""
    store = Credits(site.db)
    credits: dict[bytes, list[Credit]] = defaultdict(list)
    moved_out: Counter[bytes] = Counter()
    for credit in store.all():
        state = store.state_in_logs(credit) if credit.state == PENDING else credit.state
        if state != VOID and (only is None or credit.uid in only):
            credits[credit.uid].append(credit._replace(state=state))
        if state != VOID and credit.source:
            moved_out[credit.source] += credit.amount
    names = dict(site.db.execute("SELECT holder, name FROM people"))
    forward = {row[0]: row[1:] for row in site.db.execute("SELECT uid, fares, rose FROM brought_forward")}

    def account(uid: bytes, credits: list[Credit], logged: list[_Sighting]) -> Account:
        found = _account(uid, names, credits, logged, *forward.get(uid, (0, 0)))
        return found._replace(
            credited=found.credited - moved_out[uid], balance=found.balance - moved_out[uid]
        )

    wanted = "1" if only is None else f"uid IN ({', '.join('?' * len(only))})"
    rows = site.db.execute(
        f"SELECT * FROM ({_LOGGED}) WHERE {wanted} ORDER BY uid, time, 10, 11", list(only or ())
    )
    for uid, group in groupby(rows, lambda row: row[0]):
        logged = [_Sighting._make(row[1:9]) for row in group]
        if uid in credits or any(seen.before for seen in logged):
            yield account(uid, credits.pop(uid, []), logged)
    for uid, unused in credits.items():
        yield account(uid, unused, [])


def _account(
    uid: bytes,
    names: dict[int | None, str],
    credits: list[Credit],
    logged: list[_Sighting],
    earlier_fares: int,
    earlier_rise: int,
) -> Account:
    payments = Counter((seen.sequence, seen.before, seen.after) for seen in logged if not seen.repeated)
    # A payment whose own event was lost is still known from the tap that honoured it.
    payments |= Counter({(seen.sequence, seen.before, seen.after) for seen in logged if seen.repeated})
    at_desk = [
        _Sighting(
            c.time, True, None, c.holder, c.sequence, c.before, c.balance if c.state == DONE else c.before
        )
        for c in credits
    ]
    sightings = sorted(at_desk + logged, key=lambda seen: seen.time)
    last = _latest(sightings)
    credited = sum(credit.amount for credit in credits if credit.state == DONE)
    pending = sum(credit.amount for credit in credits) - credited
    fares = earlier_fares + sum((before - after) * times for (_, before, after), times in payments.items())
    lifts = [credit for credit in credits if credit.amount > 0]
    falls = payments + Counter((c.sequence, c.before, c.balance) for c in credits if c.amount < 0)
    rose = max(earlier_rise, _unpaid_descents(lifts, falls, sightings), _rises_in_order(lifts, sightings))
    unlogged = max(0, credited + rose - fares - last.after)
    return Account(uid, names.get(last.holder), credited, pending, fares, last.after, unlogged, rose)


def _unpaid_descents(
    credits: list[Credit], payments: Counter[tuple[int, int, int]], sightings: list[_Sighting]
) -> int:
    """A balance can fall through an amount only as often as credits lifted it through, in any order."""
    falls: Counter[int] = Counter()  # each is how the count changes at that amount, going up
    lifts: Counter[int] = Counter()
    for (_, before, after), times in payments.items():
        falls[after] += times
        falls[before] -= times
    for credit in credits:
        lifts[credit.before] += 1
        lifts[credit.balance] -= 1
    excess = fallen = lifted = 0
    for low, high in pairwise(sorted({0, *falls, *lifts, max(seen.before for seen in sightings)})):
        fallen += falls[low]
        lifted += lifts[low]
        excess += (high - low) * max(0, max(fallen, 1) - lifted)  # it got up there at least once
    return excess


def _rises_in_order(credits: list[Credit], sightings: list[_Sighting]) -> int:
    """Rises from one sighting to the next, where clock and sequence agree that no credit lies between."""
    total = 0
    for old, new in pairwise(seen for seen in sightings if seen.timed and not seen.repeated):
        steps = (new.sequence - old.sequence) & 0xFF
        if new.before > old.after and 0 < steps < _HALF_TURN:
            # A desk's sighting shows its own credit already, unless that is still in doubt.
            shown = {(seen.time, seen.sequence) for seen in (old, new) if seen.after > seen.before}
            others = (credit for credit in credits if (credit.time, credit.sequence) not in shown)
            if not any((credit.sequence - old.sequence) & 0xFF <= steps for credit in others):
                total += new.before - old.after
    return total


def _latest(sightings: list[_Sighting]) -> _Sighting:
    """By the clock where that is sure, and else by the card's sequence number."""
    last = sightings[0]
    for seen in sightings[1:]:
        comparable = seen.timed and last.timed and not seen.repeated
        surely_later = comparable and (seen.door == last.door or seen.time - last.time > CLOCK_DOUBT_S)
        if surely_later or (seen.sequence - last.sequence) & 0xFF < _HALF_TURN:
            last = seen
    return last
