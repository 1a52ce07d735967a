"""Settles, by a schedule's own arithmetic, the lines whose labels and places do not show what they are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, combinations, product

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import is_error, quoted
from policyengine.inputs.infer.currencies import codes_in
from policyengine.inputs.infer.gap import labels
from policyengine.inputs.infer.gap.roles import is_small
from policyengine.inputs.infer.titles import scale_in_title
from policyengine.inputs.read.gap_figures import (
    DERIVATIVES,
    BalanceSheet,
    Entry,
    Figures,
    Role,
    confirmed_cells,
    fault_count,
    fits,
    sums_of,
)
from policyengine.inputs.read.totals import agrees, rounding_step


def follows_from_items(ratio: Entry, figures: Figures) -> bool:
    """Whether it is, in every band, one of the usual ratios of the sides and their gap, periodic or cumulative.

    A side's own running total follows from them too.
    """
    labels = figures.labels
    stated = {labels.index(cell.band): abs(amount) for cell, amount in ratio.amounts.items() if cell.band in labels}
    items = [item for item in figures.items if ratio.currency in ("", item.currency)]

    def side(*names: str) -> list[float]:
        sums = sums_of(item for item in items if item.side in names)
        return [abs(sum(sums[label])) for label in labels]

    assets, step = side("asset"), rounding_step(stated.values())
    for funding, is_cumulative in product((side("liability"), side("liability", "equity")), (False, True)):
        held, owed = (list(accumulate(each)) if is_cumulative else each for each in (assets, funding))
        if is_cumulative and any(
            all(agrees(figure, sums[at], len(items), figures.step) for at, figure in stated.items())
            for sums in (held, owed)
            if len(stated) > 1
        ):
            return True
        gap = [abs(one - other) for one, other in zip(held, owed, strict=True)]
        wholes = [[sum(each)] * len(labels) for each in (assets, side("equity"))]
        pairs = [(held, owed), (owed, held), *((gap, base) for base in (*wholes, held, list(map(max, held, owed))))]
        for (above, below), per_whole in product(pairs, (1, 100)):
            errors = [abs(above[at] / below[at] * per_whole - figure) for at, figure in stated.items() if below[at]]
            if errors and max(errors) <= step * 0.51 and (step < 1 or per_whole > 1):
                return True
    return False


def summary_lines(figures: Figures) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Lines such as `Assets` in a summary below the detail, each with the sides that it adds up."""
    above: list[Entry] = []
    follows_an_item = False
    for index, entry in enumerate(figures.entries):
        if entry.role.kind != "item":
            follows_an_item = False
            continue
        sides = labels.sides_named(entry.line.label)
        if sides and not follows_an_item and "side" not in entry.line.details and len(entry.by_band) > 1:
            own = [item for item in above if item.currency == entry.currency]
            has_both = {"asset", "liability"} <= {item.side for item in own}
            options = [[item for item in own if item.side in each] for each in (sides, (*sides, "equity"))]
            if has_both and len(own) > 3 and any(_is_sum(entry, parts, figures.step) for parts in options):
                yield index, sides
                continue
        above.append(entry)
        follows_an_item = True


def _is_sum(entry: Entry, parts: Sequence[Entry], step: float) -> bool:
    sums = sums_of(parts)
    bands = {*sums, *entry.by_band}
    return all(agrees(entry.by_band.get(band, 0), sum(sums[band]), len(parts), step) for band in bands)


