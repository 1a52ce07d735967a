"""What a view gives back: a page, one page of a long list, or a download."""

import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import IO, Any
from urllib.parse import urlencode

from flask import Blueprint, Response, g, render_template, request, send_file, url_for

from policyengine.basics.text import without_controls
from policyengine.web.records import recorded
from policyengine.web.state import workbench

ROWS_A_PAGE = 100
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def institution_pages(name: str) -> Blueprint:
    return Blueprint(name, __name__, url_prefix="/at/<word:institution>")


def page(template: str, **values: Any) -> str:
    """Return a template as a page. `context`, where it is given, is the `ReportContext` that the page is about."""
    context = values.get("context")
    if context:
        g.institution_name = context.result.institution_name
    elif g.get("is_in_ledger") and "institution_name" not in g and template != "refusal":
        g.institution_name = workbench().name_of(g.institution)
    return render_template(f"{template}.html", **values)


@dataclass(frozen=True)
class ListPage:
    rows: Sequence[object]
    number: int
    last: int

    def url(self, number: int) -> str:
        """Of another page of the same list."""
        same: dict[str, Any] = request.view_args or {}
        return f"{url_for(request.endpoint or '', **same)}?{urlencode({**request.args.to_dict(), 'page': number})}"


def paged(rows: Sequence[object]) -> ListPage:
    last = max(math.ceil(len(rows) / ROWS_A_PAGE), 1)
    number = min(max(request.args.get("page", 1, type=int), 1), last)
    return ListPage(rows[(number - 1) * ROWS_A_PAGE : number * ROWS_A_PAGE], number, last)


def list_page(template: str, rows: Sequence[Any], *, settled: Sequence[str] = (), **values: Any) -> str:
    """`rows` come oldest first. They are shown newest first, with those in a `settled` state after the rest."""
    ordered = list(reversed(rows))
    if settled:
        ordered.sort(key=lambda row: row.state in settled)
    return page(template, context=recorded(), listed=paged(ordered), **values)


def download(content: bytes | IO[bytes], name: str, mimetype: str = "application/octet-stream") -> Response:
    name = re.sub(r'[\\/:*?"<>|]', "_", without_controls(name))
    stream = BytesIO(content) if isinstance(content, bytes) else content
    return send_file(stream, mimetype, as_attachment=True, download_name=name, max_age=None)


def download_files(files: Mapping[str, bytes], zip_name: str) -> Response:
    """Return the download of a single file as it is, and of several as a zip file that keeps their paths."""
    if len(files) == 1:
        ((name, content),) = files.items()
        return download(content, name)
    stream = BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return download(stream.getvalue(), zip_name)
