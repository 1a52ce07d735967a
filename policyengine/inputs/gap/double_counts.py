"""Figures of a printed schedule that would be counted twice, although no label says `Total`."""

import re
from collections.abc import Mapping

from policyengine.basics.problems import Problems
from policyengine.basics.text import in_words, match_key
from policyengine.inputs.formats.cells import is_total, quoted
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.gap.figures import Figures
from policyengine.inputs.gap.lines import PrintedSchedule
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.rounding import agrees

_UP_TO = re.compile(r"\s*(?:up ?to|within|under|less than|<|≤)", re.IGNORECASE)


def subtotal_bands(figures: Figures, schedule: PrintedSchedule, problems: Problems) -> set[str]:
    """The labels of wide bands, such as `Within 1 year`, that only add up the narrower ones that they span."""
    bands, step, found = figures.bands, figures.step, set()
    terms = {label: band for label, band in bands.items() if band.kind == "term"}
    overnight = [label for label, band in bands.items() if band.kind == "overnight"]
    rows = [item.by_band for item in figures.items]
    for label, wide in terms.items():
        inside = [other for other, band in terms.items() if wide.lower <= band.lower and band.upper <= wide.upper]
        inside = [other for other in inside if other != label and other not in found]
        if len(inside) < 2:
            continue
        for parts in (inside, inside + overnight):
            sums = ((row.get(label, 0), sum(row.get(each, 0) for each in parts)) for row in rows)
            if any(label in row for row in rows) and all(agrees(*pair, len(parts), step) for pair in sums):
                found.add(label)
        if label not in found and is_total(label):
            fault = f"is not the sum of {in_words(map(quoted, inside))} in every row; look for a mistyped amount"
            problems.add(schedule.bands[label], f"{quoted(label)} {fault}")
    return found


def refuse_running_totals(figures: Figures, schedule: PrintedSchedule, problems: Problems) -> None:
    """`Up to 3 months, Up to 1 year` may be bands, or each may include the one before it."""
    labels = [band.label for band in figures.ordered_bands if band.kind == "term" and _UP_TO.match(band.label)]
    rows = [[abs(item.by_band.get(label, 0)) for label in labels] for item in figures.items] if labels[1:] else []
    rows = [row for row in rows if any(row[:-1])]
    is_said = any("cumulative" in title.casefold() for _, title in schedule.table.titles)
    if rows and all(row == sorted(row) for row in rows) and (is_said or (len(labels) > 2 and len(rows) > 1)):
        problems.add(
            schedule.bands[labels[1]],
            f"no row falls from {quoted(labels[0])} to {quoted(labels[-1])}, so the amounts may be cumulative; give "
            "each band's own amount, and label it by both its edges (`values: {band: …}` translates labels)",
        )


def refuse_second_schedule(figures: Figures, problems: Problems) -> None:
    """Last period's figures, or another currency's, printed under this one's."""
    seen: dict[tuple[object, ...], set[tuple[str, str]]] = {}
    previous = None
    for item in figures.items:
        if "side" in item.line.details or item.side not in ("asset", "liability"):
            continue
        names = seen.setdefault((item.currency, *item.line.details.items()), set())
        if (item.side, match_key(item.line.label)) in names and previous != item.side and len(item.by_band) > 1:
            problems.add(
                item.line.source,
                f"{quoted(item.line.label)} is here again, as if a second schedule starts; keep one date's figures, "
                "and head each currency's with its code or tell the parts apart by a column",
            )
            return
        names.add((item.side, match_key(item.line.label)))
        previous = item.side


def refuse_repeated_sheets(sheets: Mapping[Place, GapSchedule], problems: Problems) -> None:
    """A copy of a sheet, or last period's, left in the workbook beside this one's."""
    earlier: dict[Place, set[frozenset[tuple[str, str]]]] = {}
    for place, schedule in sheets.items():
        rows = schedule.rows.drop(columns=["band", "balance", "file", "line"]).to_dict("records")
        items = {frozenset((str(name), match_key(str(text))) for name, text in row.items()) for row in rows}
        if first := next((other for other, seen in earlier.items() if len(seen & items) * 2 > len(items)), None):
            problems.add(
                place.at(),
                f"has the items of {quoted(first.sheet or '')} again, in the same currency; keep one date's figures, "
                "and put each sheet's currency in its name or tell the parts apart by a column",
            )
        earlier[place] = items
