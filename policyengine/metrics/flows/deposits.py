"""Non-maturity deposits (NMDs): what the policy assumes of them, and what is left after a regime's caps."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from policyengine.basics.models import Model, OneOrMore
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.metrics.figures import NotEvaluableError, Scope, is_equal
from policyengine.metrics.method import Context
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.pools import Pools, Selection
from policyengine.metrics.scopes import BLANK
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
    """When each pool's core falls due, as the projections need it."""

    is_deposit: Mask
    core: Floats
    months: Integers
    """The month in which the last of the core falls due. Zero is overnight."""
    runs_off: Mask
    """The core falls due in equal parts at the end of every month until then, rather than all at once."""


@dataclass(frozen=True, eq=False)
class AssumedDeposits:
    """Each pool's core share and its average maturity in years, as a policy states them."""

    is_deposit: Mask
    core: Floats
    maturity: Floats
    runs_off: Mask

    @property
    def scheduled(self) -> CoreDeposits:
        """The same terms in whole months."""
        average = whole_months(self.maturity)
        # Equal parts at the end of months 1 to 2n − 1 have the average term n.
        last = np.where(self.runs_off & (average > 0), 2 * average - 1, average)
        return CoreDeposits(self.is_deposit, self.core, last, self.runs_off)


def whole_months(years: Floats) -> Integers:
    """Return these terms to the nearest month."""
    return np.floor(years * 12 + 0.5 + 1e-9).astype(np.intp)


def deposit_pools(pools: Pools, assumptions: CategoryAssumptions) -> Mask:
    """Return which pools are liabilities in a category that is listed under `deposits`."""
    return pools.having("category", *assumptions.deposits) & pools.having("side", "liability")


def assumed_terms(context: Context, pools: Pools, assumptions: CategoryAssumptions | None = None) -> AssumedDeposits:
    """Return the terms under these assumptions, by default the policy's. A category with only a segment has no core."""
    assumptions = assumptions or context.assumptions
    assumed = assumptions.deposits.items()
    return AssumedDeposits(
        deposit_pools(pools, assumptions),
        pools.by_category({category: terms.core or 0.0 for category, terms in assumed}),
        pools.by_category({category: terms.maturity or 0.0 for category, terms in assumed}),
        pools.having("category", *(category for category, terms in assumed if terms.run_off == "even")),
    )


def refuse_missing_terms(selection: Selection, assumptions: CategoryAssumptions) -> None:
    """Raise `NotEvaluableError` if some chosen deposits have a segment, but no core share and maturity."""
    pools = selection.pools
    bare = pools.having("category", *(name for name, terms in assumptions.deposits.items() if not terms.has_terms))
    if categories := selection.narrowed(bare & deposit_pools(pools, assumptions)).categories:
        raise NotEvaluableError(
            f"the policy does not say how long the deposits '{categories[0]}' stay; add `core` and `maturity` to "
            "its assumption"
        )


def refuse_missing_segment(deposits: Selection) -> None:
    """Raise `NotEvaluableError` if the policy gives some of these deposits no segment."""
    if categories := deposits.narrowed(deposits.pools.coded["segment"].equal_to(BLANK)).categories:
        raise NotEvaluableError(
            f"the policy gives the deposits '{categories[0]}' no segment; add `segment` to its assumption"
        )


def capped_terms(
    context: Context, pools: Pools, caps: DepositCaps | None, assumptions: CategoryAssumptions | None = None
) -> AssumedDeposits:
    """Return the terms after the caps, which are held against the whole book, whichever part of it `pools` is."""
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
        in_scope = np.logical_and.reduce(
            [terms.is_deposit, *(pools.coded[name].equal_to(labels[name]) for name in labels)]
        )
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
    """Return the core share and the two average maturities in each scope that has deposits, before any cap."""
    pools = selection.pools
    terms = assumed_terms(context, pools, assumptions)
    selection = selection.narrowed(terms.is_deposit)
    refuse_missing_terms(selection, assumptions or context.assumptions)
    if "segment" in map(column_key, by):
        refuse_missing_segment(selection)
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
