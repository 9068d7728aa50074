"""`m102.codec` as machine code: same functions, same results. That module explains both.

Only ptr8 is used, and no unary minus or ~: releases 1.23 to 1.28 miscompile the others.
"""

# Viper's annotations are machine types, which the checkers do not know.
# mypy: ignore-errors
# ruff: noqa: F821, RUF046, SIM102, SIM109

from builtins import len  # a board finds a global much sooner than a builtin

import micropython
from micropython import const

MODE = const(0)
WIDE = const(1)
FILL = const(2)
KIND = const(4)
BODY = const(5)

_REQUEST = const(1)
REPLY = const(2)
DAMAGED = const(3)

NO_STATUS = const(-1)

_OUTSIDE = const(0)
_INSIDE = const(1)
_ESCAPED = const(2)

_START = const(0x02)
_END = const(0x03)
_ESCAPE = const(0x10)


@micropython.viper
def encode(out_buffer: object, address: int, command: int, status: int, data: object, wide: int) -> int:
    count = int(len(data))
    length = count + 3 + wide
    if length >> (8 << wide) or int(len(out_buffer)) < 2 * length + 8:
        return 0
    out = ptr8(out_buffer)
    source = ptr8(data)
    out[0] = _START
    at = 1
    total = 0
    index = -6  # below zero: the header's six bytes, two of them optional; at `count`: the sum
    while index <= count:
        if index == count:
            byte = total
        elif index >= 0:
            byte = source[index]
        elif index == -6:
            byte = address >> 8
        elif index == -5:
            byte = address
            index += 1 - wide
        elif index == -4:
            byte = length >> 8
        elif index == -3:
            byte = length
        elif index == -2:
            byte = command
            if status == -1:
                index += 1
        else:
            byte = status
        index += 1
        byte &= 0xFF
        total += byte
        if byte <= _ESCAPE:
            if byte == _START or byte == _END or byte == _ESCAPE:
                out[at] = _ESCAPE
                at += 1
        out[at] = byte
        at += 1
    out[at] = _END
    return at + 1


@micropython.viper
def decode(frame_buffer: object, chunk: object, at: int, end: int) -> int:
    room = int(len(frame_buffer)) - BODY
    if room < 0:
        return end
    if end > int(len(chunk)):
        end = int(len(chunk))
    if at < 0:
        end = at
    frame = ptr8(frame_buffer)
    source = ptr8(chunk)
    mode = frame[MODE]
    fill = frame[FILL] | frame[FILL + 1] << 8
    kind = 0
    while at < end:
        byte = source[at]
        at += 1
        if byte == _START or byte == _END or byte == _ESCAPE:
            if mode != _ESCAPED:
                if byte == _START:
                    mode = _INSIDE
                    fill = 0
                elif mode == _INSIDE and byte == _ESCAPE:
                    mode = _ESCAPED
                elif mode == _INSIDE and fill <= room:
                    mode = _OUTSIDE
                    kind = DAMAGED
                    break
                else:
                    mode = _OUTSIDE
                continue
        elif mode != _INSIDE:
            mode = _OUTSIDE
            continue
        if fill < room:
            mode = _INSIDE
            frame[BODY + fill] = byte
            fill += 1
        else:
            mode = _OUTSIDE

    wide = frame[WIDE]
    first = BODY
    last = BODY + fill - 1
    while kind == DAMAGED and last - first >= 4 + wide:
        if first == BODY or frame[first - 1] == _START:
            length = frame[first + 2]
            if wide:
                length = length << 8 | frame[first + 3]
            claimed = last - first - length
            if length >= 3 + wide and (claimed == _REQUEST or claimed == REPLY):
                total = 0
                index = first
                while index < last:
                    total += frame[index]
                    index += 1
                if total & 0xFF == frame[last]:
                    kind = claimed
                    fill = last - first + 1
                    index = 0
                    while first > BODY and index < fill:
                        frame[BODY + index] = frame[first + index]
                        index += 1
        first += 1

    frame[MODE] = mode
    frame[FILL] = fill
    frame[FILL + 1] = fill >> 8
    frame[KIND] = kind
    return at
