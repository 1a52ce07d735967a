"""The report's sections, in order."""

from collections.abc import Sequence

from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words, with_full_stop
from policyengine.evaluation.result import Result
from policyengine.reports.context import ReportContext
from policyengine.reports.document import Report
from policyengine.reports.forms import forms_listed
from policyengine.reports.sections import (
    appendix,
    assumptions,
    back_tests,
    balance_sheet,
    controls,
    exceptions,
    exposures,
    limits,
    members,
    policy,
    provenance,
    ratings,
    responses,
    schedules,
    summary,
)
from policyengine.reports.sections.outlook import with_outlook


def report_of(result: Result, history: Sequence[Result] = ()) -> Report:
    """Return the report on a result. `history` holds the results of earlier reporting dates; nothing else is read."""
    context = ReportContext(result, history)
    sections = (
        summary.page_one(context),
        responses.commentary(context),
        exceptions.exceptions(context),
        limits.use_of_limits(context),
        ratings.ratings(context),
        limits.trends(context),
        exposures.gap_ladder(context),
        exposures.scenarios(context),
        limits.drivers(context),
        assumptions.assumptions(context),
        back_tests.back_tests(context),
        balance_sheet.balance_sheet(context),
        responses.corrective_actions(context),
        responses.duties(context),
        *schedules.schedules(context),
        forms_listed(context),
        policy.policy_in_force(context),
        controls.controls(context),
        provenance.notes(context),
        members.eliminations(context),
        members.all_members(context),
        *summary.member_summaries(context),
        appendix.workings(context),
        provenance.provenance(context),
    )
    own = ["the board's policy"] if any(finding.force == "board" for finding in result.findings) else []
    rules, approval = in_words([*own, *result.regimes.values()]), policy.approval_sentence(result)
    report = Report(
        title="Interest rate risk: exception report",
        heading=result.institution_name,
        as_of=long_date(result.as_of),
        checked_on=result.checked_on,
        basis=f"{with_full_stop(f'Checked on {long_date(result.checked_on)} against {rules}')} {approval}",
        scale=context.scale,
        sections=tuple(section for section in sections if section.blocks),
    )
    return with_outlook(report, context)