def lines_past_the_balance(figures: Figures, problems: Problems) -> Iterator[int]:
    """Those that took the last heading's side although the balance sheet already balances above them.

    Only a line that is set apart from the section is given. Any other might be an item by chance, and is asked about.
    """
    sheets: dict[str, BalanceSheet] = defaultdict(BalanceSheet)
    past: dict[int, bool] = {}
    last_asset = {each.currency: at for at, each in enumerate(figures.entries) if each.role == Role("item", ("asset",))}
    is_set_apart = False
    for index, entry in enumerate(figures.entries):
        sheet = sheets[entry.currency]
        is_set_apart = entry.role.kind != "section" and (
            is_set_apart or entry.role.kind != "item" or index in figures.after_blank_rows
        )
        if entry.role.kind != "item" or entry.side in DERIVATIVES:
            continue
        if entry.role.placed_by == "heading" and sheet.balances(figures.step) and index > last_asset[entry.currency]:
            past[index] = is_set_apart or not entry.amounts
        else:
            sheet.add(entry, figures.turned)
            is_set_apart = False
    confirmed = confirmed_cells(figures) if past else set()
    for index, is_apart in past.items():
        entry = figures.entries[index]
        if entry.amounts and entry.amounts.keys() <= confirmed:
            continue
        if is_apart:
            yield index
        elif entry.by_band and not agrees(0, sum(entry.by_band.values()), len(entry.by_band), figures.step):
            problems.add(
                entry.line.source,
                f"the assets equal the liabilities and equity without {quoted(entry.line.label)}; if it is part of "
                "the book, add a total row for its side below it, and if not, start its name with 'Memo'",
            )


def is_remark(figures: Figures, index: int) -> bool:
    """Whether a line on no side stands below a complete schedule, and shows no sign of being principal."""
    entry = figures.entries[index]
    if entry.role.sides or not entry.line.label or entry.role.placed_by == "heading":
        return False
    above = [each for each in figures.entries[:index] if each.currency in ("", entry.currency) or not entry.currency]
    sheet = BalanceSheet()
    for item in (each for each in above if each.role.kind == "item"):
        sheet.add(item, figures.turned)
    last_item = max((at for at, each in enumerate(above) if each.role.kind == "item"), default=0)
    has_gap = any(each.role.kind in ("gap", "cumulative") for each in above)
    is_listed = bool(above) and "side" in above[last_item].line.details  # there a blank side is a slip
    if not sheet.has_both_sides or (is_listed and entry.by_band) or _may_describe_amounts(entry):
        return False
    if not sheet.balances(figures.step):
        is_missing = agrees(abs(sheet.difference), abs(sum(entry.by_band.values())), sheet.parts, figures.step)
        if entry.by_band and (is_missing or not (has_gap or labels.names_no_principal(entry.line.label))):
            return False
    return not _may_be_principal(entry, figures)


def _may_describe_amounts(entry: Entry) -> bool:
    """As `Currency, USD` does. A cell with an error may have held anything."""
    texts = [cell.text for cell in entry.line.cells if cell not in entry.amounts]
    return any(is_error(text) or scale_in_title(text) or codes_in(text, ()) - {entry.currency} for text in texts)


def _may_be_principal(entry: Entry, figures: Figures) -> bool:
    """A hedge's amounts cancel, within its line or against those of its other leg."""
    label, amounts = entry.line.label, entry.by_band
    if labels.mentions_hedge(label):
        return True
    if labels.names_comparison(label):
        return False
    if labels.mentions_product(label) and not labels.names_other_figure(label):
        return True
    if not amounts:
        return False
    whole = abs(sum(amounts.values()))
    others = (each for each in figures.entries if each.role.kind == "unsure" and each.by_band.keys() != amounts.keys())
    wholes = [0, *(abs(sum(each.by_band.values())) for each in others if each.by_band)]
    # Small figures agree by chance if rounding is allowed for.
    step = figures.step if max(map(abs, amounts.values())) > 10 * figures.step else 0.0
    return any(agrees(other, whole, len(amounts), step) for other in wholes)


# Each try checks the whole schedule again.
_MOST_TRIED = 5
_MOST_UNSURE = 300
_LEAVE_OUT = "if it is not part of the book, start its name with 'Memo'"


def settled_roles(figures: Figures, problems: Problems) -> list[Role]:
    """The role of each entry, none of them `unsure`. A line that nothing settles is asked about."""
    figures = figures.with_roles({index: Role("total", sides) for index, sides in summary_lines(figures)})
    figures = figures.with_roles(dict.fromkeys(lines_past_the_balance(figures, problems), Role("unsure")))
    if len(_unsure(figures)) <= _MOST_UNSURE:
        figures = _settled(figures)
    has_sides = any(entry.role.sides for entry in figures.entries)
    for index in _unsure(figures):
        problems.add(figures.entries[index].line.source, _question(figures.entries[index], has_sides))
    return [Role("remark") if entry.role.kind == "unsure" else entry.role for entry in figures.entries]


