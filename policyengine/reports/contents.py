"""The report's sections, in order."""

from collections.abc import Sequence

from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words
from policyengine.evaluation.result import Result
from policyengine.reports.document import Report
from policyengine.reports.sections import (
    assumptions,
    balance_sheet,
    controls,
    exceptions,
    exposures,
    limits,
    provenance,
    responses,
    schedules,
    summary,
)
from policyengine.reports.subject import Subject


def report_of(result: Result, history: Sequence[Result] = ()) -> Report:
    """`history` holds the results of earlier reporting dates. Nothing else is read."""
    subject = Subject(result, history)
    sections = (
        summary.page_one(subject),
        responses.commentary(subject),
        exceptions.exceptions(subject),
        limits.use_of_limits(subject),
        limits.trends(subject),
        exposures.gap_ladder(subject),
        exposures.scenarios(subject),
        limits.drivers(subject),
        assumptions.assumptions(subject),
        balance_sheet.balance_sheet(subject),
        responses.corrective_actions(subject),
        responses.duties(subject),
        *schedules.schedules(subject),
        controls.controls(subject),
        provenance.notes(subject),
        provenance.provenance(subject),
    )
    own = ["the board's policy"] if any(each.force == "board" for each in result.findings) else []
    return Report(
        title="Interest rate risk: exception report",
        heading=result.institution_name,
        as_of=long_date(result.as_of),
        checked_on=result.checked_on,
        basis=f"Checked on {long_date(result.checked_on)} against {in_words([*own, *result.regimes.values()])}",
        scale=subject.scale,
        sections=tuple(each for each in sections if each.blocks),
    )
