"""Everything that governs one institution on one date, with every name resolved and every unit checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from policyengine.basics.problems import Source
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import in_words, match_key
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.formulas.units import Shape
from policyengine.rules.language.datasets import Dataset, DatasetColumn
from policyengine.rules.language.duties import Duty
from policyengine.rules.language.escalation import Role, Step, undefined_role_name
from policyengine.rules.language.files import PolicyFile, ProfileQuestion, RegimeFile
from policyengine.rules.language.forms import Form
from policyengine.rules.language.limits import Limit, Requirement, RuleForce
from policyengine.rules.language.measures import FactDeclaration, MeasureSettings
from policyengine.rules.language.ratings import Rating
from policyengine.rules.language.schedules import Schedule

#: The one fact that needs no declaration: the book supplies it when the period does not.
TOTAL_ASSETS = "total_assets"

#: For each formula with a table by profile, the answer to each question that it reads. None is an open question.
Answers = Mapping[Formula, Mapping[str, str | None]]


@dataclass(frozen=True)
class Measure:
    """Its id is `owner/name`. A fact's id is its bare name."""

    id: str
    settings: MeasureSettings
    shape: Shape
    source: Source
    table: str | None = None
    """For a measure that no file declares, the table that it stands for, in which some formula looks a figure up."""


@dataclass(frozen=True, kw_only=True)
class Rule:
    id: str
    lineage: str
    """The id with the family in place of the edition, so that a history outlasts a new edition."""
    title: str
    cite: str
    force: RuleForce
    source: Source
    exemption: str | None = None
    """Why it does not apply to this institution."""
    declined: str | None = None
    """The board's reason for not following a recommendation."""
    applies_when: Formula | None = None
    """The condition over a period's figures under which it applies."""
    open_questions: tuple[str, ...] = ()
    """The questions that decide whether it applies, and that have neither an answer nor a default."""

    @property
    def owner(self) -> str:
        return self.id.partition("/")[0]

    @property
    def name(self) -> str:
        return self.id.partition("/")[2]

    @property
    def is_conditional(self) -> bool:
        """True if a period's figures decide whether it applies."""
        return self.applies_when is not None

    @property
    def formulas(self) -> list[Formula]:
        """Every formula that decides its outcome."""
        return list(formulas_in(self.applies_when))


@dataclass(frozen=True, kw_only=True)
class LimitRule(Rule):
    limit: Limit
    """With the bounds that stand on the rulebook's date."""
    value: Formula
    unit: UnitName
    dimensions: tuple[str, ...]
    covers: frozenset[str]
    tightens: str | None = None

    @property
    def formulas(self) -> list[Formula]:
        return list(formulas_in(self.limit))


@dataclass(frozen=True, kw_only=True)
class RatingRule(Rule):
    rating: Rating
    grades: tuple[str, ...]
    """Best first."""
    unit: UnitName | None
    """That of its value, if it has one."""
    dimensions: tuple[str, ...]
    parts: tuple["RatingRule", ...]
    """The ratings that it is made of."""
    matrix: Mapping[tuple[str, str], str]
    """Its grade for each pair of its two parts' grades. Empty where it takes the worst of them."""
    warn_at: str | None
    breach_at: str | None

    @property
    def gives_finding(self) -> bool:
        return bool(self.warn_at or self.breach_at)

    @property
    def scale(self) -> str:
        """Its grades with their tests as written, such as `low above 7%, high otherwise`."""
        if self.parts:
            return ", ".join(self.grades)
        return ", ".join(f"{name} {grade}" for name, grade in self.rating.grades.items())

    @property
    def grades_possible(self) -> tuple[str, ...]:
        """Its grades, less any that the ratings behind it could never come to."""
        if not self.parts:
            return self.grades
        given = self.matrix.values() or [grade for part in self.parts for grade in part.grades_possible]
        return tuple(grade for grade in self.grades if match_key(grade) in map(match_key, given))

    @property
    def with_parts(self) -> list["RatingRule"]:
        """Itself and every rating behind it, each once."""
        found = {self.id: self}
        waiting = [self]
        for rule in waiting:
            waiting += [found.setdefault(part.id, part) for part in rule.parts if part.id not in found]
        return waiting

    @property
    def formulas(self) -> list[Formula]:
        """Every formula that decides its grade, those of its parts included."""
        return list(formulas_in([rule.rating for rule in self.with_parts]))

    @property
    def basis_points(self) -> bool:
        """True if its bounds are written in basis points, and so are best shown in them."""
        return any(formula.text.endswith(("bp", "bps")) for formula in formulas_in(self.rating.grades))

    def is_at(self, grade: str, level: str) -> bool:
        """Return whether one of its grades is as bad as another, or worse."""
        return self.grades.index(grade) >= self.grades.index(level)


class Trigger(NamedTuple):
    """A limit with a status, or a rating with a grade, from which on another rule applies."""

    rule: LimitRule | RatingRule
    level: str

    def __str__(self) -> str:
        if isinstance(self.rule, RatingRule):
            return (
                f"“{self.rule.title}” is graded {self.level}{'' if self.level == self.rule.grades[-1] else ' or worse'}"
            )
        return f"“{self.rule.title}” is {'in breach' if self.level == 'breach' else 'at its warning level or beyond'}"


