"""Figures of a printed schedule that would be counted twice, although no label says `Total`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from policyengine.basics.problems import Problems
from policyengine.basics.text import in_words, match_key
from policyengine.inputs.context import ReadingContext, several_sets
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures, as_subtotal, sums_of
from policyengine.inputs.gap.labels import sides_named
from policyengine.inputs.gap.lines import TOTAL, PrintedSchedule
from policyengine.inputs.gap.totals import check_totals
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.rounding import agrees
from policyengine.inputs.tables.cells import is_total, quoted
from policyengine.inputs.tables.forms import Place
from policyengine.inputs.titles import names_reporting_date

_LONGEST_RUN = 40
_UP_TO = re.compile(r"\s*(?:up ?to|within|under|less than|<|≤)", re.IGNORECASE)


def _by_band(entry: Entry) -> dict[str, float]:
    return {cell.band: amount for cell, amount in entry.amounts.items() if cell.band != TOTAL and amount}


def with_subtotals_found(figures: Figures, problems: Problems) -> Figures:
    """An item that is the sum of those beside it is a subtotal if its label or a total shows it. Else we ask."""
    entries, doubtful = list(figures.entries), {}
    for index, entry in enumerate(entries):
        if entry.role.kind != "item" or ("side" in entry.line.details and entry.line.label):
            continue
        is_plainly_so = not entry.line.label or sides_named(entry.line.label) == entry.role.sides != ("equity",)
        runs = (run for run in _runs(entries, index) if _adds_up(entry, run, figures.step, is_plainly_so))
        if (run := next(runs, None)) and is_plainly_so:
            entries[index] = as_subtotal(entry)
        elif run:
            doubtful[index] = run
    as_items = replace(figures, entries=entries)
    if not doubtful or not _totals_agree(as_subtotals := as_items.with_subtotals(doubtful)):
        return as_items
    if not _totals_agree(as_items):
        return as_subtotals
    for index, run in doubtful.items():
        line, others = entries[index].line, in_words(quoted(each.line.label) for each in run[:5])
        problems.add(
            line.source,
            f"{quoted(line.label)} equals the sum of {others} in every band; if it is their subtotal, put 'Total' in "
            "its name, and if not, add a total row for its side",
        )
    return as_items


def _runs(entries: Sequence[Entry], index: int) -> Iterator[list[Entry]]:
    """Ever longer runs of items of its side and currency, upwards and then downwards."""
    entry = entries[index]
    for others in (entries[max(index - _LONGEST_RUN, 0) : index][::-1], entries[index + 1 : index + _LONGEST_RUN]):
        run: list[Entry] = []
        for other in others:
            if other.role == entry.role and other.currency == entry.currency:
                yield (run := [*run, other])
            elif other.role.kind not in ("nothing", "derived", "subtotal"):
                break


def _adds_up(entry: Entry, run: list[Entry], step: float, is_plainly_so: bool) -> bool:
    """Without a label to back it, one band or one other item is too little to go by."""
    own = _by_band(entry)
    if not own or not _by_band(run[-1]).keys() <= own.keys() or (not is_plainly_so and min(len(own), len(run)) < 2):
        return False
    if "side" in entry.line.details and len(run) < 2:
        return False
    sums = sums_of(run)
    slack = step if min(map(abs, own.values())) >= 50 * step else 0.0  # small figures agree by chance
    is_alike = bool(entry.line.label) or all(each.line.label for each in run)
    return is_alike and all(agrees(own.get(band, 0), sum(sums[band]), len(run), slack) for band in {*sums, *own})


def _totals_agree(figures: Figures) -> bool:
    check_totals(figures, trial := Problems())
    return not trial.found


def subtotal_bands(figures: Figures, schedule: PrintedSchedule, problems: Problems) -> set[str]:
    """The labels of wide bands, such as `Within 1 year`, that only add up the narrower ones that they span."""
    bands, step, found = figures.bands, figures.step, set()
    terms = {label: band for label, band in bands.items() if band.kind == "term"}
    overnight = [label for label, band in bands.items() if band.kind == "overnight"]
    rows = list(map(_by_band, figures.items))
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
    rows = [[abs(_by_band(item).get(label, 0)) for label in labels] for item in figures.items] if labels[1:] else []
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
        if (item.side, match_key(item.line.label)) in names and previous != item.side and len(_by_band(item)) > 1:
            problems.add(
                item.line.source,
                f"{quoted(item.line.label)} is here again, as if a second schedule starts; keep one date's figures, "
                "and head each currency's with its code or tell the parts apart by a column",
            )
            return
        names.add((item.side, match_key(item.line.label)))
        previous = item.side


def refuse_several_sets(
    figures: Figures, schedule: PrintedSchedule, context: ReadingContext, problems: Problems
) -> None:
    """Rows for more than one date or scenario, told apart by a column."""
    table = schedule.table
    for name in dict.fromkeys(name for item in figures.items for name in item.line.details):
        texts = dict.fromkeys(item.line.details[name] for item in figures.items if name in item.line.details)
        is_date = name == "date" or names_reporting_date(name)
        has_several_dates = is_date and context.count_dates(table.place, name, texts) > 1
        if has_several_dates or (name in ("scenario", "shock", "version") and len(set(map(match_key, texts))) > 1):
            problems.add(table.place.at(table.heading_line), several_sets(name))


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
