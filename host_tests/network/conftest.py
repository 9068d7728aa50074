import pytest

from host_tests.site.rig import Office


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)
