"""Works out what a report shows beside the findings, a part at a time, so that no part can fail the check or another.

Only a check that is recorded or reported pays for it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal

import pandas as pd

from policyengine.basics.log import log
from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import CONTRACT, limit_findings, severity
from policyengine.evaluation.report_data import (
    DerivativeHolding,
    Driver,
    Drivers,
    Exposure,
    GapLadder,
    ReportData,
    ScheduleLayout,
    Working,
)
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import WORST_FIRST
from policyengine.explanations import assumptions
from policyengine.explanations.contributions import contributions
from policyengine.inputs.columns import SIDES
from policyengine.metrics.backtests.records import Comparison
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.bands import BandSetting
from policyengine.metrics.gap import plain_gap
from policyengine.metrics.method import Context, Method, method_of, methods_by_importance
from policyengine.rules.formulas.units import MONEY
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import LimitRule, Rulebook

#: The report names the categories behind this many findings, and this many categories for each.
MOST_FINDINGS = 4
MOST_CATEGORIES = 8

_RISKS: tuple[Literal["value", "earnings"], ...] = ("value", "earnings")
_PLAIN_BANDS = (
    {"label": "Up to 3 months", "up_to": "3m"},
    {"label": "3 to 12 months", "up_to": "12m"},
    {"label": "1 to 3 years", "up_to": "3y"},
    {"label": "3 to 5 years", "up_to": "5y"},
    {"label": "5 to 10 years", "up_to": "10y"},
    {"label": "Over 10 years"},
)


def report_data(calculator: Calculator) -> ReportData:
    """Return every part but the holdings, which each check has. One that cannot be worked out is named in `omitted`."""
    parts: dict[str, Callable[[Calculator], Any]] = {
        "exposures": exposures,
        "adjustments": lambda calculator: calculator.period.adjustments,
        "schedules": schedule_layouts,
        "back_tests": back_tests,
    }
    if calculator.period.rows is not None:
        parts |= {
            "ladder": gap_ladder,
            "derivatives": derivatives,
            "drivers": drivers,
            "deposits": assumptions.deposit_terms,
            "assumed": assumptions.assumed_figures,
            "prescribed": assumptions.prescribed_figures,
            "sensitivities": assumptions.sensitivities,
        }
    found, omitted = {}, {}
    for name, part in parts.items():
        try:
            found[name] = getattr(ReportData.model_validate({name: part(calculator)}), name)
        except NotEvaluableError as reason:
            omitted[name] = str(reason)
        except Exception as fault:
            log("report data omitted", part=name, fault=repr(fault))
            omitted[name] = f"of an internal fault ({type(fault).__name__}); the findings are not affected"
    return ReportData(**found, omitted=omitted)


def back_tests(calculator: Calculator) -> list[Comparison]:
    """Return what each back-test expected and found, once however many measures show parts of it."""
    context = Context(calculator.book, calculator.formula, kept_on=calculator.kept_on)
    methods = methods_by_importance(calculator.rulebook).values()
    found = [comparison for method in methods for comparison in method.comparisons(context)]
    return list({comparison.model_dump_json(): comparison for comparison in found}.values())


def exposures(calculator: Calculator) -> dict[str, Exposure]:
    """Return, by id, the measures that give an amount of value or earnings for each scenario."""
    measures = calculator.rulebook.measures
    by_scenario = [
        measure.id
        for measure in measures.values()
        if measure.shape.unit == MONEY and "scenario" in measure.shape.dimensions
    ]
    found = {}
    for measure_id in by_scenario:
        behind = [name for name in calculator.rulebook.reads(measures[measure_id].settings) if name in measures]
        covered = [kind for name in (measure_id, *behind) for kind in measures[name].settings.covers()]
        risk = next((kind for kind in _RISKS if kind in covered), None)
        if risk:
            rests_on = next((name for name in behind if name in by_scenario), None)
            found[measure_id] = Exposure(risk=risk, rests_on=rests_on)
    return found


def gap_ladder(calculator: Calculator) -> GapLadder:
    """Return the whole book's gap, on the bands and terms of a measure that has some, or else on plain bands."""
    found = {name: method.gap_settings() for name, method in methods_by_importance(calculator.rulebook).items()}
    # The bands and the run-off of a ladder for liquidity say nothing of repricing.
    banded = {name: settings for name, settings in found.items() if settings and settings.get("at") != "maturity"}
    # A measure of the whole book has been projected already.
    for measure_id in sorted(banded, key=lambda name: bool(banded[name]["where"])):
        if measure_id not in calculator.reported and not calculator.figure(measure_id).failure:
            with suppress(NotEvaluableError):
                return _ladder(calculator, banded[measure_id] | {"where": {}}, calculator.rulebook.title_of(measure_id))
    return _ladder(calculator, {"default_bands": tuple(map(BandSetting.model_validate, _PLAIN_BANDS))}, None)


