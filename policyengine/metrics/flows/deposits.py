"""Deposits with no maturity: what the policy assumes of them, and what is left after a regime's caps."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from policyengine.basics.models import Model, OneOrMore
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.metrics.figures import NotEvaluableError, Scope, is_equal
from policyengine.metrics.method import Context
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import BLANK, Pools, Selection
from policyengine.rules.formulas.formula import RatioFormula, YearsFormula
from policyengine.rules.language.assumptions import CategoryAssumptions

Statistic = Literal["core_share", "core_maturity", "average_maturity"]


class DepositCaps(Model):
    """An assumption over its cap is scaled down, in proportion, to the cap."""

    by: OneOrMore[Literal["currency", "segment"]] = ()
    """The caps hold for each of these."""
    core_share: RatioFormula | None = None
    core_maturity: YearsFormula | None = None
    average_maturity: YearsFormula | None = None
    """Over whole balances, with the volatile part at zero."""


@dataclass(frozen=True, eq=False)
class CoreDeposits:
    """For each pool. Maturity is in years."""

    is_deposit: Mask
    core: Floats
    maturity: Floats
    runs_off: Mask

    @property
    def months(self) -> Integers:
        """The maturity to the nearest month."""
        return np.floor(self.maturity * 12 + 0.5 + 1e-9).astype(np.intp)


def assumed_terms(context: Context, pools: Pools, assumptions: CategoryAssumptions | None = None) -> CoreDeposits:
    """By default, the policy's."""
    assumed = (assumptions or context.assumptions).deposits
    is_deposit = pools.having("category", *assumed) & pools.having("side", "liability")
    return CoreDeposits(
        is_deposit,
        pools.by_category({category: each.core for category, each in assumed.items()}),
        pools.by_category({category: each.maturity for category, each in assumed.items()}),
        pools.having("category", *(category for category, each in assumed.items() if each.run_off == "even")),
    )


def capped_terms(
    context: Context, pools: Pools, caps: DepositCaps | None, assumptions: CategoryAssumptions | None = None
) -> CoreDeposits:
    """The caps are held against the whole book, whichever part of it `pools` is."""
    terms = assumed_terms(context, pools, assumptions)
    if caps is None or not terms.is_deposit.any():
        return terms
    whole = context.book.select({}, caps.by, context.caveat)
    core, maturity = terms.core.copy(), terms.maturity.copy()
    for scope, assumed in deposit_statistics(context, whole, caps.by, assumptions).items():
        labels: dict[str, str] = dict(zip(caps.by, scope, strict=True))
        share_scale = _scale(context, caps, "core_share", assumed["core_share"], labels)
        term_scale = _scale(context, caps, "core_maturity", assumed["core_maturity"], labels)
        average = assumed["average_maturity"] * share_scale * term_scale
        term_scale *= _scale(context, caps, "average_maturity", average, labels)
        in_scope = np.logical_and.reduce([terms.is_deposit, *(pools.labels[name] == labels[name] for name in labels)])
        core[in_scope] *= share_scale
        maturity[in_scope] *= term_scale
    return replace(terms, core=core, maturity=maturity)


def _scale(context: Context, caps: DepositCaps, statistic: Statistic, assumed: float, labels: dict[str, str]) -> float:
    formula = getattr(caps, statistic)
    if formula is None or assumed <= (cap := context.number(formula, labels)) or is_equal(assumed, cap):
        return 1.0
    shown = "{:.4g}%" if statistic == "core_share" else "{:.4g} years"
    before, after = (shown.format(each * (100 if statistic == "core_share" else 1)) for each in (assumed, cap))
    deposits = " ".join([*labels.values(), "deposits"])
    context.note(
        f"The {statistic.replace('_', ' ')} of {deposits} was cut from the policy's {before} to the cap of {after}."
    )
    return cap / assumed


def deposit_statistics(
    context: Context, selection: Selection, by: tuple[str, ...], assumptions: CategoryAssumptions | None = None
) -> dict[Scope, dict[Statistic, float]]:
    pools = selection.pools
    terms = assumed_terms(context, pools, assumptions)
    selection = selection.narrowed(terms.is_deposit)
    if "segment" in map(column_key, by) and (unplaced := selection.chosen & (pools.labels["segment"] == BLANK)).any():
        category = pools.labels["category"][unplaced][0]
        raise NotEvaluableError(
            f"the policy gives the deposits '{category}' no segment; add `segment` to its assumption"
        )
    core = pools.balance * terms.core
    totals = selection.total(np.column_stack([pools.balance, core, core * terms.maturity]))
    return {
        scope: {
            "core_share": float(core_balance / balance),
            "core_maturity": float(weighted_term / core_balance) if core_balance else 0.0,
            "average_maturity": float(weighted_term / balance),
        }
        for scope, (balance, core_balance, weighted_term) in totals.items()
        if balance
    }
