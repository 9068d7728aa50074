"""The card of `--reader sim[:FILE]`."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from tapgate_tools.dumps.simulated import card_kept_in
from tapgate_tools.sim import desfire_store
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.classic import ClassicCard


def card_in(file: str) -> AbstractContextManager[Card]:
    """With a file, the card is kept there; without, it is a new blank one."""
    blank = ClassicCard(b"\x5a" + os.urandom(3))
    path = Path(os.path.expanduser(file))
    if file.lower().endswith(desfire_store.SUFFIX):
        return desfire_store.desfire_kept_in(path)
    return card_kept_in(path, blank) if file else nullcontext(blank)
