"""Requirements and duties, which may apply only while another rule is in breach or has a poor grade."""

from collections.abc import Iterator

from policyengine.basics.text import in_words, with_full_stop
from policyengine.evaluation.applicability import SetAside, set_aside
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import described, limit_findings, without_figure
from policyengine.evaluation.ratings import Grader
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import Status
from policyengine.rules.rulebook import DependentRule, RatingRule, RequirementRule, Trigger


def requirement_finding(rule: RequirementRule, calculator: Calculator) -> Finding:
    """Return whether the policy holds what a regime requires of it."""
    if aside := dependent_set_aside(rule, calculator):
        return without_figure(rule, *aside, kind="requirement")
    status: Status = "within" if rule.met_by else "breach" if rule.force == "binding" else "warning"
    if rule.met_by:
        explanation = f"The policy meets this with {in_words(rule.met_by)}."
    elif rule.declined:
        explanation = f"The policy lacks this, and the board has declined the recommendation: {rule.declined}"
    else:
        kinds = in_words((kind.replace("_", " ") for kind in rule.requirement.any_of), "or")
        explanation = f"The policy has nothing that covers {kinds}."
    return Finding(**described(rule), kind="requirement", status=status, explanation=f"{rule.title}. {explanation}")


def duties_set_aside(calculator: Calculator) -> tuple[dict[str, str], list[str]]:
    """Return by id a sentence for each duty that this period does not call for, and notes on any in doubt."""
    not_applying, notes = {}, []
    for rule in (rule for rule in calculator.rulebook.duties if not rule.exemption):
        aside = dependent_set_aside(rule, calculator)
        if aside and aside.status == "not_applicable":
            not_applying[rule.id] = without_figure(rule, *aside).explanation
        elif aside:
            notes.append(f"The duty “{rule.title}” is kept in the calendar, though {with_full_stop(aside.reason)}")
    return not_applying, notes


def dependent_set_aside(rule: DependentRule, calculator: Calculator) -> SetAside | None:
    """Return why a requirement or duty is not in force in this period, or None if it is known to be."""
    aside = set_aside(rule, calculator)
    if not rule.triggers or (aside and aside.status == "not_applicable"):
        return aside
    outcomes = [outcome for trigger in rule.triggers for outcome in _outcomes(trigger, calculator)]
    if True in outcomes:
        return aside
    if None in outcomes:
        return SetAside("not_evaluated", f"it is not known whether it applies, which it does while {rule.while_words}")
    return SetAside("not_applicable", f"it is only for when {rule.while_words}")


def _outcomes(trigger: Trigger, calculator: Calculator) -> Iterator[bool | None]:
    """Yield for each of a rule's scopes whether it has reached the level, or None where that is unknown."""
    rule, level = trigger
    if isinstance(rule, RatingRule):
        for rating in Grader(calculator).ratings(rule):
            yield rule.is_at(rating.grade, level) if rating.grade else None
        return
    for finding in limit_findings(rule, calculator):
        yield None if finding.status == "not_evaluated" else finding.status in ("breach", level)
