"""Sides and derivatives that were inferred across something not understood. The arithmetic must bear them out."""

import re
from collections.abc import Iterator, Sequence

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.infer.gap import labels
from policyengine.inputs.infer.gap.shapes import PrintedSchedule
from policyengine.inputs.read.gap_figures import DERIVATIVES, Entry, Figures, confirmed_cells, sums_of
from policyengine.inputs.read.totals import agrees

_PAGE = re.compile(r"\bpage \d|^\W*(?:continued|cont'd)", re.IGNORECASE)
_PLURALS = {"asset": "assets", "liability": "liabilities", "equity": "equity"}


def refuse_unconfirmed_sides(figures: Figures, schedule: PrintedSchedule, problems: Problems) -> None:
    """A total that names the side confirms an item, as does a printed gap, or a balance sheet that balances."""
    headings = _unknown_headings(figures.entries, schedule)
    doubts = [*_under_headings(figures, headings), *_above_totals(figures, headings)]
    confirmed = confirmed_cells(figures) if doubts else set()
    told = set()
    for item, cause in doubts:
        is_confirmed = item.currency in figures.balanced_currencies or item.amounts.keys() <= confirmed
        if item.by_band and not is_confirmed and cause.line.source not in told:
            told.add(cause.line.source)
            problems.add(cause.line.source, _question(item, cause))


def open_end(figures: Figures) -> Entry | None:
    """The last item, if only its section's heading places it and nothing shows where that section ends."""
    kinds = ("item", "total", "subtotal", "gap", "cumulative")
    last = next(entry for entry in reversed(figures.entries) if entry.role.kind in kinds)
    is_open = last.role.placed_by == "heading" and last.currency not in figures.balanced_currencies
    return last if is_open and last.role.kind == "item" else None


def _text(entry: Entry) -> str:
    return entry.line.label or entry.line.details.get("side", "")


def _unknown_headings(entries: Sequence[Entry], schedule: PrintedSchedule) -> set[int]:
    """Not a page's furniture, nor one such as `Fixed rate` that divides more than one side."""
    titles = {word_key(title) for _, title in schedule.table.titles}
    found: dict[int, str] = {}
    sides_under: dict[str, set[tuple[str, ...]]] = {}
    section: tuple[str, ...] = ()
    for index, entry in enumerate(entries):
        key = word_key(_text(entry))
        if entry.role.kind == "section":
            section = entry.role.sides
        elif entry.role.kind == "nothing" and key and key not in titles:
            is_empty_item = entry.line.label and "side" in entry.line.details
            if not (is_empty_item or _PAGE.search(_text(entry))):
                found[index] = key
                sides_under.setdefault(key, set()).add(section)
    return {index for index, key in found.items() if len(sides_under[key] - {()}) < 2}


def _under_headings(figures: Figures, headings: set[int]) -> Iterator[tuple[Entry, Entry]]:
    """Each doubtful item, and the line that casts the doubt, which may be itself."""
    heading: Entry | None = None
    side, is_set_apart = None, False  # `side` is that of the section's items so far
    for index, entry in enumerate(figures.entries):
        role = entry.role
        if role.kind == "section" or (role.kind == "item" and "side" in entry.line.details):
            heading, side, is_set_apart = None, None, False
        elif side and index in headings:
            is_subheading = side == "asset" and not labels.mentions_funding(_text(entry))
            heading = heading if is_subheading and _next_side(figures, index) == "liability" else entry
        elif entry.line.repeats_headings or (role.kind == "nothing" and _PAGE.search(entry.line.label)):
            is_set_apart = bool(side) and not figures.has_both_sides
        elif side:
            is_set_apart |= _sets_apart(figures, index)
        if role.kind != "item":
            continue
        side = entry.side
        if role.placed_by != "heading" or side not in _PLURALS:
            continue
        if heading or _is_misnamed(entry, figures) or (_is_odd(entry, is_set_apart) and not _next_side(figures, index)):
            yield entry, heading or entry


def _sets_apart(figures: Figures, index: int) -> bool:
    """Where one side is missing, a row of zeros may be its heading."""
    entry = figures.entries[index]
    is_empty = entry.role.kind == "item" and not entry.by_band and not figures.has_both_sides
    return is_empty or entry.role.kind in ("total", "subtotal") or index in figures.after_blank_rows


def _is_misnamed(item: Entry, figures: Figures) -> bool:
    label = item.line.label
    may_lack_its_heading = not figures.has_both_sides and labels.may_name_liability(label)
    return item.side == "asset" and (may_lack_its_heading or labels.mentions_liabilities(label))


def _is_odd(item: Entry, is_set_apart: bool) -> bool:
    """For a line of the last section, which nothing closes."""
    label = item.line.label
    if labels.names_other_figure(label) or labels.names_comparison(label) or labels.mentions_hedge(label):
        return True
    is_funding = item.side != "asset" and (labels.mentions_funding(label) or labels.mentions_product(label))
    return is_set_apart and not is_funding


