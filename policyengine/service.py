"""The one door to the engine: check, record, explain and what-if. The command, the workbench and Python all use it.

A check has three stages. `loading` reads the files, `evaluation` works out the figures and findings, and `compliance`
decides what follows from them. Its history is the earlier periods given, or a ledger, which then keeps the outcome.
The ledger is slow to import, so only the functions that need it do so.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from policyengine.basics.dates import day_or_today
from policyengine.basics.log import LOGGER, log
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.quantities import parse_in_unit
from policyengine.compliance.assessment import assess
from policyengine.compliance.escalation import EscalationState
from policyengine.compliance.history import PeriodHistory, dates_read
from policyengine.compliance.procedure import procedure_of
from policyengine.evaluation.controls.comparisons import ChecksInHand
from policyengine.evaluation.evaluator import CheckInput, measure
from policyengine.evaluation.result import Result, with_cautions
from policyengine.explanations.changes import Changes
from policyengine.explanations.deals import deal_from
from policyengine.explanations.explanation import Explanation, explanation_of
from policyengine.explanations.report_data import report_data
from policyengine.explanations.what_if import WhatIf, what_if_of
from policyengine.groups.levels import MemberPath, member_at, path_to, under_policies
from policyengine.groups.members import load_policy_tree
from policyengine.groups.results import doubting_members, with_members
from policyengine.inputs.frames import PeriodData, concatenate_positions, period_from_data, read_positions
from policyengine.inputs.period import Period
from policyengine.inputs.reading import read_period
from policyengine.loading import FilePath, Progress, read_inputs
from policyengine.rules.reading.loading import Policy, load_policy
from policyengine.rules.rulebook import Rulebook

if TYPE_CHECKING:
    from policyengine.ledger.access import Access
    from policyengine.planning.estimates.history import TableSource
    from policyengine.planning.estimates.records import Estimates
    from policyengine.planning.forecast import Forecast
    from policyengine.planning.plan import Plan

Positions = FilePath | pd.DataFrame
PlanSource = FilePath | Mapping[str, Any]
PlanSources = PlanSource | Sequence[PlanSource]


@dataclass(frozen=True)
class Checked:
    """The outcome of checking one or more periods."""

    result: Result
    """Of the latest period."""
    history: Sequence[Result]
    """Earlier results, oldest first, for its report. From a ledger they are read only if they were asked for."""
    dates: Sequence[date] = ()
    """Those that were new to the ledger, or restated."""
    member_dates: Mapping[str, Sequence[date]] = field(default_factory=dict)
    """The same for each of a group's members that has any, by its id."""


def check(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    today: date | None = None,
    ledger: FilePath | None = None,
    dry_run: bool = False,
    restate: str | None = None,
    by: str | None = None,
) -> Result:
    """Check the latest period against the policy and its regimes; earlier periods are its history.

    Deadlines count from `today`. Raises `InputError`, with every problem, for input that is wrong or ambiguous.

    `ledger`, a file or a URL, supplies the history and records the check in the name of `by` (default: the login
    name). With `dry_run` it is only read. `restate` is the reason for replacing a recorded date's figures.
    """
    if ledger is None:
        if dry_run or restate is not None or by is not None:
            raise InputError.at(Source(str(policy)), "dry_run, restate and by are for a ledger; give `ledger` too")
        return check_periods(read_inputs(policy, periods), today).result
    from policyengine.ledger.access import Access, everyone

    access = Access(ledger, acts_for=everyone)
    inputs = read_for_ledger(access, policy, periods)
    return record(access, inputs, by=by, today=today, restate=restate, dry_run=dry_run).result


def check_periods(inputs: Sequence[CheckInput], today: date | None = None, *, for_report: bool = True) -> Checked:
    """Check periods in date order with no ledger, each with those before it as its history.

    Without `for_report` it skips what only a report shows, which on a large book is most of the work.
    """
    *history, result = results_in_order(inputs, day_or_today(today), for_report=for_report)
    return Checked(result, history)


def results_in_order(inputs: Sequence[CheckInput], today: date, *, for_report: bool = True) -> list[Result]:
    """Return the result of each period, as checked with those before it as its history. Only the last is reported."""
    results: list[Result] = []
    for given in inputs:
        results.append(_with_members_checked(given, today, tuple(results), for_report and given is inputs[-1]))
        log("evaluated", as_of=given.period.as_of, status=results[-1].status, findings=len(results[-1].findings))
    return results


def _with_members_checked(given: CheckInput, today: date, history: Sequence[Result], for_report: bool) -> Result:
    members = {}
    for name, member in given.members.items():
        own_history = [earlier.members[name] for earlier in history if name in earlier.members]
        members[name] = _with_members_checked(member, today, own_history, for_report)
    result = evaluate(given.rulebook, given.period, today, history, for_report=for_report, members=members)
    return with_members(result, members)


