"""Opening the desk reader that `--reader` names: a module on a serial port, PC/SC, or a simulated one."""

from m102.link import Link
from m102.reader import Reader
from tapgate_tools.desk.m102_reader import M102DeskReader
from tapgate_tools.desk.ports import candidates, only_port, open_port
from tapgate_tools.desk.reader import DeskReader
from tapgate_tools.errors import ToolError


def open_reader(spec: str | None, address: int = 0) -> DeskReader:
    """`spec` is what --reader takes; None finds the only reader. Use the result in a `with`."""
    scheme, _, name = (spec or "").partition(":")
    if scheme == "pcsc" or not (spec or address or candidates()):
        from tapgate_tools.pcsc.reader import PcscDeskReader, any_reader

        if address:
            raise ToolError("A PC/SC reader has no address; leave --address out.")
        if spec or any_reader():
            return PcscDeskReader(name)
    return open_module(spec, address)


def open_module(spec: str | None, address: int = 0) -> M102DeskReader:
    """For what only an M102 can do."""
    reader = unconnected_module(spec or only_port(), address)
    try:
        reader.connect()
    except BaseException:
        reader.close()
        raise
    return reader


def unconnected_module(spec: str, address: int = 0) -> M102DeskReader:
    scheme, _, rest = spec.partition(":")
    if scheme == "pcsc":
        raise ToolError("This needs an M102 module, not a PC/SC reader; give --reader its serial port.")
    if scheme == "sim":
        from tapgate_tools.desk.simulated import simulated_reader
        from tapgate_tools.readers.simulated import card_in

        return simulated_reader(card_in(rest), address)
    uart = open_port(spec)
    return M102DeskReader(Reader(Link(uart), address), spec, uart.close)
