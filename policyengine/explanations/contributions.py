"""What each category, band, currency or contract adds to a figure. The parts add up to it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from policyengine.basics.bands import NON_INTEREST
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import capitalised, match_key
from policyengine.cashflows.arrays import Floats, Integers
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT
from policyengine.evaluation.records import Record
from policyengine.explanations.attribution import FormulaParts, Term, rests_on_rows, terms
from policyengine.metrics.balance_sheet.balances import Balance
from policyengine.metrics.figures import Figure
from policyengine.metrics.method import Method, method_of
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import totals_by
from policyengine.metrics.rows.row_figures import row_figure
from policyengine.metrics.scopes import Scopes
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.rulebook import LimitRule

BAND = "band"
#: A breakdown by a column of the user's own may need a pool for each row, so it takes this many rows at a time.
ROWS_AT_ONCE = 131_072

#: A remainder this small beside the parts is what floats make of them.
_ROUNDING = 1e-9
#: A gap schedule's rows have no id, so they are known by file and line.
_PLACE = "place in the schedule"
_REPRICING = "band of repricing"
#: Upper edges in years.
_REPRICING_BANDS = {
    "Reprices at once": 0.0,
    "Reprices within 3 months": 0.25,
    "Reprices in 3 to 6 months": 0.5,
    "Reprices in 6 to 12 months": 1.0,
    "Reprices in 1 to 2 years": 2.0,
    "Reprices in 2 to 5 years": 5.0,
    "Reprices in 5 to 10 years": 10.0,
    "Reprices after 10 years": np.inf,
}

Kind = Literal["rows", "other"]


class Contribution(Record):
    label: str
    """A value of the breakdown's column, or the name of a figure that belongs to no row."""
    value: float
    """In the unit of the figure that it is part of."""
    kind: Kind = "rows"
    """`other` is a fact, a constant, a reported figure, or a measure that cannot be divided this way."""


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


@dataclass
class _Parts:
    total: float
    rows: "pd.Series[float]"
    """By the label of the breakdown's column."""
    other: dict[str, float]
    undivided: bool = False
    """Some of `other` does rest on the book, by a measure that is reported or is no sum of its rows."""


def contributions(
    calculator: Calculator, rule: LimitRule, scope: Mapping[str, str], by: str = "category"
) -> list[Contribution]:
    """Return the parts of a finding's value, largest in size first. There are none if it has no value."""
    return formula_contributions(calculator, rule.value, scope, by)


def formula_contributions(
    calculator: Calculator, formula: Formula, scope: Mapping[str, str], by: str
) -> list[Contribution]:
    """Return the parts of a formula's value by `band`, a dimension, or any column. Bands keep their own order."""
    parts = _parts_of(calculator, formula, scope, by)
    if parts is None:
        return []
    listed: list[tuple[str, float, Kind]] = [(str(label), amount, "rows") for label, amount in parts.rows.items()]
    listed += [(label, amount, "other") for label, amount in parts.other.items()]
    if by != BAND:
        listed.sort(key=lambda part: -abs(part[1]))
    amounts = adding_up_to(parts.total, [amount for _, amount, _ in listed])
    return [
        Contribution(label=label, value=amount, kind=kind)
        for (label, _, kind), amount in zip(listed, amounts, strict=True)
    ]


def contracts_behind(
    calculator: Calculator, formula: Formula, labels: Mapping[str, str], most: int, asked: Sequence[str]
) -> ContractBreakdown | None:
    """Return the rows that add most to a figure, and those asked for by id. None if there are neither."""
    period, column, book = calculator.period, CONTRACT, calculator.period.rows
    if asked:
        check_ids(period.positions, asked, Source("contract"))
    if book is None:
        return None
    if period.gap:
        places = book["file"].astype(str) + ":" + book["line"].astype(str)
        calculator, column = calculator.on(calculator.book.with_column(_PLACE, places)), _PLACE
        book = calculator.book.rows
    parts = _parts_of(calculator, formula, labels, column)
    amounts = parts.rows if parts else pd.Series(dtype=float)
    if amounts.empty and not asked:
        return None
    values = amounts.to_numpy()
    leading = largest_first(np.abs(values), most)
    largest = [str(label) for label in amounts.index[leading]]
    shown = book[book[column].isin([*largest, *asked])]
    known = amounts[amounts.index.isin([*largest, *asked])].to_dict()
    is_divided = parts is not None and not parts.undivided

    def described(label: str) -> ContractContribution:
        own = shown[shown[column] == label]
        return ContractContribution(
            id=None if period.gap else label,
            **{name: str(own[name].iloc[0]) for name in ("side", "category", "currency", "file")},
            # Rows of positions that share an id are a derivative's two legs, and the first stands for it.
            balance=float(own["balance"].sum() if period.gap else own["balance"].iloc[0]),
            line=int(own["line"].iloc[0]),
            value=known.get(label, 0.0 if is_divided else None),
        )

    others = parts.other if parts else {}
    return ContractBreakdown(
        largest=tuple(map(described, largest)),
        rest_count=len(values) - len(largest),
        rest=math.fsum(np.delete(values, leading)),
        other=tuple(Contribution(label=label, value=value, kind="other") for label, value in others.items()),
        asked=tuple(map(described, asked)),
    )


