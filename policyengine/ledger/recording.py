"""Records checks: once for the same figures, and again only as a restatement."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from policyengine.basics.dates import day_or_today
from policyengine.basics.log import log
from policyengine.basics.problems import Problems, Source
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.escalation.history import dates_read
from policyengine.evaluation.escalation.procedure import procedure_of
from policyengine.evaluation.evaluator import measure
from policyengine.evaluation.resolved_rules import resolved_rules
from policyengine.evaluation.result import Result
from policyengine.inputs.period import Period
from policyengine.ledger.access import Access, name_or_login
from policyengine.ledger.acts import words
from policyengine.ledger.checks import StoredCheck
from policyengine.ledger.comparison import differences, file_differences
from policyengine.ledger.controls import RecordedBefore, control_fields, has_same_basis, judge_again, outcome_of
from policyengine.ledger.refusals import Refusal
from policyengine.ledger.register import Register
from policyengine.ledger.remarks import with_remarks
from policyengine.ledger.reporting import history_before
from policyengine.ledger.reviewing import review
from policyengine.ledger.store import Store
from policyengine.ledger.withdrawing import actions_left_open, opened_by_hand
from policyengine.rules.rulebook import Rulebook


class PeriodWithRules(Protocol):
    """What `policyengine.checking.read_inputs` gives."""

    @property
    def rulebook(self) -> Rulebook: ...
    @property
    def period(self) -> Period: ...


@dataclass(frozen=True)
class Recorded:
    result: Result
    """Of the latest period given."""
    history: Sequence[Result]
    """For its report, where that was asked for."""
    dates: Sequence[date]
    """Those that were new to the ledger, or restated."""


def record(
    access: Access,
    periods: Sequence[PeriodWithRules],
    *,
    by: str | None = None,
    today: date | None = None,
    restate: str | None = None,
    dry_run: bool = False,
    with_history: bool = False,
) -> Recorded:
    """Checks and records periods, making the ledger if need be. The latest is escalated; the others are its history.

    The figures are worked out before taking the writer's turn, so that a long check keeps nobody waiting.
    """
    store, institution = access.store, periods[0].rulebook.policy.institution.id
    access.require_institution(institution)
    if restate is not None and not words(restate):
        raise store.refusal("the reason for restating is blank; say it in a few words")
    by, today, restate = access.person(name_or_login(by)), day_or_today(today), words(restate)
    needed = {day for each in periods for day in dates_read(each.rulebook)} - {each.period.as_of for each in periods}
    while True:
        seen, earlier = _earlier_results(store, institution, needed)
        measured: list[Result] = []
        for each in periods:
            measured.append(measure(each.rulebook, each.period, today, [*earlier, *measured]))
        with store.transaction("rehearse" if dry_run else "create") as journal:
            register = Register(journal, institution, today, by)
            if _results_of(register, needed) != seen:
                continue  # another writer has changed a period that these figures read
            left_open = actions_left_open(register)
            dates, judged = _keep_all(register, periods, measured, restate)
            as_of = measured[-1].as_of
            reviewed = review(
                register, as_of, recorded=[*dates, *judged], carried=opened_by_hand(left_open), adoptable=left_open
            )
            result = with_remarks(register, reviewed.asked)
            history = history_before(register, as_of) if with_history else []
        log(
            "rehearsed" if dry_run else "recorded",
            ledger=store.source.file,
            dates=len(dates),
            raised=len(reviewed.raised),
        )
        if dry_run:
            provenance = result.provenance.model_copy(update={"ledger_head": None})
            result = result.model_copy(update={"provenance": provenance})
        return Recorded(result, history, dates)


def _earlier_results(store: Store, institution: str, days: set[date]) -> tuple[dict[date, str], list[Result]]:
    """Their hashes by date, and the results themselves."""
    if not days or not store.exists():
        return {}, []
    with store.transaction("read") as journal:
        register = Register(journal, institution, date.today())
        return _results_of(register, days), register.measured_on(days)


def _results_of(register: Register, days: set[date]) -> dict[date, str]:
    return {day: check.result for day, check in register.checks(days).items()}


def _keep_all(
    register: Register, periods: Sequence[PeriodWithRules], measured: Sequence[Result], restate: str | None
) -> tuple[list[date], list[date]]:
    """Return the dates that were new or restated, and the others whose controls were judged again as a result.

    Refuses all at once those whose figures changed with no reason given.
    """
    dates: list[date] = []
    judged: list[date] = []
    unexplained, last_given = Problems(), date.min
    for given, figures in zip(periods, measured, strict=True):
        judged += judge_again(register, dates, after=last_given, before=figures.as_of)
        result, last_given = with_controls(figures, RecordedBefore(register, figures.as_of)), figures.as_of
        rules, earlier = resolved_rules(given.rulebook), _results_of(register, dates_read(given.rulebook))
        old, reason = register.checks([result.as_of]).get(result.as_of), None
        if old:
            recorded = register.measured(old.result)
            changed = differences(recorded, result)
            is_judged_alike = outcome_of(recorded) == outcome_of(result) and has_same_basis(recorded, result)
            is_same_files = not file_differences(old.files, result.provenance.files)
            if not changed and is_judged_alike and (is_same_files or _is_worded_alike(register, old, result, rules)):
                continue
            if not changed and not is_judged_alike:
                reason = restate or "The data or the outcome of its controls changed, and the figures did not."
            elif not changed:
                reason = restate or "The rules or the commentary changed, and the figures did not."
            elif is_same_files and earlier != old.earlier:
                reason = restate or "The same files, checked again after a change in an earlier period that they read."
            elif not (reason := restate):
                unexplained.add(Source(given.period.source.file), _other_figures(old, changed))
                continue
        _keep(register, given, result, rules=rules, earlier=earlier, reason=reason)
        dates.append(result.as_of)
    if unexplained.found:
        raise Refusal(unexplained.found, "restatement")
    return dates, judged + judge_again(register, dates, after=last_given)


def _keep(
    register: Register,
    given: PeriodWithRules,
    result: Result,
    *,
    rules: bytes,
    earlier: Mapping[date, str],
    reason: str | None,
) -> None:
    documents = {
        "result": register.journal.keep(result.model_dump_json().encode()),
        "rules": register.journal.keep(rules),
        "procedure": register.journal.keep(procedure_of(given.rulebook).model_dump_json().encode()),
    }
    register.append(
        "check_recorded",
        result.as_of,
        version=len(register.versions([result.as_of])) + 1,
        **control_fields(result),
        note=reason,
        policy=given.rulebook.policy_file,
        period=given.period.source.file,
        files=result.provenance.files,
        earlier={str(day): sha256 for day, sha256 in earlier.items()},
        documents=list(documents.values()),
        **documents,
    )


def _is_worded_alike(register: Register, old: StoredCheck, result: Result, rules: bytes) -> bool:
    recorded = register.measured(old.result)
    is_same_rules = hashlib.sha256(rules).hexdigest() == old.rules
    old_words, new_words = (
        (version.commentary, version.opinion, version.evidence.accepted if version.evidence else {})
        for version in (recorded, result)
    )
    return is_same_rules and old_words == new_words


def _other_figures(old: StoredCheck, changed: Sequence[str]) -> str:
    more = f", and {len(changed) - 1:,} more" if len(changed) > 1 else ""
    return (
        f"the ledger has other figures for {old.as_of}, recorded by {old.by} on {old.on}: {changed[0]}{more}. "
        "To replace them, and keep the old ones on record, give a reason for restating"
    )
