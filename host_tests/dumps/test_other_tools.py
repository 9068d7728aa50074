"""Files and cards as other tools leave them."""

import json
import shutil
from pathlib import Path

import pytest

from m102 import access, kinds
from tapgate_tools.dumps import files
from tapgate_tools.dumps.keys import Keys
from tapgate_tools.dumps.simulated import card_from, card_kept_in
from tapgate_tools.errors import ToolError

SAMPLES = Path(__file__).with_name("samples")


@pytest.mark.parametrize(
    ("name", "kind", "uid", "blocks"),
    [
        ("classic-ev1.json", kinds.CLASSIC_1K, "a1b2c3d4", 64),
        ("plus-2k.bin", "Plus 2K", "04a1b2c3d4e5f6", 128),
        ("chameleon.json", kinds.CLASSIC_1K, "a1b2c3d4", 64),
    ],
)
def test_a_dump_is_what_it_is_in_every_format(desk, tmp_path, name, kind, uid, blocks):
    dump = files.load(SAMPLES / name)
    assert (dump.kind, dump.uid.hex(), len(dump.blocks)) == (kind, uid, blocks)
    assert kind in desk.run("card", "show", SAMPLES / name)
    for ending in (".json", ".mct", ".eml", ".bin"):
        files.save(dump, tmp_path / f"copy{ending}")
        assert files.load(tmp_path / f"copy{ending}") == dump


def test_what_a_plus_2k_does_not_fit(tmp_path):
    dump = files.load(SAMPLES / "plus-2k.bin")
    with pytest.raises(ToolError, match="cannot hold"):
        files.save(dump, tmp_path / "copy.nfc")
    with pytest.raises(ToolError, match="cannot be simulated"):
        card_from(dump)


@pytest.mark.parametrize(
    "change", [{"tag": 100}, {"tag": []}, {"data": 1}, {"data": [[256] * 16]}, {"uid": 1}]
)
def test_a_broken_chameleon_file_names_the_field(tmp_path, change):
    path = tmp_path / "card.json"
    path.write_text(json.dumps(json.loads((SAMPLES / "chameleon.json").read_text()) | change))
    with pytest.raises(ToolError, match=f"{next(iter(change))}|block 0"):
        files.load(path)


def test_a_simulated_card_goes_back_to_its_chameleon_file(tmp_path):
    path = Path(shutil.copy(SAMPLES / "chameleon.json", tmp_path))
    with card_kept_in(path, None) as card:
        card.blocks[5] = b"x" * 16
    assert json.loads(path.read_text())["data"][5] == [120] * 16
    assert files.load(path).get(5) == b"x" * 16


def test_a_table_of_keys_gives_those_that_were_found(tmp_path):
    keys, newer = Keys(), tmp_path / "newer.txt"
    newer.write_text(
        "[+]  000 | 003 | C1C2C3C4C5C6 | D | ------------ | 0\n|001| ffffffffffff | 0 |\n|2| d1d2d3d4d5d6"
    )
    keys.add(str(SAMPLES / "key-table.txt"))
    keys.add(str(newer))
    assert [key.hex() for key in keys.given] == [
        "a1a2a3a4a5a6",
        "b1b2b3b4b5b6",
        "c1c2c3c4c5c6",
        "d1d2d3d4d5d6",
    ]


def test_an_empty_ndef_card_is_enrolled_with_a_purse(desk):
    card = card_from(files.load(SAMPLES / "ndef-classic.eml"))
    desk.enrol("Ada", card)
    assert "balance is 5" in desk.run("card", "credit", 5)
    desk.sync()
    assert desk.tap(card) == "granted"


def test_a_card_with_an_ndef_message_is_left_alone(desk):
    card = desk.lay(card_from(files.load(SAMPLES / "ndef-classic.eml")))
    card.blocks[access.first_block(1)] = b"\x03\x09\xd1\x01\x05T\x02enhi\xfe".ljust(16, b"\0")
    before = list(card.blocks)
    assert "someone else's data" in desk.refused("enrol", "Ada")
    assert card.blocks == before
