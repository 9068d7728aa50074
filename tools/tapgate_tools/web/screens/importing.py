"""Import: a sheet is uploaded, its questions are answered, and what it would do is shown and confirmed."""

import re
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from starlette.datastructures import UploadFile
from starlette.responses import Response

from tapgate_tools.actions import import_steps
from tapgate_tools.actions.import_steps import Choices
from tapgate_tools.errors import ToolError
from tapgate_tools.sheets import columns, dates, questions, reading, uids
from tapgate_tools.site.accounts import ADMIN
from tapgate_tools.web.sessions import Upload
from tapgate_tools.web.visit import Screen, Visit, redirect

screen = Screen()


def _upload(visit: Visit) -> Upload:
    if visit.session.upload is None:
        raise ToolError("That sheet is no longer waiting; choose it again.")
    return visit.session.upload


@screen.get("/import", ADMIN)
def show(visit: Visit) -> Response:
    return visit.page(
        "import",
        upload=visit.session.upload,
        limit=reading.MAX_FILE_BYTES,
        meanings=questions.MEANINGS,
        uid_formats=uids.FORMATS,
        date_orders=dates.ORDERS,
        column_fields=(*columns.FIELDS, columns.IGNORE),
    )


@screen.post("/import", ADMIN, back="/import")
def take_sheet(visit: Visit) -> Response:
    sent = visit.form.get("sheet")
    if not isinstance(sent, UploadFile) or not sent.filename:
        raise ToolError("No file came; choose the sheet first.")
    visit.session.drop_upload()
    folder = TemporaryDirectory(prefix="tapgate-import-")  # not the site's, where an erasure would miss it
    file = Path(folder.name) / (re.sub(r"[^\w. -]", "_", sent.filename)[-60:].strip(". ") or "sheet")
    with file.open("wb") as copy:
        shutil.copyfileobj(sent.file, copy)
    choices = Choices(mirror=bool(visit.field("mirror")))
    visit.session.upload = Upload(folder, file, choices, import_steps.preview(visit.site, file, choices))
    return redirect("/import")


@screen.post("/import/answer", ADMIN, back="/import")
def answer(visit: Visit) -> Response:
    upload = _upload(visit)
    answers = [str(value) for name, value in visit.form.multi_items() if name.startswith("answer")]
    if visit.field("heading").strip():
        answers.append(f"{visit.field('heading')}={visit.field('holds')}")
    upload.choices = replace(
        upload.choices,
        column=tuple(answers),
        mirror=bool(visit.field("mirror")),
        replace_cards=bool(visit.field("replace_cards")),
        uid_format=visit.field("uid_format") or None,
        date_order=visit.field("date_order") or None,
        encoding=visit.field("encoding").strip() or None,
        sheet=visit.field("sheet") or None,
    )
    upload.preview = import_steps.preview(visit.site, upload.file, upload.choices)
    return redirect("/import")


@screen.post("/import/confirm", ADMIN, back="/import")
def confirm(visit: Visit) -> Response:
    upload = _upload(visit)
    upload.preview = import_steps.preview(visit.site, upload.file, upload.choices)
    if upload.preview.fingerprint != visit.field("fingerprint"):
        raise ToolError("Nothing was imported, because the result is no longer the one shown; look again.")
    report = import_steps.run(visit.site, upload.file, upload.choices, force=bool(visit.field("force")))
    visit.session.drop_upload()
    return visit.done(report, "/import")


@screen.post("/import/cancel", ADMIN, back="/import", locks=False)
def cancel(visit: Visit) -> Response:
    visit.session.drop_upload()
    return redirect("/import")
