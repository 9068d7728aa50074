from pathlib import Path
from xml.etree import ElementTree

import pytest

from host_tests.site.rig import Office
from tapgate_tools.board.models import model, model_names

DOCS = Path(__file__).parents[2] / "docs"
SVG = "{http://www.w3.org/2000/svg}"
EVERYTHING = """kind = "turnstile"
contact = "normally-open"
fire_input = "normally-closed"
ds3231 = true
entry_reader = 7
exit_reader = 9
"""


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def wire(office, settings):
    """The table's rows by signal, and the diagram's strips by name."""
    office.write_toml(f'[doors.main]\nallow = {{ everyone = "always" }}\n{settings}')
    rows = {row["signal"]: row for row in office.json("wiring", "main")}
    root = ElementTree.parse(office.folder / "wiring-main.svg").getroot()
    return rows, {strip.get("id"): strip for strip in root.iter(f"{SVG}g")}


def labels(element):
    return [text.text for text in element.iter(f"{SVG}text")]


@pytest.mark.parametrize(
    ("options", "saved", "shown"),
    [((), "wiring-main.svg", "wiring-pico.svg"), (("--bench",), "bench-main.svg", "wiring-bench.svg")],
)
def test_the_diagram_and_the_table_in_the_docs_are_current(office, options, saved, shown):
    printed = office.run("wiring", *options)
    drawn = (office.folder / saved).read_text("utf-8")
    assert (DOCS / "img" / shown).read_text("utf-8") == drawn, f"copy a new site's {saved}"
    assert printed.split("\n\n")[0] in (DOCS / "reference/wiring.md").read_text("utf-8")


def test_a_fitted_door_has_its_antenna_a_fuse_for_the_lock_and_signals_at_the_reader(office):
    _, strips = wire(office, "")
    assert {"antenna", "RE (12)", "TGND (13)", "TX1 (14)", "TX2 (15)"} <= set(labels(strips["rx"]))
    assert "1 A fuse" in labels(strips["lock"])
    assert all("at the reader" in " ".join(labels(strips[name])) for name in ("green", "red", "buzzer"))


@pytest.mark.parametrize("board", model_names())
def test_on_the_bench_each_module_is_wired_straight_and_crossed_over(office, board):
    office.write_toml(f'[doors.main]\nallow = {{ everyone = "always" }}\nboard = "{board}"\n{EVERYTHING}')
    rows = {row["signal"]: row for row in office.json("wiring", "--bench")}
    assert rows["UART RX"]["pin"].strip("GPIO") == str(model(board).pins["rx"])
    for receives, sends in ("UART RX", "UART TX"), ("desk RX", "desk TX"):
        assert "TXD (21)" in rows[receives]["to"]
        assert "RXD (22)" in rows[sends]["to"]
    assert rows["5 V from USB"]["pin"] == ("VBUS" if board.startswith("pico") else "5V")
    assert "fire input" in rows  # left unwired, it would signal a fire
    drawn = labels(ElementTree.parse(office.folder / "bench-main.svg").getroot())
    assert drawn.count("relay board") == drawn.count("antenna") == 2
    assert not {"MAX3485", "BC337", "12 V"} & set(drawn)
    assert "take exit_reader out" in office.run("wiring", "--bench")


def test_a_new_door_shows_only_what_is_fitted_with_the_pico_s_header_numbers(office):
    rows, strips = wire(office, "")
    assert {row["pin"]: row["header"] for row in rows.values()} == {
        **{"GP0": 1, "GP1": 2, "GP2": 4, "GP10": 14, "GP11": 15, "GP12": 16, "GP14": 19, "GP15": 20},
        **{"GP17": 22, "3V3": 36, "GND": 38, "VSYS": 39},
    }
    assert not {"exit_lock", "contact", "fire", "sda"} & set(strips)
    assert labels(strips["lock"]).count("flyback") == 2  # the relay's coil and the strike's
    assert labels(strips["rx"]).count("MAX3485") == 2


