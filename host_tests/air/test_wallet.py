"""Two cards on the real controller's reader."""

from itertools import count, product

import pytest

from host_tests.tapgate.rig import KEYS, Rig, enrolled
from tapgate.record import CREDITED, DESK, Record
from tapgate_tools.desk.purse import open_purse
from tapgate_tools.desk.simulated import at_desk
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.tag import Tag

KINDS = {"Classic": ClassicCard, "Classic 7": ClassicCard, "DESFire": DesfireCard, "NTAG": Tag}
PAIRS = list(product(KINDS, repeat=2))
WHICH_ARE_OURS = [(True, False), (False, True), (True, True)]
WINNER, LOSER = 1, 2  # their holder numbers


def card_of(kind, holder, is_ours=True):
    """The UIDs are such that WINNER's wins the anticollision against LOSER's, whatever their kinds."""
    wins = holder == WINNER
    uid = bytes([0x5B if wins else 0x50, 1, 2, 3] if kind == "Classic" else [4, 0x10 + wins, 2, 3, 4, 5, 6])
    return enrolled(holder, card=KINDS[kind](uid)) if is_ours else KINDS[kind](uid)


@pytest.fixture
def door(tmp_path):
    rigs = []

    def make(asks_once=False, key4=True, **settings):
        rigs.append(Rig(tmp_path / str(len(rigs)), SimModule(key4=key4), **settings))
        rigs[-1].air_time = True
        rigs[-1].device.field.asks_once = asks_once
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


def show(rig, *cards, ms=800):
    """Longer than it takes the door to forget a card that it has stopped seeing."""
    rig.device.present(*cards)
    rig.run(ms)
    return [
        (event.name, event.reason, event.uid, event.holder or None)
        for event in rig.events
        if event.name in ("granted", "denied")
    ]


def granted(card, holder):
    return ("granted", None, card.uid, holder)


def stranger(card):
    return ("denied", "unknown_card", card.uid, None)


@pytest.mark.parametrize(
    ("ours", "key4"), [*((ours, True) for ours in WHICH_ARE_OURS), ((True, True), False)]
)
@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_the_door_answers_one_card_once(door, first, second, ours, key4):
    """This module can get past a stranger only by activating it, which takes an ISO 14443-4 card."""
    winner, loser, rig = card_of(first, WINNER, ours[0]), card_of(second, LOSER, ours[1]), door(key4=key4)
    behind = granted(loser, LOSER) if first == "DESFire" else stranger(winner)
    expected = granted(winner, WINNER) if ours[0] else behind
    assert show(rig, loser, winner) == [expected]
    assert len(rig.openings()) == (expected[0] == "granted")


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_an_expired_winner_does_not_borrow_the_other_card_s_rights(door, first, second):
    winner, rig = enrolled(WINNER, card=card_of(first, WINNER, False), last_day=1), door()
    assert show(rig, card_of(second, LOSER), winner) == [("denied", "expired", winner.uid, WINNER)]
    assert not rig.openings()


@pytest.mark.parametrize("ours", WHICH_ARE_OURS)
@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_cards_that_take_turns_are_each_judged_as_themselves(door, first, second, ours):
    cards = {WINNER: card_of(first, WINNER, ours[0]), LOSER: card_of(second, LOSER, ours[1])}
    answers = show(door(asks_once=True), *cards.values())
    assert answers == [
        granted(card, n) for (n, card), is_ours in zip(cards.items(), ours, strict=True) if is_ours
    ]


@pytest.mark.parametrize("first_is_ours", [True, False])
@pytest.mark.parametrize(("late", "first"), list(product(["Classic", "DESFire", "NTAG"], repeat=2)))
def test_a_winner_that_arrives_in_mid_tap_is_never_taken_for_the_first_card(door, late, first, first_is_ours):
    early, winner = card_of(first, LOSER, first_is_ours), card_of(late, WINNER, not first_is_ours)
    fair = (
        {granted(early, LOSER), stranger(winner)}
        if first_is_ours
        else {stranger(early), granted(winner, WINNER)}
    )
    for moment in range(1, 12):
        rig = door()
        module, feed, replies = rig.device, rig.device.feed, count(1)

        def feed_and_bring_the_winner(*args, module=module, feed=feed, replies=replies, moment=moment):
            reply = feed(*args)
            if reply and next(replies) == moment:
                module.present(early, winner)
            return reply

        module.feed = feed_and_bring_the_winner
        answers = show(rig, early, ms=400)
        assert winner.uid in [uid for _, _, uid, _ in answers] or granted(early, LOSER) in answers
        assert set(answers) <= fair, moment


@pytest.mark.parametrize(("first", "second"), list(product(["Classic", "DESFire"], repeat=2)))
def test_a_turnstile_charges_the_winner_alone(door, first, second):
    cards = [card_of(second, LOSER), card_of(first, WINNER)]
    for card in cards:
        open_purse(*at_desk(card), [KEYS]).append(Record(CREDITED, DESK, 0, 500, 0))
    rig = door(kind="turnstile", fare=150)
    assert show(rig, *cards, ms=7000) == [granted(cards[1], WINNER)]
    assert [open_purse(*at_desk(card), [KEYS]).balance for card in cards] == [500, 350]
