"""What a what-if changes. Anything that matches nothing is an error, so that no change passes for no effect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from policyengine.basics.display import show
from policyengine.basics.problems import Problems, Source, suggestion
from policyengine.basics.quantities import parse_in_unit, parse_quantity
from policyengine.basics.text import counted, in_words, match_key
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.evaluator import CheckInput
from policyengine.explanations.additions import with_contracts
from policyengine.explanations.assumptions import with_assumptions
from policyengine.explanations.contracts import check_ids
from policyengine.explanations.facts import with_money_added
from policyengine.inputs.period import Fact, Period
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook

_LARGEST_SHIFT = 0.5


@dataclass(frozen=True, eq=False)
class Changes:
    add: pd.DataFrame | None = None
    """Contracts as `read_positions` gives them."""
    remove: Sequence[str] = ()
    """Ids. Removals come first, so an added contract may take the id of one that is removed."""
    remove_categories: Sequence[str] = ()
    facts: Mapping[str, float | str] = field(default_factory=dict)
    """As the period would write them, in its scale."""
    assumptions: Mapping[str, str] = field(default_factory=dict)
    """By path, such as `deposits.savings.core`."""
    curves_from: Period | None = None
    """Its curves take the place of the same currencies' own."""
    shift: str | Mapping[str, str] | None = None
    """A parallel move of every curve, such as `100bp`, or of some by currency."""
    notes: Sequence[str] = ()
    """Made while reading the above."""

    @property
    def reach_the_book(self) -> bool:
        """Whether they could move a measure, and not only a fact."""
        moved = (self.remove, self.remove_categories, self.assumptions, self.curves_from, self.shift)
        return self.add is not None or any(moved)


@dataclass(frozen=True)
class ChangedPeriod:
    check_input: CheckInput
    sentences: tuple[str, ...]
    """One for each change."""
    notes: tuple[str, ...]


def applied(check_input: CheckInput, changes: Changes) -> ChangedPeriod:
    """Raises `InputError` with every fault in the changes."""
    rulebook, period = check_input.rulebook, check_input.period
    problems, said, notes = Problems(), list[str](), list(changes.notes)
    period = _without_rows(period, changes, problems, said)
    if changes.add is not None:
        with problems.gathering():
            period = with_contracts(period, changes.add)
            said.append(f"Added {_contracts_in(changes.add)}: {_by_side(changes.add, period.currency)}.")
            if period.gap:
                notes.append("The added contracts' principal is put into the gap schedule's bands.")
    if period.rows is not None and not len(period.rows):
        problems.add(Source("remove"), "nothing would be left of the book; remove less")
    period = _with_totals_kept(check_input.period, period, changes, notes)
    if other := changes.curves_from:
        period = _with_curves_of(period, other, problems, said)
        notes += (f"In {other.source.file}: {note}" for note in other.notes)
    if changes.shift is not None:
        period = _with_shift(period, changes.shift, problems, said)
    period = _with_facts(rulebook, period, changes.facts, problems, said)
    if changes.assumptions:
        with problems.gathering():
            rulebook = with_assumptions(CheckInput(rulebook, period), changes.assumptions)
            said += [f"Assumed {path} to be {text}." for path, text in changes.assumptions.items()]
    problems.raise_if_any()
    return ChangedPeriod(CheckInput(rulebook, period), tuple(said), tuple(notes))


def _without_rows(period: Period, changes: Changes, problems: Problems, said: list[str]) -> Period:
    rows, source = period.rows, Source("remove")
    if not (changes.remove or changes.remove_categories):
        return period
    if rows is None:
        problems.add(source, "the period has no book to remove anything from")
        return period
    removed = np.zeros(len(rows), dtype=bool)
    if changes.remove:
        with problems.gathering():
            check_ids(period.positions, changes.remove, source)
            removed |= rows["id"].isin(changes.remove).to_numpy()
    present = list(rows["category"].unique())
    for category in changes.remove_categories:
        if spellings := [each for each in present if match_key(each) == match_key(category)]:
            removed |= rows["category"].isin(spellings).to_numpy()
        else:
            problems.add(source, f"no row has the category '{category}'{suggestion(category, present)}")
    what = in_words(changes.remove_categories) if period.gap else _contracts_in(rows[removed])
    said.append(f"Removed {what}: {_by_side(rows[removed], period.currency)}.")
    kept = rows[~removed].reset_index(drop=True)
    return replace(period, gap=replace(period.gap, rows=kept)) if period.gap else replace(period, positions=kept)


