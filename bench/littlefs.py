"""A Pico's file system, made on the PC in a moment, for `Pico(module, file_system=...)`."""

from collections.abc import Mapping

from tapgate_tools.board.remote import Board
from tapgate_tools.board.unix_port import micropython_command
from tapgate_tools.demo.cable import plug_in
from tapgate_tools.demo.flash_chip import PICO_BLOCKS, FlashChip
from tapgate_tools.demo.unix_board import UnixBoard


def file_system(files: Mapping[str, bytes], blocks: int = PICO_BLOCKS) -> bytes:
    """A LittleFS image that holds these files, by path."""
    micropython = micropython_command()
    if micropython is None:
        raise RuntimeError("making a LittleFS image needs the MicroPython unix port")
    with UnixBoard(micropython, None, FlashChip(blocks)) as blank:
        console = plug_in(blank)
        console.stop_door()
        board = Board(console)
        for path, content in files.items():
            board.write(path, content)
        return bytes(blank.flash.memory)
