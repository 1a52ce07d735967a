"""Whether a rule applies in a period, and the questions of the profile that a figure rests on and that are open."""

from collections.abc import Iterator
from typing import NamedTuple

from policyengine.basics.display import show
from policyengine.basics.text import in_words
from policyengine.evaluation.calculation.arithmetic import finite
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.status import Status
from policyengine.inputs.period import ControlFailure
from policyengine.metrics.figures import Unknown
from policyengine.metrics.method import methods_among
from policyengine.metrics.rows.exclusion import LeaveOut
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.units import CONDITION
from policyengine.rules.rulebook import FormRule, Rule


class SetAside(NamedTuple):
    """Why a rule is not checked: it does not apply, or whether it applies cannot be told."""

    status: Status
    reason: str


def set_aside(rule: Rule | FormRule, calculator: Calculator) -> SetAside | None:
    """Return why a rule is not checked in this period, or None if it is known to apply."""
    if rule.exemption:
        return SetAside("not_applicable", rule.exemption)
    holds = calculator.formula(rule.applies_when).at(()) if rule.applies_when else 1.0
    if rule.applies_when and holds == 0:
        figures = _figures_in_words(rule.applies_when, calculator)
        return SetAside("not_applicable", f"its condition is not met{f' ({figures})' if figures else ''}")
    if rule.open_questions:
        return SetAside(
            "not_evaluated", f"whether it applies depends on {calculator.rulebook.left_open(rule.open_questions[0])}"
        )
    if isinstance(holds, Unknown):
        return SetAside("not_evaluated", f"it is not known whether it applies, since {holds.reason}")
    return None


def _figures_in_words(condition: Formula, calculator: Calculator) -> str:
    """Return the single figures that a condition reads, such as `Total assets: USD 40,000,000`."""
    words = []
    for figure_id in calculator.rulebook.meanings[condition].values():
        shape = calculator.shape(figure_id)
        if not shape.dimensions and shape.unit != CONDITION:
            value = finite(calculator.figure(figure_id).at(()))
            shown = show(value, shape.unit.name or "number", calculator.period.currency)
            words.append(f"{calculator.rulebook.title_of(figure_id)}: {shown}")
    return "; ".join(words)


def unanswered_questions(calculator: Calculator) -> Iterator[ControlFailure]:
    """Yield a failure for each question with no default that the policy leaves open, where the answer matters."""
    rulebook = calculator.rulebook
    for name in rulebook.open_questions:
        effects = [
            f"whether “{rule.title}” applies"
            for rule in rulebook.rules
            if name in rule.open_questions
            and (aside := set_aside(rule, calculator))
            and aside.status == "not_evaluated"
        ][:3]
        effects += [
            f"what “{rule.title}” comes to"
            for rule in (*rulebook.rules, *rulebook.controls)
            if (name, None) in rulebook.answers_read(rule.formulas).items() and not _does_not_apply(rule, calculator)
        ][:3]
        if any(name in step.open_questions for step in rulebook.steps):
            effects.append("who must be told")
        for leave_out in _exclusions_waived_by(name, calculator):
            effects.append(f"whether the rows whose {leave_out.column} is '{leave_out.values[0]}' count")
        if effects:
            explanation = (
                f"It is not known {in_words(dict.fromkeys(effects), 'or')}. That depends on {rulebook.left_open(name)}."
            )
            yield ControlFailure("unanswered", name, explanation)


def _does_not_apply(rule: Rule, calculator: Calculator) -> bool:
    aside = set_aside(rule, calculator)
    return aside is not None and aside.status == "not_applicable"


def _exclusions_waived_by(question: str, calculator: Calculator) -> Iterator[LeaveOut]:
    """Yield each setting that leaves rows of this book out, and that an answer to the question could waive."""
    if calculator.period.rows is None:
        return
    for method in methods_among(calculator.rulebook).values():
        leave_out = method.rows_left_out()
        if leave_out and question in leave_out.unless_any and leave_out.drops_rows_of(calculator.book):
            yield leave_out
