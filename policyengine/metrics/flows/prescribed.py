"""Behaviour and prices that a rule prescribes, in place of what the policy assumes."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from policyengine.basics.models import Model, Words
from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.deposits import CoreDeposits, deposit_pools, refuse_missing_segment, whole_months
from policyengine.metrics.method import Context
from policyengine.metrics.rows.filters import Match
from policyengine.metrics.rows.pools import Selection
from policyengine.metrics.scopes import Scopes
from policyengine.rules.formulas.formula import Formula, RatioFormula, YearsFormula

_LABELS = ("segment", "category", "currency")
_LONGEST_TERM = 100  # years

#: For each of the policy's classes, a figure that may be a table by scenario, category or currency.
ByClass = dict[Words, RatioFormula]


class PrescribedDeposits(Model):
    """The terms of non-maturity deposits (NMDs). Each may be a table by segment, scenario, category or currency."""

    core: RatioFormula
    """The share that stays. The rest is overnight."""
    maturity: YearsFormula | None = None
    """The core falls due all at once, at this term."""
    run_off_over: YearsFormula | None = None
    """The core falls due in equal monthly parts, the last at this term."""

    @model_validator(mode="after")
    def _has_one_term(self) -> Self:
        if bool(self.maturity) == bool(self.run_off_over):
            raise ValueError("the core needs one term; give either `maturity` or `run_off_over`")
        return self

    @property
    def term(self) -> Formula:
        """Whichever of `maturity` and `run_off_over` is given."""
        term = self.maturity or self.run_off_over
        assert term is not None
        return term

    def terms(self, context: Context, selection: Selection, scenario: str) -> CoreDeposits:
        """Return the terms, in this scenario, of the categories that the policy lists as deposits."""
        pools, assumed = selection.pools, context.assumptions.deposits
        is_deposit = deposit_pools(pools, context.assumptions)
        deposits = selection.narrowed(is_deposit)
        if any("segment" in context.figure(formula).dimensions for formula in (self.core, self.term)):
            refuse_missing_segment(deposits)
        if deposits.categories:
            context.note(f"The rules prescribe the core share and term of {in_words(deposits.categories)}.")
        own_terms = [name for name, terms in assumed.items() if (terms.core, terms.maturity) != (None, None)]
        if replaced := deposits.narrowed(pools.having("category", *own_terms)).categories:
            context.note(
                f"The prescribed terms, in the measures that have them, replace the policy's for {in_words(replaced)}."
            )
        on_demand = pools.having("side", "liability") & pools.having("rate_type", "managed")
        if unlisted := selection.narrowed(on_demand & ~is_deposit).categories:
            context.caveat(
                f"The prescribed core share is not applied to {in_words(unlisted)}, which the policy does not list "
                "among its deposits with no maturity."
            )
        elif context.period.gap and not assumed:
            context.caveat("The policy lists no deposits with no maturity, so no core share is prescribed for any.")
        core = figures_by_pool(context, deposits, self.core, scenario, at_most=1)
        term = figures_by_pool(context, deposits, self.term, scenario, at_most=_LONGEST_TERM)
        return CoreDeposits(is_deposit, core, whole_months(term), runs_off=is_deposit & bool(self.run_off_over))


class Prescribed(Model):
    """Behaviour that holds whatever the policy assumes. In a table by scenario, `base` is with rates as they are."""

    deposits: PrescribedDeposits | None = None
    """For the categories that the policy lists under `deposits`."""
    prepayment: ByClass = Field(default_factory=dict)
    """For each class of fixed-rate assets, an annual rate."""
    early_redemption: ByClass = Field(default_factory=dict)
    """For each class of term deposits, the share that leaves overnight."""

    keyed_by_class: ClassVar[tuple[str, ...]] = ("prepayment", "early_redemption")

    @model_validator(mode="after")
    def _prescribes_something(self) -> Self:
        if not (self.deposits or self.prepayment or self.early_redemption):
            raise ValueError("it prescribes nothing; give `deposits`, `prepayment` or `early_redemption`")
        return self


def figures_by_class(
    context: Context, selection: Selection, by_class: Mapping[str, Formula], scenario: str, *, at_most: float
) -> tuple[Mask, Floats]:
    """Return which of the chosen pools are in these classes, and each one's figure in this scenario.

    Raises `NotEvaluableError` if the policy does not define a class, or puts a category in two of them.
    """
    pools = selection.pools
    covered, figures = np.zeros(len(pools), dtype=bool), np.zeros(len(pools))
    for name, formula in by_class.items():
        in_class = context.book.select({"class": Match.model_validate({"is": [name]})}, (), context.caveat)
        members = selection.narrowed(pools.having("category", *in_class.categories))
        if twice := members.narrowed(covered).categories:
            raise NotEvaluableError(f"'{twice[0]}' is in '{name}' and in another prescribed class; keep it in one")
        covered |= members.chosen
        figures += figures_by_pool(context, members, formula, scenario, at_most=at_most)
    return covered, figures


def figures_by_pool(
    context: Context, selection: Selection, formula: Formula, scenario: str, *, at_most: float
) -> Floats:
    """Return a prescribed figure for each chosen pool in this scenario, and zero for the other pools."""
    pools, chosen = selection.pools, selection.chosen
    kinds, kind_of = Scopes.grouping([pools.coded[name][chosen] for name in _LABELS], int(chosen.sum()))
    by_kind = [context.number(formula, dict(zip(_LABELS, kind, strict=True), scenario=scenario)) for kind in kinds]
    if not all(0 <= figure <= at_most for figure in by_kind):
        raise NotEvaluableError(f"the prescribed figure '{formula}' is negative or too large; correct the rule")
    figures = np.zeros(len(pools))
    figures[chosen] = np.array(by_kind)[kind_of]
    return figures


def with_prescribed_rates(
    context: Context, selection: Selection, assumed: Floats, by_class: Mapping[str, Formula], scenario: str, name: str
) -> Floats:
    """Return each pool's rate of prepayment or early redemption: the prescribed one, or else the `assumed` one."""
    covered, rates = figures_by_class(context, selection, by_class, scenario, at_most=1)
    if replaced := selection.narrowed(covered & (assumed != 0)).categories:
        context.note(
            f"Where the rules prescribe it, their rate of {name} replaces the policy's for {in_words(replaced)}."
        )
    return np.where(covered, rates, assumed)
