"""What key A can do to a Classic purse, as docs/security.md tells it."""

import pytest

from host_tests.desk.test_classic_enrolment import OLD, SHORT, Desk, used
from host_tests.site.rig import Office
from m102 import access
from tapgate import layout
from tapgate_tools.sim.card import CardError

KEY_A = OLD.door.classic_key_a


def test_key_a_can_carry_any_value_from_the_history_into_the_purse():
    card = used()
    card.authenticate(12, KEY_A)
    card.write(12, access.encode_value(9000, 8))
    card.restore(12)
    card.authenticate(8, KEY_A)
    card.transfer(8)
    assert access.decode_value(card.blocks[8]) == 9000


def test_key_a_cannot_keep_a_balance_in_the_spare_block():
    card = used()
    card.authenticate(8, KEY_A)
    card.restore(8)
    with pytest.raises(CardError):
        card.transfer(10)


def test_the_trailer_of_an_older_purse_is_not_written_again():
    card = used()
    card.blocks[11] = trailer = card.blocks[11][:6] + layout.FIRST_PURSE_ACCESS + card.blocks[11][9:]
    Desk(card).write([OLD], SHORT)
    assert card.blocks[11] == trailer


@pytest.mark.parametrize(("options", "warned"), [(("--fare", 5), True), (("--fare", 0), False), ((), False)])
def test_setting_a_fare_warns_of_classic_cards(tmp_path, options, warned):
    status, _, errors = Office(tmp_path).attempt("door", "add", "gate", "--kind", "turnstile", *options)
    assert (status, "desfire" in errors) == (0, warned)
