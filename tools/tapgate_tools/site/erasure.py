"""Taking a person's name and id out of a site. Their holder number stays, so cards and sums still fit."""

import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from tapgate_tools.intake import MAX_BYTES
from tapgate_tools.site import Site, store
from tapgate_tools.site.people import Person
from tapgate_tools.site.scrub import scrub


def erase(site: Site, person: Person) -> bool:
    """False if the rewriting of the file had to be put off; see `scrub`."""
    with site.transaction():
        site.people.remove(person)
        site.db.execute(
            "UPDATE people SET name = '(erased #' || holder || ')', member_id = NULL, erased = 1, groups = 0"
            " WHERE holder = ?",
            (person.holder,),
        )
        site.db.execute("UPDATE site SET needs_scrub = 1")
        site.changes.erase(person.holder, person.name)
    return scrub(site.db)


def files_naming(site: Site, person: Person) -> list[str]:
    """The user's own files in the site folder that hold the name, such as a member list or a backup."""
    spellings = {person.name.encode(code, "backslashreplace") for code in ("utf-8", "utf-16-le", "cp1252")}
    # Not as a whole word: a database has no separators between its values.
    name = re.compile(b"|".join(map(re.escape, spellings)))
    others = (path for path in site.folder.iterdir() if not path.name.startswith(store.FILE_NAME))
    return sorted(path.name for path in others if path.is_file() and _holds(path, name))


def _holds(path: Path, name: re.Pattern[bytes]) -> bool:
    with suppress(OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                return bool(name.search(file.read(MAX_BYTES)))
        with zipfile.ZipFile(path) as archive:
            return any(name.search(archive.open(member).read(MAX_BYTES)) for member in archive.infolist())
    return False
