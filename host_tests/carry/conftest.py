import pytest

from host_tests.carry.rig import Campus


@pytest.fixture
def make_campus(tmp_path):
    made = []

    def make(*args, **options):
        made.append(Campus(tmp_path / str(len(made)), *args, **options))
        return made[-1]

    yield make
    for campus in made:
        campus.close()


@pytest.fixture
def campus(make_campus):
    return make_campus()
