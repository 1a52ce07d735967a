"""What a check finds. Money is in whole units of the institution's currency, ratios are fractions, time is in years."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from policyengine.basics.display import show, with_scope
from policyengine.basics.quantities import UnitName
from policyengine.evaluation.controls.records import Control, Judgement, PeriodEvidence
from policyengine.evaluation.forms.records import FilledForm
from policyengine.evaluation.policy_versions import GoverningVersion
from policyengine.evaluation.records import Record
from policyengine.evaluation.report_data import ReportData
from policyengine.evaluation.responses import Action, DutyDate, LimitException, Notice, Offenders, Remedy
from policyengine.evaluation.status import Status, worst
from policyengine.evaluation.terms import Terms
from policyengine.inputs.group import Elimination
from policyengine.metrics.backtests.records import Expectation
from policyengine.rules.language.limits import BOUND_SIDES, BoundWord, RuleForce

if TYPE_CHECKING:
    import pandas as pd


class MeasureValue(Record):
    name: str
    """`edition/measure`, `board/measure`, or a fact's bare name."""
    title: str
    scope: dict[str, str]
    value: float | None
    unit: UnitName
    reason: str | None = None
    """Why there is no value."""
    reported: bool = False
    """Given by the institution's own system, and not worked out here."""
    rests_on_reported: bool = False
    """It is reported, or is worked out from a figure that is."""
    ours: float | None = None
    """For one that rests on a reported figure, its value as worked out from the book, where the book gives one."""


class Finding(Record):
    rule: str
    """`edition/name`, or `board/name` for the policy's own."""
    title: str
    scope: dict[str, str] = Field(default_factory=dict)
    status: Status
    value: float | None = None
    unit: UnitName | None = None
    at_most: float | None = None
    below: float | None = None
    at_least: float | None = None
    above: float | None = None
    warn_at: tuple[float, ...] = ()
    headroom: float | None = None
    """How far the value is inside its nearest bound; negative when beyond it."""
    force: RuleForce
    cite: str
    explanation: str
    reason: str | None = None
    """Why it was not evaluated, or does not apply."""
    formula: str | None = None
    inputs: tuple[MeasureValue, ...] = ()
    """The figures that the formula read."""
    kind: Literal["limit", "requirement", "duty", "rating"] = "limit"
    lineage: str
    """The rule's id with the family in place of the edition. With the scope, it follows a finding through time."""
    basis_points: bool = False
    """The limit is written in basis points, and is best shown in them."""
    breach_id: str | None = None
    """The same whenever this rule and scope are in breach. An open breach keeps it while it cannot be evaluated."""
    since: date | None = None
    """The reporting date on which the breach opened."""
    course: Literal["new", "continuing", "recurring"] | None = None
    """`recurring` when it opens again within two years of a cure; from the next check on it is `continuing`."""
    exception: LimitException | None = None
    """The approved exception that covers this breach today. The finding stays a breach."""
    likely_to_exceed: bool = False
    """It is within its limit, and would not be if it moved again as it has since the last check."""
    remedies: tuple[Remedy, ...] = ()
    """For a breach or a warning, those of the rule's remedies that fit the figures."""
    rests_on_reported: bool = False
    """Its value or its bounds rest on a figure from the institution's own system."""
    ours: float | None = None
    """For one that rests on a reported figure, its value as worked out from the book, where the book gives one."""
    offenders: Offenders | None = None
    """Where one finding stands for very many contracts, each of them. Its own figures are those of the worst."""
    grade: str | None = None
    """For a rating's finding, the grade that was given."""
    warn_at_grade: str | None = None
    breach_at_grade: str | None = None

    @property
    def bounds(self) -> dict[BoundWord, float]:
        return {word: getattr(self, word) for word in BOUND_SIDES if getattr(self, word) is not None}

    @property
    def heading(self) -> str:
        return with_scope(self.title, self.scope)

    @property
    def places(self) -> int:
        """How many scopes have its status: one, unless it lists contracts."""
        return self.offenders.status.count(self.status) if self.offenders else 1

    def with_remark(self, remark: str, **changes: object) -> Self:
        """Return the finding with a sentence added to its explanation, and any other fields changed."""
        return self.model_copy(update={"explanation": f"{self.explanation} {remark}", **changes})

    def shown(self, figure: float | None, currency: str) -> str:
        """One of the finding's figures, with enough digits to see how it stands to the others."""
        others = [each for each in (self.value, *self.bounds.values(), *self.warn_at, 0.0) if each is not None]
        return show(figure, self.unit or "number", currency, basis_points=self.basis_points, apart_from=others)

    def shown_value(self, currency: str) -> str:
        """Return its figure; for a rating, its grade, as in `high (3.2%)`."""
        figure = self.shown(self.value, currency)
        return figure if self.grade is None else self.grade if self.value is None else f"{self.grade} ({figure})"

    def shown_limit(self, currency: str) -> str:
        """`at most 20%`, or for a rating that no one bound decides, `better than high`."""
        if self.kind == "rating" and not self.bounds:
            warning = f"warning at {self.warn_at_grade}" if self.warn_at_grade else ""
            return f"better than {self.breach_at_grade}" if self.breach_at_grade else warning
        worded = (f"{word.replace('_', ' ')} {self.shown(bound, currency)}" for word, bound in self.bounds.items())
        return " and ".join(reversed(list(worded)))