def largest_first(sizes: Floats, most: int) -> Integers:
    """Return the places of the `most` largest, without sorting the rest. Equal sizes keep their order."""
    least = np.partition(sizes, -most)[-most] if 0 < most < len(sizes) else -np.inf
    leading = np.flatnonzero(sizes >= least)
    return leading[np.argsort(-sizes[leading], kind="stable")[:most]]


def check_ids(positions: pd.DataFrame | None, ids: Sequence[str], source: Source) -> None:
    """Raise `InputError` for every id that is no contract's."""
    if positions is None:
        raise InputError.at(source, "the period has no `positions`, so no row has an id")
    known = positions[CONTRACT]
    present = set(known[known.isin(ids)])
    problems = Problems()
    for missing in (wanted for wanted in ids if wanted not in present):
        alike = known[known.str.lower().str.startswith(missing.strip().lower()[: max(len(missing) - 2, 1)])].head(500)
        hint = suggestion(missing, alike)
        problems.add(source, f"no contract has the id '{missing}'{hint if hint.endswith('?') else ''}")
    problems.raise_if_any()


def adding_up_to(total: float, amounts: Sequence[float]) -> list[float]:
    """Return the amounts, with what floats lost of their total put into the smallest that it barely changes."""
    settled = list(amounts)
    if remainder := math.fsum([total, *(-amount for amount in settled)]):
        able = [at for at, amount in enumerate(settled) if abs(amount) * _ROUNDING > abs(remainder)] or range(
            len(settled)
        )
        if able:
            settled[min(able, key=lambda at: abs(settled[at]))] += remainder
    return settled


def _parts_of(calculator: Calculator, formula: Formula, scope: Mapping[str, str], by: str) -> _Parts | None:
    """Return the parts of a formula's value without a record for each, or None if it has no value."""
    figure = FormulaParts(calculator, formula).figure(formula.expression)
    value = figure.labelled(scope) if scope.keys() >= set(figure.dimensions) else None
    if not isinstance(value, float) or not math.isfinite(value):
        return None
    by_figure: dict[str | None, list[Term]] = defaultdict(list)
    for term in terms(calculator, formula, scope):
        if not math.isfinite(term.weight * term.value):
            return _Parts(value, pd.Series(dtype=float), {formula.text: value}, undivided=True)
        by_figure[term.figure_id].append(term)
    pieces: list[pd.Series[float]] = []
    other: dict[str, float] = defaultdict(float)
    undivided = False
    for figure_id, alike in by_figure.items():
        if by in alike[0].labels:
            pieces.append(pd.Series([term.weight * term.value for term in alike], [term.labels[by] for term in alike]))
            continue
        net, gross = np.zeros((2, len(alike)))
        for divided in _divided(calculator, alike, by):
            amounts, own_net, own_gross = _weighted(divided, alike, by)
            pieces.append(amounts)
            net, gross = net + own_net, gross + own_gross
        for term, explained, size in zip(alike, net.tolist(), gross.tolist(), strict=True):
            if abs(term.value - explained) > _ROUNDING * size:
                title = capitalised(term.title)
                if figure_id in calculator.reported:
                    title, undivided = f"{title}, as reported", True
                elif figure_id and rests_on_rows(calculator, figure_id):
                    title, undivided = f"{title}, not divisible by {by}", True
                other[title] += term.weight * (term.value - explained)
    rows = pd.concat(pieces).groupby(level=0, sort=False).sum() if pieces else pd.Series(dtype=float)
    return _Parts(value, rows[rows != 0], {title: amount for title, amount in other.items() if amount}, undivided)


