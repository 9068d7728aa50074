"""Commands that only look leave the site as it is."""

import pytest

from tapgate_tools.site import Site

COMMANDS = [["status"], ["check", "Ada", "side"], ["log", "--door", "side"], ["group", "list"], ["ledger"]]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: words[0])
def test_a_new_door_and_group_in_site_toml_are_not_stored(office, command):
    office.run("people", "add", "Ada")
    office.write_toml('groups = ["staff"]\n[doors.side]\nallow.staff = "always"')
    before = office.contents()
    office.run(*command)
    assert office.contents() == before


def test_a_folder_that_cannot_be_written_is_read(office, monkeypatch):
    office.run("people", "add", "Ada")
    monkeypatch.setattr("os.access", lambda *_: False)  # root may write anywhere
    with Site.read(office.folder) as site:
        assert site.people.get("Ada").holder == 1
        assert not list(office.folder.glob("site.db-*"))
