"""The grade of each rating, and the finding of one that warns or breaches at some grade."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from policyengine.basics.text import in_words, match_key, with_full_stop
from policyengine.evaluation.applicability import set_aside
from policyengine.evaluation.calculation.alignment import across, combined
from policyengine.evaluation.calculation.arithmetic import OverNegative, apply, finite
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.findings import (
    CONTRACT,
    NOTHING_UNDER_IT,
    caveats_of,
    described,
    inputs_of,
    without_figure,
)
from policyengine.evaluation.result import Finding, Rating
from policyengine.evaluation.status import Status
from policyengine.evaluation.verdicts import DECLINED, headroom_of, holds_against, is_level
from policyengine.metrics.figures import Figure, Scope, Unknown, Value
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.language.limits import BOUND_SIDES, BoundWord
from policyengine.rules.rulebook import RatingRule

#: A grade is worked out as its place among the rating's grades, from 0 for the best. This stands for none at all.
_UNRATED = -1.0
#: A rating of each contract lists no more than this many, worst first.
MOST_CONTRACTS = 1000


@dataclass
class Grader:
    """Grades one period's ratings, each once and only when asked."""

    calculator: Calculator
    _places: dict[str, Figure] = field(default_factory=dict)
    _figures: dict[Formula, Figure] = field(default_factory=dict)

    def all_ratings(self) -> tuple[Rating, ...]:
        """Return every grade of the rulebook."""
        return tuple(rating for rule in self.calculator.rulebook.ratings for rating in self.ratings(rule))

    def ratings(self, rule: RatingRule) -> list[Rating]:
        """Return a grade for each of the rule's scopes. A rule that does not apply has none."""
        places = self._places_of(rule)
        if places.failure:
            return [self._rating(rule, {}, places.failure)]
        rated = [(scope, place) for scope, place in places.values.items() if place != _UNRATED]
        if CONTRACT in places.dimensions and len(rated) > MOST_CONTRACTS:
            self.calculator.notes.append(
                f"{rule.title} grades {len(rated):,} contracts, of which the worst {MOST_CONTRACTS:,} are listed."
            )
            rated = sorted(rated, key=lambda pair: _gravity(rule, pair[1]))[:MOST_CONTRACTS]
        return [self._rating(rule, places.labels(scope), place) for scope, place in rated]

    def findings(self, rule: RatingRule) -> list[Finding]:
        """Return a finding for each scope of a rating, and always at least one."""
        aside, places = set_aside(rule, self.calculator), self._places_of(rule)
        if aside:
            return [without_figure(rule, *aside, kind="rating")]
        if places.failure:
            return [without_figure(rule, "not_evaluated", places.failure.reason, kind="rating")]
        rated = [(scope, place) for scope, place in places.values.items() if place != _UNRATED]
        if not rated:
            return [without_figure(rule, "not_applicable", NOTHING_UNDER_IT, kind="rating")]
        if not rule.gives_finding:
            unknown = next((place for _, place in rated if isinstance(place, Unknown)), None)
            if unknown:
                return [without_figure(rule, "not_evaluated", unknown.reason, kind="rating")]
            reason = "it gives a grade, and sets no limit"
            finding = without_figure(rule, "not_applicable", reason, kind="rating")
            return [finding.model_copy(update={"explanation": f"{rule.title}: {reason}."})]
        if CONTRACT in places.dimensions:
            # As with a limit on each contract, only those that are not within it are listed.
            offenders = [(scope, place) for scope, place in rated if _status(rule, place) != "within"]
            if not offenders:
                scope, place = min(rated, key=lambda pair: _gravity(rule, pair[1]))
                return [self._finding(rule, places.labels(scope), place).model_copy(update={"scope": {}})]
            rated = offenders
        return [self._finding(rule, places.labels(scope), place) for scope, place in rated]

    def _figure(self, formula: Formula) -> Figure:
        if formula not in self._figures:
            self._figures[formula] = self.calculator.formula(formula)
        return self._figures[formula]

    def _places_of(self, rule: RatingRule) -> Figure:
        if rule.id not in self._places:
            aside = set_aside(rule, self.calculator)
            if aside and aside.status == "not_applicable":
                places = Figure.single(_UNRATED)
            elif aside:
                places = Figure.failed(rule.dimensions, Unknown(aside.reason))
            else:
                places = self._where_rated(rule, self._of_parts(rule) if rule.parts else self._of_figures(rule))
            self._places[rule.id] = places
        return self._places[rule.id]

    def _where_rated(self, rule: RatingRule, places: Figure) -> Figure:
        if not rule.rating.only_where or places.failure or not places.values:
            return places
        condition = self._figure(rule.rating.only_where)
        values: dict[Scope, Value] = {}
        for scope, place in places.values.items():
            applies = _UNRATED if place == _UNRATED else condition.labelled(places.labels(scope))
            values[scope] = applies if isinstance(applies, Unknown) else place if applies else _UNRATED
        return Figure(places.dimensions, values)

    def _of_figures(self, rule: RatingRule) -> Figure:
        rating = rule.rating
        if rating.value:
            scopes = self._figure(rating.value)
        else:
            scopes = combined([self._figure(formula) for formula in formulas_in(rating.grades)], lambda _: 0.0)
        if scopes.failure:
            return scopes
        places = {scope: self._place(rule, scopes.labels(scope), value) for scope, value in scopes.values.items()}
        return Figure(scopes.dimensions, places)

    def _place(self, rule: RatingRule, labels: Mapping[str, str], value: Value) -> Value:
        """Return the place of the first grade that fits. One that may or may not fit leaves the grade unknown."""
        if isinstance(value, Unknown):
            return value
        for place, grade in enumerate(rule.rating.grades.values()):
            tests = [
                holds_against(word, value, self._figure(bound).labelled(labels)) for word, bound in grade.bounds.items()
            ]
            fits = apply("and", [*tests, self._figure(grade.when).labelled(labels) if grade.when else 1.0])
            if fits:
                return fits if isinstance(fits, Unknown) else float(place)
        return Unknown("none of its grades fits; the rules should end them with one that is `otherwise`")

    def _of_parts(self, rule: RatingRule) -> Figure:
        scale = {match_key(grade): float(place) for place, grade in enumerate(rule.grades)}

        def together(places: Sequence[Value]) -> Value:
            grades = []
            for part, place in zip(rule.parts, places, strict=True):
                if isinstance(place, Unknown):
                    return Unknown(f"“{part.title}” has no grade, since {place.reason}")
                if place != _UNRATED:
                    grades.append(part.grades[int(place)])
            if rule.matrix and len(grades) == 1:
                return Unknown("only one of the two ratings in its matrix applies")
            if rule.matrix and grades:
                grades = [rule.matrix[grades[0], grades[1]]]
            return max((scale[match_key(grade)] for grade in grades), default=_UNRATED)

        # A part with no scope at all, such as a rating by currency of rows that the book lacks, takes no others away.
        parts = [
            places if places.values or places.failure else Figure.single(_UNRATED)
            for places in map(self._places_of, rule.parts)
        ]
        places = combined(parts, together)
        over = tuple(dimension for dimension in rule.rating.over if dimension in places.dimensions)
        return across("max", places, over) if over else places

    def _rating(self, rule: RatingRule, labels: dict[str, str], place: Value) -> Rating:
        formula, calculator = rule.rating.value, self.calculator
        value = self._value(rule, labels)
        grade = None if isinstance(place, Unknown) else rule.grades[int(place)]
        rating = Rating(
            **described(rule),
            scope=labels,
            value=finite(value),
            unit=rule.unit,
            grade=grade,
            grades=rule.grades,
            warn_at=rule.warn_at,
            breach_at=rule.breach_at,
            explanation="",
            reason=place.reason if isinstance(place, Unknown) else None,
            basis_points=rule.basis_points,
            formula=formula.text if formula else None,
            inputs=tuple(inputs_of(formula, labels, calculator)) if formula and value is not None else (),
            made_of=tuple(part.id for part in rule.parts),
            thresholds=self._thresholds(rule, labels) if value is not None else {},
            conditions={name: test.when.text for name, test in rule.rating.grades.items() if test.when},
            rests_on_reported=bool(calculator.reported_behind(rule.formulas)),
        )
        outcome = (
            f"is graded {grade}{self._grounds(rule, rating, grade)}"
            if grade
            else f"could not be graded: {rating.reason}"
        )
        sentences = [with_full_stop(f"{rating.heading} {outcome}"), *caveats_of(rule.formulas, calculator)]
        return rating.model_copy(update={"explanation": " ".join(sentences)})

    def _value(self, rule: RatingRule, labels: Mapping[str, str]) -> Value | None:
        """Return the figure that is graded, or None if there is no such figure or it has failed as a whole."""
        if rule.rating.value is None or not labels.keys() >= set(rule.dimensions):
            return None
        return self._figure(rule.rating.value).labelled(labels)

    def _thresholds(self, rule: RatingRule, labels: Mapping[str, str]) -> dict[str, dict[BoundWord, float]]:
        thresholds = {}
        for name, grade in rule.rating.grades.items():
            levels = {word: self._figure(bound).labelled(labels) for word, bound in grade.bounds.items()}
            if known := {word: level for word, level in levels.items() if is_level(level)}:
                thresholds[name] = known
        return thresholds

    def _grounds(self, rule: RatingRule, rating: Rating, grade: str) -> str:
        """Return the words that follow a grade and say why it was given."""
        if rule.parts:
            grades = {part.title: self._worst_grade(part, rating.scope) for part in rule.parts}
            return f", since {in_words(f'“{title}” is {own}' for title, own in grades.items() if own)}"
        value, currency = self._value(rule, rating.scope), self.calculator.period.currency
        condition = rule.rating.grades[grade].when
        if value is None:
            return f", because {condition} holds" if condition else ", because it meets no better grade's condition"
        if isinstance(value, OverNegative) or rating.value is None:
            return ", since it is measured against zero or a negative amount"
        figure = f": it is {rating.shown(rating.value, currency)}"
        if grade in rating.thresholds:
            return f"{figure}, which is {rating.shown_bounds(grade, currency)}"
        place = rule.grades.index(grade)
        better = rule.grades[max(place - 1, 0)]
        if better not in rating.thresholds or rule.rating.grades[better].when:
            return figure
        return f"{figure}, and to be {better} it must be {rating.shown_bounds(better, currency)}"

    def _worst_grade(self, rule: RatingRule, labels: Mapping[str, str]) -> str | None:
        """Return a rating's worst grade among its scopes that have these labels."""
        places = self._places_of(rule)
        if labels.keys() >= set(places.dimensions):
            own = [places.labelled(labels)]
        else:
            own = [
                place
                for scope, place in places.values.items()
                if all(
                    match_key(labels.get(name, label)) == match_key(label)
                    for name, label in places.labels(scope).items()
                )
            ]
        worst = max((place for place in own if not isinstance(place, Unknown)), default=_UNRATED)
        return None if worst == _UNRATED else rule.grades[int(worst)]

    def _finding(self, rule: RatingRule, labels: dict[str, str], place: Value) -> Finding:
        rating, status = self._rating(rule, labels, place), _status(rule, place)
        if rating.grade and status != "within":
            is_spared = rule.declined and rule.breach_at and rule.is_at(rating.grade, rule.breach_at)
            remark = (
                f"That is no breach, because {DECLINED} ({rule.declined})." if is_spared else f"That is a {status}."
            )
        else:
            remark = ""
        value, bounds = self._value(rule, labels), _boundary(rule, rule.breach_at, rating.thresholds)
        has_headroom = bounds and rating.grade and rating.value is not None and not isinstance(value, OverNegative)
        return Finding(
            **described(rule),
            **bounds,
            kind="rating",
            scope=labels,
            status=status,
            grade=rating.grade,
            warn_at_grade=rule.warn_at,
            breach_at_grade=rule.breach_at,
            value=rating.value,
            unit=rule.unit,
            headroom=headroom_of(rating.value or 0.0, bounds) if has_headroom else None,
            explanation=f"{rating.explanation} {remark}".rstrip(),
            reason=rating.reason,
            formula=rating.formula,
            inputs=rating.inputs,
            basis_points=rule.basis_points,
            rests_on_reported=rating.rests_on_reported,
        )


