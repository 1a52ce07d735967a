"""Why a figure is what it is: its working, what adds to it, and why it moved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Integers
from policyengine.compliance.assessment import assess
from policyengine.compliance.escalation import EscalationState
from policyengine.compliance.history import PeriodHistory
from policyengine.compliance.procedure import procedure_of
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.controls.judging import blocked
from policyengine.evaluation.evaluator import CheckInput, measure
from policyengine.evaluation.findings import CONTRACT, limit_findings
from policyengine.evaluation.ratings import Grader
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding, Rating, Result
from policyengine.evaluation.status import WORST_FIRST
from policyengine.explanations.answers import Answer, heading_of, places_matching, rule_or_figure_named
from policyengine.explanations.attribution import FormulaParts
from policyengine.explanations.contributions import (
    ContractBreakdown,
    Contribution,
    contracts_behind,
    formula_contributions,
    largest_first,
)
from policyengine.explanations.movement import FigureInPeriod, Movement, movement
from policyengine.explanations.ratings import as_limit
from policyengine.explanations.workings import WorkingStep, workings
from policyengine.groups.levels import history_at, judgement_with_members, levels_of, member_at, path_to
from policyengine.inputs.group import ENTITY
from policyengine.metrics.figures import Figure, Scope, Unknown
from policyengine.rules.formulas.expressions import Constant, Name
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.naming import lineages_of
from policyengine.rules.rulebook import LimitRule, RatingRule, Rule, Rulebook

USUAL_BREAKDOWNS = ("currency", "band", "category")
MOST_OTHER_SCOPES = 50


class FormulaWorking(Record):
    of: str
    """`value`, or the word of a bound that is itself worked out, such as `at_most`. For a rating, also a grade."""
    formula: str
    filled_in: str
    steps: tuple[WorkingStep, ...]


class Explanation(Answer):
    rule: str
    """The full id of the rule, measure or fact."""
    title: str
    cite: str | None = None
    scope: dict[str, str]
    value: float | None = None
    unit: UnitName | None = None
    reason: str | None = None
    """Why there is no value."""
    finding: Finding | None = None
    """A rule's, in this scope."""
    rating: Rating | None = None
    """A rating's grade in this scope."""
    made_of: tuple[Rating, ...] = ()
    """The grades behind that one, each of which can be explained in turn."""
    workings: tuple[FormulaWorking, ...] = ()
    contributions: dict[str, tuple[Contribution, ...]]
    """For each breakdown, parts that add up to the value."""
    contracts: ContractBreakdown | None = None
    movement: Movement | None = None
    other_scopes: tuple[dict[str, str], ...] = ()
    """Others that could be asked for, worst or largest first."""
    other_scope_count: int = 0
    """Of which `other_scopes` lists only the first few."""


