"""Scenarios that move only some rows' rates."""

from collections.abc import Collection

import numpy as np

from policyengine.cashflows.arrays import Mask
from policyengine.metrics.method import Context
from policyengine.metrics.rates.scenarios import Scenario
from policyengine.metrics.rows.filters import Where
from policyengine.metrics.rows.pools import Pools, Selection


def split_by_scenario(
    context: Context, selection: Selection, scenarios: Collection[Scenario]
) -> tuple[Selection, Mask]:
    """Return the selection split so that each pool moves or stays as one, and which move, by scenario and pool."""
    choices = [where for scenario in scenarios for where in (scenario.where, scenario.except_) if where]
    for where in choices:
        selection = _split(context, selection, where)
    moving = np.ones((len(scenarios), len(selection.pools)), dtype=bool)
    for moves, scenario in zip(moving, scenarios, strict=True):
        if scenario.where:
            moves &= _matching(context, selection.pools, scenario.where)[0]
        if scenario.except_:
            moves &= ~_matching(context, selection.pools, scenario.except_)[0]
    return selection, moving


def _matching(context: Context, pools: Pools, where: Where) -> tuple[Mask, Mask | None]:
    """The pools that hold a matching row, and the matching rows if some pool holds others too."""
    match = context.book.select(where, (), context.caveat)
    if match.pools is pools:
        return match.chosen, None
    rows = match.row_mask()
    inside, outside = (np.bincount(pools.of_row[half] + 1, minlength=len(pools) + 1)[1:] > 0 for half in (rows, ~rows))
    return inside, rows if (inside & outside).any() else None


def _split(context: Context, selection: Selection, where: Where) -> Selection:
    pools, cache = selection.pools, context.book.cache
    if (rows := _matching(context, pools, where)[1]) is None:
        return selection
    if (key := ("split", pools, tuple(where.items()))) not in cache:
        pooled = pools.of_row >= 0
        halves, members = np.unique(pools.of_row[pooled].astype(np.intp) * 2 + rows[pooled], return_inverse=True)
        of_row, parent = np.full_like(pools.of_row, -1), halves // 2
        of_row[pooled] = members
        balance = np.bincount(members, context.book.rows["balance"].to_numpy()[pooled]).astype(float)
        cache[key] = Pools({name: labels[parent] for name, labels in pools.coded.items()}, balance, of_row), parent
    split, parent = cache[key]
    return Selection(split, selection.chosen[parent], [labels[parent] for labels in selection.scope_labels])
