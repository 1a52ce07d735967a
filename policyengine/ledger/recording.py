"""Records checks: once for the same figures, and again only as a restatement."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from policyengine.basics.dates import day_or_today
from policyengine.basics.log import log
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.evaluation.evaluator import measure
from policyengine.evaluation.history import dates_read
from policyengine.evaluation.procedure import procedure_of
from policyengine.evaluation.result import Result
from policyengine.inputs.period import Period
from policyengine.ledger.access import Access, name_or_login
from policyengine.ledger.acts import words
from policyengine.ledger.comparison import differences, file_differences
from policyengine.ledger.refusals import Refusal
from policyengine.ledger.register import Register, StoredCheck
from policyengine.ledger.resolved_rules import resolved_rules
from policyengine.ledger.reviewing import history_before, review_dates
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
        seen: dict[date, str] = {}
        earlier: list[Result] = []
        if needed and store.exists():
            with store.transaction("read") as journal:
                register = Register(journal, institution, today)
                seen = _results_of(register, needed)
                earlier = [register.measured(sha256) for sha256 in seen.values()]
        measured: list[Result] = []
        for each in periods:
            measured.append(measure(each.rulebook, each.period, today, [*earlier, *measured]))
        with store.transaction("rehearse" if dry_run else "create") as journal:
            register = Register(journal, institution, today, by)
            if _results_of(register, needed) != seen:
                continue  # another writer has changed a period that these figures read
            problems, dates = Problems(), []
            for each, result in zip(periods, measured, strict=True):
                with problems.gathering():
                    dates += [result.as_of] if _keep(register, each, result, restate) else []
            if problems.found:
                raise Refusal(problems.found, "restatement")
            result, raised = review_dates(register, measured[-1].as_of, dates)
            history = history_before(register, result.as_of) if with_history else []
        log("rehearsed" if dry_run else "recorded", ledger=store.source.file, dates=len(dates), raised=len(raised))
        if dry_run:
            provenance = result.provenance.model_copy(update={"ledger_head": None})
            result = result.model_copy(update={"provenance": provenance})
        return Recorded(result, history, dates)


def _results_of(register: Register, days: set[date]) -> dict[date, str]:
    return {day: check.result for day, check in register.checks(days).items()}


def _keep(register: Register, given: PeriodWithRules, result: Result, restate: str | None) -> bool:
    """Whether it was new."""
    rules = resolved_rules(given.rulebook)
    earlier = _results_of(register, dates_read(given.rulebook))
    reason = None
    if old := register.checks([result.as_of]).get(result.as_of):
        same_rules = hashlib.sha256(rules).hexdigest() == old.rules
        reason = _reason_to_replace(old, register.measured(old.result), result, same_rules, earlier, restate, given)
        if reason is None:
            return False
    keep = register.journal.keep
    documents = {
        "result": keep(result.model_dump_json().encode()),
        "rules": keep(rules),
        "procedure": keep(procedure_of(given.rulebook).model_dump_json().encode()),
    }
    register.append(
        "check_recorded",
        result.as_of,
        version=old.version + 1 if old else 1,
        status=result.status,
        reason=reason,
        policy=given.rulebook.policy_file,
        period=given.period.source.file,
        files=result.provenance.files,
        earlier={str(day): sha256 for day, sha256 in earlier.items()},
        documents=list(documents.values()),
        **documents,
    )
    return True


def _reason_to_replace(
    old: StoredCheck,
    recorded: Result,
    result: Result,
    same_rules: bool,
    earlier: Mapping[date, str],
    restate: str | None,
    given: PeriodWithRules,
) -> str | None:
    """`None` where nothing has changed. Raises where the figures have, and nobody has said why."""
    same_files = not file_differences(old.files, result.provenance.files)
    if not (changed := differences(recorded, result)):
        words = [(each.commentary, each.opinion) for each in (recorded, result)]
        if same_files or (same_rules and words[0] == words[1]):
            return None
        return restate or "The rules or the commentary changed, and the figures did not."
    if restate:
        return restate
    if same_files and earlier != old.earlier:
        return "The same files, checked again after an earlier period that they read was recorded."
    more = f", and {len(changed) - 1:,} more" if len(changed) > 1 else ""
    raise InputError.at(
        Source(given.period.source.file),
        f"the ledger has other figures for {result.as_of}, recorded by {old.by} on {old.on}: {changed[0]}{more}. "
        "To replace them, and keep the old ones on record, give a reason for restating",
    )