def evaluate(
    rulebook: Rulebook,
    period: Period,
    today: date,
    history: Sequence[Result] = (),
    *,
    for_report: bool = False,
    members: Mapping[str, Result] | None = None,
) -> Result:
    """Return one period's result. `history` has the results of earlier dates, and deadlines count from `today`.

    A group's controls and steps also read the results of its `members`.
    """
    measured = measure(rulebook, period, today, history, report_data if for_report else None)
    measured = doubting_members(measured, members or {}, ChecksInHand(history, period.as_of))
    inside = (inner for member in (members or {}).values() for inner in member.with_all_members())
    names = {member.institution: member.institution_name for member in inside}
    procedure = procedure_of(rulebook, measured.duties_not_applying, names)
    result = assess(PeriodHistory(measured, procedure, history, members), EscalationState(), today).result
    early = [f"The reporting date, {period.as_of}, is after today, {today}."] if period.as_of > today else []
    return with_cautions(result, early)


def record(
    access: "Access",
    inputs: Sequence[CheckInput],
    *,
    by: str | None = None,
    today: date | None = None,
    restate: str | None = None,
    dry_run: bool = False,
    with_history: bool = False,
) -> Checked:
    """Check periods and record them, making the ledger if need be. The latest is escalated; the others are history.

    A governed institution's periods are checked under the versions in force, and a policy file whose rules differ is
    refused. A group is recorded with its members, all or nothing.
    """
    from policyengine.ledger.intake import record_periods

    return Checked(*record_periods(access, inputs, report_data, by, today, restate, dry_run, with_history))


def read_for_ledger(
    access: "Access",
    policy: FilePath,
    periods: Sequence[FilePath | PeriodData],
    *,
    confine_to: Path | None = None,
    progress: Progress | None = None,
) -> list[CheckInput]:
    """Read periods for `record` with a policy's file. A group's may name what the ledger holds of its members."""
    from policyengine.ledger.intake import KeptMembers

    return read_inputs(policy, periods, confine_to=confine_to, progress=progress, ledger=KeptMembers(access))


def read_governed(
    access: "Access",
    periods: Sequence[FilePath | PeriodData],
    *,
    confine_to: Path | None = None,
    progress: Progress | None = None,
) -> list[CheckInput]:
    """Read periods for `record`, each with the version of the policy that is in force on its date."""
    from policyengine.ledger.governed_checks import read_under_versions
    from policyengine.ledger.intake import KeptMembers

    return read_under_versions(access, periods, KeptMembers(access), confine_to=confine_to, progress=progress)


def explain_recorded(
    access: "Access",
    as_of: date | None,
    *,
    breakdown: str | Sequence[str],
    contracts: str | Sequence[str],
    **question: Any,
) -> "Explanation":
    """Return what `explain` does for a recorded check, from the files that the ledger keeps."""
    from policyengine.ledger import audit

    with access.reading() as ledger:
        check = ledger.check(as_of)
        before = ledger.date_before(check.as_of)
        read = (old for old in ledger.versions(check.earlier) if check.earlier[old.as_of] == old.result)
        history = list({old.as_of: ledger.whole_result(old) for old in read if old.number < check.number}.values())
    given, earlier = audit.kept_input(access, check.as_of), None
    if audit.replay(access, given).differences:
        LOGGER.warning("The kept files no longer give every recorded figure. Replay the check to see which differ.")
    with suppress(InputError):  # without the earlier check's files, there is no movement to show
        earlier = audit.kept_input(access, before) if before else None
    with access.reading() as ledger:
        days = {before, *(dates_read(earlier.rulebook) if earlier else ())} - {None, *check.earlier}
        history += ledger.measured_on(list(filter(None, days)))
    history.sort(key=lambda result: result.as_of)
    return explain_period(
        given, history, earlier=earlier, breakdown=_listed(breakdown), contracts=_listed(contracts), **question
    )


def explain(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    rule: str,
    scope: Mapping[str, str] | None = None,
    breakdown: str | Sequence[str] = (),
    contracts: str | Sequence[str] = (),
    largest: int = 10,
    earlier_policy: FilePath | None = None,
    member: str | None = None,
) -> Explanation:
    """Return a rule's or a measure's working and contributions, and its movement since any period before.

    `breakdown` names the columns to split it by, and `contracts` any ids to show beside the `largest` few.
    `earlier_policy` is the policy that stood in the period before. A group's figure is also divided by member; with
    `member`, the rule is that member's own, and so is any `earlier_policy`.
    """
    *before, latest = read_inputs(policy, periods)
    if earlier_policy is not None:
        if not before:
            raise InputError.at(Source(str(earlier_policy)), "there is no earlier period for it; give two periods")
        before[-1] = _under(earlier_policy, before[-1], path_to(before[-1], member))
    return explain_period(
        latest,
        results_in_order(before, date.today(), for_report=False),
        rule=rule,
        scope=scope,
        breakdown=_listed(breakdown),
        contracts=_listed(contracts),
        largest=largest,
        earlier=before[-1] if before else None,
        member=member,
    )