class Rating(Record):
    """The grade that a rating gives in one scope."""

    rule: str
    """`edition/name`, or `board/name` for the policy's own."""
    title: str
    scope: dict[str, str] = Field(default_factory=dict)
    value: float | None = None
    """The figure that was graded. A rating that is made of other ratings, or of conditions, has none."""
    unit: UnitName | None = None
    grade: str | None
    """None where it could not be told."""
    grades: tuple[str, ...]
    """All that it can give, best first."""
    warn_at: str | None = None
    breach_at: str | None = None
    """With `warn_at`, the best grades that are a warning and a breach. A rating with either also has a finding."""
    thresholds: dict[str, dict[BoundWord, float]] = Field(default_factory=dict)
    """By grade, its bounds in this scope."""
    conditions: dict[str, str] = Field(default_factory=dict)
    """By grade, any condition that must hold for it."""
    force: RuleForce
    cite: str
    explanation: str
    reason: str | None = None
    """Why there is no grade."""
    formula: str | None = None
    inputs: tuple[MeasureValue, ...] = ()
    """The figures that the formula read."""
    made_of: tuple[str, ...] = ()
    """The ids of the ratings that it takes together."""
    lineage: str
    basis_points: bool = False
    """Its bounds are written in basis points, and it is best shown in them."""
    rests_on_reported: bool = False
    """It rests on a figure from the institution's own system."""

    @property
    def heading(self) -> str:
        return with_scope(self.title, self.scope)

    @property
    def place(self) -> int:
        """Its grade's place, from 0 for the best. No grade counts as worse than any."""
        return self.grades.index(self.grade) if self.grade else len(self.grades)

    def shown(self, figure: float | None, currency: str) -> str:
        """Return one of the rating's figures, with enough digits to see how it stands to the others."""
        levels = [level for bounds in self.thresholds.values() for level in bounds.values()]
        others = levels if self.value is None else [self.value, *levels]
        return show(figure, self.unit or "number", currency, basis_points=self.basis_points, apart_from=others)

    def shown_bounds(self, grade: str, currency: str) -> str:
        """Return a grade's bounds, such as `at least 4%`, or an empty text if it has none."""
        bounds = reversed(self.thresholds.get(grade, {}).items())
        return " and ".join(f"{word.replace('_', ' ')} {self.shown(level, currency)}" for word, level in bounds)


class CuredBreach(Record):
    """A breach that stood at the last check, and whose finding is no breach now."""

    breach_id: str
    rule: str
    lineage: str
    title: str
    scope: dict[str, str]
    since: date
    """The reporting date on which it opened."""


class LimitChange(Record):
    """A limit that is not as it was at the last check, the last quarter-end or an earlier version of this check."""

    rule: str
    title: str
    change: Literal["loosened", "tightened", "changed", "added", "dropped"]
    """`changed` where it is worked out another way, or its bounds cannot be told to be looser or tighter."""
    before: str | None
    after: str | None
    """With `before`, its bounds as written: `at most 15%`."""
    since: date
    """The reporting date of the earlier check."""
    approved_on: date | None = None
    """When the governing version was approved. With none, the policy's `approved.on` if that is since the check."""


class Provenance(Record):
    engine: str
    files: dict[str, str]
    """The SHA-256 of every file read."""
    ledger_head: str | None = None
    """The hash of the ledger's last event. `ledger verify --head` later proves that nothing up to it was cut."""


