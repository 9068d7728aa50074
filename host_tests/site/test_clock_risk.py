import pytest

from host_tests.site.rig import Office

SCHEDULES = 'groups = ["staff"]\n[schedules]\nday = ["mon-fri 08:00-18:00"]\n'
ALWAYS, BY_DAY = 'allow = { everyone = "always" }\n', 'allow = { everyone = "day" }\n'
NETWORK = '[network]\nwifi = "club"\nbroker = "127.0.0.1:1883"\n'


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def status(office, door, more=""):
    office.write_toml(f"{SCHEDULES}{more}[doors.main]\n{door}")
    return office.run("status")


@pytest.mark.parametrize(
    ("door", "needs"),
    [
        (BY_DAY, "schedules"),
        (BY_DAY + 'board = "esp32"', "schedules"),
        (ALWAYS + 'free_access = "day"', "schedules"),
        (ALWAYS + 'kind = "turnstile"\npassback = "timed"', "passback times"),
    ],
)
def test_a_door_that_needs_the_time_is_warned_of_until_it_has_a_ds3231(office, door, needs):
    assert f"Warning: it has {needs}, but a power cut" in status(office, door)
    assert "power cut" not in status(office, door + "\nds3231 = true")


def test_only_the_dates_of_people_whom_the_door_admits_count(office):
    staff_only = 'allow = { STAFF = "always" }'
    assert "power cut" not in status(office, ALWAYS)
    office.run("people", "add", "Ada", "--until", "2099-01-01")
    assert "it has end dates," in status(office, ALWAYS)
    assert "power cut" not in status(office, staff_only)
    office.run("people", "change", "Ada", "--group", "staff", "--from", "2098-01-01")
    assert "it has start dates and end dates," in status(office, staff_only)
    office.run("revoke", "Ada")
    assert "power cut" not in status(office, staff_only)


def test_the_last_day_of_replaced_keys_is_an_end_date(office):
    office.run("keys", "replace", "--until", "2099-01-01")
    assert "it has end dates," in status(office, ALWAYS)


def test_an_online_door_gets_the_time_from_the_hub(office):
    said = status(office, BY_DAY + 'board = "pico_w"', NETWORK)
    assert "`tapgate serve`" in said
    assert "Warning" not in said
    assert "Warning" in status(office, BY_DAY + 'board = "pico_w"\nonline = false', NETWORK)
    assert "Warning" in status(office, BY_DAY, NETWORK)  # a plain Pico has no radio


def test_advice_quotes_the_door_s_name(office):
    office.write_toml(f'[doors."Front door"]\n{ALWAYS}')
    assert '`tapgate flash "Front door"`' in office.run("status")
    office.sync("Front door")
    office.close()
    office.write_toml(f'[doors."Front door"]\n{ALWAYS}release_seconds = 5')
    assert '`tapgate sync "Front door"`' in office.run("status")
