"""A simulated board's console, for the same code that talks to a real one."""

from tapgate_tools.board.connection import PATIENCE_S, Console
from tapgate_tools.demo.unix_board import UnixBoard

_SILENCE_MS = 10_000


class Cable:
    """As much of a pyserial port as mpremote uses."""

    def __init__(self, board: UnixBoard) -> None:
        self._board = board
        self._taken = len(board.output)
        self.write = board.type
        self.timeout: float | None = PATIENCE_S

    @property
    def in_waiting(self) -> int:
        self._board.run(200, self.inWaiting)
        return self.inWaiting()

    def inWaiting(self) -> int:
        return len(self._board.output) - self._taken

    def read(self, count: int) -> bytes:
        self._board.run(
            min(_SILENCE_MS, round((self.timeout or PATIENCE_S) * 1000)), lambda: self.inWaiting() >= count
        )
        data = bytes(self._board.output[self._taken : self._taken + count])
        self._taken += len(data)
        return data

    def close(self) -> None:
        pass


def plug_in(board: UnixBoard) -> Console:
    console = Console("loop://")
    console.serial.close()
    console.port, console.serial = "the simulated board", Cable(board)
    return console
