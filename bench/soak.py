"""`python -m bench.soak`: a million polls of the real firmware over a bad line, in a small heap."""

import random
import re
import sys
from collections import Counter
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

from bench.unix_door import enrol, full_door, list_cards, new_site
from tapgate.layout import CREDENTIAL_BLOCK
from tapgate_tools.board.follow import events_in
from tapgate_tools.demo.unix_board import UnixBoard
from tapgate_tools.sim.classic import ClassicCard
from tapgate_tools.sim.module import SimModule
from tapgate_tools.site import Site

HEAP = "210K"  # 192 for the firmware, whose objects are twice a board's size here, and 18 for the hardware
GROWTH_ALLOWED = 1024  # bytes: what a conservative collector keeps varies by some hundreds
_BUTTON_PIN, _LOCK_PIN, _REQUEST = 14, 15, 0x46
_BAD_REPLY_SHARE = 0.02


class Result(NamedTuple):
    polls: int
    scenes: Counter[str]
    grants: int
    wrong_grants: int
    missed: int  # good cards that were refused on a quiet line, after the trouble
    restarts: int
    heap_before: int
    heap_after: int

    @property
    def passed(self) -> bool:
        grew = self.heap_after - self.heap_before > GROWTH_ALLOWED
        return self.grants > 0 and not (self.wrong_grants or self.missed or self.restarts or grew)


class BadLine:
    """Loses, cuts, garbles, repeats and delays the module's replies."""

    def __init__(self, chance: random.Random) -> None:
        self.module = SimModule(address=0xFFFF)
        self.noisy = False
        self.polls = 0
        self._chance = chance
        self._late = b""

    def feed(self, byte: int, baud: int) -> bytes | None:
        reply, chance = self.module.feed(byte, baud), self._chance
        if reply is None:
            return None
        self.polls += self.module.log[-1][0] == _REQUEST
        late, self._late = self._late, b""
        if self.noisy and chance.random() < _BAD_REPLY_SHARE * (3 if self.module.card else 1):
            at = chance.randrange(len(reply))
            flipped = reply[:at] + bytes([reply[at] ^ 1 << chance.randrange(8)]) + reply[at + 1 :]
            rubbish = reply[:at] + chance.randbytes(chance.randrange(1, 100)) + reply[at:]
            self._late = chance.choice([reply, b""])
            reply = chance.choice([b"", reply[:at], reply[at:], flipped, rubbish, reply * 2])
        return late + reply


def _cards(site: Site) -> tuple[list[Any], list[Any]]:
    good = [enrol(site, f"Good {size}", ClassicCard(bytes(range(2, 2 + size)))) for size in (4, 7)]
    revoked = enrol(site, "Revoked", ClassicCard(b"\x02\x03\x04\x06"))
    site.people.save(replace(site.people.get("Revoked"), revoked=True))
    altered, copied = deepcopy(good[0]), ClassicCard(b"\x02\x03\x04\x07")
    block = altered.blocks[CREDENTIAL_BLOCK]
    altered.blocks[CREDENTIAL_BLOCK] = block[:-1] + bytes([block[-1] ^ 1])
    copied.blocks[1:] = good[0].blocks[1:]
    return good, [revoked, altered, copied, ClassicCard(b"\x10\x10\x03\x02")]


def _releases(board: UnixBoard, module: SimModule, card: Any, hold_ms: int) -> int:
    board.edges.clear()
    module.present(card)
    board.run(hold_ms)
    module.present(None)
    board.run(1000)
    return board.edges.count((_LOCK_PIN, 1))


def _heap_at_rest(board: UnixBoard) -> int:
    # The collector takes stale words on the C stack for pointers, so end on the same small write each time.
    for _ in range(2):
        board.order("import outside; outside.now_us += 120_000_000; [t.feed() for t in outside.timers]")
        board.run(1000)
        for pressed in True, False:
            board.ground(_BUTTON_PIN, pressed)
            board.run(700)
    seen = len(board.output)
    board.order("import gc; gc.collect(); print('heap', gc.mem_alloc())")
    board.run(100)
    found = re.search(rb"heap (\d+)", board.output[seen:])
    return int(found[1]) if found else sys.maxsize


def soak(polls: int, listed_cards: int, seed: int = 1) -> Result:
    chance, scenes = random.Random(seed), Counter[str]()
    line = BadLine(chance)
    module = line.module
    grants = wrong_grants = missed = heap_before = 0
    with new_site() as site:
        site.rewrite_config(site.config_text().replace("# release_seconds = 3", "release_seconds = 0.5"))
        good, bad = _cards(site)
        list_cards(site, listed_cards)
        with full_door(site, "main", line, HEAP) as board:
            for card in bad:  # some code loads at the first stranger, and that is not growth
                wrong_grants += _releases(board, module, card, 200)
            board.output.clear()
            line.polls = 0
            while line.polls < polls:
                line.noisy = True
                card, scene = chance.choice(good + bad), chance.choice(["noise", "restart", "pulled"])
                scenes[scene] += 1
                if scene == "restart":
                    module.restart()
                elif scene == "pulled":
                    module.pull_card(chance.randint(1, 5), chance.choice(["before", "after"]))
                released = _releases(board, module, card, chance.randrange(10, 1500))
                grants += released
                wrong_grants += 0 if card in good else released
                if scenes.total() % 15 == 0:
                    line.noisy = False
                    board.run(11_000)  # outlasts the pause after many refusals
                    missed += _releases(board, module, good[0], 200) != 1
                    heap_before = heap_before or (_heap_at_rest(board) if line.polls > polls / 4 else 0)
            line.noisy = False
            board.run(3000)
            heap_after = _heap_at_rest(board)
            restarts = sum(event.name in ("started", "stopped") for event in events_in(board.output))
    return Result(line.polls, scenes, grants, wrong_grants, missed, restarts, heap_before, heap_after)


if __name__ == "__main__":
    result = soak(1_000_000, listed_cards=19_990)
    for field, value in result._asdict().items():
        print(f"{field.replace('_', ' ')}: {value}")
    sys.exit(0 if result.passed else "The soak failed.")
