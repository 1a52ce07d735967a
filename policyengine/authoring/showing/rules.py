"""Limits, ratings, requirements, duties and escalation in sentences."""

import re
from collections.abc import Iterator

from policyengine.authoring.bounds import is_fixed
from policyengine.authoring.showing.outline import Entry
from policyengine.authoring.wording import members_watched, spoken, whom
from policyengine.basics.dates import long_date
from policyengine.basics.text import counted, in_words, sentence
from policyengine.rules.formulas.expressions import Name
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import AppliesTo, Bounds
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.language.ratings import Grade
from policyengine.rules.rulebook import (
    DependentRule,
    DutyRule,
    LimitRule,
    RatingRule,
    RequirementRule,
    Rule,
    Rulebook,
    StepRule,
)

_FORCES = {
    "binding": "This is binding.",
    "expectation": "The regulator expects this.",
    "recommendation": "This is a recommendation, which a board may decline with a reason.",
    "board": "The board set this.",
}
_SIGNS = {
    "/": "÷",
    "else": "and otherwise",
    "*": "×",
    ">=": "is at least",
    "<=": "is at most",
    ">": "is above",
    "<": "is below",
    "!=": "is not",
    "==": "is",
}
_TRIGGERS = {
    "breach": "On a breach",
    "warning": "On a warning",
    "not_evaluated": "When a rule cannot be checked",
    "likely_to_exceed": "When a limit is likely to be exceeded",
    "overdue": "When an action or a duty is overdue",
    "unacknowledged": "When a notice is not acknowledged",
}


def limit_entry(rule: LimitRule, rulebook: Rulebook, for_anyone: bool, *, is_control: bool = False) -> Entry:
    limit = rule.limit
    each = in_words("contract" if name == "id" else spoken(name) for name in rule.dimensions)
    standing = f"must be {_bounded(limit, rulebook)}" if limit.bounds else "has no bound yet"
    text = [
        f"The figure is {_in_titles(rule.value, rulebook)}.",
        f"{f'For each {each}, it' if each else 'It'} {standing}.",
    ]
    for change in sorted(limit.changes, key=lambda change: change.starts):
        since = "From" if change.starts > rulebook.as_of else "A change from"
        text.append(f"{since} {long_date(change.starts)}: {_bounded(change, rulebook)}.")
    if limit.only_where:
        text.append(f"It is checked only where {_in_titles(limit.only_where, rulebook)}.")
    if limit.unless:
        text.append(f"Going beyond it is only a warning while {_in_titles(limit.unless, rulebook)}.")
    if rule.tightens:
        text.append(f"It tightens {rule.tightens}.")
    if is_control:
        text.append("If it fails or cannot be worked out, no limit counts as met.")
    text += (_scope if is_control else _standing)(rule, limit.applies_to, rulebook, for_anyone)
    for remedy in limit.remedies:
        when, cite = f", when {remedy.when}" if remedy.when else "", f" ({remedy.cite})" if remedy.cite else ""
        text.append(sentence(f"A way back{when}: {remedy.title}{cite}"))
    return _entry(rule, text, limit.note)


def rating_entry(rule: RatingRule, rulebook: Rulebook, for_anyone: bool) -> Entry:
    rating, titles = rule.rating, [f"“{part.title}”" for part in rule.parts]
    dimensions = in_words("contract" if name == "id" else spoken(name) for name in rule.dimensions)
    text = [f"The figure is {_in_titles(rating.value, rulebook)}."] if rating.value else []
    settings: dict[str, object] = {}
    if rule.matrix:
        text.append(f"Its grade is read from a matrix, with {titles[0]} down the side and {titles[1]} across the top.")
        settings["matrix"] = {row: dict(grades) for row, grades in rating.matrix.items()}
    elif rule.parts:
        over = f", over every {in_words(map(spoken, rating.over))}" if rating.over else ""
        text.append(f"Its grade is the worst of {in_words(titles)}{over}.")
    if rule.parts:
        text.append(f"From best to worst, the grades are {in_words(rule.grades)}.")
    else:
        text.append("The first of these grades that fits is given, best first:")
        text += [f"{name}: {_test(grade, rulebook)}." for name, grade in rating.grades.items()]
    text += [f"Each {dimensions} has its own grade."] if dimensions else []
    text += [f"It is graded only where {_in_titles(rating.only_where, rulebook)}."] if rating.only_where else []
    for what, grade in (("a warning", rule.warn_at), ("a breach", rule.breach_at)):
        text += [f"A grade of {grade}{'' if grade == rule.grades[-1] else ' or worse'} is {what}."] if grade else []
    text += (_standing if rule.gives_finding else _scope)(rule, rating.applies_to, rulebook, for_anyone)
    return _entry(rule, text, rating.note).model_copy(update={"settings": settings})


def _test(grade: Grade, rulebook: Rulebook) -> str:
    tests = [f"{spoken(word)} {_level(formula, rulebook)}" for word, formula in reversed(grade.bounds.items())]
    return " and ".join([*tests, *([f"when {_in_titles(grade.when, rulebook)}"] if grade.when else [])]) or "otherwise"


