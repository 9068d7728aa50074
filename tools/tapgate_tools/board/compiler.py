"""Compiles the door's modules with mpy-cross, each as it stands, and packs them for a board."""

import ast
import functools
import hashlib
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mpy_cross

from tapgate_tools.errors import ToolError
from tapgate_tools.resources import FIRMWARE, LIB

ARCHIVE = "modules.bin"
MPY_VERSION = (6, 3)  # of .mpy files, since MicroPython 1.23
# In the order of py/persistentcode.h.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


def architecture_for(mpy: int) -> str:
    """What to compile for, given a board's sys.implementation._mpy."""
    version, index = (mpy & 0xFF, mpy >> 8 & 3), mpy >> 10 & 0xF
    if version != MPY_VERSION:
        raise ToolError(
            f"This board's MicroPython loads .mpy files of version {version[0]}.{version[1]}, which this "
            "tapgate cannot make; install a release from 1.25 to 1.29 on the board."
        )
    architecture = _ARCHITECTURES[index] if index < len(_ARCHITECTURES) else None
    if architecture is None:
        raise ToolError("This board's MicroPython cannot run viper code; install one from micropython.org.")
    return architecture


def door_sources(kind: str = "door") -> dict[str, bytes]:
    """By path: all of tapgate, and what it can import of m102. Every `kind` gets the same."""
    waiting = [f"tapgate/{path.name}" for path in (LIB / "tapgate").glob("*.py")]
    sources: dict[str, bytes] = {}
    while waiting:
        path = waiting.pop()
        if path not in sources and (LIB / path).is_file():
            sources[path] = (LIB / path).read_bytes()
            waiting += _driver_paths(sources[path])
    return dict(sorted(sources.items()))


@functools.cache
def _driver_paths(source: bytes) -> list[str]:
    """Where the modules would be that this imports from m102. Some of the names are not modules."""
    names = [name.split(".") for name in _imported_names(source)]
    modules = {module for name in names if name[0] == "m102" for module in ("__init__", *name[1:2])}
    return [f"m102/{module}.py" for module in modules]


def _imported_names(source: bytes) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@functools.cache
def compile_source(name: str, source: bytes, architecture: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.py").write_bytes(source)
        arguments = (f"-march={architecture}", "-s", name, "-o", "out.mpy", "in.py")
        process = mpy_cross.run(*arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        complaint = " ".join(process.communicate()[0].decode(errors="replace").split())
        if process.returncode:
            raise ToolError(f"mpy-cross could not compile {name} ({complaint}); reinstall tapgate.")
        code = Path(folder, "out.mpy").read_bytes()
    # Only a file with machine code has a minor version.
    if code[1] != MPY_VERSION[0] or (code[2] >> 2 & 0xF and code[2] & 3 != MPY_VERSION[1]):
        raise ToolError(
            "The mpy-cross on this PC makes another version of .mpy file than the boards load; "
            "run `pip install 'mpy-cross==1.29.*'`."
        )
    return code


def compile_door(architecture: str, kind: str = "door") -> dict[str, bytes]:
    return {
        name.removesuffix(".py") + ".mpy": compile_source(name, source, architecture)
        for name, source in door_sources(kind).items()
    }


def source_name() -> str:
    """Changes with the firmware's source, and needs no compiler."""
    return hashlib.sha256(b"".join(door_sources("door").values())).hexdigest()


def firmware_files(architecture: str) -> dict[str, bytes]:
    """What a release's firmware folder holds: every module in one file, and the code that reads it."""
    index, body = "", b""
    for name, code in compile_door(architecture).items():
        index += f"\n/{name} {len(body):06X}{len(code):05X}"
        body += code
    reader = compile_source("archive.py", (FIRMWARE / "archive.py").read_bytes(), architecture)
    return {"tapgate.mpy": reader, ARCHIVE: f"{len(index):04X}{index}".encode() + body}