@dataclass(frozen=True, kw_only=True)
class DependentRule(Rule):
    triggers: tuple[Trigger, ...] = ()
    """With any, it applies only while one of them holds."""

    @property
    def is_conditional(self) -> bool:
        return bool(self.applies_when or self.triggers)

    @property
    def while_words(self) -> str:
        """Its triggers as a clause."""
        return in_words(map(str, self.triggers), "or")

    @property
    def formulas(self) -> list[Formula]:
        return [*super().formulas, *(formula for trigger in self.triggers for formula in trigger.rule.formulas)]


@dataclass(frozen=True, kw_only=True)
class RequirementRule(DependentRule):
    requirement: Requirement
    met_by: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DutyRule(DependentRule):
    duty: Duty


@dataclass(frozen=True)
class StepRule:
    owner: str
    step: Step
    rules: frozenset[str]
    """The ids of the rules that it is for."""
    source: Source
    open_questions: tuple[str, ...] = ()
    """The unanswered questions that decide whether it applies. Until they are answered, it does."""


@dataclass(frozen=True)
class FormRule:
    """A return form whose formulas have been checked."""

    id: str
    form: Form
    shapes: Mapping[Formula, Shape]
    """Of each formula in its cells."""
    measures: Mapping[str, Measure]
    meanings: Mapping[Formula, Mapping[str, str]]
    """Like `measures`, the rulebook's together with the form's own."""
    exemption: str | None = None
    applies_when: Formula | None = None
    open_questions: tuple[str, ...] = ()
    """Like the two before it, as for any `Rule`."""


@dataclass(frozen=True)
class Rulebook:
    as_of: date
    policy: PolicyFile
    policy_file: str
    regimes: tuple[RegimeFile, ...]
    facts: Mapping[str, FactDeclaration]
    measures: Mapping[str, Measure]
    meanings: Mapping[Formula, Mapping[str, str]]
    """For each formula, the id that each of its words stands for."""
    limits: tuple[LimitRule, ...]
    requirements: tuple[RequirementRule, ...]
    duties: tuple[DutyRule, ...]
    steps: tuple[StepRule, ...]
    schedules: Mapping[str, Schedule]
    """By id, with the ids of their measures."""
    roles: Mapping[str, Role]
    notes: tuple[str, ...]
    files: Mapping[str, str]
    controls: tuple[LimitRule, ...] = ()
    """The board's own tests of the data."""
    ratings: tuple[RatingRule, ...] = ()
    """Each after those that it is made of."""
    datasets: Mapping[str, Dataset] = field(default_factory=dict)
    """The tables that each period supplies, by name."""
    open_questions: Mapping[str, ProfileQuestion] = field(default_factory=dict)
    """The regimes' questions that have neither an answer nor a default."""
    answers: Answers = field(default_factory=dict)
    forms: tuple[FormRule, ...] = ()
    contents: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """The policy's `contents`, from which it can be loaded again."""
    _behind: dict[tuple[Formula, ...], list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def rules(self) -> tuple[Rule, ...]:
        """Every limit, rating, requirement and duty."""
        return (*self.limits, *self.ratings, *self.requirements, *self.duties)

    @property
    def checks_something(self) -> bool:
        """True if some rule gives a finding or a grade."""
        return bool(self.limits or self.ratings or self.requirements)

    @property
    def applying_formulas(self) -> list[Formula]:
        """The formulas of every rule and control from which the profile does not exempt the institution."""
        return [formula for rule in (*self.rules, *self.controls) if not rule.exemption for formula in rule.formulas]

    def reads(self, settings: object) -> list[str]:
        """The ids of every measure and fact behind these formulas or settings, nearest first."""
        formulas = tuple(formulas_in(settings))
        if formulas not in self._behind:
            self._behind[formulas] = figures_behind(formulas, self.meanings, self.measures)
        return list(self._behind[formulas])

    def answers_read(self, settings: object) -> dict[str, str | None]:
        """Return the answer, or None, to each question that some table behind these formulas or settings is by."""
        if not self.answers:
            return {}
        behind = [self.measures[name].settings for name in self.reads(settings) if name in self.measures]
        return {
            question: answer
            for formula in formulas_in([settings, behind])
            for question, answer in self.answers.get(formula, {}).items()
        }

    def left_open(self, question: str) -> str:
        """Return words for a question that has no answer, which say how to give one."""
        allowed = dict.fromkeys(
            answer
            for regime in self.regimes
            if question in regime.profile
            for answer in regime.profile[question].one_of
        )
        answers = in_words(allowed, "or")
        return f"a question that the policy leaves open; in its profile, answer `{question}` with {answers}"

    def title_of(self, figure_id: str) -> str:
        described = self.facts.get(figure_id) or self.measures[figure_id].settings
        return described.title or figure_id.rpartition("/")[2].replace("_", " ")

    def dataset_title(self, name: str) -> str:
        return self.datasets[name].title or name

    def columns_of(self, dataset: str) -> list[str]:
        """Return the ids of the measures that read a dataset."""
        return [
            measure.id
            for measure in self.measures.values()
            if isinstance(measure.settings, DatasetColumn) and measure.settings.dataset == dataset
        ]

    def role_name(self, role: str) -> str:
        return self.roles[role].name if role in self.roles else undefined_role_name(role)


def figures_behind(
    formulas: Iterable[Formula], meanings: Mapping[Formula, Mapping[str, str]], measures: Mapping[str, Measure]
) -> list[str]:
    found: dict[str, None] = {}
    waiting = list(formulas)
    for formula in waiting:
        for figure_id in meanings[formula].values():
            if figure_id not in found and figure_id in measures:
                waiting.extend(formulas_in(measures[figure_id].settings))
            found[figure_id] = None
    return list(found)
