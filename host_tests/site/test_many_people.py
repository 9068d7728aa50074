"""People are saved many to a statement."""

import pytest

from tapgate_tools.errors import ToolError
from tapgate_tools.site import Site
from tapgate_tools.site.people import Person

MANY = [Person(f"Member {n:04}", n.to_bytes(4, "big"), id=str(n)) for n in range(1, 1202)]


@pytest.fixture
def people(tmp_path):
    Site.create(tmp_path / "site")
    with Site.open(tmp_path / "site") as site:
        yield site.people


def test_each_keeps_their_own_card_and_id(people):
    holders = people.save_all(MANY)
    expected = [(holder, p.name, p.uid, p.id) for holder, p in zip(holders, MANY, strict=True)]
    assert [(p.holder, p.name, p.uid, p.id) for p in people.all()] == expected


@pytest.mark.parametrize(
    ("last", "fault"),
    [
        (Person("Ada", id="7"), "Member 0007 has the id 7 already; give Ada another"),
        (Person("Ada", MANY[6].uid), "belongs to Member 0007"),
    ],
)
def test_a_clash_in_the_last_row_is_named_and_nobody_is_saved(people, last, fault):
    with pytest.raises(ToolError, match=fault):
        people.save_all([*MANY, last])
    assert not list(people.all())