def rating_findings(grader: Grader) -> Iterator[Finding]:
    """Yield the findings of the ratings that warn or breach. Where no rule gives any, every rating has one."""
    rulebook = grader.calculator.rulebook
    giving = [rule for rule in rulebook.ratings if rule.gives_finding]
    for rule in giving if giving or rulebook.limits or rulebook.requirements else rulebook.ratings:
        yield from grader.findings(rule)


def _status(rule: RatingRule, place: Value) -> Status:
    if isinstance(place, Unknown):
        return "not_evaluated"
    grade = rule.grades[int(place)]
    if rule.breach_at and rule.is_at(grade, rule.breach_at):
        return "warning" if rule.declined else "breach"
    return "warning" if rule.warn_at and rule.is_at(grade, rule.warn_at) else "within"


def _gravity(rule: RatingRule, place: Value) -> float:
    """Return a key that sorts grades worst first, with the unknown ahead of them all."""
    return -len(rule.grades) if isinstance(place, Unknown) else -place


def _boundary(
    rule: RatingRule, grade: str | None, thresholds: Mapping[str, Mapping[BoundWord, float]]
) -> dict[BoundWord, float]:
    """Return the one bound that parts this grade from the better ones, or nothing if no single bound does."""
    better = list(takewhile(lambda name: name != grade, rule.grades)) if grade else []
    if not better or any(len(thresholds.get(name, ())) != 1 or rule.rating.grades[name].when for name in better):
        return {}
    bounds = [bound for name in better for bound in thresholds[name].items()]
    sides = {BOUND_SIDES[word] for word, _ in bounds}
    outward = 1 if sides == {"upper"} else -1
    return dict([max(reversed(bounds), key=lambda bound: outward * bound[1])]) if len(sides) == 1 else {}
