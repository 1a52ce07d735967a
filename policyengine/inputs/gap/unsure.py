"""Settles, by the schedule's own arithmetic, the lines whose labels and places do not show what they are."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.gap import labels
from policyengine.inputs.gap.endings import is_remark, lines_past_the_balance, summary_lines
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures
from policyengine.inputs.gap.ratios import follows_from_items
from policyengine.inputs.gap.roles import Role, is_small
from policyengine.inputs.gap.totals import fault_count, fits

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