def _ladder(calculator: Calculator, settings: dict[str, Any], basis: str | None) -> GapLadder:
    context, schedule = Context(calculator.book, calculator.formula), calculator.period.gap
    net = plain_gap(settings | {"by": ("currency",)}).lines(context)

    def side(name: str) -> Sequence[float] | None:
        if schedule and schedule.is_net:
            return None
        return list(plain_gap(settings | {"of": name}).lines(context)[()].values())

    return GapLadder.model_validate(
        {
            "behavioural": bool(settings.get("behavioural") and context.assumptions.categories),
            "basis": basis,
            "bands": [*next(iter(net.values()), {})],
            "assets": side("assets"),
            "liabilities": side("liabilities"),
            "net": {currency: [*amounts.values()] for (currency,), amounts in net.items()},
        }
    )


def derivatives(calculator: Calculator) -> list[DerivativeHolding]:
    """Return the notionals by instrument and purpose, as they were entered, whether on one row or as legs."""
    positions = calculator.period.positions
    if positions is None or not calculator.book.whole.having("side", "receive", "pay").any():
        return []
    rows = positions[positions["side"].isin(("receive", "pay"))]
    words = {name: rows[name].astype(object) if name in rows else None for name in ("instrument", "purpose")}
    notionals = {side: rows["balance"].where(rows["side"] == side, 0.0) for side in ("receive", "pay")}
    table = pd.DataFrame(words | notionals).fillna({"instrument": rows["category"].astype(str), "purpose": ""})
    totals = table.groupby(list(words), as_index=False).sum()
    return [DerivativeHolding.model_validate(row) for row in totals.to_dict("records")]


def drivers(calculator: Calculator) -> list[Drivers]:
    """Return the categories behind the worst findings on value, earnings or gaps. Equal findings share theirs."""
    found: dict[object, Drivers] = {}
    for rule, finding in sorted(_tightest(calculator), key=lambda pair: WORST_FIRST.index(pair[1].status)):
        key = (finding.value, *map(match_key, finding.scope.values()))
        if key in found or len(found) == MOST_FINDINGS:
            continue
        parts = contributions(calculator, rule, finding.scope)
        # A schedule with no categories has its sides for them, which explains nothing.
        if sum(part.kind == "rows" and part.label not in SIDES for part in parts) > 1:
            named = [Driver(category=part.label, amount=part.value) for part in parts[:MOST_CATEGORIES]]
            if len(parts) > MOST_CATEGORIES:
                rest = sum(part.value for part in parts[MOST_CATEGORIES:])
                named.append(Driver(category="All others", amount=rest, is_rest=True))
            found[key] = Drivers(rule=rule.id, scope=finding.scope, categories=tuple(named))
    return list(found.values())


def _tightest(calculator: Calculator) -> Iterator[tuple[LimitRule, Finding]]:
    """Yield each limit on value, earnings or gaps with its worst finding that has a figure."""
    for rule in calculator.rulebook.limits:
        if rule.covers & {"value", "earnings", "gap"} and CONTRACT not in rule.dimensions:
            measured = [finding for finding in limit_findings(rule, calculator) if finding.value is not None]
            if measured:
                yield rule, min(measured, key=severity)


def schedule_layouts(calculator: Calculator) -> list[ScheduleLayout]:
    """Return the rule files' schedules, with the workings that a regulator's form shows between its measures."""
    rulebook, context = calculator.rulebook, Context(calculator.book, calculator.formula)
    explained: set[str] = set(calculator.reported)
    found = []
    for schedule_id, schedule in rulebook.schedules.items():
        shown = [measure_id for measure_id in schedule.measures if measure_id in rulebook.measures]
        workings: list[Working] = []
        totalled = []
        for measure_id in shown if schedule.across == "band" else ():
            method = _method_shown(rulebook, measure_id)
            if method and method.adds_across_bands():
                totalled.append(measure_id)
            if method and measure_id not in explained:
                # The measure's own line gives the reason when it has no figure.
                with suppress(NotEvaluableError):
                    workings += [Working(measure=measure_id, **vars(line)) for line in method.band_lines(context)]
            explained.add(measure_id)
        read = [rule.id for rule in rulebook.limits if set(shown) & set(rulebook.meanings[rule.value].values())]
        found.append(
            ScheduleLayout(
                id=schedule_id,
                **schedule.model_dump(),
                totalled=tuple(totalled),
                limits=tuple(read),
                workings=tuple(workings),
            )
        )
    return found


def _method_shown(rulebook: Rulebook, measure_id: str) -> Method | None:
    """Return a measure's method. A form may show a net gap with its sign turned, and that is the gap's."""
    settings = rulebook.measures[measure_id].settings
    if isinstance(settings, FormulaMeasure):
        word = settings.formula.text.removeprefix("-")
        behind = method_of(rulebook, rulebook.meanings[settings.formula].get(word, ""))
        return behind if behind and behind.adds_across_bands(negated=True) else None
    return method_of(rulebook, measure_id)
