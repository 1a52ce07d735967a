"""Everything that one check gives, in memory or written to a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

from policyengine.basics.csv_text import csv_text
from policyengine.basics.log import LOGGER
from policyengine.evaluation.result import Result
from policyengine.groups.levels import history_at
from policyengine.ledger.mail import notice_message
from policyengine.reports.contents import report_of
from policyengine.reports.forms import forms_workbook
from policyengine.reports.owned_files import replace_files
from policyengine.reports.page import html_text
from policyengine.reports.pdf import PdfError, pdf_bytes
from policyengine.reports.sections.listings import ACTION_COLUMNS, NOTICE_COLUMNS, action_rows, notice_rows
from policyengine.reports.workbook import workbook_bytes

_MANIFEST = ".policyengine-files.json"


def report_html(result: Result, history: Sequence[Result] = ()) -> str:
    """`history` holds the results of earlier reporting dates."""
    return html_text(report_of(result, history))


def report_pdf(result: Result, history: Sequence[Result] = ()) -> bytes:
    """Raises `PdfError` without the `pdf` extra."""
    return pdf_bytes(report_of(result, history))


def report_workbook(result: Result, history: Sequence[Result] = ()) -> bytes:
    return workbook_bytes(report_of(result, history), result)


def write_folder(result: Result, history: Sequence[Result], folder: Path) -> Path:
    """Returns the path of the HTML report. Raises `InputError` rather than overwrite a file that is not ours."""
    failures: set[str] = set()
    contents = _files_of(result, history, failures)
    for reason in sorted(failures):
        LOGGER.warning("There is no report.pdf, because %s.", reason)
    for path in replace_files(folder, contents, _MANIFEST):
        LOGGER.warning("%s is from an earlier check. It was kept, because it has been changed.", path)
    return folder / "report.html"


def _files_of(result: Result, history: Sequence[Result], pdf_failures: set[str]) -> dict[str, bytes]:
    """Return each file by its path. A group's members have theirs under `members/`, each in a folder of its own."""
    report = report_of(result, history)
    contents = {
        "result.json": result.to_json().encode(),
        "report.html": html_text(report).encode(),
        "report.xlsx": workbook_bytes(report, result),
        "notices.csv": csv_text(notice_rows(result), NOTICE_COLUMNS).encode("utf-8-sig"),
        "actions.csv": csv_text(action_rows(result), ACTION_COLUMNS).encode("utf-8-sig"),
    }
    if result.forms:
        contents["forms.xlsx"] = forms_workbook(result)
    for notice in result.notices:
        name = _file_name(notice.id) + ("-draft" if notice.state == "draft" else "")
        contents[f"notices/{name}.eml"] = bytes(notice_message(result, notice))
    lists = {finding.rule: finding.offenders for finding in result.findings if finding.offenders}
    lists |= {notice.id: notice.offenders for notice in result.notices if notice.offenders}
    lists |= {action.id: action.offenders for action in result.actions if action.offenders}
    contents |= {f"lists/{_file_name(name)}.csv": offenders.as_csv() for name, offenders in lists.items()}
    try:
        contents["report.pdf"] = pdf_bytes(report)
    except PdfError as reason:
        pdf_failures.add(str(reason))
    taken: set[str] = set()
    for name, member in result.members.items():
        inner = _file_name(name)
        while inner.casefold() in taken:  # or one member's report would replace another's
            inner += "_"
        taken.add(inner.casefold())
        own = _files_of(member, history_at(history, (name,)), pdf_failures)
        contents |= {f"members/{inner}/{path}": content for path, content in own.items()}
    return contents


def _file_name(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)
