"""The abbreviations in the rules' titles, spelt out from the titles of their facts and measures."""

import re
from collections.abc import Iterable

from policyengine.evaluation.result import MeasureValue, Result
from policyengine.reports.document import Paragraph

_ABBREVIATION = re.compile(r"\b(?!I{2,3}\b)[A-Z][A-Z\d]+\b")  # but for Roman numerals
_TO_NEXT_WORD = r"\w*[\s-]+(?:(?:of|and|at|the|to|in|on|for)[\s-]+)*"


def abbreviations(result: Result) -> Paragraph | None:
    # A fact that the period lacks is among the inputs alone.
    inputs = (figure for finding in result.findings for figure in finding.inputs)
    figures = {each.name: each for each in (*result.measures, *inputs)}.values()
    titles = {*(each.title for each in result.findings), *(each.title for each in figures)}
    used = sorted({word for title in titles for word in _ABBREVIATION.findall(title)})
    spelt = [f"{word}: {meaning}." for word in used if (meaning := _meaning(word, figures))]
    return Paragraph(" ".join(spelt), "Abbreviations") if spelt else None


def _meaning(abbreviation: str, figures: Iterable[MeasureValue]) -> str | None:
    """The words that have its initials, in a figure that goes by it; or else the title of the fact of that name."""
    initials = re.compile(rf"\b{_TO_NEXT_WORD.join(abbreviation)}\w*", re.IGNORECASE)
    fact = None
    for each in figures:
        in_title = abbreviation in _ABBREVIATION.findall(each.title)
        in_name = abbreviation in re.split(r"[/_-]", each.name.upper())
        if (in_title or in_name) and (words := initials.search(each.title)):
            return words[0]
        if each.name.upper() == abbreviation and abbreviation not in each.title.upper().split():
            fact = each.title.rstrip(".")
    return fact
