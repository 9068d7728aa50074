import os

import pytest

from host_tests.pcsc.readers import StandardReader
from host_tests.pcsc.rig import UID4, VPCD, Desk, LocalService, Pcscd, why_no_pcscd
from tapgate_tools.pcsc.reader import PcscDeskReader
from tapgate_tools.sim.iso import IsoCard


@pytest.fixture
def local(monkeypatch):
    service = LocalService()
    monkeypatch.setattr("tapgate_tools.pcsc.reader.Service", lambda: service)
    return service


@pytest.fixture
def pcscd():
    if reason := why_no_pcscd():
        # .ci/run sets this, so that a broken installation cannot pass as a skip.
        stop = pytest.fail if os.environ.get("TAPGATE_NEED_PCSCD") else pytest.skip
        stop(f"needs pyscard, pcscd and vsmartcard-vpcd (see docs/reference/desk-readers.md): {reason}")
    return Pcscd()


@pytest.fixture(params=["local", "pcscd"])
def stack(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setattr(PcscDeskReader.wait_for_card, "__defaults__", (0.2,))  # seconds
    made = Desk(tmp_path, f"pcsc:{VPCD}")  # by name, so that no test reaches a real reader
    yield made
    made.close()


@pytest.fixture
def ask_processor_card(local, desk):
    """What `card apdu` prints when the card gives this response to that APDU."""

    def ask(apdu, response):
        card = IsoCard(UID4)
        card.apdu = lambda got: bytes.fromhex(response if got == bytes.fromhex(apdu) else "6D00")
        with local.holding(StandardReader(card)):
            return desk.run("card", "apdu", apdu).strip()

    return ask
