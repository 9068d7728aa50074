"""The failures that are no fault of tapgate's, each as one sentence."""

import sqlite3

from m102.errors import M102Error
from tapgate_tools.errors import ToolError

EXPECTED = (ToolError, M102Error, OSError, sqlite3.DatabaseError)


def sentence_for(error: Exception) -> str:
    if isinstance(error, M102Error):
        return f"The reader failed ({str(error).rstrip('.')}); check its cable and the card, and try again."
    if isinstance(error, sqlite3.Error):
        return f"The site's database failed ({error}); check the disk and the folder, or restore a backup."
    if isinstance(error, OSError):
        subject = f"Cannot use {error.filename}" if error.filename else "Input or output failed"
        return f"{subject} ({error.strerror or error}); put that right and try again."
    return str(error)