def explanation_of(
    check_input: CheckInput,
    history: Sequence[Result] = (),
    *,
    rule: str,
    scope: Mapping[str, str] | None = None,
    breakdown: Sequence[str] = (),
    contracts: Sequence[str] = (),
    largest: int = 10,
    earlier: CheckInput | None = None,
    member: str | None = None,
) -> Explanation:
    """Return why a figure is what it is, and with `earlier` why it moved. Raises `InputError` for a bad question.

    Of the scopes that fit `scope`, it takes a rule's worst or a measure's largest. In a group, the figure is the
    consolidated book's unless `member` names one.
    """
    path = path_to(check_input, member)
    check_input, history = member_at(check_input, path), history_at(history, path)
    has_joined = earlier is not None and path not in dict(levels_of(earlier))
    earlier = member_at(earlier, path) if earlier and not has_joined else None
    if largest < 0:
        raise InputError.at(Source("largest"), f"cannot be {largest}; expected how many contracts to list")
    asked = rule_or_figure_named(check_input.rulebook, rule)
    if isinstance(asked, RatingRule):
        question = {"breakdown": breakdown, "contracts": contracts, "largest": largest, "earlier": earlier}
        return _of_rating(check_input, history, asked, scope or {}, question)
    if isinstance(asked, Rule) and not isinstance(asked, LimitRule):
        return _without_figure(check_input, history, asked)
    rulebook, formula = _as_formula(check_input.rulebook, asked)
    calculator = Calculator(rulebook, check_input.period, history)
    figure = FormulaParts(calculator, formula).figure(formula.expression)
    findings = limit_findings(asked, calculator) if isinstance(asked, LimitRule) else []
    wanted = dict(scope or {})
    if CONTRACT in figure.dimensions and contracts and figure.labels_in(CONTRACT).equal_to(contracts[0]).any():
        wanted.setdefault(CONTRACT, contracts[0])
    places = places_matching(figure, wanted)
    scopes = _ranked(figure, places, findings)
    labels = figure.labels(scopes[0]) if scopes else {}
    found = figure.at(scopes[0]) if scopes else figure.failure or Unknown("nothing in this period falls under it")
    value = float(found) if isinstance(found, float) and math.isfinite(found) else None
    notes = [*calculator.notes, *["It was no member in the period before, so no movement is shown."] * has_joined]
    judgement = judgement_with_members(calculator, check_input.members)
    findings = [blocked(finding, judgement) for finding in findings]
    columns = [_column(calculator, formula, name) for name in breakdown]
    usual = (ENTITY, *USUAL_BREAKDOWNS) if check_input.members else USUAL_BREAKDOWNS
    parts = {column: tuple(formula_contributions(calculator, formula, labels, column)) for column in columns or usual}
    moved = None
    if earlier:
        later = FigureInPeriod(replace(check_input, rulebook=rulebook), formula)
        moved = movement(_in_earlier_rules(earlier, rulebook, asked), later, labels, value, history)
    return Explanation(
        **heading_of(check_input, judgement),
        **_described(calculator, asked),
        scope=labels,
        value=value,
        reason=found.reason if isinstance(found, Unknown) else "it divides by zero" if value is None else None,
        finding=next((finding for finding in findings if _is_about(finding, labels, value)), None),
        workings=tuple(_workings(calculator, asked, formula, labels)),
        contributions={
            name: amounts for name, amounts in parts.items() if columns or any(one.kind == "rows" for one in amounts)
        },
        contracts=contracts_behind(calculator, formula, labels, largest, contracts) if largest or contracts else None,
        movement=moved,
        other_scopes=tuple(map(figure.labels, scopes[1 : MOST_OTHER_SCOPES + 1])),
        other_scope_count=max(len(places) - 1, 0),
        notes=tuple(dict.fromkeys(notes)),
    )