def explain_period(given: CheckInput, history: Sequence[Result], **question: Any) -> Explanation:
    """Return what `explain` does, for a period that has been read. `question` is as `explanation_of` takes it."""
    return explanation_of(given, history, **question)


def what_if(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    add: Positions | Sequence[Positions] = (),
    deals: Mapping[str, object] | Sequence[Mapping[str, object]] = (),
    remove: str | Sequence[str] = (),
    remove_categories: str | Sequence[str] = (),
    facts: Mapping[str, float | str] | None = None,
    assumptions: Mapping[str, str] | None = None,
    curves_from: FilePath | PeriodData | None = None,
    shift: str | Mapping[str, str] | None = None,
    cure: bool | str = False,
    tenor: str | None = None,
    reverse_stress: bool = False,
    up_to: str | None = None,
    member: str | None = None,
) -> WhatIf:
    """Return every limit before and after the changes, which are written as the period and policy would write them.

    `deals` are swaps, loans or deposits, each given by its terms. `cure` is True for every breach, or a limit's id.
    Cures and reverse stress start from the changed period. In a group, `member` names the one to change, and the
    answer has the consolidated book's limits and each member's.
    """
    if tenor and not cure:
        raise InputError.at(Source("tenor"), "is only for a cure; ask for one, or leave this out")
    if up_to and not reverse_stress:
        raise InputError.at(Source("up to"), "is only for reverse stress; ask for that, or leave this out")
    *before, latest = read_inputs(policy, periods)
    changing = member_at(latest, path_to(latest, member)).period
    problems, frames, notes, other_period = Problems(), [], list[str](), None
    for source in add if isinstance(add, Sequence) and not isinstance(add, str) else [add]:
        with problems.gathering():
            frame, remarks = read_positions(source if isinstance(source, pd.DataFrame) else Path(source), changing)
            frames.append(frame)
            notes += remarks
    checked_deals = []
    for number, terms in enumerate([deals] if isinstance(deals, Mapping) else deals, 1):
        with problems.gathering():
            checked_deals.append(deal_from(terms, number))
    if curves_from is not None:
        with problems.gathering():
            other_period = _period_with_curves(curves_from, changing.currency)
    problems.raise_if_any()
    changes = Changes(
        add=concatenate_positions(frames) if frames else None,
        deals=checked_deals,
        remove=_listed(remove),
        remove_categories=_listed(remove_categories),
        facts=facts or {},
        assumptions=assumptions or {},
        curves_from=other_period,
        shift=shift or None,
        notes=notes,
    )
    history = results_in_order(before, date.today(), for_report=False)
    return what_if_period(
        latest,
        history,
        changes=changes,
        cure=cure,
        tenor=tenor,
        reverse_stress=reverse_stress,
        up_to=up_to,
        member=member,
    )


def what_if_period(given: CheckInput, history: Sequence[Result], *, changes: Changes, **question: Any) -> WhatIf:
    """Return what `what_if` does, for a period that has been read. `question` is as `what_if_of` takes it."""
    return what_if_of(given, history, changes=changes, **question)


def forecast(
    policy: FilePath,
    *periods: FilePath | PeriodData,
    plan: PlanSource | Sequence[PlanSource],
    today: date | None = None,
    fastest_growth: bool | str = False,
) -> "Forecast":
    """Return the latest period's result, with a result for each quarter-end of a business plan. Nothing is recorded.

    `plan` is a file, or a mapping written as the file would be; several are compared. `fastest_growth` asks for the
    fastest growth that stays within every limit: of a category, or with True of those that the plan grows.
    """
    return forecast_periods(read_inputs(policy, periods), plan, today=today, fastest_growth=fastest_growth)[0]


def forecast_periods(
    inputs: Sequence[CheckInput],
    plan: PlanSources,
    *,
    today: date | None,
    fastest_growth: bool | str,
    for_report: bool = True,
) -> tuple["Forecast", Sequence[Result]]:
    """Return what `forecast` does, for periods that have been read, and the results of the earlier ones."""
    plans, checked = _plans(plan), check_periods(inputs, today, for_report=for_report)
    return forecast_checked(inputs[-1], checked, plans, fastest_growth=fastest_growth), checked.history


def forecast_recorded(
    access: "Access", as_of: date | None, plan: PlanSources, *, today: date | None, fastest_growth: bool | str
) -> "Forecast":
    """Return what `forecast` does for a recorded check, with the ledger's history, controls and copies of its files."""
    from policyengine.ledger import audit, reporting

    plans = _plans(plan)
    with access.reading(today) as ledger:
        result = reporting.result_on(ledger, as_of)
        checked = Checked(result, reporting.history_before(ledger, result.as_of))
    return forecast_checked(audit.kept_input(access, result.as_of), checked, plans, fastest_growth=fastest_growth)


