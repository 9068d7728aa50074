"""A desk reader on a simulated module."""

from contextlib import AbstractContextManager, ExitStack

from m102.reader import Reader
from tapgate_tools.moved import moved
from tapgate_tools.sim.card import Card
from tapgate_tools.sim.module import SimModule
from tapgate_tools.sim.uart import SimUart

from .m102_reader import M102DeskReader
from .reader import Card as FoundCard


def reader_on(module: SimModule) -> M102DeskReader:
    """A connected desk reader on a module that the caller keeps, to present cards and cause faults."""
    reader = M102DeskReader(Reader(SimUart(module).link()), "sim")
    reader.connect()
    return reader


def at_desk(card: Card) -> tuple[M102DeskReader, FoundCard]:
    """Lay the card on a reader of its own."""
    module = SimModule()
    module.present(card)
    reader = reader_on(module)
    return reader, reader.wait_for_card()


def simulated_reader(file: AbstractContextManager[Card] | str, address: int = 0) -> M102DeskReader:
    """Not yet connected. `file` is what `readers.simulated.card_in` gives or, as released, what it takes."""
    kept = ExitStack()
    source = moved("readers.simulated", "card_in")(file) if isinstance(file, str) else file
    module = SimModule()
    module.present(kept.enter_context(source))
    return M102DeskReader(Reader(SimUart(module).link(), address), "sim", kept.close)
