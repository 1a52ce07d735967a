"""The options among a selection's rows, stand-alone and embedded."""

import numpy as np

from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Floats, Integers, numbers
from policyengine.cashflows.derivatives import is_option
from policyengine.cashflows.options import ZeroRates, has_embedded_option, option_values
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import Behaviour
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection


def option_rows(context: Context, selection: Selection) -> Integers:
    book = context.book
    if context.period.gap:
        return np.array([], dtype=np.intp)
    if "options" not in book.cache:
        rows = np.flatnonzero(is_option(book.rows) | has_embedded_option(book.rows))
        book.cache["options"] = rows[book.rows["balance"].to_numpy()[rows] != 0]
    held: Integers = book.cache["options"]
    return np.compress(np.append(selection.chosen, False)[selection.pools.of_row[held]], held)


def note_options(context: Context, selection: Selection) -> None:
    if len(option_rows(context, selection)):
        context.caveat("Options, caps and floors have no principal to reprice, so gaps leave them out.")


def option_worth(
    context: Context,
    selection: Selection,
    behaviour: Behaviour,
    zero_rates: ZeroRates,
    *,
    volatility_multiplier: float = 1.0,
    at_earliest: bool,
) -> Floats:
    """By pool, signed, for a selection in one currency. An option goes with the balance that it is written on."""
    pools, staying = selection.pools, behaviour.staying
    if not len(rows := option_rows(context, selection.narrowed(staying != 0))):
        return np.zeros(len(pools))
    (currency,), held = selection.currencies, context.book.rows.iloc[rows]
    volatility = numbers(held, "volatility")
    if (blank := np.isnan(volatility)).any():
        if (assumed := context.assumptions.volatility_in(currency)) is None:
            raise NotEvaluableError(
                f"the option at {context.book.lines_of(rows[blank])} has no volatility; fill its `volatility` "
                "column, or give one under the policy's `assumptions`"
            )
        context.note(
            f"The policy's volatility of {assumed * 1e4:.4g}bp stands in for that of "
            f"{counted(int(blank.sum()), f'{currency} option')}."
        )
        held = held.assign(volatility=np.where(blank, assumed, volatility))
    values = option_values(
        held,
        context.period.as_of,
        zero_rates,
        volatility_multiplier,
        prepayment=behaviour.prepayment[pools.of_row[rows]],
        liabilities_at_earliest=at_earliest,
    )
    if (unknown := np.isnan(values)).any():
        raise NotEvaluableError(
            f"the option at {context.book.lines_of(rows[unknown])} cannot be valued; give it a maturity and a "
            "frequency, and a swaption an expiry that has not passed"
        )
    if np.isnan(numbers(held, "spread")[~is_option(held)]).any():
        context.note("Caps and floors on rows with no `spread` are valued as bounds on the market rate itself.")
    worth: Floats = np.bincount(pools.of_row[rows], values, len(pools)) * staying
    return worth
