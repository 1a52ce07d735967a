"""The report as an archival PDF, typeset by the optional Typst. Users' text reaches it only as data."""

import json
from dataclasses import asdict
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from typing import Any

from policyengine.basics.text import without_controls
from policyengine.reports.document import Block, Paragraph, Report, Table, kind_of
from policyengine.reports.fitting import for_pages
from policyengine.reports.svg import COLOURS

HOW_TO_GET_IT = 'install the pdf extra, with `pip install ".[pdf]"` in the project\'s folder'

_PROBE = b"#sys.inputs.text"
_DATED = b"#set document(date: datetime(year: 2000, month: 1, day: 1))\n"


class PdfError(Exception):
    """The PDF cannot be made here. The message is a clause that says why."""


def can_make_pdf() -> bool:
    return find_spec("typst") is not None


def pdf_bytes(report: Report) -> bytes:
    """A character that no font here has is printed as its code, and page one says so."""
    if not can_make_pdf():
        raise PdfError(f"Typst is not installed; {HOW_TO_GET_IT}")
    data = {
        **{name: getattr(report, name) for name in ("title", "heading", "as_of", "basis", "scale")},
        "date": report.checked_on.timetuple()[:3],
        "colours": COLOURS,
        "sections": [
            {
                "title": section.title,
                "is_technical": section.is_technical,
                "blocks": [part for block in section.blocks for part in _laid_out(block)],
            }
            for section in report.sections
        ],
    }
    text = json.dumps(_cleaned(data), ensure_ascii=False)
    missing = _without_font(sorted(character for character in set(text) if not character.isascii()))
    text = text.translate({ord(character): f"[U+{ord(character):04X}]" for character in missing})
    template = files("policyengine.reports").joinpath("templates/report.typ").read_bytes()
    return _compiled(template, {"report": text, "missing": str(len(missing))})


def _laid_out(block: Block) -> list[dict[str, Any]]:
    parts: list[Block] = [*for_pages(block)] if isinstance(block, Table) else [block]
    more = {"paragraphs": block.paragraphs} if isinstance(block, Paragraph) else {}
    return [asdict(part) | {"is": kind_of(part)} | more for part in parts]


def _cleaned(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _cleaned(part) for key, part in value.items() if key != "value"}
    if isinstance(value, list | tuple):
        return [_cleaned(part) for part in value]
    return without_controls(value) if isinstance(value, str) else value


def _without_font(characters: list[str]) -> list[str]:
    """The archival standard refuses text that no font can show, which is how such text is found."""
    try:
        _compiled(_DATED + _PROBE, {"text": " ".join(characters)})
    except PdfError:
        if len(characters) < 2:
            return characters
        half = len(characters) // 2
        return _without_font(characters[:half]) + _without_font(characters[half:])
    return []


def _compiled(source: bytes, inputs: dict[str, str]) -> bytes:
    import typst

    try:
        document = typst.Compiler(source, font_paths=_fonts(), sys_inputs=inputs).compile(pdf_standards="a-2b")
    except RuntimeError as error:
        raise PdfError(f"Typst could not set it ({without_controls(str(error))[:200]})") from error
    assert isinstance(document, bytes)
    return document


@cache
def _fonts() -> Any:
    import typst

    return typst.Fonts()
