"""The policy's assumptions: what they reach, what rules cap or prescribe, and how far the limits rest on them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import limit_findings, severity
from policyengine.evaluation.report_data import AssumedFigure, DepositTerms, PrescribedFigure, Sensitivity
from policyengine.explanations.trials import Trial
from policyengine.inputs.group import MEMBER_CATEGORY
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.behaviour import can_prepay, early_redemption_rates, prepayment_rates
from policyengine.metrics.flows.deposits import DepositCaps, capped_terms
from policyengine.metrics.flows.pass_through import can_have_floor
from policyengine.metrics.flows.prescribed import figures_by_pool
from policyengine.metrics.method import BASE, Context, methods_among, methods_by_importance
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.assumptions import Assumptions


def deposit_terms(calculator: Calculator) -> list[DepositTerms]:
    """Return the terms of non-maturity deposits (NMDs) under each edition's caps, or as the policy gives them."""
    by_edition: dict[str, DepositCaps] = {}
    for measure_id, method in methods_by_importance(calculator.rulebook).items():
        own_caps = method.caps_on_deposits()
        if own_caps and not calculator.figure(measure_id).failure:
            by_edition.setdefault(measure_id.partition("/")[0], own_caps)
    capped = [terms for edition, caps in by_edition.items() for terms in _deposit_terms(calculator, edition, caps)]
    return capped or _deposit_terms(calculator, None, None)


def _deposit_terms(calculator: Calculator, edition: str | None, caps: DepositCaps | None) -> list[DepositTerms]:
    context, pools = Context(calculator.book, calculator.formula), calculator.book.whole
    assumed = {match_key(category): terms for category, terms in context.assumptions.deposits.items()}
    try:
        used = capped_terms(context, pools, caps)
    except NotEvaluableError:
        return []

    @cache
    def caps_for(currency: str, segment: str) -> list[float | None]:
        formulas = (caps.core_share, caps.core_maturity, caps.average_maturity) if caps else (None, None, None)
        labels = {"currency": currency, "segment": segment}
        return [context.number(formula, labels) if formula else None for formula in formulas]

    found: dict[tuple[str, str], DepositTerms] = {}
    for index in used.is_deposit.nonzero()[0]:
        labels = {name: pools.labels[name][index] for name in ("category", "currency", "segment")}
        of_member = pools.labels[MEMBER_CATEGORY][index] if MEMBER_CATEGORY in pools.labels else ""
        category = of_member if match_key(of_member) in assumed else labels["category"]
        key, own = (category, labels["currency"]), assumed[match_key(category)]
        if own.core is None or own.maturity is None:
            continue
        core_cap, maturity_cap, average_cap = caps_for(labels["currency"], labels["segment"])
        found[key] = DepositTerms(
            category=key[0],
            currency=key[1],
            segment=own.segment,
            balance=pools.balance[index] + (found[key].balance if key in found else 0.0),
            core=own.core,
            maturity=own.maturity,
            capped_by=edition,
            core_cap=core_cap,
            maturity_cap=maturity_cap,
            average_maturity_cap=average_cap,
            core_used=used.core[index],
            maturity_used=used.maturity[index],
        )
    return [found[key] for key in sorted(found)]


def assumed_figures(calculator: Calculator) -> list[AssumedFigure]:
    """Return every assumption but those on deposits with no maturity, with the balance that it reaches."""
    context, pools = Context(calculator.book, calculator.formula), calculator.book.whole
    assumed, everywhere = context.assumptions, np.ones(len(pools), dtype=bool)
    prepaying = prepayment_rates(context, pools) > 0 if calculator.period.positions is not None else ~everywhere
    reach = {
        "prepayment": prepaying,
        "early_redemption": early_redemption_rates(context, pools) > 0,
        "pass_through": everywhere,
        "lag": everywhere,
        "rate_floor": can_have_floor(pools),
    }
    found = [
        (kind, category, pools.balance[reached & pools.having("category", category)].sum(), value)
        for kind, reached in reach.items()
        for category, value in getattr(assumed, kind).items()
    ]
    if assumed.equity_term is not None:
        found.append(
            ("equity_term", "equity", pools.balance[pools.having("side", "equity")].sum(), assumed.equity_term)
        )
    found += [("volatility", currency, None, value) for currency, value in assumed.volatility.items()]
    found += dict.fromkeys(
        (kind, currency, None, value)
        for measure_id, method in methods_among(calculator.rulebook).items()
        if measure_id not in calculator.reported
        for kind, currency, value in method.model_parameters(context)
    )
    figures = [
        AssumedFigure.model_validate(
            {"kind": kind, "applies_to": name, "balance": balance, "value": value}
            | {"unit": "years" if kind in ("lag", "equity_term") else "ratio"}
        )
        for kind, name, balance, value in found
    ]
    return [*figures, *_refinancing_figures(context)]


