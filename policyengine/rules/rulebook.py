"""Everything that governs one institution on one date, with every name resolved and every unit checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from policyengine.basics.problems import Source
from policyengine.basics.quantities import UnitName
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.formulas.units import Shape
from policyengine.rules.language.duties import Duty
from policyengine.rules.language.escalation import Role, Step, undefined_role_name
from policyengine.rules.language.files import PolicyFile, RegimeFile
from policyengine.rules.language.limits import Limit, Requirement, RuleForce
from policyengine.rules.language.measures import FactDeclaration, MeasureSettings
from policyengine.rules.language.schedules import Schedule

#: The one fact that needs no declaration: the book supplies it when the period does not.
TOTAL_ASSETS = "total_assets"


@dataclass(frozen=True)
class Measure:
    """Its id is `owner/name`. A fact's id is its bare name."""

    id: str
    settings: MeasureSettings
    shape: Shape
    source: Source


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

    @property
    def owner(self) -> str:
        return self.id.partition("/")[0]

    @property
    def name(self) -> str:
        return self.id.partition("/")[2]


@dataclass(frozen=True, kw_only=True)
class LimitRule(Rule):
    limit: Limit
    """With the bounds that stand on the rulebook's date."""
    value: Formula
    unit: UnitName
    dimensions: tuple[str, ...]
    covers: frozenset[str]
    tightens: str | None = None


@dataclass(frozen=True, kw_only=True)
class RequirementRule(Rule):
    requirement: Requirement
    met_by: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DutyRule(Rule):
    duty: Duty


@dataclass(frozen=True)
class StepRule:
    owner: str
    step: Step
    rules: frozenset[str]
    """The ids of the rules that it is for."""
    source: Source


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
    contents: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """The policy's `contents`, from which it can be loaded again."""
    _behind: dict[tuple[Formula, ...], list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def reads(self, settings: object) -> list[str]:
        """The ids of every measure and fact behind these formulas or settings, nearest first."""
        formulas = tuple(formulas_in(settings))
        if formulas not in self._behind:
            self._behind[formulas] = figures_behind(formulas, self.meanings, self.measures)
        return list(self._behind[formulas])

    def title_of(self, figure_id: str) -> str:
        described = self.facts.get(figure_id) or self.measures[figure_id].settings
        return described.title or figure_id.rpartition("/")[2].replace("_", " ")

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
