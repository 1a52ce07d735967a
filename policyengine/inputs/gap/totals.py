"""Checks a schedule's totals and gaps against its items."""

from collections.abc import Iterator, Sequence

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures, Sums, sums_of
from policyengine.inputs.gap.lines import TOTAL, Cell
from policyengine.inputs.gap.roles import DERIVATIVES, Role
from policyengine.inputs.rounding import agrees, figure, rounding_step


def check_totals(figures: Figures, problems: Problems) -> None:
    for index, entry in enumerate(figures.entries):
        fewest: list[tuple[Cell, float]] = []
        for sums, sign in ((sums, sign) for sums in _readings(figures, index) for sign in (1, -1)):
            faults = _faults(entry, sums, sign, figures)
            fewest = min(fewest or faults, faults, key=len)
            if not faults:
                break
        for cell, found in fewest:
            where = "in total" if cell.band == TOTAL else f"in {quoted(cell.band)}"
            stated = entry.amounts[cell]
            problems.add(
                cell.source,
                f"{quoted(entry.line.label or 'Total')} is {figure(stated)} {where}, but the amounts behind it come to "
                f"{figure(found)}, a difference of {figure(abs(stated - found))}; look for a missing or mistyped one",
            )


def fault_count(figures: Figures) -> int:
    check_totals(figures, trial := Problems())
    return len(trial.found)


def fits(figures: Figures, index: int, role: Role) -> bool:
    """Whether a line's figures are those that it would have in this role."""
    tried = figures.with_roles({index: role})
    return any(_agrees(tried.entries[index], sums, tried) for sums in _readings(tried, index))


def confirmed_cells(figures: Figures) -> set[Cell]:
    """Those of the items that a printed gap, or a total that names their side, shows to be on that side.

    Such a total stands for all of its side if nothing fits it, since it is then refused in its own right.
    """
    confirmed: list[Entry] = []
    for index, entry in enumerate(figures.entries):
        if entry.role.kind == "total" and entry.role.sides not in ((), ("net",)):
            sets = list(_added_up(figures.entries, index))
            confirmed += next((items for items in sets if _agrees(entry, sums_of(items), figures)), sets[0])
        elif entry.role.kind in ("gap", "cumulative") and entry.by_band:
            for items in _in_gaps(figures, index):
                sums = sums_of(items, figures.signs)
                sums = _running(sums, figures.labels) if entry.role.kind == "cumulative" else sums
                if {"asset", "liability"} <= {item.side for item in items} and _agrees(entry, sums, figures):
                    confirmed += items
    return {cell for item in confirmed for cell in item.amounts}


def _agrees(entry: Entry, sums: Sums, figures: Figures) -> bool:
    return any(not _faults(entry, sums, sign, figures) for sign in (1, -1))


def _readings(figures: Figures, index: int) -> Iterator[Sums]:
    """The sums that a line's figures could stand for. One of them must fit."""
    entry = figures.entries[index]
    kind = entry.role.kind
    if kind == "item" and any(cell.band == TOTAL for cell in entry.amounts):
        yield sums_of([entry])
    if kind == "total":
        yield from map(sums_of, _added_up(figures.entries, index))
    if entry.role == Role("total", ("net",)):
        yield sums_of((item for item in _items(figures.entries, entry) if item.side in DERIVATIVES), figures.signs)
    if kind == "gap" or (kind == "total" and not entry.role.sides):
        yield from _gaps(figures, index)
    if kind == "cumulative":
        yield from (_running(sums, figures.labels) for sums in _gaps(figures, index))


def _running(sums: Sums, bands: Sequence[str]) -> Sums:
    return {
        band: [part for each in bands[: index + 1] for part in sums.get(each, [])] for index, band in enumerate(bands)
    }


def _faults(entry: Entry, sums: Sums, sign: int, figures: Figures) -> list[tuple[Cell, float]]:
    """The cells that disagree, each with what it should be."""
    faults, insensitive = [], figures.insensitive
    for cell, stated in entry.amounts.items():
        if cell.band == TOTAL and entry.role.kind != "cumulative":
            whole = [part for parts in sums.values() for part in parts]
            options = [whole, [part for band, parts in sums.items() if band not in insensitive for part in parts]]
        elif cell.band != TOTAL and not (stated == 0 and cell.band in insensitive and entry.role.kind != "total"):
            options = [sums.get(cell.band, [])]
        else:
            continue
        shown = max(figures.step, rounding_step([stated]))
        if not any(agrees(stated, sign * sum(parts), len(parts), shown) for parts in options):
            faults.append((cell, sign * sum(options[0])))
    return faults


def _items(entries: Sequence[Entry], beside: Entry) -> list[Entry]:
    is_for_all = not beside.currency
    return [each for each in entries if each.role.kind == "item" and (is_for_all or each.currency == beside.currency)]


def _added_up(entries: Sequence[Entry], index: int) -> Iterator[list[Entry]]:
    """The sets of items that a total could stand for, likeliest first."""
    total = entries[index]
    sides = set(total.role.sides)
    for wanted in (sides, sides | {"equity"}) if sides == {"liability"} else (sides,):
        if wanted:
            yield [item for item in _items(entries, total) if item.side in wanted]
        for start in reversed(range(index)):
            if start == 0 or entries[start - 1].role.kind != "item":
                yield [item for item in _items(entries[start:index], total) if not wanted or item.side in wanted]
    if not sides:
        yield _items(entries, total)
        # A subtotal with no heading over its rows.
        yield from (_items(entries[start:index], total) for start in range(max(index - 30, 0), index - 1))


def _gaps(figures: Figures, index: int) -> Iterator[Sums]:
    return (sums_of(items, figures.signs) for items in _in_gaps(figures, index))


def _in_gaps(figures: Figures, index: int) -> Iterator[list[Entry]]:
    """A printed gap may or may not count equity and derivatives."""
    entries = figures.entries
    for items in (_items(entries, entries[index]), _items(entries[:index], entries[index])):
        for left_out in ((), ("equity",), DERIVATIVES, ("equity", *DERIVATIVES)):
            if kept := [item for item in items if item.side not in left_out]:
                yield kept
