"""The behaviour and prices that a check's rules prescribe, for each category that they reach."""

from collections.abc import Iterator, Mapping

import numpy as np

from policyengine.cashflows.arrays import Mask
from policyengine.evaluation.background.choices import methods_of
from policyengine.evaluation.background.records import PrescribedFigure
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.metrics.eve.prices import PricedValuation
from policyengine.metrics.flows.behaviour import can_prepay, can_redeem
from policyengine.metrics.flows.behavioural import BehaviouralMethod
from policyengine.metrics.flows.deposits import deposit_pools
from policyengine.metrics.flows.prescribed import figures_by_pool
from policyengine.metrics.method import BASE, Context
from policyengine.metrics.rows.pools import Pools, Selection
from policyengine.rules.formulas.formula import Formula


def prescribed_figures(calculator: Calculator) -> list[PrescribedFigure]:
    """Return each prescribed figure once for each rule file, with its value in every scenario that changes it."""
    context = Context(calculator.book, calculator.formula)
    found: dict[tuple[object, ...], PrescribedFigure] = {}
    for measure_id, method in methods_of(calculator, BehaviouralMethod).items():
        if not method.prescribes or measure_id in calculator.reported or calculator.figure(measure_id).failure:
            continue
        for figure in _figures_of(context, measure_id.partition("/")[0], method):
            key = figure.prescribed_by, figure.category, figure.currency, figure.kind, figure.base
            earlier = found.get(key, figure)
            found[key] = figure.model_copy(update={"shocked": earlier.shocked | figure.shocked})
    return [found[key] for key in sorted(found)]


def _figures_of(context: Context, owner: str, method: BehaviouralMethod) -> Iterator[PrescribedFigure]:
    selection = context.book.select(method.conditions(context), ("category", "currency"), context.note)
    scenarios = [BASE, *method.fixed_labels().get("scenario", ())]
    for kind, formula, reached in _prescriptions(context, selection.pools, method):
        members = selection.narrowed(reached)
        for (category, currency), balance in members.total(members.pools.balance).items():
            own = members.narrowed(members.in_currency(currency) & members.pools.having("category", category))
            base, *shocked = (_figure(context, own, formula, scenario) for scenario in scenarios)
            yield PrescribedFigure.model_validate(
                {"prescribed_by": owner, "kind": kind, "category": category, "currency": currency}
                | {"balance": balance, "unit": "years" if kind in ("maturity", "run_off_over") else "ratio"}
                | {"base": base}
                | {
                    "shocked": {
                        name: value for name, value in zip(scenarios[1:], shocked, strict=True) if value != base
                    }
                }
            )


def _figure(context: Context, alike: Selection, formula: Formula, scenario: str) -> float:
    return float(figures_by_pool(context, alike, formula, scenario, at_most=np.inf)[alike.chosen][0])


def _prescriptions(context: Context, pools: Pools, method: BehaviouralMethod) -> Iterator[tuple[str, Formula, Mask]]:
    """Yield the kind of each figure that a measure prescribes, its formula, and the pools that it reaches."""

    def by_class(kind: str, formulas: Mapping[str, Formula], eligible: Mask) -> Iterator[tuple[str, Formula, Mask]]:
        for name, formula in formulas.items():
            yield kind, formula, eligible & pools.having("category", *context.book.words_in([name]))

    if isinstance(method, PricedValuation):
        yield from by_class("price", method.prices, np.ones(len(pools), dtype=bool))
    if not (method.behavioural and method.prescribed):
        return
    for kind, formula in method.prescribed.deposits or ():
        if formula:
            yield kind, formula, deposit_pools(pools, context.assumptions)
    if not context.period.gap:
        yield from by_class("prepayment", method.prescribed.prepayment, can_prepay(pools))
    yield from by_class("early_redemption", method.prescribed.early_redemption, can_redeem(context, pools))
