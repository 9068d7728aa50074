import shutil
import subprocess

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tapgate_tools import shell


def test_advice_is_as_plain_as_the_name_allows():
    assert shell.command("sync", "main") == "`tapgate sync main`"
    assert shell.command("sync", "Tür") == "`tapgate sync Tür`"
    assert shell.command("enrol", "Pat O'Brien") == '`tapgate enrol "Pat O\'Brien"`'
    assert shell.command("enrol --uid-only", "-x") == "`tapgate enrol --uid-only -- -x`"


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@given(st.text("a é门'\"$`\\!%*?~#&;|<>(){}[]=-", max_size=6))
@example("$(echo a)")
def test_a_shell_gets_the_name_back(name):
    echoed = subprocess.check_output(["sh", "-c", f"printf '<%s>' {shell.quoted(name)}"])
    assert echoed.decode() == f"<{name}>"


def test_powershell_gets_its_own_quotes(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    assert shell.quoted("Pat's $5 door") == "'Pat''s $5 door'"
