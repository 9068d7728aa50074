"""Accounts at the command line, and the record of who changed what."""

import getpass
import io

import pytest

from host_tests.site.rig import blank_card
from tapgate_tools.actions import accounts
from tapgate_tools.site import Site
from tapgate_tools.site.changes import PAGE, Actor
from tapgate_tools.site.people import Person

PASSWORD = "a long pässword"


@pytest.fixture
def typing(monkeypatch):
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(text))


def lines(office, *options):
    return [(line["what"], line["person"], line["detail"]) for line in office.json("changes", *options)]


def test_each_command_leaves_its_lines(office):
    office.enrol("Ada", blank_card(1))
    office.run("card", "credit", 450)
    office.run("people", "change", "Ada", "--name", "Ada L", "--group", "lab", "--until", "2040-01-31")
    office.run("people", "change", "Ada L", "--until", "none")
    office.run("revoke", "Ada L")
    office.run("people", "restore", "Ada L")
    office.enrol("Ada L", blank_card(2))
    office.run("door", "add", "shed")
    assert sorted(lines(office, "--person", "Ada L"), key=str) == sorted(
        [
            (what, "Ada L", detail)
            for what, detail in (
                ("added", None),
                ("wrote card", "000A0001"),
                ("topped up", "450"),
                ("renamed", None),
                ("set groups", "lab"),
                ("set end", "2040-01-31"),
                ("set end", None),
                ("revoked", None),
                ("restored", None),
                ("blocked card", "000A0001"),
                ("wrote card", "000A0002"),
            )
        ],
        key=str,
    )
    assert {("made group", None, "lab"), ("changed site.toml", None, None)} < set(lines(office))
    assert {(line["who"], line["via"]) for line in office.json("changes")} == {
        (getpass.getuser(), "command line")
    }


def test_writing_a_card_again_is_no_block(office, typing):
    office.enrol("Ada", card := blank_card(1))
    typing("0042")
    office.enrol("Ada", card, "--pin")
    office.run("revoke", "Ada", "--card", "000A0001")
    office.run("people", "restore", "Ada", "--card", "000A0001")
    assert [f"{what} {detail}" for what, _, detail in lines(office)[1:]] == [
        "wrote card 000A0001",
        "wrote card 000A0001 with a PIN",
        "blocked card 000A0001",
        "restored card 000A0001 with a PIN",
    ]


def test_a_rehearsal_leaves_no_line_and_an_odd_name_stays_text(office):
    with Site.open(office.folder, actor=Actor("x'); DROP TABLE people; --", PAGE)) as site:
        with site.transaction(dry_run=True):
            site.people.save(Person("Ada"))
        site.people.save(Person("Bo"))
    assert [(line["who"], line["person"]) for line in office.json("changes")] == [
        ("x'); DROP TABLE people; --", "Bo")
    ]


@pytest.mark.parametrize("line", ["{}\n", "{}\r\n", "{}", "\ufeff{}\r\nmore\n"])
def test_a_password_comes_as_one_line_and_only_its_hash_is_kept(office, typing, line):
    typing(line.format(PASSWORD))
    office.run("account", "add", "Ada", "--role", "desk")
    (token,) = office.run("account", "token", "ada").splitlines()
    with office.open() as site:
        assert accounts.log_in(site, "ADA", PASSWORD.replace("ä", "a\u0308")).role == "desk"
        assert accounts.log_in(site, "Ada", PASSWORD + " ") is None
        assert site.accounts.by_token(token).password_hash.startswith("$argon2id$")
    stored = b"".join(office.contents().values())
    assert PASSWORD.encode() not in stored
    assert token.encode() not in stored


def test_tokens_end_when_replaced_or_with_their_account(office, typing):
    typing(PASSWORD)
    office.run("account", "add", "Ada", "--role", "admin")
    old = office.run("account", "token", "Ada").strip()
    new = office.run("account", "token", "Ada", "--replace").strip()
    with office.open() as site:
        assert (site.accounts.by_token(old), site.accounts.by_token(new).name) == (None, "Ada")
    office.run("account", "remove", "Ada")
    typing(PASSWORD)
    office.run("account", "add", "Ada", "--role", "admin")
    assert office.json("account", "list") == [{"name": "Ada", "role": "admin", "tokens": 0}]


@pytest.mark.parametrize(
    ("typed", "role", "cause"),
    [
        ("short\n", "desk", "at least 8"),
        ("", "desk", "none was given"),
        (PASSWORD, "admn", "did you mean 'admin'"),
    ],
)
def test_a_bad_account_is_refused(office, typing, typed, role, cause):
    typing(typed)
    assert cause in office.refused("account", "add", "Ada", "--role", role)
