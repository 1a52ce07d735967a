"""What a study of impact finds. Values are in the units of a check's result."""

from datetime import date
from typing import Literal, get_args

from pydantic import Field

from policyengine.authoring.linting.remarks import Remark
from policyengine.authoring.problems import ProblemRecord
from policyengine.basics.display import show, show_scope
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import match_key
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding, Rating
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


#: What the outcomes leave unsaid of a rule that is in breach under neither edition, or only under the current one.
WarningMove = Literal["newly_in_warning", "out_of_warning"]
WARNING_WORDS: dict[WarningMove, str] = {"newly_in_warning": "Newly in warning", "out_of_warning": "Out of warning"}
GradeMove = Literal["worse", "better", "changed", "not_graded", "same"]
GRADE_WORDS: dict[GradeMove, str] = {
    "worse": "Worse",
    "better": "Better",
    "changed": "Not comparable",
    "not_graded": "Not graded",
    "same": "The same",
}


def warning_move(under_current: Finding | None, under_draft: Finding | None) -> WarningMove | None:
    """Return whether the draft brings a rule that was met into warning, or the reverse."""
    current, draft = (finding.status if finding else "not_applicable" for finding in (under_current, under_draft))
    if draft == "warning" and current in ("within", "not_applicable"):
        return "newly_in_warning"
    return "out_of_warning" if current == "warning" and draft in ("within", "not_applicable") else None


def grade_move(under_current: Rating | None, under_draft: Rating | None) -> GradeMove:
    """Return how the draft moves a grade. Two grades can be ranked only if some edition's scale has them both."""
    given = [rating for rating in (under_current, under_draft) if rating]
    if any(rating.grade is None for rating in given):
        return "not_graded"
    if under_current is None or under_draft is None:
        return "changed"
    for rating in (under_draft, under_current):
        scale = [match_key(grade) for grade in rating.grades]
        before, after = (match_key(side.grade or "") for side in given)
        if before in scale and after in scale:
            return "same" if before == after else "worse" if scale.index(after) > scale.index(before) else "better"
    return "changed"


class RatingImpact(Record):
    name: str
    """The rating's id without its edition."""
    move: GradeMove
    """`changed` where only one edition grades the institution, or their grades cannot be ranked."""
    current: Rating | None
    """Of its scopes, the one with the worst grade."""
    draft: Rating | None


class RuleImpact(Record):
    name: str
    """The rule's id without its edition."""
    outcome: Outcome
    current: Finding | None
    """Of a rule's findings, the worst, and among those the one with least headroom."""
    draft: Finding | None
    warning: WarningMove | None = None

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
    ratings: tuple[RatingImpact, ...] = ()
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
        is_graded_warning = finding.status == "warning" and finding.warn_at_grade and not finding.bounds
        level = f"warning at {finding.warn_at_grade}" if is_graded_warning else finding.shown_limit(currency)
        return f"{status}: {finding.shown_value(currency)}{scope} ({level})"

    def graded(self, rating: Rating | None) -> str:
        """Return one of its grades, as `moderate: 5.2%`."""
        if rating is None or rating.grade is None:
            return "No such rating" if rating is None else "Not graded"
        figure = [] if rating.value is None else [rating.shown(rating.value, self.currency or "")]
        details = ", ".join([*figure, *filter(None, [show_scope(rating.scope)])])
        return f"{rating.grade}: {details}" if details else rating.grade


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
    warnings: dict[WarningMove, int] = Field(default_factory=dict)


class GradeCount(Record):
    """How many institutions have one grade under the current edition and another, or the same, under the draft."""

    current: str
    draft: str
    count: int


class RatingSummary(Record):
    name: str
    title: str
    moves: dict[GradeMove, int]
    current_grades: tuple[str, ...]
    """Best first, then `not graded` and `no rating` if some institution has either."""
    draft_grades: tuple[str, ...]
    counts: tuple[GradeCount, ...]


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
    warnings: dict[WarningMove, int] = Field(default_factory=dict)
    """How many institutions have some rule that moves so."""
    ratings: tuple[RatingSummary, ...] = ()

    @property
    def is_complete(self) -> bool:
        rules = (rule for each in self.institutions for rule in each.rules)
        if any(rating.moves["not_graded"] for rating in self.ratings):
            return False
        return not self.outcomes["not_evaluated"] and all(rule.outcome != "not_evaluated" for rule in rules)
