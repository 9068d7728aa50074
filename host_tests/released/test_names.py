"""Names of the first release that the tools themselves no longer use."""

from datetime import date

from tapgate.station import Station
from tapgate_tools import desk
from tapgate_tools.desk import m102_reader, ports
from tapgate_tools.sheets.listing import Hints, Line
from tapgate_tools.sheets.table import Table


def test_the_desk_package_has_its_released_names():
    assert desk.M102DeskReader is m102_reader.M102DeskReader
    for name in "candidates", "only_port", "open_port":
        assert getattr(desk, name) is getattr(ports, name)


def test_a_station_can_be_told_to_load_its_keys():
    assert callable(Station.load_keys)


def test_a_table_gives_a_reader_of_dates():
    table = Table([Line(1, ["name", "until"]), Line(2, ["Ada", "03/04/2027"])], Hints(), False)
    read = table.date_reader({"name": 0, "valid_until": 1}, "dmy", [])
    assert read(table.body[0]) == {"valid_until": date(2027, 4, 3)}
