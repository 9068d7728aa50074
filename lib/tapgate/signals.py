"""LED and buzzer patterns. They never block: `step` says what should be on now."""

from m102.compat import const

GREEN = const(1)
RED = const(2)
BUZZER = const(4)

# A pattern is pairs of milliseconds and outputs. These play once:
GRANTED = (80, GREEN | BUZZER, 420, GREEN)
DENIED = (100, RED | BUZZER, 100, RED, 100, RED | BUZZER, 700, RED)
# These show a state, and repeat:
QUIET = (1000, 0)
OPEN = (1000, GREEN)
ALARM = (250, RED | BUZZER, 250, 0)
PROMPT = (200, GREEN, 200, 0)  # for a PIN
PAUSED = (1000, RED)
FAULT = (500, RED, 500, 0)
NO_CLOCK = (100, RED, 150, 0, 100, RED, 2650, 0)


class Signals:
    def __init__(self) -> None:
        self._pattern: tuple[int, ...] = QUIET
        self._once = False
        self._at = 0
        self._shown_ms = 0

    def play(self, pattern: "tuple[int, ...]", once: bool = True) -> None:
        self._pattern = pattern
        self._once = once
        self._at = self._shown_ms = 0

    def step(self, elapsed_ms: int, state: "tuple[int, ...]") -> int:
        self._shown_ms += elapsed_ms
        if self._shown_ms >= self._pattern[self._at]:
            self._shown_ms = 0
            self._at += 2
            if self._at == len(self._pattern):
                self.play(state, False)
        if not self._once and state is not self._pattern:
            self.play(state, False)
        return self._pattern[self._at + 1]