def forecast_checked(
    given: CheckInput, checked: Checked, plans: Sequence["Plan"], *, fastest_growth: bool | str
) -> "Forecast":
    """Return what `forecast` does, for a period that has been checked and plans that have been read."""
    from policyengine.planning.forecast import forecast_of

    return forecast_of(given, checked.result, checked.history, plans, fastest_growth)


def _plans(sources: PlanSources) -> list["Plan"]:
    from policyengine.planning.plan import load_plan, plan_from

    problems, plans = Problems(), []
    listed = [sources] if isinstance(sources, str) or not isinstance(sources, Sequence) else sources
    for number, plan in enumerate(listed, 1):
        with problems.gathering():
            plans.append(plan_from(plan, f"plan {number}") if isinstance(plan, Mapping) else load_plan(Path(plan)))
    if not listed:
        problems.add(Source("plan"), "there is no plan; give at least one")
    problems.raise_if_any()
    return plans


def estimate(
    policy: FilePath,
    history: "TableSource | None" = None,
    *,
    ledger: FilePath | None = None,
    rates: "TableSource | Sequence[TableSource]" = (),
    tenor: str = "3m",
    deposits: str | Sequence[str] = (),
    since: date | None = None,
    until: date | None = None,
) -> "Estimates":
    """Return behavioural assumptions as history shows them, each beside the policy's. Nothing is changed or recorded.

    `history` is a table of monthly totals by category, and `rates` are past market rates, of which those at `tenor`
    are used. Each is a file, a DataFrame, or a layout with either as its `file`. A `ledger` gives both from the periods
    that it keeps. `deposits` are categories with no maturity that the policy does not list.
    """
    from policyengine.ledger.access import Access

    source = history if ledger is None else Access(ledger)
    if source is None or (history is not None and ledger is not None):
        raise InputError.at(Source(str(policy)), "estimates need one source; give either `history` or `ledger`")
    return estimate_under(
        load_policy(Path(policy)),
        source,
        rates=[rates] if isinstance(rates, str) or not isinstance(rates, Sequence) else rates,
        tenor=tenor,
        deposits=_listed(deposits),
        span=(since or date.min, until or date.max),
    )


def estimate_under(
    policy: Policy,
    source: "TableSource | Access",
    *,
    rates: "Sequence[TableSource]",
    tenor: str,
    deposits: Sequence[str],
    span: tuple[date, date],
    confine_to: Path | None = None,
    progress: Progress | None = None,
) -> "Estimates":
    """Return what `estimate` does, for a policy that has been read. No file may lead outside `confine_to`."""
    from policyengine.ledger.access import Access
    from policyengine.planning.estimates.estimating import estimates_of
    from policyengine.planning.estimates.history import read_history, with_market_rates
    from policyengine.planning.estimates.recorded import recorded_history

    if policy.problems:
        raise InputError(policy.problems)
    try:
        years = parse_in_unit(str(tenor), "years").value
    except ValueError as fault:
        raise InputError.at(Source("tenor"), str(fault)) from None
    if not 0 <= years <= 50:
        raise InputError.at(Source("tenor"), f"cannot be {tenor}; expected one from 0m to 50y, such as 3m")
    model, currency = policy.model, policy.model.institution.currency
    if isinstance(source, Access):
        history = recorded_history(source, model, [*model.assumptions.deposits, *deposits], years, span, progress)
    else:
        history = read_history(source, currency, confine_to=confine_to)
    history = with_market_rates(history, rates, years, currency, confine_to=confine_to)
    return estimates_of(history, model, tenor=years, deposits=deposits, span=span)


def _period_with_curves(source: FilePath | PeriodData, currency: str) -> Period:
    """Return the period that has these curves. A file of rates alone does not say whether they are zero or par."""
    if isinstance(source, PeriodData):
        return period_from_data(source, currency)
    path = Path(source)
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        raise InputError.at(
            Source(str(path)),
            "is not a period; give a YAML file with `as_of` and "
            f"`curves: {{file: {path.name}, quoted_as: …}}`, saying whether its rates are zero, annual or par",
        )
    return read_period(path, currency)


def _under(policy: FilePath, given: CheckInput, path: MemberPath) -> CheckInput:
    """Return the input with another policy for the institution at `path`, and for the members that it lists."""
    problems = Problems()
    tree = load_policy_tree(Path(policy), problems)
    problems.raise_if_any()
    return under_policies(given, tree, path)


def _listed(words: str | Sequence[str]) -> tuple[str, ...]:
    return (words,) if isinstance(words, str) else tuple(dict.fromkeys(map(str, words)))