@pytest.mark.parametrize("board", model_names())
def test_every_pin_of_the_board_file_is_in_the_table_and_the_diagram(office, board):
    rows, strips = wire(office, f'board = "{board}"\n{EVERYTHING}')
    prefix = "GP" if board.startswith("pico") else "GPIO"
    pins = {name: gpio for name, gpio in model(board).pins.items() if name != "uart" and gpio is not None}
    assert {row["pin"] for row in rows.values() if row["pin"].startswith("GP")} == {
        f"{prefix}{gpio}" for gpio in pins.values()
    }
    for name, gpio in pins.items():
        strip = strips[{"tx": "rx", "direction": "rx", "scl": "sda"}.get(name, name)]
        assert f"{prefix}{gpio}" in [label.split()[0] for label in labels(strip)]
    assert {"entry reader, address 7", "exit reader, address 9"} <= set(labels(strips["rx"]))
    assert labels(strips["rx"]).count("120R") == 2  # at the bus's two ends, however many readers
    assert rows["passage contact"]["to"].startswith("normally open")
    assert rows["fire input"]["to"].startswith("normally closed")


@pytest.mark.parametrize(
    ("relay", "rail", "resistor", "upwards"),
    [("active-high", "GND", "4.7k pull-down", False), ("active-low", "3V3", "4.7k pull-up", True)],
)
def test_the_resistor_pulls_each_lock_pin_to_its_locked_level(office, relay, rail, resistor, upwards):
    rows, strips = wire(office, f'kind = "turnstile"\nrelay = "{relay}"')
    for name, signal in ("lock", "entry release"), ("exit_lock", "exit release"):
        assert rows[signal]["to"].endswith(f"4.7k to {rail}")
        heights = {text.text: int(text.get("y")) for text in strips[name].iter(f"{SVG}text")}
        assert (heights[resistor] < heights[signal]) == upwards
        assert ("3V3" in heights) == ("BC327" in heights) == upwards


@pytest.mark.parametrize(("board", "pulled_up"), [("esp32_c3", True), ("esp32_s3", False)])
def test_a_strapping_pin_that_sends_is_pulled_up(office, board, pulled_up):
    rows, strips = wire(office, f'board = "{board}"')
    assert rows["UART TX"]["to"].endswith("10k to 3V3") == pulled_up
    assert labels(strips["rx"]).count("10k") == 2 + pulled_up  # each transceiver's RO has one


def test_the_board_s_lights_are_left_out_when_the_module_s_are_used(office):
    rows, strips = wire(office, 'signals = "module"')
    assert "green LED" not in rows
    assert not {"green", "red", "buzzer"} & set(strips)
    assert {"module's LED1 (19)", "module's BUZZER (8)"} <= set(labels(strips["rx"]))
    assert "LED1 (19)" in office.run("wiring", "main")


def test_a_door_s_name_stays_text_in_the_diagram_and_in_its_file_name(office):
    name = "Tür <b> & 门: *"
    office.write_toml(f'[doors."{name}"]\nallow = {{ everyone = "always" }}')
    office.run("wiring", name)
    (path,) = office.root.rglob("*.svg")
    assert path == office.folder / "wiring-Tür_b_门_.svg"
    assert f"{name}: door on pico" in labels(ElementTree.parse(path).getroot())


def test_the_diagram_goes_where_it_is_asked_to(office):
    assert str(office.root / "a.SVG") in office.run("wiring", "MAIN", "--svg", office.root / "a.SVG")
    assert [path.name for path in office.root.rglob("*.[sS][vV][gG]")] == ["a.SVG"]


def test_mistakes_get_a_sentence_and_overwrite_nothing(office):
    assert "did you mean 'main'" in office.refused("wiring", "mian")
    assert "end the name with .svg" in office.refused("wiring", "main", "--svg", office.folder / "keys.json")
    assert "Cannot use" in office.refused("wiring", "main", "--svg", office.root / "missing/a.svg")
