"""Checks a rating's grades, and resolves the ratings that it is made of."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any, NoReturn

from policyengine.basics.problems import Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.rules.compiling.limit_checks import checked_value
from policyengine.rules.compiling.namespace import MAX_CHAIN, AlreadyToldError, Namespace
from policyengine.rules.compiling.rule_ids import RuleIds
from policyengine.rules.compiling.strictness import Level, levels
from policyengine.rules.formulas.formula import formulas_in
from policyengine.rules.formulas.units import CONDITION, Shape
from policyengine.rules.language.limits import BOUND_SIDES, STRICT_BOUNDS, BoundWord
from policyengine.rules.language.ratings import Grade, Rating
from policyengine.rules.rulebook import RatingRule

#: Gives what every kind of rule has, from its owner, section, name and settings.
CommonFields = Callable[[str, str, str, Rating], dict[str, Any]]


def rating_rules(names: Namespace, ids: RuleIds, common: CommonFields) -> tuple[RatingRule, ...]:
    """Return every sound rating, each after those that it is made of. Faults go to the namespace's problems."""
    compiler = _Ratings(names, ids, common)
    for owner, file in names.files.items():
        for name in file.model.ratings:
            with suppress(AlreadyToldError):
                compiler.rule(f"{owner}/{name}", ())
    return tuple(compiler.rules.values())


