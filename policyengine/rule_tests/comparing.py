"""Holds a result against what a case expects of it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TypeVar

from policyengine.basics.display import show, with_scope
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.quantities import Quantity, UnitName, parse_in_unit, parse_quantity
from policyengine.basics.text import in_words, match_key
from policyengine.basics.trees import Fields, locate
from policyengine.evaluation.result import Finding, MeasureValue, Rating, Result
from policyengine.evaluation.status import worst
from policyengine.rule_tests.coverage import NOT_APPLICABLE, Confirmed, Seen
from policyengine.rule_tests.file import (
    NO_FIGURE,
    Expectations,
    ExpectedCell,
    ExpectedFinding,
    ExpectedMeasure,
    ExpectedRating,
)
from policyengine.rules.naming import id_named, lineages_of
from policyengine.rules.rulebook import LimitRule, RatingRule, Rulebook

#: However few digits are written, a figure is held to this share of its size.
LOOSEST = 0.01

Figure = TypeVar("Figure", Finding, Rating, MeasureValue)


class Comparison:
    """`problems` gets each expectation that fails, and `confirmed` each finding, grade and control that one held to."""

    def __init__(self, result: Result, rulebook: Rulebook, owner: str, scale: float) -> None:
        self.result, self.rulebook, self.owner, self.scale = result, rulebook, owner, scale
        self.problems = Problems()
        self.confirmed: list[Confirmed] = []

    def compare(self, expect: Expectations, tree: Fields) -> None:
        for name, findings in expect.findings.items():
            for index, finding in enumerate(findings or [ExpectedFinding(status="none")]):
                with self.problems.gathering():
                    self._finding(name, finding, locate(tree, "findings", name, index))
        for name, ratings in expect.ratings.items():
            for index, rating in enumerate(ratings or [ExpectedRating(grade="none")]):
                with self.problems.gathering():
                    self._rating(name, rating, locate(tree, "ratings", name, index))
        for name, measures in expect.measures.items():
            if not measures:
                self.problems.add(locate(tree, "measures", name), f"nothing is expected of {name}; give a figure")
            for index, measure in enumerate(measures):
                with self.problems.gathering():
                    self._measure(name, measure, locate(tree, "measures", name, index))
        for name, cells in expect.forms.items():
            for index, cell in enumerate(cells):
                with self.problems.gathering():
                    self._cell(name, cell, locate(tree, "forms", name, index))
        statuses = {control.name: control for control in self.result.controls}
        for name, status in expect.controls.items():
            source = locate(tree, "controls", name)
            with self.problems.gathering():
                control = statuses.get(name) or statuses[self._id_of(name, statuses, "control", source)]
                if control.status != status:
                    self.problems.add(
                        source, f"{name}: expected {status}, found {control.status}. {control.explanation}"
                    )
                self.confirmed.append(control)
        for name, outcome in expect.duties.items():
            with self.problems.gathering():
                self._duty(name, outcome, locate(tree, "duties", name))
        told = [(notice.rule, role, notice.due) for notice in self.result.notices for role in notice.to]
        for name, notices in expect.notices.items():
            with self.problems.gathering():
                wanted = [(notice.to, notice.due) for notice in notices]
                self._roles(name, "a notice to", wanted, told, locate(tree, "notices", name))
        owed = [(action.rule, action.owner, action.due) for action in self.result.actions]
        for name, actions in expect.actions.items():
            with self.problems.gathering():
                wanted = [(action.owner, action.due) for action in actions]
                self._roles(name, "an action for", wanted, owed, locate(tree, "actions", name))
        for index, words in enumerate(expect.notes):
            if not any(match_key(words) in match_key(note) for note in self.result.notes):
                found = " ".join(self.result.notes) or "none"
                self.problems.add(locate(tree, "notes", index), f"no note says '{words}'; the notes are: {found}")

    def _id_of(self, name: str, ids: Iterable[str], noun: str, source: Source) -> str:
        """A bare name is the tested file's own, or else the one other file's that has it."""
        lineages = lineages_of(self.rulebook, ids)
        own = [each for each in lineages if each.startswith(f"{self.owner}/") or each == name]
        return id_named(name, lineages, noun, source, preferred=own)

    def _rule_id(self, name: str, source: Source) -> str:
        return self._id_of(name, (rule.id for rule in self.rulebook.rules), "rule", source)

    def _finding(self, name: str, expected: ExpectedFinding, source: Source) -> None:
        rule_id = self._rule_id(name, source)
        scoped: list[LimitRule | RatingRule] = [*self.rulebook.limits, *self.rulebook.ratings]
        dimensions = next((rule.dimensions for rule in scoped if rule.id == rule_id), ())
        every = [finding for finding in self.result.findings if finding.rule == rule_id]
        found = _in_scope(every, expected.scope, dimensions, name, source)
        about = with_scope(name, expected.scope)
        status = worst(finding.status for finding in found) if found else "none"
        deciding = [finding for finding in found if finding.status == status]
        if status != expected.status:
            why = deciding[0].explanation if deciding else _what_there_is(every)
            raise InputError.at(source, f"{about}: expected {expected.status}, found {status}. {why}")
        for word, figure in (("value", expected.value), ("headroom", expected.headroom)):
            if figure is not None:
                only = _only(found, every, about, source)
                self._figure(f"{about}, {word}", figure, getattr(only, word), only, source)
        self.confirmed += deciding

    def _rating(self, name: str, expected: ExpectedRating, source: Source) -> None:
        rules = {rule.id: rule for rule in self.rulebook.ratings}
        rule = rules[self._id_of(name, rules, "rating", source)]
        known = [*rule.grades, NO_FIGURE, "none"]
        if match_key(expected.grade) not in map(match_key, known):
            raise InputError.at(source, f"{name} has no grade '{expected.grade}'{suggestion(expected.grade, known)}")
        every = [rating for rating in self.result.ratings if rating.rule == rule.id]
        failed_whole = [rating for rating in every if rule.dimensions and not rating.scope]
        found = _in_scope(every, expected.scope, rule.dimensions, name, source) or failed_whole
        about = with_scope(name, expected.scope)
        if not found and expected.grade == "none":
            self.confirmed += [] if every else [Seen(rule.id, NOT_APPLICABLE)]
            return
        if not found:
            raise InputError.at(
                source, f"{about}: expected {expected.grade}, found none. {_what_there_is(every)}".strip()
            )
        only = _only(found, every, about, source)
        grade = only.grade or NO_FIGURE
        if match_key(grade) != match_key(expected.grade):
            raise InputError.at(source, f"{about}: expected {expected.grade}, found {grade}. {only.explanation}")
        if expected.value is not None:
            self._figure(f"{about}, value", expected.value, only.value, only, source)
        self.confirmed.append(only)

    def _duty(self, name: str, expected: str, source: Source) -> None:
        rule_id = self._id_of(name, (rule.id for rule in self.rulebook.duties), "duty", source)
        found = "applies" if any(duty.rule == rule_id for duty in self.result.duties) else NOT_APPLICABLE
        if found != expected:
            why = self.result.duties_not_applying.get(rule_id)
            raise InputError.at(source, f"{name}: expected {expected}, found {found}{f'. {why}' if why else ''}")
        self.confirmed.append(Seen(rule_id, found))

    def _measure(self, name: str, expected: ExpectedMeasure, source: Source) -> None:
        measures = self.rulebook.measures
        figure_id = self._id_of(name, [*measures, *self.rulebook.facts], "measure", source)
        dimensions = measures[figure_id].shape.dimensions if figure_id in measures else ()
        every = [measure for measure in self.result.measures if measure.name == figure_id]
        found = _in_scope(every, expected.scope, dimensions, name, source)
        failed_whole = [measure for measure in every if dimensions and not measure.scope]
        about = with_scope(name, expected.scope)
        only = _only(failed_whole or found, every, about, source)
        self._figure(about, expected.value, only.value, only, source)

    def _cell(self, name: str, expected: ExpectedCell, source: Source) -> None:
        forms = {form.form: form for form in self.result.forms}
        about = with_scope(f"{name}, row {expected.row}, column {expected.column}", expected.scope)
        wanted = {(dimension, match_key(label)) for dimension, label in expected.scope.items()}
        found = [
            cell
            for table, row, column, cell in forms[self._id_of(name, forms, "form", source)].cells()
            if expected.row in (row.code, row.code.rpartition(".")[0])
            and expected.column in (column.code, column.code.rpartition(".")[0])
            and wanted <= {(key, match_key(label)) for key, label in (table.scope | row.scope | column.scope).items()}
        ]
        if len(found) != 1:
            remedy = "say which, as with `currency: EUR`" if found else "check its codes and labels"
            raise InputError.at(source, f"{about}: {len(found)} cells fit, where one was expected; {remedy}")
        entry = found[0].entry
        if entry != (expected.entry.value if isinstance(expected.entry, Quantity) else None):
            shown = f"no figure: {found[0].reason}" if entry is None else f"{entry:,.{found[0].decimals}f}"
            raise InputError.at(source, f"{about}: expected {expected.entry}, found {shown}")

    def _figure(
        self,
        about: str,
        expected: Quantity | str,
        found: float | None,
        entry: Finding | Rating | MeasureValue,
        source: Source,
    ) -> None:
        if found is None:
            if isinstance(expected, Quantity):
                why = f": {entry.reason}" if entry.reason else ""
                raise InputError.at(source, f"{about}: expected {expected}, found no figure{why}")
            return
        unit, currency, apart_from = entry.unit or "number", self.result.currency, []
        if isinstance(expected, Quantity):
            try:
                value, tolerance = self._wanted(expected, unit)
            except ValueError as error:
                raise InputError.at(source, f"{about}: {error}") from None
            if abs(found - value) <= tolerance:
                return
            apart_from = [value]
        if unit == "money":
            shown = f"{found / self.scale:,.12g}"
        else:
            shown = show(found, unit, currency, basis_points="bp" in str(expected), apart_from=apart_from)
        raise InputError.at(source, f"{about}: expected {expected}, found {shown}")

    def _wanted(self, expected: Quantity, unit: UnitName) -> tuple[float, float]:
        """The figure, and how far from it is still the same to the digits written."""
        if unit != "money" or expected.unit not in ("money", "number"):
            parse_in_unit(expected.text, unit)
        elif expected.currency not in (None, self.result.currency):
            raise ValueError(f"'{expected}' is not in the institution's currency; give it in {self.result.currency}")
        scale = self.scale if unit == "money" and not expected.text.endswith(("thousand", "illion")) else 1.0
        digits = list(re.finditer(r"\d+(?:[,_]\d+)*(?:\.(\d+))?", expected.text))[-1]
        last_place = f"{10.0 ** -len(digits[1] or ''):.15f}{expected.text[digits.end() :]}"
        step = parse_quantity(last_place if last_place.endswith(expected.currency or "") else f"XXX {last_place}").value
        tolerance = min(step / 2, abs(expected.value) * LOOSEST) + step * 1e-6
        return expected.value * scale, tolerance * scale

    def _roles(
        self,
        name: str,
        what: str,
        wanted: Sequence[tuple[str, date | None]],
        raised: Sequence[tuple[str, str, date | None]],
        source: Source,
    ) -> None:
        rule_id = self._rule_id(name, source)
        found = list(dict.fromkeys((role, due) for rule, role, due in raised if rule == rule_id))
        same_roles = {role for role, _ in wanted} == {role for role, _ in found}
        if not same_roles or any(due and (role, due) not in found for role, due in wanted):
            raise InputError.at(source, f"{name}: expected {what} {_whom(wanted)}, found {what} {_whom(found)}")


def _whom(roles: Sequence[tuple[str, date | None]]) -> str:
    return in_words(f"{role} by {due}" if due else role for role, due in roles) or "nobody"


def _in_scope(
    entries: Sequence[Figure], scope: Mapping[str, str], dimensions: Sequence[str], name: str, source: Source
) -> list[Figure]:
    for dimension in scope:
        if dimension not in dimensions:
            remedy = suggestion(dimension, [*dimensions, "value"])
            raise InputError.at(source, f"{name} does not vary by '{dimension}'{remedy}")
    return [
        entry
        for entry in entries
        if all(match_key(entry.scope.get(dimension, "")) == match_key(label) for dimension, label in scope.items())
    ]


def _only(found: Sequence[Figure], every: Sequence[Figure], about: str, source: Source) -> Figure:
    if len(found) == 1:
        return found[0]
    fault = f"has {len(found)} figures; say which one" if found else "has no figure"
    raise InputError.at(source, f"{about} {fault}. {_what_there_is(found or every)}")


def _what_there_is(entries: Sequence[Figure]) -> str:
    if scopes := [", ".join(map(": ".join, entry.scope.items())) for entry in entries if entry.scope]:
        return f"There are: {'; '.join(scopes[:12])}{'; and more' if len(scopes) > 12 else ''}."
    return " ".join(filter(None, (entry.reason for entry in entries)))
