"""Finding the list of people in an xlsx workbook."""

import posixpath
import zlib
from io import BytesIO
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from tapgate_tools import shell
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import answers, columns, worksheet
from tapgate_tools.sheets.listing import Hints, Line, quoted
from tapgate_tools.site import names

MAX_UNPACKED_BYTES = 10**9
_OTHER_KINDS = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "a Numbers file",
    "word/document.xml": "a Word document",
}
_EAST_ASIAN_DATES = dict.fromkeys((*range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd")
# zipfile raises RuntimeError for a password or an unknown method, and OSError for a bad offset.
_DAMAGE = (BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ExpatError, ElementTree.ParseError)


def read(raw: bytes, hints: Hints, notes: list[str]) -> list[Line]:
    try:
        return _read(ZipFile(BytesIO(raw)), hints, notes)
    except (*_DAMAGE, LookupError, ValueError, TypeError):
        raise ToolError("The file is damaged, or is not a workbook; save it again as xlsx or CSV.") from None


def _read(archive: ZipFile, hints: Hints, notes: list[str]) -> list[Line]:
    # zipfile never unpacks more than a member's stated size, so the statement can be trusted.
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ToolError("The workbook unpacks to more than 1 GB; save only the list of people, as CSV.")
    for member in _OTHER_KINDS.keys() & archive.namelist():
        raise ToolError(f"This is {_OTHER_KINDS[member]}, which is not read; save it as xlsx or CSV.")

    main = dict(_links(archive, "").values())["officeDocument"]
    book, links = ElementTree.parse(archive.open(main)).getroot(), _links(archive, main)
    parts = dict(links.values())
    from_1904 = any(found.get("date1904") in ("1", "true") for found in book.iterfind("{*}workbookPr"))
    context = worksheet.Context(
        worksheet.shared_strings(archive.open(parts["sharedStrings"])) if "sharedStrings" in parts else [],
        _number_formats(archive, parts["styles"]) if "styles" in parts else [],
        MAC_EPOCH if from_1904 else WINDOWS_EPOCH,
        _struck_styles(archive, parts["styles"]) if "styles" in parts else frozenset(),
    )
    sheets = _candidates(book, links, hints.sheet)
    heads = {
        title: head
        for title, part in sheets.items()
        if (head := worksheet.lines(archive.open(part), context, columns.HEADER_SEARCH_ROWS))
    }
    chosen = answers.about_columns(hints)
    fitting = [title for title, head in heads.items() if columns.find_header(head, chosen)]
    earlier = names.fold(hints.site.answers.get("option sheet", ""))
    fitting = [title for title in fitting if names.fold(title) == earlier] or fitting
    if len(fitting) > 1:
        raise ToolError(
            f"The sheets {' and '.join(map(quoted, fitting))} each have a list of names; choose one, as in"
            f" --sheet {shell.quoted(fitting[0])}."
        )
    if not fitting:
        return next(iter(heads.values()), [])
    if len(heads) > 1:
        notes.append(f"Read only the sheet {quoted(fitting[0])}.")
    return worksheet.lines(archive.open(sheets[fitting[0]]), context)


def _links(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Id -> (kind, member) for the parts that this one refers to."""
    folder, name = posixpath.split(part)
    root = ElementTree.parse(archive.open(posixpath.join(folder, "_rels", f"{name}.rels"))).getroot()
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in root
    }


def _number_formats(archive: ZipFile, part: str) -> list[str]:
    styles = ElementTree.parse(archive.open(part))
    own = {int(f.attrib["numFmtId"]): f.attrib["formatCode"] for f in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = BUILTIN_FORMATS | _EAST_ASIAN_DATES | own
    return [formats.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]


def _struck_styles(archive: ZipFile, part: str) -> frozenset[str]:
    styles = ElementTree.parse(archive.open(part))
    struck = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in ("0", "false") for strike in font.iterfind("{*}strike"))
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return frozenset(str(number) for number, style in cell_styles if style.get("fontId") in struck)


def _candidates(
    book: ElementTree.Element, links: dict[str, tuple[str, str]], wanted: str | None
) -> dict[str, str]:
    """Title -> member. A hidden sheet counts only if it is asked for."""
    sheets, titles = {}, []
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        title = sheet.attrib["name"]
        titles.append(title)
        (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
        is_visible = sheet.get("state", "visible") == "visible"
        if is_visible if wanted is None else names.fold(title) == names.fold(wanted):
            sheets[title] = links[link][1]
    if wanted is not None and not sheets:
        advice = names.did_you_mean(wanted, titles, f"choose from {', '.join(map(quoted, titles))}")
        raise ToolError(f"The workbook has no sheet {quoted(wanted)}; {advice}")
    return sheets
