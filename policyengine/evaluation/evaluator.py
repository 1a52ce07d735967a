"""A rulebook and a period to figures, findings and controls. What follows from them is for `compliance` to say."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import match_key
from policyengine.basics.version import __version__
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.calculation.datasets import notes_on_reading
from policyengine.evaluation.controls.comparisons import ChecksInHand
from policyengine.evaluation.controls.evidence import evidence_of
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.dependent_rules import duties_set_aside, requirement_finding
from policyengine.evaluation.findings import CONTRACT, limit_findings
from policyengine.evaluation.forms.filling import filled_forms
from policyengine.evaluation.holdings import holdings
from policyengine.evaluation.ratings import Grader, rating_findings
from policyengine.evaluation.remedies import with_remedies
from policyengine.evaluation.report_data import ReportData
from policyengine.evaluation.result import Finding, MeasureValue, Provenance, Result
from policyengine.evaluation.status import WORST_FIRST, worst
from policyengine.inputs.period import Period
from policyengine.rules.formulas.units import CONDITION
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook


@dataclass(frozen=True)
class CheckInput:
    """A period with the rules in force on its date."""

    rulebook: Rulebook
    period: Period
    policy_version: str | None = None
    """The version in a ledger that the rules came from, if they did not come from a file."""
    members: Mapping[str, "CheckInput"] = field(default_factory=dict)
    """For a group, by name. `period` is then the consolidated one, and the rules have everyone's assumptions."""
    alone: "CheckInput | None" = None
    """For a group, its rules and period as they were supplied."""
    recorded_version: int | None = None
    """For a member whose period came from a ledger, the version of its check that it was read from."""

    @property
    def institution(self) -> str:
        """The institution's id."""
        return self.rulebook.policy.institution.id

    def with_all_members(self) -> Iterator["CheckInput"]:
        """Yield the input, then those of its members and of theirs."""
        yield self
        for member in self.members.values():
            yield from member.with_all_members()


def measure(
    rulebook: Rulebook,
    period: Period,
    today: date,
    history: Sequence[Result] = (),
    report_data: Callable[[Calculator], ReportData] | None = None,
) -> Result:
    """Return the figures, findings and controls, before escalation.

    `history` serves the controls, and formulas that read an earlier period. `report_data` works out what only a
    report shows; without it the result has only the holdings, which the controls compare.
    """
    calculator = Calculator(rulebook, period, history)
    institution = rulebook.policy.institution
    findings = with_remedies(findings_of(calculator), calculator)
    ratings = Grader(calculator).all_ratings()
    duties_not_applying, duty_notes = duties_set_aside(calculator)
    calculator.notes += duty_notes
    measures = tuple(_measures(calculator))
    result = Result(
        institution=institution.id,
        institution_name=institution.name,
        as_of=period.as_of,
        checked_on=today,
        currency=institution.currency,
        status=worst(finding.status for finding in findings),
        regimes={regime.id: regime.title for regime in rulebook.regimes},
        roles={name: role.name for name, role in rulebook.roles.items()},
        findings=findings,
        ratings=ratings,
        measures=measures,
        duties_not_applying=duties_not_applying,
        forms=() if period.is_projected else filled_forms(calculator),
        eliminations=period.consolidation.eliminations if period.consolidation else (),
        notices=(),
        actions=(),
        notes=tuple(
            dict.fromkeys(
                [*rulebook.notes, *notes_on_reading(rulebook, period), *_unused_input(calculator), *calculator.notes]
            )
        ),
        commentary=period.commentary,
        opinion=period.opinion,
        background=(report_data(calculator) if report_data else ReportData()).model_copy(
            update={"holdings": holdings(calculator.book)}
        ),
        evidence=None if period.is_projected else evidence_of(calculator),
        expectations=calculator.expectations(),
        provenance=Provenance(engine=f"policyengine {__version__}", files={**rulebook.files, **period.files}),
    )
    return with_controls(result, ChecksInHand(history, period.as_of))


def findings_of(calculator: Calculator) -> list[Finding]:
    """Worst first, before history and escalation. Works out only the measures that limits read."""
    rulebook = calculator.rulebook
    together = {rule for step in rulebook.steps if step.step.together for rule in step.rules}
    findings = [
        finding
        for rule in rulebook.limits
        for finding in limit_findings(rule, calculator, together=rule.id in together)
    ]
    findings += rating_findings(Grader(calculator))
    findings += [requirement_finding(rule, calculator) for rule in rulebook.requirements]
    if not findings:
        message = "there is no limit to check; name a regime under `regimes`, or add one under `limits`"
        raise InputError.at(Source(rulebook.policy_file), message)
    return sorted(findings, key=lambda finding: WORST_FIRST.index(finding.status))


def _measures(calculator: Calculator) -> Iterator[MeasureValue]:
    rulebook, period = calculator.rulebook, calculator.period
    for name in rulebook.facts:
        if name in period.facts or (name == TOTAL_ASSETS and period.rows is not None):
            yield calculator.record(name, ())
    for measure in rulebook.measures.values():
        # A dataset's rows are always listed, since a later check is compared with them.
        is_listed = CONTRACT not in measure.shape.dimensions or isinstance(measure.settings, DatasetColumn)
        if measure.shape.unit != CONDITION and is_listed:
            figure = calculator.figure(measure.id)
            yield from (calculator.record(measure.id, scope) for scope in ([None] if figure.failure else figure.values))


def _unused_input(calculator: Calculator) -> Iterator[str]:
    rulebook, period = calculator.rulebook, calculator.period
    for name in period.facts:
        if name not in rulebook.facts:
            yield f"No rule reads the fact '{name}'."
    if period.rows is not None:
        present = set(map(match_key, calculator.book.labels_present("category")))
        for category in rulebook.policy.assumptions.categories:
            if match_key(category) not in present:
                yield f"No row has the category '{category}'."
