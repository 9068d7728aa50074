import pytest

from host_tests.updates.rig import World


@pytest.fixture
def world(tmp_path):
    with World(tmp_path) as world:
        yield world