def _weighted(figure: Figure, alike: Sequence[Term], by: str) -> tuple["pd.Series[float]", Floats, Floats]:
    """Return what each label of `by` adds to these terms, and for each term the net and gross sum of its parts."""
    array = figure.array
    scopes, places = Scopes.grouping([figure.labels_in(dimension) for dimension in alike[0].labels], len(array))
    # A term in a scope that the figure lacks falls to an extra place at the end.
    known = {tuple(map(match_key, scope)): place for place, scope in enumerate(scopes)}
    of_term = [known.get(tuple(map(match_key, term.labels.values())), len(scopes)) for term in alike]
    weights = np.bincount(of_term, [term.weight for term in alike], len(scopes) + 1)[places]
    net, gross = (totals_by(places, part, len(scopes) + 1)[of_term] for part in (array.numbers, abs(array.numbers)))
    counted = np.flatnonzero(weights)
    labels = figure.labels_in(by)[counted]
    amounts = np.bincount(labels.codes, weights[counted] * array.numbers[counted], len(labels.names))
    order = pd.unique(labels.codes)
    return pd.Series(amounts[order], labels.names.index[order], dtype=float), net, gross


def _divided(calculator: Calculator, alike: Sequence[Term], by: str) -> Iterator[Figure]:
    """Yield figures that together divide these terms' measure by `by`."""
    figure_id, labels = alike[0].figure_id, alike[0].labels
    method = _sum_of_rows(calculator, figure_id) if figure_id else None
    if figure_id is None or method is None:
        return
    if "scenario" in labels and method.shocks():
        wanted = {match_key(term.labels["scenario"]) for term in alike}
        kept = {name: scenario for name, scenario in method.shocks().items() if match_key(name) in wanted}
        method = method.with_shocks(kept or method.shocks())
    book = calculator.book
    is_separable = figure_id in calculator.rulebook.facts or calculator.is_sum_of_rows(figure_id)
    if CONTRACT in labels and is_separable:
        book = book.limited_to(book.rows[CONTRACT].isin([term.labels[CONTRACT] for term in alike]).to_numpy())
    if by == BAND:
        yield _by_band(calculator.on(book), method)
        return
    rows = np.arange(len(book.rows)) // ROWS_AT_ONCE
    is_sliced = is_separable and book.part is None and not book.is_pooled_by(by) and rows[-1] > 0
    views: Iterator[Book] = (
        (book.limited_to(rows == part) for part in range(rows[-1] + 1)) if is_sliced else iter([book])
    )
    for view in views:
        yield calculator.on(view).method(method.divided_by(by))[0]


def _sum_of_rows(calculator: Calculator, figure_id: str) -> Method | None:
    """Return the method whose rows add up to this figure, if there is one."""
    if not rests_on_rows(calculator, figure_id) or calculator.period.rows is None:
        return None
    if figure_id in calculator.rulebook.facts:
        return Balance.model_validate({"method": "balance", "where": {"side": "asset"}})
    method = method_of(calculator.rulebook, figure_id)
    return method if method and method.adds_up else None


def _by_band(calculator: Calculator, method: Method) -> Figure:
    """Return the method's figure with `band` as a last dimension, in the bands' order.

    A method over a ladder is divided by the band in which each flow falls, and any other by when each row reprices.
    """
    dimensions = (*method.dimensions(), BAND)
    by_flow = method.by_band(lambda part: calculator.method(part)[0])
    if by_flow:
        return Figure(dimensions, by_flow)
    if calculator.period.gap:
        column, labels = BAND, [band.label for band in calculator.period.gap.bands]
    else:
        column, labels = _REPRICING, [*_REPRICING_BANDS, NON_INTEREST.label]
        years, _ = row_figure(calculator.book, "repricing_term")
        codes = np.searchsorted(list(_REPRICING_BANDS.values()), years)  # no term sorts last
        bands = pd.Series(pd.Categorical.from_codes(codes, pd.Index(labels)))
        calculator = calculator.on(calculator.book.with_column(column, bands))
    figure, _ = calculator.method(method.divided_by(column))
    at = figure.dimensions.index(column)
    ordered = sorted(figure.values.items(), key=lambda pair: labels.index(pair[0][at]))
    return Figure(dimensions, {(*scope[:at], *scope[at + 1 :], scope[at]): value for scope, value in ordered})
