"""Decides whether one bound is tighter than another, figure by figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from policyengine.metrics.figures import is_equal
from policyengine.rules.compiling.strictness import Level, levels
from policyengine.rules.formulas.expressions import Constant, Lookup, Name, parts
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import BOUND_SIDES, STRICT_BOUNDS, BoundWord, Limit, Side
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import Rulebook

Effect = Literal["tighter", "looser", "changed", "reworded"]


@dataclass(frozen=True)
class Bound:
    """A bound or a warning level, with the rulebook that gives its words their meaning."""

    word: BoundWord | Literal["warn_at"]
    formula: Formula
    rulebook: Rulebook
    as_answered: bool = False
    """True to take only the institution's own entry from a table by profile."""

    @property
    def levels(self) -> list[Level]:
        answers = self.rulebook.answers if self.as_answered else None
        return levels(self.formula, self.rulebook.meanings, self.rulebook.measures, answers)

    def worded(self, figure: str | None = None) -> str:
        figure = figure or self.formula.text
        return figure if self.word == "warn_at" else f"{self.word.replace('_', ' ')} {figure}"


@dataclass(frozen=True)
class BoundMove:
    effect: Effect
    labels: tuple[str, ...]
    old: str | None
    new: str | None


def bounds_by_side(limit: Limit, rulebook: Rulebook) -> dict[Side, Bound]:
    return {BOUND_SIDES[word]: Bound(word, formula, rulebook) for word, formula in limit.bounds.items()}


def warnings_by_side(limit: Limit, rulebook: Rulebook) -> dict[Side, Bound]:
    return {side: Bound("warn_at", formula, rulebook) for side, formula in limit.warning_levels.items()}


def moves(old: Bound, new: Bound, side: Side) -> Iterator[BoundMove]:
    """A table gives a move for each row that differs."""
    strictness = (new.word in STRICT_BOUNDS) - (old.word in STRICT_BOUNDS)
    if not (is_fixed(old.formula, old.rulebook) and is_fixed(new.formula, new.rulebook)):
        if old.formula.text != new.formula.text:
            yield BoundMove("changed", (), old.worded(), new.worded())
        elif strictness:
            yield BoundMove(by_sign(strictness), (), old.worded(), new.worded())
        return
    pairs = [(one, other) for one in old.levels for other in new.levels if _share_a_scope(one, other)]
    found = []
    for one, other in pairs:
        labels = _labels(one, other, is_table=len(pairs) > 1)
        is_same = is_equal(one.value, other.value)
        if one.currency != other.currency and one.value and other.value:
            found.append(BoundMove("changed", labels, old.worded(one.text), new.worded(other.text)))
        elif strictness or not is_same:
            effect = by_sign(strictness if is_same else one.slack_over(other, side))
            found.append(BoundMove(effect, labels, old.worded(one.text), new.worded(other.text)))
    # A label with no row is not evaluated, which is neither tighter nor looser.
    for level in old.levels:
        if not any(one == level and _spans(other, one) for one, other in pairs) and not _has_rest(new):
            found.append(BoundMove("changed", _labels(level, level), old.worded(level.text), None))
    for level in new.levels:
        if not any(other == level and _spans(one, other) for one, other in pairs) and not _has_rest(old):
            found.append(BoundMove("changed", _labels(level, level), None, new.worded(level.text)))
    if not found and old.formula.text != new.formula.text:
        found.append(BoundMove("reworded", (), old.worded(), new.worded()))
    yield from found


def by_sign(stricter_by: float) -> Effect:
    return "tighter" if stricter_by > 0 else "looser" if stricter_by < 0 else "reworded"


def is_fixed(formula: Formula, rulebook: Rulebook) -> bool:
    """Whether all of it is known without any data."""
    for part in parts(formula.expression):
        if isinstance(part, Name):
            measure = rulebook.measures.get(rulebook.meanings[formula][part.word])
            settings = measure.settings if measure else None
            if not (isinstance(settings, FormulaMeasure) and is_fixed(settings.formula, rulebook)):
                return False
        elif not isinstance(part, Constant | Lookup):
            return False
    return True


def _share_a_scope(one: Level, other: Level) -> bool:
    return one.meets(replace(other, currency=None))


def _spans(wide: Level, narrow: Level) -> bool:
    return wide.labels.items() <= narrow.labels.items()


def _has_rest(bound: Bound) -> bool:
    """Whether it has a figure for labels that it does not list."""
    return any(not level.labels for level in bound.levels)


def _labels(one: Level, other: Level, is_table: bool = True) -> tuple[str, ...]:
    labels = {**one.labels, **other.labels}
    # Levels hold labels in lower case.
    shown = tuple(label.upper() if dimension == "currency" else label for dimension, label in labels.items())
    return shown or (("any other",) if is_table else ())
