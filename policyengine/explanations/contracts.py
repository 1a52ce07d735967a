"""The rows of the book that add most to a figure, each with its file and line."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.evaluation.breakdown.contributions import Contribution, formula_parts
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT
from policyengine.evaluation.records import Record
from policyengine.rules.formulas.formula import Formula

#: A gap schedule's rows have no id, so they are known by file and line.
_PLACE = "place in the schedule"


class ContractContribution(Record):
    id: str | None
    """None for a row of a gap schedule."""
    side: str
    category: str
    currency: str
    balance: float
    file: str
    line: int
    value: float | None
    """What it adds to the figure. None where the figure cannot be divided among contracts."""


class ContractBreakdown(Record):
    """`largest`, `rest` and `other` add up to the figure."""

    largest: tuple[ContractContribution, ...]
    rest_count: int
    """How many more add something."""
    rest: float
    other: tuple[Contribution, ...]
    """Whatever belongs to no row."""
    asked: tuple[ContractContribution, ...] = ()
    """Those asked for by id, whether or not they are among the largest."""


def contracts_behind(
    calculator: Calculator, formula: Formula, labels: Mapping[str, str], most: int, asked: Sequence[str]
) -> ContractBreakdown | None:
    """None where no row adds anything, and none was asked for."""
    period, column = calculator.period, CONTRACT
    if asked:
        check_ids(period.positions, asked, Source("contract"))
    if period.gap:
        rows, column = period.gap.rows, _PLACE
        rows = rows.assign(**{_PLACE: rows["file"].astype(str) + ":" + rows["line"].astype(str)})
        period = replace(period, gap=replace(period.gap, rows=rows))
        calculator = Calculator(calculator.rulebook, period, list(calculator.history.values()))
    if (book := period.rows) is None:
        return None
    parts = formula_parts(calculator, formula, labels, column)
    amounts, others = (parts.rows, parts.other) if parts else ({}, {})
    if not amounts and not asked:
        return None
    ids, values = list(amounts), np.fromiter(amounts.values(), float, len(amounts))
    order = np.argsort(-np.abs(values), kind="stable")
    largest = [ids[at] for at in order[:most]]
    shown = book[book[column].isin([*largest, *asked])]
    is_divided = parts is not None and not parts.undivided

    def described(label: str) -> ContractContribution:
        own = shown[shown[column] == label]
        return ContractContribution(
            id=None if period.gap else label,
            **{name: str(own[name].iloc[0]) for name in ("side", "category", "currency", "file")},
            # Rows of positions that share an id are a derivative's two legs, and the first stands for it.
            balance=float(own["balance"].sum() if period.gap else own["balance"].iloc[0]),
            line=int(own["line"].iloc[0]),
            value=amounts.get(label, 0.0 if is_divided else None),
        )

    return ContractBreakdown(
        largest=tuple(map(described, largest)),
        rest_count=len(ids) - len(largest),
        rest=math.fsum(values[order[most:]].tolist()),
        other=tuple(Contribution(label=label, value=value, kind="other") for label, value in others.items()),
        asked=tuple(map(described, asked)),
    )


def check_ids(positions: pd.DataFrame | None, ids: Sequence[str], source: Source) -> None:
    """Raises `InputError` for every id that is no contract's."""
    if positions is None:
        raise InputError.at(source, "the period has no `positions`, so no row has an id")
    known = positions[CONTRACT]
    present = set(known[known.isin(ids)])
    problems = Problems()
    for missing in (each for each in ids if each not in present):
        alike = known[known.str.lower().str.startswith(missing.strip().lower()[: max(len(missing) - 2, 1)])].head(500)
        hint = suggestion(missing, alike)
        problems.add(source, f"no contract has the id '{missing}'{hint if hint.endswith('?') else ''}")
    problems.raise_if_any()
