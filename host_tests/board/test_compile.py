import pytest

from tapgate_tools.board import compiler, release
from tapgate_tools.board.compiler import architecture_for, compile_door, compile_source
from tapgate_tools.board.models import model, model_names
from tapgate_tools.errors import ToolError
from tapgate_tools.resources import BOARDS, LIB

# sys.implementation._mpy, from py/persistentcode.h: 6.3, and the architecture from bit 10 on.
MPY = {"armv6m": 0x1306, "armv7emsp": 0x1F06, "xtensawin": 0x2B06, "rv32imc": 0x2F06}


@pytest.mark.parametrize("architecture", sorted({model(name).architecture for name in model_names()}))
def test_everything_compiles_for_each_board(architecture):
    assert architecture_for(MPY[architecture]) == architecture
    sources = {path.name: path for path in BOARDS.glob("*.py")}
    sources |= {f"{path.parent.name}/{path.name}": path for path in LIB.glob("*/*.py")}
    for name, source in (
        {n: path.read_bytes() for n, path in sources.items()} | release.start_files()
    ).items():
        assert compile_source(name, source, architecture).startswith(b"M\x06")
    viper = compile_door(architecture)["m102/codec_viper.mpy"]
    assert viper[2] == MPY[architecture] >> 8  # the header names the native code's architecture


def test_flags_above_the_architecture_are_ignored():
    assert architecture_for(MPY["rv32imc"] | 1 << 16) == "rv32imc"


@pytest.mark.parametrize(
    ("mpy", "cause"), [(0x0306, "viper"), (0x1307, "version 7.3"), (0x1206, "version 6.2")]
)
def test_a_micropython_that_could_not_load_the_firmware_is_refused(mpy, cause):
    with pytest.raises(ToolError, match=cause):
        architecture_for(mpy)


@pytest.mark.parametrize(("version", "module"), [((7, 3), "link"), ((6, 4), "codec_viper")])
def test_an_mpy_cross_that_makes_another_version_is_refused(monkeypatch, version, module):
    monkeypatch.setattr(compiler, "MPY_VERSION", version)
    with pytest.raises(ToolError, match="mpy-cross on this PC"):
        compile_source("other.py", (LIB / f"m102/{module}.py").read_bytes(), "armv6m")


def test_a_door_gets_all_of_tapgate_as_written_and_only_what_it_can_import_of_the_driver():
    sources = compiler.door_sources()
    assert {f"tapgate/{path.name}" for path in LIB.glob("tapgate/*.py")} < sources.keys()
    assert {"m102/__init__.py", "m102/aes.py", "m102/codec_viper.py"} < sources.keys()
    assert "m102/ndef.py" not in sources
    assert all(source == (LIB / path).read_bytes() for path, source in sources.items())


def test_a_compiler_error_names_the_file():
    with pytest.raises(ToolError, match=r"door\.py.*SyntaxError"):
        compile_source("door.py", b"def", "armv6m")
