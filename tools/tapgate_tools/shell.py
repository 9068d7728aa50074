"""Advice that can be pasted into a shell, whatever a door or a person is called."""

import re
import shlex
import sys

_BARE = re.compile(r"[\w./-]+")
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["“”„$`\\!%]')


def quoted(word: str) -> str:
    """Double quotes where they will do, since sh, cmd and PowerShell all take them."""
    if _BARE.fullmatch(word):
        return word
    if not _LIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if sys.platform == "win32":  # PowerShell, which also ends a string at a curly quote
        return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"
    return shlex.quote(word)


def command(fixed: str, name: str) -> str:
    """In backticks. `fixed` is the command and its options, as in command("enrol --uid-only", name)."""
    end_of_options = " --" if name.startswith("-") else ""
    return f"`tapgate {fixed}{end_of_options} {quoted(name)}`"
