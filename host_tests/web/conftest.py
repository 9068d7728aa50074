import pytest
from argon2 import PasswordHasher, profiles

from host_tests.web.rig import Hall


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    hasher = PasswordHasher.from_parameters(profiles.CHEAPEST)
    monkeypatch.setattr("tapgate_tools.actions.accounts._hasher", lambda: hasher)


@pytest.fixture
def hall(tmp_path):
    made = Hall(tmp_path)
    yield made
    made.state.sessions.end_all()
    made.close()