def _next_side(figures: Figures, index: int) -> str | None:
    """That of the next section's heading, unless it starts a side of the balance sheet over again."""
    entries = figures.entries
    start = next((at for at in range(index, len(entries)) if entries[at].role.kind == "section"), None)
    if start is None or (side := entries[start].side) not in _PLURALS:
        return None
    last = next((each for each in reversed(entries[:start]) if each.role.kind == "item"), entries[start])
    is_again = side == "asset" and any(
        each.role.sides == (side,) and each.currency == last.currency for each in entries[:start]
    )
    return None if is_again else side


def _above_totals(figures: Figures, headings: set[int]) -> Iterator[tuple[Entry, Entry]]:
    """The total below a heading may add up only the items under that heading."""
    heading: Entry | None = None
    for index, entry in reversed(list(enumerate(figures.entries))):
        if entry.role.kind == "total" and entry.role.sides:
            heading = None
        elif index in headings:
            heading = entry
        elif heading and entry.role.kind == "item" and entry.role.placed_by == "total":
            yield entry, heading


def _question(item: Entry, cause: Entry) -> str:
    side = _PLURALS.get(item.side, "derivatives")
    if cause is item:
        return (
            f"{quoted(item.line.label)} would be read among the {side}, and no total shows that it belongs there; if "
            f"it does, add a row 'Total {side}' below them, and if not, put it under its own side's heading or start "
            "its name with 'Memo'"
        )
    return (
        f"{quoted(_text(cause))} is not a heading that shows a side, and no total shows that the rows on both sides "
        "of it belong together; head each side 'Assets', 'Liabilities' or 'Equity' and end it with a row such as "
        "'Total assets', or head rows that are not part of the book 'Memo'"
    )


def with_net_positions_found(figures: Figures, problems: Problems) -> Figures:
    """A line such as `Net swap position` is a subtotal where it is what the derivatives beside it come to."""
    for index, entry in enumerate(figures.entries):
        if entry.role.kind != "item" or entry.side != "net" or labels.sides_named(entry.line.label) != ("net",):
            continue
        others = [each for each in _derivatives(figures, entry.currency) if each is not entry]
        is_named_a_sum = labels.names_sum(entry.line.label)
        if others and (is_named_a_sum or len(others) > 1) and _comes_to(entry, others, figures):
            figures = figures.with_subtotals([index])
        elif others and is_named_a_sum and not entry.amounts.keys() <= confirmed_cells(figures):
            is_one_of_its_kind = all(labels.names_sum(each.line.label) for each in others)
            if not is_one_of_its_kind:
                problems.add(
                    entry.line.source,
                    f"{quoted(entry.line.label)} is not what the other derivatives come to; look for a mistyped "
                    "amount, or if it is a position of its own, name it for its instrument, such as 'Swaps'",
                )
    return figures


def _derivatives(figures: Figures, currency: str) -> list[Entry]:
    return [item for item in figures.items if item.side in DERIVATIVES and item.currency == currency and item.by_band]


def _comes_to(net: Entry, others: Sequence[Entry], figures: Figures) -> bool:
    sums = sums_of(others, figures.signs)
    bands = {*sums, *net.by_band}
    return all(agrees(net.by_band.get(band, 0), sum(sums[band]), len(others), figures.step) for band in bands)


def refuse_unexplained_derivatives(figures: Figures, problems: Problems) -> None:
    """What is received and what is paid come to the same. Where they do not, names or a printed gap must show why."""
    net_items = [item for item in figures.items if item.side == "net" and item.by_band]
    confirmed = confirmed_cells(figures) if net_items else set()
    for currency in dict.fromkeys(item.currency for item in net_items):
        derivatives = _derivatives(figures, currency)
        amounts = [amount for parts in sums_of(derivatives, figures.signs).values() for amount in parts]
        if agrees(0, excess := sum(amounts), len(amounts), figures.step):
            continue
        for item in (each for each in derivatives if each.side == "net" and not each.amounts.keys() <= confirmed):
            label = item.line.label
            is_whole_position = len(derivatives) == 1 and labels.sides_named(label) == ("net",)
            is_the_excess = len(derivatives) > 1 and agrees(
                excess, sum(item.by_band.values()), len(amounts), figures.step
            )
            if min(item.by_band.values()) > 0 and not (is_whole_position or labels.leg_named(label)):
                problems.add(
                    item.line.source,
                    f"nothing shows whether {quoted(label)} is received or paid; put 'receive' or 'pay' in its name, "
                    "or show what is paid as negative, or if it is no derivative, start its name with 'Memo'",
                )
            elif is_the_excess and not (labels.mentions_hedge(label) or labels.leg_named(label)):
                problems.add(
                    item.line.source,
                    f"the derivatives cancel out without {quoted(label)}; if it is one, put its instrument in its "
                    "name, such as 'swaps', and if not, start its name with 'Memo'",
                )
