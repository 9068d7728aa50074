from host_tests.updates.rig import World
from tapgate_tools.hub.hub import RETRY_S


def test_a_slow_door_is_not_asked_again_while_its_answer_is_due(tmp_path):
    with World(tmp_path) as world:
        world.settle()
        world.wait()
        answer = world.to_door(world.down.pop())
        world.wait(2 * RETRY_S)
        world.down.clear()
        world.set_revoked("Ada")
        world.to_hub(answer)
        world.wait(2 * RETRY_S)
        assert len(world.down) == 1
        world.wait(3 * RETRY_S)
        assert len(world.down) == 2
