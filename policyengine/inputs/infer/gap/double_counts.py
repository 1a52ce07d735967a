"""Figures of a printed schedule that would be counted twice, although no label says `Total`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from policyengine.basics.problems import Problems
from policyengine.basics.text import in_words, match_key
from policyengine.inputs.formats.cells import is_total, quoted
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.infer.gap.labels import sides_named
from policyengine.inputs.infer.gap.shapes import PrintedSchedule
from policyengine.inputs.period import GapSchedule
from policyengine.inputs.read.gap_figures import Entry, Figures, Role, as_subtotal, fault_count, sums_of
from policyengine.inputs.read.totals import agrees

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


_LONGEST_RUN = 40
_FOR_ALL = ("ALL", "TOT", "SUM")
_AGGREGATE = re.compile(r"\b(?:gross|net|all(?! other)|aggregate|combined|overall)\b", re.IGNORECASE)


def with_all_currencies_found(figures: Figures) -> Figures:
    """`ALL` is the code of a currency too, so such rows are subtotals only where they add up the other currencies'."""
    overall = [
        index for index, entry in enumerate(figures.entries) if entry.currency in _FOR_ALL and entry.role.kind == "item"
    ]
    if not overall:
        return figures
    for side in {figures.entries[index].side for index in overall}:
        items = [item for item in figures.items if item.side == side]
        stated = sums_of(item for item in items if item.currency in _FOR_ALL)
        parts = sums_of(item for item in items if item.currency not in _FOR_ALL)
        for band in {*stated, *parts}:
            if not agrees(sum(stated[band]), sum(parts[band]), len(parts[band]), figures.step):
                return figures
    return figures.with_subtotals(overall)


def with_subtotals_found(figures: Figures, problems: Problems) -> Figures:
    """An item that is the sum of those beside it is a subtotal if its label or a total shows it. Else we ask."""
    rows, members = _as_rows(figures.entries)
    plain: list[int] = []
    doubtful: dict[int, list[Entry]] = {}
    for index, row in enumerate(rows):
        if row.role.kind != "item" or not row.by_band:
            continue
        is_plainly_so = not row.line.label or sides_named(row.line.label) == row.role.sides != ("equity",)
        is_aggregate = bool(_AGGREGATE.search(row.line.label))
        runs = _runs(rows, index, figures.step)
        run = next((run for run in runs if _adds_up(row, run, figures.step, is_plainly_so, is_aggregate)), None)
        if run and (is_plainly_so or is_aggregate):
            rows[index] = as_subtotal(row)
            plain += members[index]
        elif run:
            doubtful[index] = run
    as_items = figures.with_subtotals(plain)
    as_subtotals = as_items.with_subtotals(member for index in doubtful for member in members[index])
    if not doubtful or fault_count(as_subtotals):
        return figures if plain and fault_count(as_items) and not fault_count(figures) else as_items
    if fault_count(as_items):
        return as_subtotals
    for index, run in doubtful.items():
        line, others = rows[index].line, in_words(quoted(each.line.label) for each in run[:5])
        problems.add(
            line.source,
            f"{quoted(line.label)} equals the sum of {others} in every band; if it is their subtotal, put 'Total' in "
            "its name, and if not, add a total row for its side",
        )
    return as_items


def _as_rows(entries: Sequence[Entry]) -> tuple[list[Entry], list[list[int]]]:
    """A list has a line for each band of an item. Gives each named item as one row, and the entries that make it."""
    rows: list[Entry] = []
    members: list[list[int]] = []
    places: dict[object, int] = {}
    for index, entry in enumerate(entries):
        line = entry.line
        is_listed = entry.role.kind == "item" and line.label and len(line.cells) == 1
        key = (entry.role, entry.currency, line.label, *line.details.items()) if is_listed else index
        place = places.get(key)
        if place is None or rows[place].by_band.keys() & entry.by_band.keys():
            places[key] = len(rows)
            rows.append(entry)
            members.append([index])
        else:
            rows[place] = replace(rows[place], amounts={**rows[place].amounts, **entry.amounts})
            members[place].append(index)
    return rows, members


def _runs(rows: Sequence[Entry], index: int, step: float) -> Iterator[list[Entry]]:
    """Runs of items of its side and currency, upwards and then downwards, that come to its amount in one band."""
    row = rows[index]
    band, amount = next(iter(row.by_band.items()))
    roles = (row.role, Role("item", ("equity",))) if row.side == "liability" and not row.line.label else (row.role,)
    for others in (rows[max(index - _LONGEST_RUN, 0) : index][::-1], rows[index + 1 : index + _LONGEST_RUN]):
        run: list[Entry] = []
        found = 0.0
        for other in others:
            if other.currency == row.currency and other.role in roles:
                run.append(other)
                found += other.by_band.get(band, 0)
                if agrees(amount, found, len(run), step):
                    yield list(run)
                elif abs(found) > 2 * abs(amount):  # further than any deduction brings it back
                    break
            elif other.role.kind not in ("nothing", "derived", "remark", "subtotal"):
                break


def _adds_up(row: Entry, run: list[Entry], step: float, is_plainly_so: bool, is_aggregate: bool) -> bool:
    """Without a label to back it, one band or one other item is too little to go by."""
    own, is_listed = row.by_band, "side" in row.line.details
    if not run[-1].by_band.keys() <= own.keys() or (len(own) < 2 and not (is_plainly_so or is_aggregate)):
        return False
    one_will_do = is_plainly_so and (not is_listed or (row.line.label and len(own) > 1))
    if sum(bool(each.by_band) for each in run) < 2 and not one_will_do:
        return False
    if row.line.label and is_listed and any(each.line.label == row.line.label for each in run):
        return False  # one product's rows, for several branches or the like
    sums = sums_of(run)
    # Small figures agree by chance, and so do a few of a long list's.
    is_bare_label = is_listed and not (is_plainly_so or is_aggregate)
    slack = 0.0 if min(map(abs, own.values())) < 50 * step or (is_bare_label and len(own) < 3) else step
    is_alike = bool(row.line.label) or all(each.line.label for each in run)
    return is_alike and all(agrees(own.get(band, 0), sum(sums[band]), len(run), slack) for band in {*sums, *own})
