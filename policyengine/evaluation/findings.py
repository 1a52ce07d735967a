"""The findings of each limit and requirement."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from policyengine.basics.text import counted, in_words, with_full_stop
from policyengine.evaluation.applicability import set_aside
from policyengine.evaluation.calculation.arithmetic import OverNegative, finite
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.responses import Offenders
from policyengine.evaluation.result import Finding, MeasureValue
from policyengine.evaluation.sentences import limit_sentence
from policyengine.evaluation.status import WORST_FIRST, Status
from policyengine.evaluation.verdicts import Verdict, in_question, verdicts_on
from policyengine.metrics.figures import Figure, Scope
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.rulebook import LimitRule, Rule

#: A limit on each contract reports only those that are not within it.
CONTRACT = "id"
MOST_INPUTS = 24
#: Where a step takes a limit's contracts together, more offenders than this share one finding, which lists them.
MOST_SINGLE_OFFENDERS = 1000
NOTHING_UNDER_IT = "nothing in this period falls under it"
_HOW_THEY_STAND = {
    "breach": "outside the limit",
    "not_evaluated": "that could not be checked",
    "warning": "with a warning",
    "within": "heading for the limit",
}


def described(rule: Rule) -> dict[str, Any]:
    """What every finding says of its rule."""
    return {"rule": rule.id, "lineage": rule.lineage, "title": rule.title, "cite": rule.cite, "force": rule.force}


def without_figure(rule: Rule, status: Status, reason: str, **more: Any) -> Finding:
    verb = "does not apply" if status == "not_applicable" else "could not be checked"
    explanation = f"{rule.title} {verb}: {with_full_stop(reason)}"
    return Finding(**described(rule), status=status, reason=reason, explanation=explanation, **more)


def limit_findings(rule: LimitRule, calculator: Calculator, *, together: bool = False) -> list[Finding]:
    """Return a finding for each scope of the limit's value, and always at least one.

    With `together`, very many offending contracts give one finding between them.
    """
    if aside := set_aside(rule, calculator):
        return [without_figure(rule, *aside)]
    figure = calculator.formula(rule.value)
    if figure.failure:
        return [without_figure(rule, "not_evaluated", figure.failure.reason, formula=rule.value.text, unit=rule.unit)]
    plainly_within = 0
    if CONTRACT in figure.dimensions:
        figure, plainly_within = in_question(rule, figure, calculator)
    verdicts = dict(verdicts_on(rule, figure, calculator))
    if not verdicts:
        reason = " ".join([f"{NOTHING_UNDER_IT}.", *caveats_of(rule.value, calculator)]).removesuffix(".")
        return [without_figure(rule, "not_applicable", reason)]
    if CONTRACT in figure.dimensions:
        if not (offenders := {scope: verdict for scope, verdict in verdicts.items() if verdict.status != "within"}):
            nearest = min(verdicts, key=lambda scope: verdicts[scope].headroom or 0.0)
            finding = _finding(rule, figure.labels(nearest), verdicts[nearest], calculator)
            count = len(verdicts) + plainly_within
            explanation = f"Every contract is within the limit ({count:,} checked). The nearest: {finding.explanation}"
            return [finding.model_copy(update={"scope": {}, "explanation": explanation})]
        if together and len(offenders) > MOST_SINGLE_OFFENDERS:
            return [_listing(rule, figure, offenders, calculator)]
        verdicts = offenders
    return [_finding(rule, figure.labels(scope), verdict, calculator) for scope, verdict in verdicts.items()]


def _listing(rule: LimitRule, figure: Figure, verdicts: dict[Scope, Verdict], calculator: Calculator) -> Finding:
    """Return one finding for all these contracts, with the figures of the worst and a list of every one."""
    ranked = sorted(verdicts.items(), key=lambda pair: (WORST_FIRST.index(pair[1].status), pair[1].headroom or 0.0))
    scopes, in_order = zip(*ranked, strict=True)
    worst = _finding(rule, figure.labels(scopes[0]), in_order[0], calculator)

    @cache
    def limit(*bounds: tuple[str, float]) -> str:
        own = dict.fromkeys(BOUND_SIDES) | dict(bounds)
        return worst.model_copy(update=own).shown_limit(calculator.period.currency)

    offenders = Offenders(
        scope=dict(zip(figure.dimensions, zip(*scopes, strict=True), strict=True)),
        status=tuple(verdict.status for verdict in in_order),
        value=tuple(finite(verdict.value) for verdict in in_order),
        limit=tuple(limit(*verdict.bounds.items()) for verdict in in_order),
        unit=rule.unit,
    )
    explanation = f"{offenders_sentence(rule.title, offenders)} The worst: {worst.explanation}"
    return worst.model_copy(update={"scope": {}, "explanation": explanation, "offenders": offenders})


def offenders_sentence(title: str, offenders: Offenders) -> str:
    """Return a sentence that says how many of a rule's findings a list holds, by status."""
    noun = "contract" if CONTRACT in offenders.scope else "finding"
    counts = (
        f"{counted(count, noun)} {_HOW_THEY_STAND[status]}" for status, count in Counter(offenders.status).items()
    )
    return f"{title}: {in_words(counts)}."