class Result(Record):
    format: Literal[1] = 1
    institution: str
    institution_name: str
    as_of: date
    checked_on: date
    """The day that deadlines count from."""
    currency: str
    status: Status
    """The worst of the findings', and of any members'."""
    provisional: bool = False
    """A control has failed, so the data may be wrong, and the status with it."""
    controls: tuple[Control, ...] = ()
    """The policy's own first. A check recorded by release 0.1.0 has none."""
    awaiting_confirmation: tuple[str, ...] = ()
    """Under an approved policy, accepted controls and any new `partial_book` that no second person has confirmed."""
    policy_version: GoverningVersion | None = None
    """None where the policy's approval is not on record."""
    regimes: dict[str, str]
    """The title of each edition used."""
    roles: dict[str, str]
    """The name of each role."""
    findings: tuple[Finding, ...]
    """Worst first."""
    ratings: tuple[Rating, ...] = ()
    """The grade of each rating that applies, in each of its scopes."""
    measures: tuple[MeasureValue, ...]
    forms: tuple[FilledForm, ...] = ()
    """The rules' return forms, filled."""
    members: dict[str, "Result"] = Field(default_factory=dict)
    """For a group, each member's own result by its name."""
    eliminations: tuple[Elimination, ...] = ()
    """For a group, the balances between its members, which its book leaves out."""
    notices: tuple[Notice, ...]
    actions: tuple[Action, ...]
    """Like the notices, those that stand for the findings, whether raised now or by an earlier check."""
    actions_to_close: tuple[Action, ...] = ()
    """Those that no finding now calls for, cured or not, and that a second person has yet to close."""
    actions_closed: tuple[Action, ...] = ()
    """Those closed since the last quarterly report, whatever checks came between. `closed` says by whom and why."""
    exceptions_ended: tuple[LimitException, ...] = ()
    """Those that were declined or withdrawn, or that expired, since the last quarterly report."""
    cured: tuple[CuredBreach, ...] = ()
    """Since the last check."""
    cures_held: tuple[CuredBreach, ...] = ()
    """Breaches that stay open although their findings are no breach, because a control doubts the data."""
    limit_changes: tuple[LimitChange, ...] = ()
    exceptions: tuple[LimitException, ...] = ()
    """Those awaiting approval (`requested`) and those in force (`approved`)."""
    duties: tuple[DutyDate, ...] = ()
    """For each duty: the periods overdue, the next one due and the last one done."""
    duties_not_applying: dict[str, str] = Field(default_factory=dict)
    """By rule, a sentence for each duty whose condition the period's figures do not meet."""
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()
    """Those of the notes that bear on the verdict itself, such as a limit that was changed or dropped."""
    commentary: str | None = None
    """Management's, from the period's file."""
    opinion: str | None = None
    background: SkipJsonSchema[ReportData] = Field(default_factory=ReportData, repr=False)
    """Private: it is for the report, and only a ledger stores it."""
    terms: SkipJsonSchema[Terms] = Field(default_factory=Terms, repr=False, exclude=True)
    """Private: it is for comparing one check with another."""
    evidence: SkipJsonSchema[PeriodEvidence | None] = Field(default=None, repr=False)
    judgement: SkipJsonSchema[Judgement] = Field(default_factory=Judgement, repr=False)
    unblocked_findings: SkipJsonSchema[tuple[Finding, ...]] = Field(default=(), repr=False)
    """Private, like the two before it: with these a ledger judges the controls again when an earlier check changes."""
    expectations: SkipJsonSchema[dict[str, Expectation]] = Field(default_factory=dict, repr=False)
    """Private: what a later check's back-tests compare with."""
    provenance: Provenance

    def to_json(self) -> str:
        return self.model_dump_json(indent=2, exclude=self._private_fields())

    def _private_fields(self) -> dict[str, Any]:
        private: dict[str, Any] = dict.fromkeys(
            ("background", "evidence", "judgement", "unblocked_findings", "expectations"), True
        )
        return private | {"members": {name: member._private_fields() for name, member in self.members.items()}}

    @property
    def own_status(self) -> Status:
        """The worst of its own findings', leaving out any members'."""
        return worst([*(finding.status for finding in self.findings), "not_applicable"])

    def with_all_members(self) -> Iterator["Result"]:
        """Yield the result, then those of its members and of theirs."""
        yield self
        for member in self.members.values():
            yield from member.with_all_members()

    def forms_frame(self) -> "pd.DataFrame":
        """Return a row for each cell of each return form, with the codes and titles of its row and column."""
        import pandas as pd

        return pd.DataFrame(
            {"form": form.form, "table": table.title, "row": row.code, "row_title": row.title}
            | {"column": column.code, "column_title": column.title, **cell.model_dump()}
            for form in self.forms
            for table, row, column, cell in form.cells()
        )

    def findings_frame(self) -> "pd.DataFrame":
        """A row for each finding, with a column for each dimension of its scope."""
        return _frame(self.findings)

    def ratings_frame(self) -> "pd.DataFrame":
        """A row for each rating and scope, with a column for each dimension."""
        return _frame(self.ratings) if self.ratings else _frame(()).reindex(columns=list(Rating.model_fields))

    def measures_frame(self) -> "pd.DataFrame":
        """A row for each measure and scope, with a column for each dimension."""
        return _frame(self.measures)


def with_cautions(result: Result, cautions: Iterable[str]) -> Result:
    added = tuple(cautions)
    return result.model_copy(update={"cautions": (*added, *result.cautions), "notes": (*added, *result.notes)})


def _frame(records: Iterable[Finding | Rating | MeasureValue]) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    for record in records:
        row = record.model_dump(exclude={"inputs", "remedies", "offenders"})
        rows.append(row | {f"scope_{name}" if name in row else name: label for name, label in record.scope.items()})
    return pd.DataFrame(rows)