def _settled(figures: Figures) -> Figures:
    derived = {index: role for index in _unsure(figures) if (role := _shown_derived(figures, index))}
    figures = _tried_as_items(figures.with_roles(derived))
    remarks = [index for index in _unsure(figures) if is_remark(figures, index)]
    return _tried_as_hedges(figures.with_roles(dict.fromkeys(remarks, Role("remark"))))


def _unsure(figures: Figures) -> list[int]:
    return [index for index, entry in enumerate(figures.entries) if entry.role.kind == "unsure"]


def _shown_derived(figures: Figures, index: int) -> Role | None:
    entry = figures.entries[index]
    if not figures.has_both_sides and not labels.may_name_derived_figure(entry.line.label):
        return None
    if len(entry.by_band) > 1:
        for role in (Role("gap"), Role("cumulative")):
            if fits(figures, index, role):
                return role
        if follows_from_items(entry, figures):
            return Role("derived")
    is_on_no_side = entry.role.sides in ((), ("net",)) and not labels.mentions_product(entry.line.label)
    is_ratio = is_on_no_side and labels.names_ratio(entry.line.label) and is_small(entry.line)
    return Role("derived") if is_ratio else None


def _tried_as_items(figures: Figures) -> Figures:
    """Each is an item or is derived, whichever the totals and the balance bear out. On a tie it stays unsure."""
    unsure = {index: figures.entries[index] for index in _unsure(figures)}
    names = {index: entry.line.label for index, entry in unsure.items() if entry.role.sides}
    if not names:
        return figures

    def reading(as_items: frozenset[str]) -> dict[int, Role]:
        return {
            index: replace(unsure[index].role, kind="item") if name in as_items else Role("derived")
            for index, name in names.items()
        }

    def misfit(as_items: frozenset[str]) -> tuple[int, int]:
        tried = figures.with_roles(reading(as_items))
        return fault_count(tried), -len(tried.balanced_currencies)

    misfits = {as_items: misfit(as_items) for as_items in _choices(set(names.values()))}
    best = [as_items for as_items, found in misfits.items() if found == min(misfits.values())]
    tied = frozenset.union(*best) - frozenset.intersection(*best)
    return figures.with_roles({index: role for index, role in reading(best[0]).items() if names[index] not in tied})


def _choices(names: set[str]) -> Iterator[frozenset[str]]:
    sizes = range(len(names) + 1) if len(names) <= _MOST_TRIED else (0, len(names))
    return (frozenset(chosen) for size in sizes for chosen in combinations(names, size))


def _tried_as_hedges(figures: Figures) -> Figures:
    """Lines on no side are net positions in derivatives if a printed gap adds up only with them."""
    unplaced = [index for index in _unsure(figures) if not figures.entries[index].role.sides]
    if not (unplaced and figures.has_both_sides and fault_count(figures)):
        return figures
    tried = figures.with_roles(dict.fromkeys(unplaced, Role("item", ("net",))))
    return figures if fault_count(tried) else tried


def _question(entry: Entry, has_sides: bool) -> str:
    label = entry.line.label
    if entry.role.sides:
        return (
            f"{quoted(label)} could be principal or a figure worked out from it; if it is principal, add a total row "
            f"for its side or reword its name, and {_LEAVE_OUT}"
        )
    if labels.mentions_hedge(label):
        return (
            f"{quoted(label)} could be a liability or a net position; put it under a heading 'Off-balance sheet' with "
            f"what is received positive, or above a total row for its side, or {_LEAVE_OUT}"
        )
    fault = f"nothing shows which side {quoted(label) if label else 'this amount'} is on"
    if has_sides:
        return (
            f"{fault}; give it a `side`, or put it under a heading 'Assets', 'Liabilities', 'Equity' or "
            f"'Off-balance sheet', or {_LEAVE_OUT}"
        )
    return (
        f"{fault}; add a `side` column or a 'Total assets' row, or for net positions say "
        "`net: assets_minus_liabilities` or `net: liabilities_minus_assets`"
    )
