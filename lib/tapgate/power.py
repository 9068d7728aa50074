"""Noticing a supply that keeps failing, as a weak one does each time that the lock draws its current."""

from m102.compat import const
from tapgate.memory import Memory
from tapgate.recorder import Recorder

_MANY_CUTS = const(3)
_STEADY_MS = const(60_000)


class PowerWatch:
    """A service. `cuts` counts the power cuts since the door last ran for a minute."""

    def __init__(self, cuts: Memory, was_cut: bool, recorder: Recorder) -> None:
        self._cuts = cuts
        self._recorder = recorder
        count = cuts.values.get(0, 0)
        if was_cut and count < _MANY_CUTS:
            count += 1
            cuts.put(0, count)
        recorder.fault("power", count == _MANY_CUTS)
        self._left_ms = _STEADY_MS if count else 0

    def step(self, elapsed_ms: int) -> bool:
        if self._left_ms:
            self._left_ms = max(0, self._left_ms - elapsed_ms)
            if not self._left_ms:
                self._cuts.put(0, 0)
                self._recorder.fault("power", False)
        return False