def _refinancing_figures(context: Context) -> Iterator[AssumedFigure]:
    pools = context.book.whole
    for category, assumed in context.assumptions.refinancing.items():
        balance = pools.balance[can_prepay(pools) & pools.having("category", category)].sum()
        figure = partial(AssumedFigure, applies_to=category, balance=balance)
        yield figure(kind="refinancing_term", value=assumed.term, unit="years")
        yield figure(kind="refinancing_margin", value=assumed.margin, unit="ratio")
        for incentive, speed in sorted(assumed.prepayment.items()):
            yield figure(kind="refinancing", incentive=incentive, value=speed, unit="ratio")


def prescribed_figures(calculator: Calculator) -> list[PrescribedFigure]:
    """Return each prescribed figure once for each rule file, with its value in every scenario that changes it."""
    context = Context(calculator.book, calculator.formula)
    found: dict[tuple[object, ...], PrescribedFigure] = {}
    for measure_id, method in methods_by_importance(calculator.rulebook).items():
        if not method.prescribes or measure_id in calculator.reported or calculator.figure(measure_id).failure:
            continue
        owner, scenarios = measure_id.partition("/")[0], method.fixed_labels().get("scenario", ())
        for kind, formula, rows in method.prescriptions(context):
            base = _by_scope(context, rows, formula, BASE)
            shocked = {scenario: _by_scope(context, rows, formula, scenario) for scenario in scenarios}
            for place, ((category, currency), balance) in enumerate(rows.total(rows.pools.balance).items()):
                key = owner, category, currency, kind, base[place]
                changed = {name: figures[place] for name, figures in shocked.items() if figures[place] != base[place]}
                found[key] = PrescribedFigure.model_validate(
                    {"prescribed_by": owner, "kind": kind, "category": category, "currency": currency}
                    | {"balance": balance, "unit": "years" if kind in ("maturity", "run_off_over") else "ratio"}
                    | {"base": base[place], "shocked": (found[key].shocked if key in found else {}) | changed}
                )
    return [found[key] for key in sorted(found)]


def _by_scope(context: Context, rows: Selection, formula: Formula, scenario: str) -> list[float]:
    """Return a prescribed figure for each of the selection's scopes, from the first of its pools."""
    by_pool = figures_by_pool(context, rows, formula, scenario, at_most=np.inf)[rows.chosen]
    _, firsts = np.unique(rows.scope_of_pool[rows.chosen], return_index=True)
    return list(by_pool[firsts].tolist())


def sensitivities(calculator: Calculator) -> list[Sensitivity]:
    """Return the worst finding of each limit that rests on behaviour, under each change of assumption.

    Every scope is judged again, since a change can move the worst case to another scenario or currency.
    """
    rulebook = calculator.rulebook
    behavioural = {name for name, method in methods_among(rulebook).items() if method.applies_behaviour}
    behavioural -= set(calculator.reported)
    rules = [
        rule
        for rule in rulebook.limits
        if not rule.exemption
        and behavioural.intersection(
            rulebook.reads([rule.value, rule.limit.bounds, rule.limit.only_where, rule.limit.unless])
        )
    ]
    changes = dict(_changes(rulebook.policy.assumptions))
    rules = [rule for rule in rules if changes and not calculator.formula(rule.value).failure]
    assuming = [name for name, method in methods_among(rulebook).items() if method.reads_assumptions]
    found = []
    for change, assumptions in changes.items() if rules else ():
        policy = rulebook.policy.model_copy(update={"assumptions": assumptions})
        changed = Trial(calculator, assuming, rulebook=replace(rulebook, policy=policy))
        for rule in rules:
            findings = limit_findings(rule, changed)
            worst = min(findings, key=severity)
            found.append(
                Sensitivity(
                    change=change,
                    rule=rule.id,
                    scope=worst.scope,
                    value=worst.value,
                    status=worst.status,
                    bounds=worst.bounds,
                    breaches=sum(finding.status == "breach" for finding in findings),
                )
            )
    return found


def _changes(assumed: Assumptions) -> Iterator[tuple[str, Assumptions]]:
    deposits = assumed.deposits
    if any(terms.core and terms.maturity for terms in deposits.values()):
        shorter = {
            name: terms.model_copy(update={"maturity": max(terms.maturity - 1, 0.0)}) if terms.maturity else terms
            for name, terms in deposits.items()
        }
        yield "Core deposits stay a year less", assumed.model_copy(update={"deposits": shorter})
        volatile = {name: terms.model_copy(update={"core": 0.0}) for name, terms in deposits.items()}
        yield "No deposit is core", assumed.model_copy(update={"deposits": volatile})
    if any(assumed.prepayment.values()) or assumed.refinancing:
        yield "No loan is prepaid", assumed.model_copy(update={"prepayment": {}, "refinancing": {}})
    if any(share != 1 for share in assumed.pass_through.values()) or any(assumed.lag.values()):
        yield "Rates follow in full and at once", assumed.model_copy(update={"pass_through": {}, "lag": {}})
    if any(assumed.early_redemption.values()):
        yield "No deposit is redeemed early", assumed.model_copy(update={"early_redemption": {}})
