"""Tells the user how a schedule was read, and names every line that was not added."""

from policyengine.basics.text import in_words
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.numbers import looks_like_number
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.gap.confirmations import open_end
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures
from policyengine.inputs.gap.labels import names_no_principal
from policyengine.inputs.gap.lines import TOTAL
from policyengine.inputs.gap.ratios import follows_from_items

_CHECKED = "checked and not added"
_UNCHECKED = "neither principal nor a ratio that follows from the items, so not read"
_REMARK = "below the end of the schedule, so not read"


def note_reading(figures: Figures, place: Place, context: ReadingContext) -> None:
    if turned := sorted(figures.turned):
        context.note(place, f"its {in_words(turned)} amounts are shown negative, and are read as positive")
    if figures.items and (last := open_end(figures)):
        context.note(place, f"no total closes its last section, which is read down to {quoted(last.line.label)}")
    left_out: dict[str, list[str]] = {_CHECKED: [], _UNCHECKED: [], _REMARK: []}
    for entry in figures.entries:
        if entry.role.kind not in ("item", "section", "nothing"):
            left_out[_why_left_out(entry, figures)].append(quoted(entry.line.label or "Total"))
    for why, labels in left_out.items():
        if labels:
            is_caution = why == _REMARK and any(map(_looks_like_an_item, figures.entries))
            listed = in_words(dict.fromkeys(labels))
            context.note_or_fail("unread-rows", listed, place, f"{why}: {listed}", fails=is_caution)


def _looks_like_an_item(entry: Entry) -> bool:
    """Only its place says that it is not one."""
    if entry.role.kind != "remark" or names_no_principal(entry.line.label):
        return False
    return sum(cell.band != TOTAL and looks_like_number(cell.text) for cell in entry.line.cells) > 1


def _why_left_out(entry: Entry, figures: Figures) -> str:
    if entry.role.kind == "remark":
        return _REMARK
    return _UNCHECKED if entry.role.kind == "derived" and not follows_from_items(entry, figures) else _CHECKED
