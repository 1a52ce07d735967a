"""How large each part of a growing balance sheet becomes, and what funds it."""

import numpy as np

from policyengine.basics.problems import suggestion
from policyengine.cashflows.arrays import Floats, Mask, distinct, moments
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Pools, Selection, totals_by
from policyengine.rules.formulas.formula import RatioFormula


def sizes(context: Context, selection: Selection, months: int, growth: RatioFormula, funded_by: str | None) -> Floats:
    """Return each pool's balance today and at each month's end, for each unit that it has today: (months + 1, pools).

    The category `funded_by` also takes up the growth of the whole book, whichever rows the measure chooses, so that
    assets less liabilities stay as they are. Raises `NotEvaluableError` if it cannot.
    """
    size = _grown(context, selection.pools, selection.chosen, months, growth)
    if funded_by is None:
        return size
    whole, contracts = context.book.whole, context.book.contracts
    # A contract that has yet to start does not grow.
    has_started = ~(moments(contracts, "start") > np.datetime64(context.period.as_of))
    balance = totals_by(whole.of_row, contracts["balance"].to_numpy() * has_started, len(whole))
    on_balance_sheet = whole.having("side", "asset", "liability")
    held = balance * whole.sign * on_balance_sheet

    side = "liability" if (whole.having("category", funded_by) & whole.having("side", "liability")).any() else "asset"
    funding = whole.having("category", funded_by) & whole.having("side", side)
    if balance[funding].sum() <= 0:
        known = whole.coded["category"][on_balance_sheet].distinct()
        raise NotEvaluableError(
            f"`funded_by` names '{funded_by}', which has no balance among the assets or liabilities"
            f"{suggestion(funded_by, known)}"
        )
    whole_size = _grown(context, whole, on_balance_sheet, months, growth)
    extra = ((1 - whole_size) @ held / held[funding].sum())[:, None]
    if (exhausted := (whole_size[:, funding] + extra < -1e-12).any(axis=1)).any():
        raise NotEvaluableError(
            f"'{funded_by}' would run out in month {exhausted.argmax()} of taking up the growth; "
            "lower `growth`, or name a larger category under `funded_by`"
        )
    context.note(f"Growth is funded by {funded_by}, so that assets less liabilities stay as they are today.")
    size[:, selection.pools.having("category", funded_by) & selection.pools.having("side", side)] += extra
    return size


def _grown(context: Context, pools: Pools, chosen: Mask, months: int, growth: RatioFormula) -> Floats:
    """Return the sizes that the annual rates of growth alone give the chosen pools. The rest stay as they are."""
    names = [name for name in ("category", "side", "currency") if name in context.figure(growth).dimensions]
    labels = {name: pools.coded[name][chosen] for name in names}
    kinds, examples = distinct(chosen[chosen], *(column.codes for column in labels.values()))
    texts = {name: column[examples].texts() for name, column in labels.items()}
    by_kind = [context.number(growth, {name: texts[name][kind] for name in names}) for kind in range(len(examples))]
    if any(rate <= -1 for rate in by_kind):
        raise NotEvaluableError("a balance cannot shrink by 100% a year or more; use `balance_sheet: run_off`")
    rates = np.zeros(len(pools))
    rates[chosen] = np.array(by_kind)[kinds]
    size: Floats = (1 + rates) ** (np.arange(months + 1)[:, None] / 12)
    return size