def requirement_entry(rule: RequirementRule, rulebook: Rulebook, for_anyone: bool) -> Entry:
    text = [f"The board's policy must cover {in_words(map(spoken, rule.requirement.any_of), 'or')}."]
    if not (for_anyone or rule.exemption):
        text.append(f"It does, with {in_words(rule.met_by)}." if rule.met_by else "This policy does not.")
    return _entry(
        rule, [*text, *_standing(rule, rule.requirement.applies_to, rulebook, for_anyone)], rule.requirement.note
    )


def duty_entry(rule: DutyRule, rulebook: Rulebook, for_anyone: bool) -> Entry:
    duty = rule.duty
    due = f"Due every {duty.every}" if duty.every else "Attested when it arises"
    within = f", within {duty.within}{' of its end' if duty.every else ''}" if duty.within else ""
    owner = f", by {rulebook.role_name(duty.owner)}" if duty.owner else ""
    return _entry(rule, [f"{due}{within}{owner}.", *_scope(rule, duty.applies_to, rulebook, for_anyone)], duty.note)


def step_entry(rule: StepRule, rulebook: Rulebook) -> Entry:
    step = rule.step
    named = ["the board's own limits" if name == BOARD else name for name in step.limits]
    rules = in_words(named) or ("any rule" if rule.owner == BOARD else f"any rule of {rule.owner}")
    if step.members:
        own = ["its board's own limits" if name == BOARD else name for name in step.limits]
        rules = f"{in_words(own) or 'any rule'}, at {members_watched(step)}"
    title = f"{_TRIGGERS.get(step.when, spoken(step.when))}: {rules}"
    text = [f"Only after {counted(step.after, 'quarter-end')} in a row."] if step.after else []
    if step.applies_to:
        text.append(f"Only where {whom(step.applies_to)}.")
    if step.notify:
        told = in_words(map(rulebook.role_name, step.notify))
        text.append(f"Tell {told} {f'within {step.within}' if step.within else 'at once'}.")
    if action := step.action:
        within = f", within {action.within}" if action.within else ""
        text.append(sentence(f"Required of {rulebook.role_name(action.owner)}{within}: {action.title}"))
    if step.together:
        text.append("A rule's findings are taken together, with a list attached.")
    return Entry(title=title, text=tuple(text), cite=step.cite)


def _entry(rule: Rule, text: list[str], note: str | None) -> Entry:
    return Entry(id=rule.id, title=rule.title, text=(*text, *([sentence(note)] if note else [])), cite=rule.cite)


def _in_titles(formula: Formula, rulebook: Rulebook) -> str:
    """The formula with each figure under the title that it has further down, and comparisons in words."""
    words = {word: f"“{rulebook.title_of(figure_id)}”" for word, figure_id in rulebook.meanings[formula].items()}
    names = "|".join(sorted(map(re.escape, words), key=len, reverse=True)) or "(?!)"
    pattern = rf"(?<![\w.])(?:{names})(?!\w)|(?<= )(?:{'|'.join(map(re.escape, _SIGNS))})(?= )"
    return re.sub(pattern, lambda found: (words | _SIGNS)[found[0]], formula.text)


def _bounded(bounds: Bounds, rulebook: Rulebook) -> str:
    worded = [f"{spoken(word)} {_level(formula, rulebook)}" for word, formula in reversed(bounds.bounds.items())]
    warning = in_words((_level(formula, rulebook) for formula in bounds.warn_at), "or")
    return ", with ".join(filter(None, [" and ".join(worded), warning and f"a warning at {warning}"]))


def _level(formula: Formula, rulebook: Rulebook) -> str:
    """A bound that only names a fixed figure or table is shown as that."""
    if isinstance(formula.expression, Name) and is_fixed(formula, rulebook):
        settings = rulebook.measures[rulebook.meanings[formula][formula.expression.word]].settings
        if isinstance(settings, FormulaMeasure):
            formula = settings.formula
    return f"its level ({formula})" if formula.text.startswith("by ") else _in_titles(formula, rulebook)


def _standing(rule: Rule, applies_to: AppliesTo, rulebook: Rulebook, for_anyone: bool) -> Iterator[str]:
    yield _FORCES[rule.force]
    if rule.declined:
        yield sentence(f"The board has declined it: {rule.declined}")
    yield from _scope(rule, applies_to, rulebook, for_anyone)


def _scope(rule: Rule, applies_to: AppliesTo, rulebook: Rulebook, for_anyone: bool) -> Iterator[str]:
    if rule.exemption and not for_anyone:
        yield f"It does not apply here: {rule.exemption}."
    elif applies_to:
        yield f"It applies only where {whom(applies_to)}."
    if rule.applies_when and (for_anyone or not rule.exemption):
        yield f"It applies only when {_in_titles(rule.applies_when, rulebook)}."
    if isinstance(rule, DependentRule) and rule.triggers:
        yield f"It applies only while {rule.while_words}."