def _of_rating(
    check_input: CheckInput,
    history: Sequence[Result],
    rule: RatingRule,
    scope: Mapping[str, str],
    question: dict[str, Any],
) -> Explanation:
    """Return a rating's worst grade among the scopes that fit, with the grades or the figure behind it."""
    calculator = Calculator(check_input.rulebook, check_input.period, history)
    grader = Grader(calculator)
    by_scope = {
        tuple(rating.scope[name] for name in rule.dimensions if name in rating.scope): rating
        for rating in grader.ratings(rule)
    }
    listed = Figure(rule.dimensions, dict.fromkeys((key for key in by_scope if len(key) == len(rule.dimensions)), 0.0))
    whole = list(listed.values)
    fitting = [by_scope[whole[place]] for place in places_matching(listed, scope)] if whole else list(by_scope.values())
    fitting.sort(key=lambda rating: -rating.place)
    rating, others = next(iter(fitting), None), fitting[1:]
    labels = rating.scope if rating else {}
    judgement = judgement_with_members(calculator, check_input.members)
    findings = grader.findings(rule) if rule.gives_finding or rating is None else []
    finding = next((blocked(found, judgement) for found in findings if found.scope in (labels, {})), None)
    told = {
        "rule": rule.id,
        "title": rule.title,
        "cite": rule.cite,
        "finding": finding,
        "rating": rating,
        "made_of": tuple(
            grade
            for part in rule.with_parts[1:]
            for grade in sorted(grader.ratings(part), key=lambda grade: -grade.place)[:MOST_OTHER_SCOPES]
            if all(match_key(grade.scope.get(name, label)) == match_key(label) for name, label in labels.items())
        ),
        "other_scopes": tuple(other.scope for other in others[:MOST_OTHER_SCOPES]),
        "other_scope_count": len(others),
    }
    if rule.rating.value and rating:
        question["earlier"] = question["earlier"] and _with_figure_of(question["earlier"], rule.lineage)
        figure = explanation_of(
            _with_figure_of(check_input, rule.lineage),
            history,
            rule=rule.id,
            scope=labels,
            **question,
        )
    else:
        heading, reason = heading_of(check_input, judgement), rating.reason if rating else None
        figure = Explanation(
            **heading,
            rule=rule.id,
            title=rule.title,
            scope=labels,
            reason=reason,
            contributions={},
            notes=tuple(dict.fromkeys(calculator.notes)),
        )
    conditions = []
    for grade, test in rule.rating.grades.items() if rating and labels.keys() >= set(rule.dimensions) else ():
        if test.when:
            filled_in, steps = workings(calculator, test.when, labels)
            conditions.append(FormulaWorking(of=grade, formula=test.when.text, filled_in=filled_in, steps=tuple(steps)))
    return figure.model_copy(update={**told, "workings": (*figure.workings, *conditions)})


def _with_figure_of(check_input: CheckInput, lineage: str) -> CheckInput:
    """Return the rules with a limit that has no bound in place of a rating, so that its figure is explained as any."""
    rulebook = check_input.rulebook
    limits = [
        as_limit(rule, rule.rating.value, {})
        for rule in rulebook.ratings
        if rule.lineage == lineage and rule.rating.value
    ]
    return replace(check_input, rulebook=replace(rulebook, limits=(*rulebook.limits, *limits), ratings=()))


def _without_figure(check_input: CheckInput, history: Sequence[Result], rule: Rule) -> Explanation:
    """A requirement or a duty has a finding and no formula."""
    rulebook, today = check_input.rulebook, date.today()
    measured = measure(rulebook, check_input.period, today, history)
    result = assess(
        PeriodHistory(measured, procedure_of(rulebook, measured.duties_not_applying), history), EscalationState(), today
    ).result
    finding = next((finding for finding in result.findings if finding.rule == rule.id), None)
    described: dict[str, Any] = {"rule": rule.id, "title": rule.title, "cite": rule.cite}
    resting = measured.duties_not_applying.get(rule.id, "").replace(rule.title, "it", 1)
    reason = None if finding else resting or "it gives no finding in this check"
    judgement = result.judgement
    if check_input.members:
        judgement = judgement_with_members(Calculator(rulebook, check_input.period, history), check_input.members)
        finding = finding and blocked(finding, judgement)
    return Explanation(
        **heading_of(check_input, judgement),
        **described,
        scope={},
        finding=finding,
        reason=reason,
        contributions={},
    )


def _as_formula(rulebook: Rulebook, asked: LimitRule | str) -> tuple[Rulebook, Formula]:
    """A measure or a fact is explained as the formula that names it."""
    if isinstance(asked, LimitRule):
        return rulebook, asked.value
    word = asked.rpartition("/")[2]
    formula = Formula(word, Name(word), Source(rulebook.policy_file))
    return replace(rulebook, meanings={**rulebook.meanings, formula: {word: asked}}), formula


def _in_earlier_rules(earlier: CheckInput, rulebook: Rulebook, asked: LimitRule | str) -> FigureInPeriod:
    old = earlier.rulebook
    same: list[LimitRule | str]
    if isinstance(asked, LimitRule):
        same = [limit for limit in old.limits if limit.lineage == asked.lineage]
    else:
        wanted = lineages_of(rulebook, [asked])[asked]
        same = [name for name, lineage in lineages_of(old, [*old.measures, *old.facts]).items() if lineage == wanted]
    if not same:
        return FigureInPeriod(earlier, None)
    old, formula = _as_formula(old, same[0])
    return FigureInPeriod(replace(earlier, rulebook=old), formula)