class _Ratings:
    def __init__(self, names: Namespace, ids: RuleIds, common: CommonFields) -> None:
        self.names, self.ids, self.common = names, ids, common
        self.rules: dict[str, RatingRule] = {}
        self._begun: set[str] = set()

    def rule(self, rule_id: str, readers: tuple[str, ...]) -> RatingRule:
        """Return a compiled rating. `readers` are the ratings that are waiting for it."""
        if rule_id not in self._begun:
            self._begun.add(rule_id)
            self.rules[rule_id] = self._compiled(rule_id, readers)
        if rule_id not in self.rules:
            raise AlreadyToldError
        return self.rules[rule_id]

    def _refuse(self, source: Source, message: str) -> NoReturn:
        self.names.problems.add(source, message)
        raise AlreadyToldError

    def _compiled(self, rule_id: str, readers: tuple[str, ...]) -> RatingRule:
        owner, _, name = rule_id.partition("/")
        file = self.names.files[owner]
        if name not in file.model.ratings:
            raise AlreadyToldError
        rating = file.model.ratings[name]

        def place(*path: str) -> Source:
            return file.source("ratings", name, *path)

        common = self.common(owner, "ratings", name, rating)
        listed_at = place("worst_of" if rating.worst_of else "matrix_of")
        parts = [self._part(reference, (*readers, rule_id), listed_at) for reference in rating.made_of]
        grades = tuple(rating.grades) or max((part.grades for part in parts), key=len)
        if rating.worst_of:
            self._check_same_scale(parts, grades, listed_at)
        shape = checked_value(rating.value, owner, self.names) if rating.value else None
        dimensions = self._dimensions(rating, shape, parts, owner, place)
        self._check_order(rating, place)
        warn_at, breach_at = (
            self._grade_named(getattr(rating, key), grades, place(key)) if getattr(rating, key) else None
            for key in ("warn_at", "breach_at")
        )
        if warn_at and breach_at and grades.index(warn_at) >= grades.index(breach_at):
            self._refuse(place("warn_at"), f"'{warn_at}' is a breach, so could never warn; name a better grade")
        if grades[0] in (warn_at, breach_at):
            key = "warn_at" if warn_at == grades[0] else "breach_at"
            self._refuse(place(key), f"'{grades[0]}' is the best grade, so nothing could pass; list grades best first")
        return RatingRule(
            **common,
            rating=rating,
            grades=grades,
            unit=(shape.unit.name or "number") if shape else None,
            dimensions=dimensions,
            parts=tuple(parts),
            matrix=self._matrix(rating, parts, grades, place) if rating.matrix else {},
            warn_at=warn_at,
            breach_at=breach_at,
        )

    def _part(self, reference: str, readers: tuple[str, ...], source: Source) -> RatingRule:
        rule_id = self.ids.find(reference, source, readers[-1].partition("/")[0], section="ratings")
        if rule_id is None:
            raise AlreadyToldError
        if rule_id in readers:
            circle = " needs ".join(map(self.names.short, [*readers[readers.index(rule_id) :], rule_id]))
            self._refuse(source, f"ratings go round in a circle ({circle}); grade one of them another way")
        if len(readers) > MAX_CHAIN:
            self._refuse(source, f"over {MAX_CHAIN} ratings rest on one another; shorten the chain")
        return self.rule(rule_id, readers)

    def _grade_named(self, written: str, grades: Sequence[str], source: Source) -> str:
        """Return a grade in the spelling of `grades`."""
        spellings = {match_key(grade): grade for grade in grades}
        if match_key(written) not in spellings:
            self._refuse(source, f"'{written}' is not one of the grades{suggestion(written, grades)}")
        return spellings[match_key(written)]

    def _check_same_scale(self, parts: Sequence[RatingRule], grades: Sequence[str], source: Source) -> None:
        scale = list(map(match_key, grades))
        for part in parts:
            own = list(map(match_key, part.grades))
            if own != [grade for grade in scale if grade in own]:
                self._refuse(
                    source,
                    f"'{part.name}' has the grades {in_words(part.grades)}, which cannot be ranked among "
                    f"{in_words(grades)}; list them all under `grades` here, best first, or use a `matrix`",
                )

    def _dimensions(
        self, rating: Rating, shape: Shape | None, parts: Sequence[RatingRule], owner: str, place: Callable[..., Source]
    ) -> tuple[str, ...]:
        """Return what the grade varies by, having checked every bound and condition."""
        varying = [dimension for part in parts for dimension in part.dimensions]
        for dimension in rating.over:
            if dimension not in varying:
                self._refuse(place("over"), f"its ratings do not vary by '{dimension}'{suggestion(dimension, varying)}")
        dimensions = list(shape.dimensions) if shape else [name for name in varying if name not in rating.over]
        is_sound = True
        for formula in formulas_in([rating.grades, rating.only_where]):
            try:
                unit = shape.unit if shape and formula.expected != CONDITION else None
                own = self.names.shape(formula, (owner,), unit).dimensions
                if not (shape or parts or formula is rating.only_where):
                    dimensions += own
                if extra := [dimension for dimension in own if dimension not in dimensions]:
                    message = f"'{formula}' varies by {extra[0]} and the rating does not; make them agree"
                    self._refuse(formula.source, message)
            except AlreadyToldError:
                is_sound = False
        if not is_sound:
            raise AlreadyToldError
        return tuple(dict.fromkeys(dimensions))

    def _check_order(self, rating: Rating, place: Callable[..., Source]) -> None:
        """Tell of a grade that nothing could earn, which is most often one listed out of order."""
        for name, grade in rating.grades.items():
            for (_, upper), (_, lower) in combinations(self._levels(grade), 2) if len(grade.bounds) == 2 else ():
                if not (upper.labels or lower.labels) and upper.meets(lower) and lower.value > upper.value:
                    message = f"nothing is both over {lower.text} and under {upper.text}; swap the bounds"
                    self.names.problems.add(place("grades", name), message)
        for (better_name, better), (name, grade) in combinations(rating.grades.items(), 2):
            if len(better.bounds) == 1 and not better.when and (taken := self._taken_by(better, grade)):
                message = f"'{name}' could never be given{taken}, since whatever fits it is '{better_name}' ({better})"
                self.names.problems.add(place("grades", name), f"{message}; list the grades best first")

    def _levels(self, grade: Grade) -> list[tuple[BoundWord, Level]]:
        names = self.names
        return [
            (word, level)
            for word, bound in grade.bounds.items()
            for level in levels(bound, names.meanings, names.measures)
        ]

    def _taken_by(self, better: Grade, grade: Grade) -> str | None:
        """Return words for where the better grade, which has one bound, takes in all of the other; or None."""
        for better_word, theirs in self._levels(better):
            for word, own in self._levels(grade):
                if BOUND_SIDES[word] == BOUND_SIDES[better_word] and own.meets(theirs):
                    slack = own.slack_over(theirs, BOUND_SIDES[word])
                    adds_edge = better_word in STRICT_BOUNDS and word not in STRICT_BOUNDS
                    if slack < 0 or (math.isclose(own.value, theirs.value) and not adds_edge):
                        labels = {**theirs.labels, **own.labels}.values()
                        return "".join(f" for {label}" for label in labels) or " at all"
        return None

    def _matrix(
        self, rating: Rating, parts: Sequence[RatingRule], grades: Sequence[str], place: Callable[..., Source]
    ) -> dict[tuple[str, str], str]:
        rows, columns = parts
        cells = {}
        for row, entries in rating.matrix.items():
            for column, grade in entries.items():
                source = place("matrix", row, column)
                pair = self._grade_named(row, rows.grades, source), self._grade_named(column, columns.grades, source)
                if pair in cells:
                    self._refuse(source, f"the matrix has '{row}' with '{column}' twice; keep one")
                cells[pair] = self._grade_named(grade, grades, source)
        for row in rows.grades:
            for column in columns.grades:
                if (row, column) not in cells:
                    pair_in_words = f"{rows.name} is '{row}' and {columns.name} is '{column}'"
                    self._refuse(place("matrix", row), f"the matrix has no grade where {pair_in_words}; add one")
        return cells
