"""The pipe to unix_board.py, and virtual time, which passes only while the firmware waits."""

import json
import select
import sys

_requests, _answers = open(int(sys.argv[1]), "wb"), open(int(sys.argv[2]), "rb")  # noqa: SIM115
_console = select.poll()
_console.register(sys.stdin, select.POLLIN)

_CONSOLE_BYTES = 259  # as on an ESP32, which loses the rest

now_us = 0
timers: list = []
interruptible = False
unread = bytearray()  # typed while a program runs


def call(*request: object, data: bytes = b"") -> object:
    """The other side answers with a value, or with code to run here before asking again."""
    while True:
        _requests.write(json.dumps((now_us,) + request).encode() + b"\n")  # noqa: RUF005
        _requests.write(data)
        is_code, value = json.loads(_answers.readline())
        if not is_code:
            return value
        exec(value, {})


def typed() -> int | None:
    for _ in _console.ipoll(0):  # type: ignore[attr-defined]
        return sys.stdin.buffer.read(1)[0]
    return None


def wait_us(duration: int) -> None:
    global now_us
    now_us += duration
    for timer in timers:
        timer.run_if_due()


def sleep_ms(duration: int) -> None:
    while duration > 0:
        wait_us(1000 * min(duration, 10))
        duration -= 10
        call("tick")
        while interruptible and (byte := typed()) is not None:
            if byte == 3:
                unread[:] = b""
                raise KeyboardInterrupt
            if len(unread) < _CONSOLE_BYTES:
                unread.append(byte)


def ticks_ms() -> int:
    return now_us // 1000 & 0x3FFFFFFF


def ticks_us() -> int:
    return now_us & 0x3FFFFFFF


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + 0x20000000) & 0x3FFFFFFF) - 0x20000000
