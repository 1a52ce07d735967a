"""Checks one limit: its value, its bounds, its warning levels, and that a board's is no looser than its regulator's."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from policyengine.basics.problems import Source
from policyengine.rules.compiling.namespace import AlreadyToldError, Namespace, table_by_profile
from policyengine.rules.compiling.strictness import Level, levels
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.formulas.units import CONDITION, Shape
from policyengine.rules.language.limits import BOUND_SIDES, STRICT_BOUNDS, Limit
from policyengine.rules.rulebook import Answers, LimitRule

_TAKEN_OVER = ("title", "only_where", "applies_when", "remedies", "covers")


def tightened_limit(limit: Limit, original: LimitRule) -> Limit:
    """A board's limit with what it leaves unsaid taken from the limit that it tightens."""
    inherited = {name: getattr(original.limit, name) for name in _TAKEN_OVER}
    own = {name: getattr(limit, name) for name in limit.model_fields_set}
    bounds = limit.model_copy(update=dict(original.limit.bounds.items())).with_bounds_of(limit)
    return bounds.model_copy(update=inherited | own | {"value": original.value})


def checked_value(value: Formula, owner: str, names: Namespace) -> Shape:
    """Return the shape of the figure that a rule limits or grades, or raise `AlreadyToldError`."""
    with names.telling(value.source):
        shape = names.shape(value, (owner,))
        if shape.unit.name is None:
            raise ValueError(f"'{value}' comes to {shape.unit}; expected money, a ratio, a time or a number")
    return shape


def checked_condition(condition: Formula | None, owner: str, names: Namespace) -> Formula | None:
    """Return a rule's `applies_when`, or None if it has none or it has a fault, which is then told."""
    if condition is None:
        return None
    with suppress(AlreadyToldError), names.telling(condition.source):
        tree = names.files[owner].tree
        for rule in (name for section in ("limits", "ratings") for name in tree.get(section, ())):
            if condition.text == rule and not any(rule in tree.get(section, ()) for section in ("measures", "facts")):
                raise ValueError(
                    f"'{rule}' is a rule, and not a condition; compare its figure, or for a requirement or duty "
                    f"write `applies_while: {{{rule}: …}}`, with breach, warning or a grade"
                )
        if dimensions := names.shape(condition, (owner,)).dimensions:
            raise ValueError(
                f"'{condition}' varies by {dimensions[0]}, and `applies_when` decides for the whole rule; write "
                f"count(… over {dimensions[0]}) > 0, or for a limit or rating use `only_where`"
            )
        return condition
    return None


def checked_shape(limit: Limit, value: Formula, owner: str, source: Source, names: Namespace) -> Shape:
    """The shape of the limit's findings. Raises `AlreadyToldError` after telling of every fault."""
    shape = None
    with suppress(AlreadyToldError):
        shape = checked_value(value, owner, names)
    checked = []
    others = [formula for formula in formulas_in(limit) if formula not in (value, limit.applies_when)]
    for formula in others:
        with suppress(AlreadyToldError), names.telling(formula.source):
            is_bound = formula.expected != CONDITION
            dimensions = names.shape(formula, (owner,), shape.unit if shape and is_bound else None).dimensions
            if shape and (extra := [each for each in dimensions if each not in shape.dimensions]):
                remedy = table_by_profile(extra[0]) if names.is_question(extra[0]) else "make them agree"
                raise ValueError(f"'{formula}' varies by {extra[0]} and the limit's value does not; {remedy}")
            checked.append(formula)
    if shape is None or len(checked) < len(others):
        raise AlreadyToldError
    # A limit with no bound but its changes begins with the first of them.
    days = [change.starts for change in limit.changes]
    for day in days if days and not limit.bounds else [date.min, *days]:
        _check_bounds(limit.on(day), source, names)
    return shape


def check_no_looser(limit: Limit, original: LimitRule, as_of: date, names: Namespace) -> None:
    """Now, and on each later day when the board's limit changes."""
    for day in (as_of, *(change.starts for change in limit.changes if change.starts > as_of)):
        _check_no_looser(limit.on(day), original.limit.on(day), original.id, names)


def _check_no_looser(limit: Limit, original: Limit, original_id: str, names: Namespace) -> None:
    for word, bound in limit.bounds.items():
        for their_word, theirs in original.bounds.items():
            if BOUND_SIDES[word] != BOUND_SIDES[their_word]:
                continue
            for ours, their_level in _meeting_levels(bound, theirs, names, names.answers):
                slack = ours.slack_over(their_level, BOUND_SIDES[word])
                if slack > 0 or (slack == 0 and their_word in STRICT_BOUNDS and word not in STRICT_BOUNDS):
                    scope = "".join(f" for {label}" for label in their_level.labels.values())
                    names.problems.add(
                        bound.source,
                        f"{word} {ours.text} is looser than {original_id}, which is {their_word} {their_level.text}"
                        f"{scope} ({theirs.source}); a board may only tighten it",
                    )


def _check_bounds(limit: Limit, source: Source, names: Namespace) -> None:
    by_side = {BOUND_SIDES[word]: bound for word, bound in limit.bounds.items()}
    if not by_side:
        names.problems.add(source, "this limit has no bound; give it at_most, at_least, below or above")
    elif limit.warn_at and len(limit.warn_at) != len(by_side):
        expected = "[lower, upper] for a range" if len(by_side) == 2 else "one level for one bound"
        names.problems.add(limit.warn_at[0].source, f"warn_at does not match the bounds; expected {expected}")
        return
    for side, warning in limit.warning_levels.items():
        for level, bound in _meeting_levels(warning, by_side[side], names):
            if level.slack_over(bound, side) > 0:
                message = (
                    f"warn_at {level.text} is beyond the limit of {bound.text}, so could never warn; move it inside"
                )
                names.problems.add(warning.source, message)
    if len(by_side) == 2:
        for lower, upper in _meeting_levels(by_side["lower"], by_side["upper"], names):
            if lower.value > upper.value:
                names.problems.add(source, f"nothing is both over {lower.text} and under {upper.text}; swap the bounds")


def _meeting_levels(
    first: Formula, second: Formula, names: Namespace, answers: Answers | None = None
) -> Iterator[tuple[Level, Level]]:
    for one in levels(first, names.meanings, names.measures, answers):
        for other in levels(second, names.meanings, names.measures, answers):
            if one.meets(other):
                yield one, other
