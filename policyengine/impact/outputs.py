"""A study as files: a page, a spreadsheet and JSON."""

from collections.abc import Iterator
from pathlib import Path

from policyengine.basics.csv_text import csv_text
from policyengine.impact.contents import document_of
from policyengine.impact.report import Impact, RatingImpact
from policyengine.reports.owned_files import replace_files
from policyengine.reports.page import html_text

_MANIFEST = ".policyengine-impact-files.json"
_OF_A_FINDING = ("status", "value", "unit", "at_most", "below", "at_least", "above", "headroom", "scope", "reason")
_OF_AN_INSTITUTION = ("source", "institution", "institution_name", "as_of", "currency")
_SIDES = ("current", "draft")
COLUMNS = (
    *_OF_AN_INSTITUTION,
    "institution_outcome",
    "rule_name",
    "outcome",
    *(f"{side}_{name}" for side in _SIDES for name in _OF_A_FINDING),
    "problems",
    "notes",
    "warning_move",
    "current_grade",
    "draft_grade",
    "grade_move",
)


def write_outputs(impact: Impact, folder: Path) -> Path:
    """Returns the page's path. Raises `InputError` rather than overwrite a file that is not ours."""
    contents = {
        "impact.html": html_text(document_of(impact)).encode(errors="replace"),
        "impact.csv": csv_text(_rows(impact), COLUMNS).encode("utf-8-sig", errors="replace"),
        "impact.json": impact.model_dump_json(indent=2).encode(),
    }
    replace_files(folder, contents, _MANIFEST)
    return folder / "impact.html"


def _rows(impact: Impact) -> Iterator[dict[str, object]]:
    """One for each institution and rule or rating, and one for an institution that could not be read."""
    for each in impact.institutions:
        common = {name: getattr(each, name) for name in (*_OF_AN_INSTITUTION, "problems", "notes")}
        common["institution_outcome"] = each.outcome
        if not (each.rules or each.ratings):
            yield common | {"outcome": each.outcome}
        grades = {rating.name: _grades(rating) for rating in each.ratings}
        for rule in each.rules:
            sides = {
                f"{side}_{name}": getattr(getattr(rule, side), name, None) for side in _SIDES for name in _OF_A_FINDING
            }
            yield (
                common
                | {"rule_name": rule.name, "outcome": rule.outcome, "warning_move": rule.warning}
                | grades.pop(rule.name, {})
                | sides
            )
        yield from (common | {"rule_name": name} | own for name, own in grades.items())


def _grades(rating: RatingImpact) -> dict[str, object]:
    names = ("grade", "value", "unit", "scope", "reason")
    sides = {f"{side}_{name}": getattr(getattr(rating, side), name, None) for side in _SIDES for name in names}
    return sides | {"grade_move": rating.move}
