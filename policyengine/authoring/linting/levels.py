"""Bounds and warning levels that compile, and are not what their author can have meant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace

from policyengine.authoring.bounds import Bound, bounds_by_side, moves, warnings_by_side
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.problems import InputError
from policyengine.metrics.method import method_of
from policyengine.rules.formulas.expressions import Across, Constant, Expression, Name, Operation, Pick
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import LimitRule, Rulebook

#: A slip between per cent, basis points and fractions makes a figure 100 times out. Half that allows for the change
#: that was meant.
TIMES_OUT = 50


def level_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    inherited = _inherited_limits(file, rulebook)
    for rule in (each for each in (*rulebook.limits, *rulebook.controls) if each.owner == file.owner):
        yield from _wrong_sign(rule, rulebook)
    for rule in (each for each in rulebook.limits if each.owner == file.owner and not each.exemption):
        for side, level in warnings_by_side(rule.limit, rulebook).items():
            yield from unit_slips(level, bounds_by_side(rule.limit, rulebook)[side], "its limit")
        if rule.name in inherited:
            yield from _against(rule, rulebook, *inherited[rule.name])
        for theirs in _on_the_same_figure(rule, rulebook) if rule.owner == BOARD else ():
            yield from _against(rule, rulebook, theirs, rulebook)


def _against(ours: LimitRule, our_rulebook: Rulebook, theirs: LimitRule, their_rulebook: Rulebook) -> Iterator[Remark]:
    their_bounds = bounds_by_side(theirs.limit, their_rulebook)
    for side, bound in bounds_by_side(ours.limit, our_rulebook).items():
        if side not in their_bounds:
            continue
        theirs_here, ours_here = (replace(level, as_answered=True) for level in (their_bounds[side], bound))
        looser = [move for move in moves(theirs_here, ours_here, side) if move.effect == "looser"]
        if ours.owner == BOARD and looser:
            for move in looser:
                message = f"{move.new} is looser than {theirs.id}, which is {move.old} on the same figure"
                yield remark("error", bound.formula.source, f"{message}; a board may only tighten it")
        else:
            yield from unit_slips(bound, their_bounds[side], theirs.id)


def unit_slips(ours: Bound, theirs: Bound, whose: str) -> Iterator[Remark]:
    """Yield a warning for each figure of one bound that is far too large or small beside the other's."""
    for level in ours.levels:
        for other in filter(level.meets, theirs.levels):
            if level.value * other.value <= 0:
                continue
            small, large = sorted((abs(level.value), abs(other.value)))
            if (times := round(large / small, 6)) >= TIMES_OUT:
                how = f"{times:,.0f} times {'smaller' if abs(level.value) == small else 'larger'}"
                message = f"{level.text} is {how} than the {other.text} of {whose}; check its decimal point and unit"
                yield remark("warning", ours.formula.source, message)


def _wrong_sign(rule: LimitRule, rulebook: Rulebook) -> Iterator[Remark]:
    bounds = bounds_by_side(rule.limit, rulebook)
    if bounds.keys() != {"lower"} or not _is_a_loss(rule.value.expression, rule.value, rulebook):
        return
    if negative := [level.text for level in bounds["lower"].levels if level.value < 0]:
        bound, size = bounds["lower"], negative[0].replace("-", "", 1).strip()
        message = f"a loss is positive, so no loss can breach '{bound.worded(negative[0])}'; write `at_most: {size}`"
        yield remark("warning", bound.formula.source, message)


def _is_a_loss(part: Expression, formula: Formula, rulebook: Rulebook) -> bool:
    """A loss, or a share, total or worst of one: anything that plainly keeps its sign."""
    match part:
        case Name(word):
            measure = rulebook.measures.get(rulebook.meanings[formula][word])
            settings: object = measure and measure.settings
            if isinstance(settings, FormulaMeasure):
                return _is_a_loss(settings.formula.expression, settings.formula, rulebook)
            method = method_of(rulebook, rulebook.meanings[formula][word])
            return method is not None and method.is_stress_loss
        case Across(operand=operand) | Pick(operand=operand) | Operation("/" | "otherwise", (operand, _)):
            return _is_a_loss(operand, formula, rulebook)
        case Operation("+" | "max", operands):
            figures = [each for each in operands if not isinstance(each, Constant)]
            return bool(figures) and all(_is_a_loss(each, formula, rulebook) for each in figures)
    return False


def _inherited_limits(file: FileUnderStudy, rulebook: Rulebook) -> dict[str, tuple[LimitRule, Rulebook]]:
    """By name, the parent's limits whose figure this file has kept."""
    with suppress(InputError):  # the parent's faults are told as this file's
        if parent := file.parent():
            theirs = parent.rulebook(rulebook.as_of)
            kept = {(rule.name, rule.value.text) for rule in rulebook.limits}
            return {rule.name: (rule, theirs) for rule in theirs.limits if (rule.name, rule.value.text) in kept}
    return {}


def _on_the_same_figure(ours: LimitRule, rulebook: Rulebook) -> Iterator[LimitRule]:
    """The regulator's limits that a board's limit tightens, whether or not it says `tightens`."""
    for rule in rulebook.limits:
        if rule.owner == BOARD or rule.exemption or rule.declined:
            continue
        if rule.id == ours.tightens or (not ours.tightens and _figure(rule, rulebook) == _figure(ours, rulebook)):
            yield rule


def _figure(rule: LimitRule, rulebook: Rulebook) -> object:
    """The limit's value, with each word's id in its place."""
    meanings = rulebook.meanings[rule.value]

    def resolved(part: object) -> object:
        if isinstance(part, Name):
            return meanings[part.word]
        if is_dataclass(part):
            return type(part), [resolved(getattr(part, field.name)) for field in fields(part)]
        return [*map(resolved, part)] if isinstance(part, tuple) else part

    return resolved(rule.value.expression)