def _described(calculator: Calculator, asked: LimitRule | str) -> dict[str, Any]:
    if isinstance(asked, LimitRule):
        return {"rule": asked.id, "title": asked.title, "cite": asked.cite, "unit": asked.unit}
    rulebook = calculator.rulebook
    cite = (rulebook.facts.get(asked) or rulebook.measures[asked].settings).cite
    unit = calculator.shape(asked).unit.name or "number"
    return {"rule": asked, "title": rulebook.title_of(asked), "cite": cite, "unit": unit}


def _is_about(finding: Finding, labels: Mapping[str, str], value: float | None) -> bool:
    """A finding with no scope is the whole limit's, unless it quotes some other contract's value."""
    return finding.scope == labels or (not finding.scope and finding.value in (None, value))


def _ranked(figure: Figure, places: Integers, findings: list[Finding]) -> list[Scope]:
    """Return the first few of the scopes at these places: those with a finding, worst first, and then the largest."""
    by_scope = {tuple(finding.scope.values()): finding for finding in findings}
    # When every contract is within a limit on each, its one finding has the value of the nearest.
    nearest = by_scope[()].value if () in by_scope else None

    if figure.is_long:
        # Of a million contracts, only those that could come first are ranked one by one.
        array = figure.array
        sizes = np.where(array.numbers == nearest, np.inf, np.abs(array.numbers))
        sizes[list(array.unknown)] = -1.0
        is_kept = np.zeros(len(array), dtype=bool)
        is_kept[places[largest_first(sizes[places], MOST_OTHER_SCOPES + 1)]] = True
        if CONTRACT in figure.dimensions:
            ids = figure.labels_in(CONTRACT)
            is_kept |= ids.names.index.isin([finding.scope.get(CONTRACT) for finding in findings])[ids.codes]
        places = places[is_kept[places]] if CONTRACT in figure.dimensions or not findings else places
    candidates = figure.array.at(places)

    def rank(scope: Scope) -> tuple[float, float]:
        value = candidates[scope]
        if finding := by_scope.get(scope):
            return WORST_FIRST.index(finding.status), -math.inf if finding.headroom is None else finding.headroom
        if isinstance(value, Unknown):
            return math.inf, 0.0
        return len(WORST_FIRST), -math.inf if value == nearest else -abs(value)

    return sorted(candidates, key=rank)[: MOST_OTHER_SCOPES + 1]


def _workings(
    calculator: Calculator, asked: LimitRule | str, formula: Formula, labels: Mapping[str, str]
) -> list[FormulaWorking]:
    formulas = {"value": formula}
    if isinstance(asked, LimitRule):
        bounds = asked.limit.bounds.items()
        formulas |= {word: bound for word, bound in bounds if not isinstance(bound.expression, Constant)}
    worked = {word: workings(calculator, written, labels) for word, written in formulas.items()}
    return [
        FormulaWorking(of=word, formula=formulas[word].text, filled_in=filled_in, steps=tuple(steps))
        for word, (filled_in, steps) in worked.items()
    ]


def _column(calculator: Calculator, formula: Formula, name: str) -> str:
    """A breakdown's name as the measures or the book spell it."""
    rows = calculator.period.rows
    dimensions = [
        dimension for figure in calculator.rulebook.reads(formula) for dimension in calculator.shape(figure).dimensions
    ]
    known = list(dict.fromkeys([*dimensions, *USUAL_BREAKDOWNS, "segment", *(() if rows is None else rows.columns)]))
    for spelling in known:
        if match_key(spelling.replace("_", " ")) == match_key(name.replace("_", " ")):
            return spelling
    if calculator.period.consolidation and match_key(name) == "member":
        return ENTITY
    raise InputError.at(Source("breakdown"), f"the book has no column '{name}'{suggestion(name, known)}")
