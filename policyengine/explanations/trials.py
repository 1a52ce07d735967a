"""Quick trials of a swap or of added capital, for a search that needs thousands of them.

A method that adds up gives the book's figure plus the notional times a unit swap's, so the book is projected once.
A search only proposes: its answer is proven on the changed book itself.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cache, cached_property

import pandas as pd

from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.explanations.periods import with_contracts
from policyengine.explanations.swaps import TRIAL, SwapTerms, unit_swaps
from policyengine.inputs.period import Period
from policyengine.metrics.figures import Figure, Scope, Unknown, Value, is_equal
from policyengine.metrics.method import BookMethod, Context, Method
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.pools import BLANK
from policyengine.rules.formulas.units import MONEY

Outcome = tuple[Figure, Context]


def calculator_for(base: Calculator, period: Period) -> Calculator:
    return Calculator(base.rulebook, period, list(base.history.values()))


class _Trial(Calculator):
    def __init__(self, unused: Calculator, book: Book, outcome: Callable[[Method], Outcome]) -> None:
        # Copying a calculator that has worked out nothing yet spares checking the period's facts for each trial.
        vars(self).update(
            {name: copy(each) if isinstance(each, dict | list) else each for name, each in vars(unused).items()}
        )
        self.book, self._outcome = book, outcome

    def method(self, method: Method) -> Outcome:
        return self._outcome(method)


class Trials:
    def __init__(self, base: Calculator, size: float) -> None:
        """`size` is the largest notional that will be tried."""
        self.base, self.size = base, size
        self.unused = calculator_for(base, base.period)
        self._outcomes: dict[int, Outcome] = {}

    def outcome(self, method: Method) -> Outcome:
        if id(method) not in self._outcomes:
            self._outcomes[id(method)] = self.base.method(method)
        return self._outcomes[id(method)]

    def with_facts_of(self, period: Period) -> Calculator:
        return _Trial(calculator_for(self.base, period), self.base.book, self.outcome)


class SwapTrials:
    def __init__(self, trials: Trials, swaps: Sequence[SwapTerms], booked: Mapping[str, str]) -> None:
        self.trials, self.base, self.swaps, self.booked = trials, trials.base, swaps, booked
        self._effects: dict[int, dict[str, dict[Scope, Value]] | None] = {}

    @cached_property
    def rows(self) -> pd.DataFrame:
        return unit_swaps(self.base.period, self.swaps, self.booked)

    def real(self, terms: SwapTerms, notional: float) -> Calculator:
        """Over the book with the swap in it."""
        row = self.rows[self.rows[TRIAL] == terms.label].drop(columns=TRIAL).reset_index(drop=True)
        return calculator_for(self.base, with_contracts(self.base.period, row.assign(balance=notional)))

    def quick(self, terms: SwapTerms, notional: float) -> Calculator:
        real = cache(lambda: self.real(terms, notional))

        def outcome(method: Method) -> Outcome:
            if (effects := self.effects(method)) is None:
                return real().method(method)
            figure, context = self.trials.outcome(method)
            if figure.failure or not (own := effects.get(terms.label)):
                return figure, context
            added = {scope: _plus(figure.at(scope), unit, notional) for scope, unit in own.items()}
            return Figure(figure.dimensions, {**figure.values, **added}, figure.elsewhere), context

        return _Trial(self.trials.unused, self.base.book, outcome)

    def effects(self, method: Method) -> dict[str, dict[Scope, Value]] | None:
        """What one unit of each swap adds to the method's figure. None if that depends on the notional."""
        if id(method) not in self._effects:
            self._effects[id(method)] = self._measured(method)
        return self._effects[id(method)]

    def _measured(self, method: Method) -> dict[str, dict[Scope, Value]] | None:
        if not isinstance(method, BookMethod):
            return {}
        if not method.adds_up or not _is_linear(method):
            before = self.trials.outcome(method)[0]
            return {} if all(_same(before, each.method(method)[0]) for each in self._with_one_side) else None
        figure, _ = self._with_all.method(method.model_copy(update={"by": (*method.by, TRIAL)}))
        if figure.failure:
            return None
        effects: dict[str, dict[Scope, Value]] = {}
        at = figure.dimensions.index(TRIAL)
        for scope, value in figure.values.items():
            if scope[at] != BLANK and value != 0:
                effects.setdefault(scope[at], {})[(*scope[:at], *scope[at + 1 :])] = value
        return effects

    @cached_property
    def _with_all(self) -> Calculator:
        return calculator_for(self.base, with_contracts(self.base.period, self.rows))

    @cached_property
    def _with_one_side(self) -> list[Calculator]:
        """Large swaps that do not offset one another, to show whether a method sees swaps at all."""
        sides = (self.rows[self.rows["side"] == side].reset_index(drop=True) for side in ("pay", "receive"))
        period = self.base.period
        return [
            calculator_for(self.base, with_contracts(period, each.assign(balance=self.trials.size))) for each in sides
        ]


def _is_linear(method: BookMethod) -> bool:
    """A count of rows, or a choice of rows by their size, does not grow in step with the notional."""
    return method.unit == MONEY and not any(
        edge.unit == "money" for match in method.where.values() for edge in match.edges.values()
    )


def _plus(value: Value, unit: Value, notional: float) -> Value:
    if isinstance(value, Unknown) or isinstance(unit, Unknown):
        return value if isinstance(value, Unknown) else unit
    return value + unit * notional


def _same(first: Figure, second: Figure) -> bool:
    pairs = ((value, second.at(scope)) for scope, value in first.values.items())
    return all(is_equal(a, b) if isinstance(a, float) and isinstance(b, float) else a == b for a, b in pairs)
