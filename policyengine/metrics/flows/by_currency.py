"""The frame of a method that works currency by currency, where one currency may lack what it needs."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Unknown, Value, by_scope
from policyengine.metrics.flows.behavioural import BehaviouralMethod
from policyengine.metrics.flows.currency_groups import Immaterial
from policyengine.metrics.method import Context
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import Selection
from policyengine.metrics.scopes import Scopes

Prepared = TypeVar("Prepared")


def each_currency(
    selection: Selection, prepare: Callable[[str], Prepared]
) -> tuple[dict[str, Prepared], dict[str, str]]:
    """What each chosen currency needs, and the reason for each that lacks it."""
    prepared, lacking = {}, {}
    for currency in selection.currencies:
        try:
            prepared[currency] = prepare(currency)
        except NotEvaluableError as reason:
            lacking[currency] = str(reason)
    return prepared, lacking


class CurrencyMethod(BehaviouralMethod):
    immaterial: Immaterial | None = None

    def labels_omitted(self, context: Context, dimension: str, given: set[str], measure_id: str) -> list[str]:
        omitted = super().labels_omitted(context, dimension, given, measure_id)
        if not (omitted and self.immaterial and column_key(dimension) == "currency"):
            return omitted
        # The institution's own system may leave out what the method would have.
        immaterial = self.immaterial.allows(context, self.leave_out, omitted)
        for currency in immaterial:
            context.note(f"{currency} is left out as immaterial, since {measure_id} is not reported for it.")
        return [currency for currency in omitted if currency not in immaterial]

    def left_out(self, context: Context, selection: Selection, lacking: Mapping[str, str]) -> list[str]:
        """The `lacking` currencies that are immaterial. Each earns a note."""
        if not (self.immaterial and lacking):
            return []
        context.rows_interact = True
        immaterial = self.immaterial.allows(context, self.leave_out, list(lacking))
        # A measure of those currencies alone would otherwise come to zero, and pass.
        if set(selection.currencies) <= set(immaterial):
            return []
        for currency in immaterial:
            context.note(f"{currency} is left out as immaterial, since {lacking[currency]}.")
        return immaterial

    def totals(
        self, context: Context, selection: Selection, amounts: Floats, lacking: Mapping[str, str]
    ) -> tuple[Scopes, Floats, dict[int, Unknown]]:
        """Return the scopes, a line of totals for each, and by place those that hold a `lacking` currency."""
        selection = selection.narrowed(~selection.pools.having("currency", *self.left_out(context, selection, lacking)))
        reasons: dict[int, dict[str, None]] = {}
        for currency, reason in lacking.items():
            for place in np.unique(selection.scope_of_pool[selection.in_currency(currency)]).tolist():
                reasons.setdefault(place, {})[reason] = None
        unknown = {place: Unknown(in_words(own)) for place, own in reasons.items()}
        return selection.scopes, selection.totals(amounts), unknown

    def figure_from(
        self, context: Context, selection: Selection, amounts: Floats, lacking: Mapping[str, str]
    ) -> Figure:
        """Return the figure from a line for each pool, with an amount for each combination of the fixed labels."""
        width = math.prod(map(len, self.fixed_labels().values()))
        return self.figure_of_totals(*self.totals(context, selection, amounts.reshape(len(amounts), width), lacking))

    def figure_of_totals(self, scopes: Scopes, totals: Floats, unknown: Mapping[int, Unknown]) -> Figure:
        """Return the figure from what `totals` gives: a line for each scope, and the reasons that stand for some."""
        fixed = list(self.fixed_labels().values())
        tails: Sequence[Scope] = list(product(*fixed))
        width = len(tails)
        for labels in fixed:
            scopes = scopes.with_each(labels)
        reasons = {place * width + tail: reason for place, reason in unknown.items() for tail in range(width)}
        values = by_scope(scopes, totals.ravel(), reasons)

        def elsewhere(scope: Scope) -> Value:
            tail = scope[len(scope) - len(fixed) :]
            return 0.0 if tail in tails else Unknown(f"its measures do not all have '{', '.join(tail)}'")

        return Figure(self.dimensions(), values, elsewhere)

    def dimensions(self) -> tuple[str, ...]:
        return (*self.by, *self.fixed_labels())