def _contracts_in(rows: pd.DataFrame) -> str:
    """Return how many contracts these rows are, in words. Legs that share an id are one."""
    return counted(rows["id"].nunique(), "contract")


def _by_side(rows: pd.DataFrame, currency: str) -> str:
    totals = rows.groupby("side", observed=True)["balance"].sum()
    words = {"asset": "of assets", "liability": "of liabilities", "equity": "of equity"}
    return in_words(
        f"{show(total, 'money', currency)} {words.get(str(side), f'notional to {side}')}"
        for side, total in totals.items()
    )


def _with_totals_kept(before: Period, period: Period, changes: Changes, notes: list[str]) -> Period:
    """Total assets follow the book, and a change to one side only is pointed out."""
    if before.rows is None or period.rows is None or period.rows is before.rows:
        return period
    assets = round(_total(period.rows, "asset") - _total(before.rows, "asset"), 2)
    funding = round(_total(period.rows, "liability", "equity") - _total(before.rows, "liability", "equity"), 2)
    if abs(assets - funding) >= 1:
        notes.append(
            f"Assets change by {show(assets, 'money', period.currency)}, and liabilities and equity by "
            f"{show(funding, 'money', period.currency)}. Whatever makes up the difference is taken to carry no rate "
            "risk; add or remove that side of the deal too, to see all of its effect."
        )
    if assets and TOTAL_ASSETS in period.facts and TOTAL_ASSETS not in changes.facts:
        notes.append(f"The fact {TOTAL_ASSETS} is moved by {show(assets, 'money', period.currency)}, with the book.")
        return with_money_added(period, TOTAL_ASSETS, assets)
    return period


def _total(rows: pd.DataFrame, *sides: str) -> float:
    return float(rows["balance"][rows["side"].isin(sides)].sum())


def _with_curves_of(period: Period, other: Period, problems: Problems, said: list[str]) -> Period:
    used = {*period.curves, *(() if period.rows is None else period.rows["currency"].unique())}
    if replaced := [currency for currency in other.curves if currency in used]:
        said.append(f"Took the rates for {in_words(replaced)} from {other.source.file}, as of {other.as_of}.")
    else:
        problems.add(other.source, "has no curve for a currency of the book; add one under `curves`")
    return replace(period, curves={**period.curves, **other.curves})


def _with_shift(period: Period, shift: str | Mapping[str, str], problems: Problems, said: list[str]) -> Period:
    curves, source = dict(period.curves), Source("shift")
    if not curves:
        problems.add(source, "the period has no curve to move; add one under `curves`")
        return period
    for code, text in (shift if isinstance(shift, Mapping) else dict.fromkeys(curves, shift)).items():
        try:
            if (currency := code.strip().upper()) not in curves:
                raise ValueError(f"the period has no curve for '{code}'{suggestion(code, curves)}")
            if abs(size := parse_in_unit(str(text), "ratio").value) > _LARGEST_SHIFT:
                raise ValueError(f"'{text}' is too large a move; expected one such as 100bp or -0.5%")
            curves[currency] = replace(curves[currency], rates=curves[currency].rates + size)
            said.append(f"Moved the {currency} curve by {text}.")
        except ValueError as error:
            problems.add(source, str(error))
    return replace(period, curves=curves)


def _with_facts(
    rulebook: Rulebook, period: Period, changes: Mapping[str, float | str], problems: Problems, said: list[str]
) -> Period:
    facts, source = dict(period.facts), Source("facts")
    for name, written in changes.items():
        if name not in rulebook.facts:
            problems.add(source, f"no rule reads a fact called '{name}'{suggestion(name, rulebook.facts)}")
            continue
        try:
            facts[name] = Fact(parse_quantity(str(written)), source)
        except ValueError as error:
            problems.add(source, f"{name}: {error}")
    changed = replace(period, facts=facts)
    with problems.gathering():
        # In whole units, so that a figure given in the wrong scale stands out.
        before, after = given_figures(rulebook, period), given_figures(rulebook, changed)
        for name in (name for name in changes if name in after):
            old, new = (
                show(value, rulebook.facts[name].unit, period.currency) if isinstance(value, float) else "no figure"
                for value in (before[name].at(()) if name in before else None, after[name].at(()))
            )
            said.append(f"Changed {rulebook.title_of(name)} from {old} to {new}.")
    return changed
