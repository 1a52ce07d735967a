"""What a what-if changes. Anything that matches nothing is an error, so that no change passes for no effect."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, get_args, get_origin

import numpy as np
import pandas as pd
from pydantic import BaseModel, TypeAdapter, ValidationError

from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.quantities import parse_in_unit, parse_quantity
from policyengine.basics.text import counted, in_words, match_key
from policyengine.basics.trees import as_tree
from policyengine.basics.validation import validate
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.evaluator import CheckInput
from policyengine.explanations.contributions import check_ids
from policyengine.explanations.deals import Deal, with_deal
from policyengine.explanations.periods import with_contracts, with_money_added
from policyengine.inputs.period import Fact, Period
from policyengine.inputs.read.book import leg_totals
from policyengine.rules.language.assumptions import OTHERWISE, Assumptions, CategoryAssumptions
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook

_LARGEST_SHIFT = 0.5
_ASSUMPTIONS = Source("assumptions")


@dataclass(frozen=True, eq=False)
class Changes:
    add: pd.DataFrame | None = None
    """Contracts as `read_positions` gives them."""
    deals: Sequence[Deal] = ()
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
        moved = (self.deals, self.remove, self.remove_categories, self.assumptions, self.curves_from, self.shift)
        return self.add is not None or any(moved)


@dataclass(frozen=True)
class ChangedPeriod:
    check_input: CheckInput
    sentences: tuple[str, ...]
    """One for each change."""
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    """Reasons to doubt that the changes are what was meant."""
    reach_the_book: bool = False
    """The changes could move a measure, and not only a fact."""
    rows_changed: bool = False
    """In a group, its rows or their assumptions have changed, so that whoever holds it must consolidate again."""
    members: Mapping[str, "ChangedPeriod"] = field(default_factory=dict)

    def levels(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "ChangedPeriod"]]:
        """Yield it, and then each member at any depth, each with the names that lead to it."""
        yield path, self
        for name, member in self.members.items():
            yield from member.levels((*path, name))


def applied(check_input: CheckInput, changes: Changes) -> ChangedPeriod:
    """Return the period and rules with the changes made. Raises `InputError` with every fault in the changes."""
    rulebook, period = check_input.rulebook, check_input.period
    problems, said, notes = Problems(), list[str](), list(changes.notes)
    period = _without_rows(period, changes, problems, said)
    if changes.add is not None:
        with problems.gathering():
            period = with_contracts(period, changes.add)
            said.append(f"Added {_contracts_in(changes.add)}: {_by_side(changes.add, period.currency)}.")
            if period.gap:
                notes.append("The added contracts' principal is put into the gap schedule's bands.")
    for number, deal in enumerate(changes.deals, 1):
        with problems.gathering():
            booked = with_deal(period, deal, number, rulebook.policy.classes)
            period = booked.period
            said += booked.sentences
    if period.rows is not None and not len(period.rows):
        problems.add(Source("remove"), "nothing would be left of the book; remove less")
    period = _with_totals_kept(check_input.period, period, changes, notes)
    if other := changes.curves_from:
        period = _with_curves_of(period, other, problems, said)
        notes += (f"In {other.source.file}: {note}" for note in other.notes)
    if changes.shift is not None:
        period = _with_shift(period, changes.shift, problems, said)
    if changes.curves_from or changes.shift is not None:
        period = replace(period, curves_of_prices=check_input.period.curves_of_prices or check_input.period.curves)
    period = _with_facts(rulebook, period, changes.facts, problems, said)
    if changes.assumptions:
        with problems.gathering():
            rulebook = with_assumptions(CheckInput(rulebook, period), changes.assumptions)
            said += [f"Assumed {path} to be {text}." for path, text in changes.assumptions.items()]
    problems.raise_if_any()
    cautions = _lone_legs(check_input, period)
    changed = replace(check_input, rulebook=rulebook, period=period)
    return ChangedPeriod(changed, tuple(said), tuple(notes), cautions, changes.reach_the_book)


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
        if spellings := [spelling for spelling in present if match_key(spelling) == match_key(category)]:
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
    assets = round(side_total(period.rows, "asset") - side_total(before.rows, "asset"), 2)
    funding = round(side_total(period.rows, "liability", "equity") - side_total(before.rows, "liability", "equity"), 2)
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


def _lone_legs(before: CheckInput, after: Period) -> tuple[str, ...]:
    """Return a caution if the changes add or remove one leg of a swap without the other."""
    if before.period.rows is None or after.rows is None or after.rows is before.period.rows:
        return ()
    received, paid = (
        new - old for old, new in zip(leg_totals(before.period.rows), leg_totals(after.rows), strict=True)
    )
    tolerance = before.rulebook.policy.thresholds.derivative_legs.difference
    if abs(received - paid) <= max(tolerance * max(abs(received), abs(paid)), 1):
        return ()
    return (
        f"Is a leg of a swap missing? The notional received changes by {show(received, 'money', after.currency)}, and "
        f"the notional paid by {show(paid, 'money', after.currency)}. One leg alone counts as an outright loan or "
        "deposit, which misstates a hedge. Give a row for each leg, or enter the swap by its terms.",
    )


def side_total(rows: pd.DataFrame, *sides: str) -> float:
    """Return the sum of the balances on these sides."""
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


def with_assumptions(check_input: CheckInput, changes: Mapping[str, str]) -> Rulebook:
    """Return the rules under changed assumptions. Raises `InputError` for any that is wrong.

    Each key is a path under the policy's `assumptions`, joined by dots. Values are as a policy writes them.
    """
    problems = Problems()
    entries: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for path, text in changes.items():
        with problems.gathering():
            kind, name, setting = assumption_parts(path)
            entries[kind, name and _known_name(check_input, kind, name)][setting] = str(text)
    rulebook = check_input.rulebook
    assumptions = rulebook.policy.assumptions
    for (kind, name), settings in entries.items():
        with problems.gathering():
            changed = _changed(kind, name, settings, getattr(assumptions, kind))
            assumptions = assumptions.model_copy(update={kind: changed})
    try:
        Assumptions.model_validate(assumptions)
    except ValidationError as error:
        problems.add(_ASSUMPTIONS, _message(error))
    problems.raise_if_any()
    return replace(rulebook, policy=rulebook.policy.model_copy(update={"assumptions": assumptions}))


def assumption_parts(path: str) -> tuple[str, str, str]:
    """Return the kind; the category or currency, which may hold dots; and the setting, if the kind has several."""
    kind, _, name = (part.strip() for part in path.partition("."))
    if (field := Assumptions.model_fields.get(kind)) is None:
        raise InputError.at(
            _ASSUMPTIONS, f"no assumption is called '{kind}'{suggestion(kind, Assumptions.model_fields)}"
        )
    is_table, setting = get_origin(field.annotation) is dict, ""
    if name and not is_table:
        raise InputError.at(_ASSUMPTIONS, f"{kind} is one figure for the whole book; write {kind} alone")
    entry = get_args(field.annotation)[1] if is_table else None
    if isinstance(entry, type) and issubclass(entry, BaseModel):
        name, _, setting = (part.strip() for part in name.rpartition("."))
        if not name or setting not in entry.model_fields:
            ending = suggestion(setting, entry.model_fields)
            raise InputError.at(_ASSUMPTIONS, f"'{path}' does not end in a name and then a setting{ending}")
    if not name and kind in CategoryAssumptions.model_fields:
        raise InputError.at(_ASSUMPTIONS, f"'{path}' names no category; expected a path such as {kind}.mortgages")
    return kind, name, setting


def _known_name(check_input: CheckInput, kind: str, name: str) -> str:
    """As the policy spells it, or else as the book does."""
    column, rows = "category" if kind in CategoryAssumptions.model_fields else "currency", check_input.period.rows
    present = [] if rows is None else list(map(str, rows[column].unique()))
    if column == "currency" and name == OTHERWISE:
        return name
    if match_key(name) not in map(match_key, present):
        raise InputError.at(_ASSUMPTIONS, f"no row has the {column} '{name}'{suggestion(name, present)}")
    spellings = [*getattr(check_input.rulebook.policy.assumptions, kind), *present]
    return str(next(spelling for spelling in spellings if match_key(spelling) == match_key(name)))


def _changed(kind: str, name: str, settings: Mapping[str, str], present: Any) -> Any:
    """All of one kind of assumption, with the change made."""
    source = Source(".".join(filter(None, ["assumptions", kind, name])))
    if not name:
        return getattr(validate(Assumptions, as_tree({kind: settings[""]}, source)), kind)
    if not isinstance(entry := present.get(name), BaseModel):
        tree = as_tree({kind: {name: settings.get("", settings)}}, source)
        return present | getattr(validate(Assumptions, tree), kind)
    typed, problems = dict[str, Any](), Problems()
    for setting, text in settings.items():
        field = type(entry).model_fields[setting]
        form: Any = Annotated[field.annotation, field]
        try:
            typed[setting] = TypeAdapter(form).validate_python(text)
        except ValidationError as error:
            problems.add(source, f"{setting}: {_message(error)}")
    problems.raise_if_any()
    return present | {name: entry.model_copy(update=typed)}


def _message(error: ValidationError) -> str:
    return error.errors()[0]["msg"].removeprefix("Value error, ")
