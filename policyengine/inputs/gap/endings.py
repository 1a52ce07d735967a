"""Where a printed schedule ends, and what may stand below it without being part of the book."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from policyengine.basics.problems import Problems
from policyengine.inputs.currencies import codes_in
from policyengine.inputs.formats.cells import is_error, quoted
from policyengine.inputs.gap import labels
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import BalanceSheet, Figures, sums_of
from policyengine.inputs.gap.roles import DERIVATIVES, Role
from policyengine.inputs.gap.totals import confirmed_cells
from policyengine.inputs.rounding import agrees
from policyengine.inputs.titles import scale_in_title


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
