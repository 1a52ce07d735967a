"""What a study of impact finds. Values are in the units of a check's result."""

from datetime import date
from typing import Literal, get_args

from policyengine.authoring.linting.remarks import Remark
from policyengine.authoring.problems import ProblemRecord
from policyengine.basics.display import show, show_scope
from policyengine.basics.quantities import UnitName
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding
from policyengine.evaluation.status import STATUS_WORDS

Outcome = Literal["newly_in_breach", "still_in_breach", "not_evaluated", "cured", "no_breach"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
OUTCOME_WORDS: dict[Outcome, str] = {
    "newly_in_breach": "Newly in breach",
    "still_in_breach": "Still in breach",
    "not_evaluated": "Not evaluated",
    "cured": "Cured",
    "no_breach": "No breach",
}


def outcome_of(under_current: Finding | None, under_draft: Finding | None) -> Outcome:
    """None stands for a rule that the edition does not have. What is unknown on either side decides nothing."""
    current, draft = (each and each.status for each in (under_current, under_draft))
    if "not_evaluated" in (current, draft):
        return "not_evaluated"
    if draft == "breach":
        return "still_in_breach" if current == "breach" else "newly_in_breach"
    return "cured" if current == "breach" else "no_breach"


class RuleImpact(Record):
    name: str
    """The rule's id without its edition."""
    outcome: Outcome
    current: Finding | None
    """Of a rule's findings, the worst, and among those the one with least headroom."""
    draft: Finding | None

    @property
    def findings(self) -> list[Finding]:
        return [each for each in (self.current, self.draft) if each]


class InstitutionImpact(Record):
    source: str
    """Its folder or workbook."""
    institution: str
    institution_name: str
    as_of: date | None = None
    currency: str | None = None
    outcome: Outcome
    """The first that any of its rules has, in the order of `Outcome`."""
    rules: tuple[RuleImpact, ...] = ()
    problems: tuple[ProblemRecord, ...] = ()
    """Why its files could not be read, or could not be held against an edition."""
    notes: tuple[str, ...] = ()

    def standing(self, finding: Finding | None) -> str:
        """One of its findings, as `Breach: 22% (at most 20%)`."""
        if finding is None:
            return "No such rule"
        status, currency = STATUS_WORDS[finding.status], self.currency or ""
        if finding.reason:
            return status
        if finding.kind == "requirement":
            return "Met" if finding.status == "within" else f"{status}: not met"
        scope = f", {show_scope(finding.scope)}" if finding.scope else ""
        return f"{status}: {finding.shown(finding.value, currency)}{scope} ({finding.shown_limit(currency)})"


class Spread(Record):
    count: int
    lowest: float
    lower_quartile: float
    median: float
    upper_quartile: float
    highest: float
    unit: UnitName
    currency: str | None
    """For money."""
    basis_points: bool

    def shown(self, value: float) -> str:
        return show(value, self.unit, self.currency or "", basis_points=self.basis_points)


class RuleSummary(Record):
    name: str
    title: str
    outcomes: dict[Outcome, int]
    """Among the institutions that could be read."""
    current: Spread | None
    """None where there are no values, or they are amounts in more than one currency."""
    draft: Spread | None


class EditionNamed(Record):
    id: str
    title: str


class LaterBound(Record):
    """A bound that takes over after the day whose bounds were tried."""

    edition: Literal["current", "draft"]
    rule_name: str
    starts: date
    text: str


class Impact(Record):
    format: Literal[1] = 1
    current: EditionNamed
    draft: EditionNamed
    problems: tuple[Remark, ...]
    """What the linter finds in the draft. After a slip there, the study answers another question than was meant."""
    bounds_on: date | None
    """The day whose bounds were tried. None for each institution's reporting date."""
    later_bounds: tuple[LaterBound, ...]
    outcomes: dict[Outcome, int]
    rules: tuple[RuleSummary, ...]
    institutions: tuple[InstitutionImpact, ...]

    @property
    def is_complete(self) -> bool:
        rules = (rule for each in self.institutions for rule in each.rules)
        return not self.outcomes["not_evaluated"] and all(rule.outcome != "not_evaluated" for rule in rules)