def _finding(rule: LimitRule, labels: dict[str, str], verdict: Verdict, calculator: Calculator) -> Finding:
    value, ours = verdict.value, None
    reported = calculator.reported_behind([rule.value, rule.limit.bounds])
    if calculator.has_figure_from_book(reported):
        ours = finite(calculator.from_book.value_of(rule.value).labelled(labels))
    finding = Finding(
        **described(rule),
        **verdict.bounds,
        scope=labels,
        status=verdict.status,
        value=finite(value),
        unit=rule.unit,
        warn_at=verdict.warn_at,
        headroom=verdict.headroom,
        reason=verdict.reason,
        formula=rule.value.text,
        inputs=tuple(inputs_of(rule.value, labels, calculator)),
        basis_points=any(bound.text.endswith(("bp", "bps")) for bound in rule.limit.bounds.values()),
        explanation="",
        rests_on_reported=bool(reported),
        ours=ours,
    )
    sentence = limit_sentence(finding, calculator.period.currency, isinstance(value, OverNegative), verdict.spared_by)
    sentences = [sentence, *caveats_of(rule.value, calculator)]
    if ours is not None:
        sentences.append(f"Worked out from the book, the figure is {finding.shown(ours, calculator.period.currency)}.")
    return finding.model_copy(update={"explanation": " ".join(sentences)})


def caveats_of(formulas: object, calculator: Calculator) -> list[str]:
    """Return what a reader must know of the figures behind these formulas, such as that rows were left out."""
    behind = calculator.rulebook.reads(formulas)
    return list(dict.fromkeys(caveat for figure_id in behind for caveat in calculator.caveats.get(figure_id, ())))


def inputs_of(formula: Formula, labels: dict[str, str], calculator: Calculator) -> Iterator[MeasureValue]:
    """Yield the figures that a formula read in one scope."""
    for figure_id in calculator.rulebook.meanings[formula].values():
        figure = calculator.figure(figure_id)
        if figure.failure:
            yield calculator.record(figure_id, None)
        elif labels.keys() >= set(figure.dimensions):
            yield calculator.record(figure_id, tuple(labels[dimension] for dimension in figure.dimensions))
        elif CONTRACT not in figure.dimensions:
            # Where the formula adds over a long list, that list is among the result's measures.
            shared = {name: label for name, label in labels.items() if name in figure.dimensions}
            own = [scope for scope in figure.values if shared.items() <= figure.labels(scope).items()]
            if len(own) <= MOST_INPUTS:
                yield from (calculator.record(figure_id, scope) for scope in own)


def severity(finding: Finding) -> tuple[int, float]:
    """Return a key that sorts one limit's findings worst first: by status, then by the share of the limit left."""
    # Headroom is taken relative to the bound, since a table gives each scope a bound of its own size.
    size = max(map(abs, finding.bounds.values()), default=0.0) or 1.0
    return WORST_FIRST.index(finding.status), (finding.headroom or 0.0) / size
