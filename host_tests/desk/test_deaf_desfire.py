from host_tests.sim.rig import UID7
from tapgate_tools.desk import simulated
from tapgate_tools.sim.desfire import DesfireCard
from tapgate_tools.sim.module import SimModule

DESELECT = 0x6B


def test_a_desfire_that_was_left_active_is_found_by_the_next_command():
    module = SimModule()
    module.present(DesfireCard(UID7))
    assert simulated.reader_on(module).poll()  # and never closed
    with simulated.reader_on(module) as reader:
        assert reader.poll()
    assert module.log[-1][0] == DESELECT
