"""Records checks: once for the same figures, and again only as a restatement. Withdraws those recorded in error."""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import or_, select

from policyengine.basics.problems import Problems, Source
from policyengine.basics.text import in_words
from policyengine.compliance.escalation import Cause
from policyengine.compliance.history import dates_read
from policyengine.compliance.procedure import procedure_of
from policyengine.compliance.restatements import differences, file_differences
from policyengine.evaluation.controls.comparisons import COMPARING_CONTROLS
from policyengine.evaluation.controls.judging import with_controls
from policyengine.evaluation.controls.records import BookSummary
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.resolved_rules import resolved_rules
from policyengine.evaluation.result import Result
from policyengine.evaluation.status import worst
from policyengine.groups.results import doubting_members
from policyengine.ledger import queries
from policyengine.ledger.acts import not_before, required, same_person, words
from policyengine.ledger.events import CheckRecorded, CheckWithdrawn, ControlsConfirmed, KeptFile, MemberCheck
from policyengine.ledger.governed_checks import governed_neighbours, has_same_rules
from policyengine.ledger.institution import NOT_REVIEWED, InstitutionLedger, RecordedCheck, Review, StoredCheck
from policyengine.ledger.kept_files import CheckFiles
from policyengine.ledger.membership import groups_joined, member_check
from policyengine.ledger.refusals import Refusal
from policyengine.ledger.review import BY_HAND, Causes, Reviewed, redate_notices, review, void_notices
from policyengine.ledger.store import Store
from policyengine.ledger.tables import EVENTS

#: True of the events that record a check from its files, and not those that only judge its controls again.
FROM_FILES = ~EVENTS.c.body.contains('"judged_again":true')

_JUDGED_AGAIN = "The same figures, with their controls judged again after a change in an earlier check."


@dataclass(frozen=True)
class NewCheck:
    """One institution's period, measured and ready to be recorded."""

    given: CheckInput
    figures: Result
    files: CheckFiles
    is_member: bool = False
    """It comes as part of a group's."""
    outer_names: tuple[str, ...] = ()
    members: Mapping[str, MemberCheck] = field(default_factory=dict)
    """Filled in as it is recorded, which is after its members are."""


def record_checks(
    ledger: InstitutionLedger, checks: Sequence[NewCheck], restate: str | None
) -> tuple[Reviewed, list[date]]:
    """Record the periods' figures, and return the outcome of their review and the dates that were new or restated.

    The latest is escalated, and the others are its history. Other figures for a recorded date are refused, unless
    `restate` gives a reason.
    """
    left_open = _actions_left_open(ledger)
    dates, judged = _keep_all(ledger, [_on_its_members(ledger, new) for new in checks], restate)
    reviewed = review(
        ledger,
        checks[-1].figures.as_of,
        recorded=[*dates, *judged],
        carried=_opened_by_hand(left_open),
        adoptable=left_open,
    )
    return reviewed, dates


def _on_its_members(ledger: InstitutionLedger, new: NewCheck) -> NewCheck:
    """Return a group's check resting on its members' as they stand, and doubting them as the ledger does."""
    day, ids = new.figures.as_of, {name: member.institution for name, member in new.given.members.items()}
    members = {name: member_check(ledger.of(institution), day) for name, institution in ids.items()}
    results = {name: ledger.of(member.institution).measured(member.result) for name, member in members.items()}
    return replace(new, members=members, figures=doubting_members(new.figures, results, RecordedBefore(ledger, day)))


def earlier_results(store: Store, institution: str, days: set[date]) -> tuple[dict[date, str], list[Result]]:
    """Return the hashes of these dates' results, by date, and the results. The ledger need not exist yet."""
    if not days or not store.exists():
        return {}, []
    with store.transaction("read") as journal:
        ledger = InstitutionLedger(journal, institution, date.today())
        return result_hashes(ledger, days), [ledger.result(check) for _, check in sorted(ledger.checks(days).items())]


def result_hashes(ledger: InstitutionLedger, days: set[date]) -> dict[date, str]:
    """Return the SHA-256 of the result of each of these dates that has a check."""
    return {day: check.result for day, check in ledger.checks(days).items()}


def _keep_all(
    ledger: InstitutionLedger, checks: Sequence[NewCheck], restate: str | None
) -> tuple[list[date], list[date]]:
    """Return the dates that were new or restated, and the others whose controls were judged again as a result.

    Refuses all at once those whose figures changed with no reason given.
    """
    dates: list[date] = []
    judged: list[date] = []
    unexplained, last_given = Problems(), date.min
    own_members = {member.institution for new in checks for member in new.given.with_all_members()}
    name = checks[-1].figures.institution_name
    beside_governed = None if checks[-1].is_member else governed_neighbours(ledger, name, own_members)
    for new in checks:
        given, figures, own_files = new.given, new.figures, new.files
        judged += judge_again(ledger, dates, after=last_given, before=figures.as_of)
        result, last_given = with_controls(figures, RecordedBefore(ledger, figures.as_of)), figures.as_of
        rules, earlier = resolved_rules(given.rulebook), result_hashes(ledger, dates_read(given.rulebook))
        old, reason = ledger.checks([result.as_of]).get(result.as_of), None
        if old:
            recorded = ledger.measured(old.result)
            changed = differences(recorded, result)
            is_judged_alike = outcome_of(recorded) == outcome_of(result) and has_same_basis(recorded, result)
            has_same_members = _versions(old.members) == _versions(new.members)
            is_same_files = has_same_members and not file_differences(old.files, result.provenance.files)
            is_same_period = has_same_members and _period_files(old.inputs) == _period_files(own_files.listed)
            is_overtaken = not has_same_rules(ledger, old.policy_version, given.policy_version)
            is_reworded = old.policy_version != given.policy_version and not is_overtaken
            has_other_comparatives = earlier != old.earlier and recorded.forms not in ((), result.forms)
            is_alike = not changed and is_judged_alike and not is_overtaken and not has_other_comparatives
            is_alike = is_alike and has_same_members and (is_same_files or _is_worded_alike(ledger, old, result, rules))
            # A group may read columns that its member does not, so the member must keep the very files that it read.
            if is_alike and (is_same_period or not new.is_member):
                continue
            if is_alike:
                reason = restate or "The same figures, from the files that its group read."
            elif not changed and not has_same_members:
                reason = restate or "Checked again on its members' checks as they now stand, with the same figures."
            elif is_overtaken and not changed:
                reason = restate or f"Checked again under {given.policy_version}, which gives the same figures."
            elif is_reworded and is_same_period:
                reason = restate or f"Checked again under {given.policy_version}, which changes no rule."
            elif not changed and not is_judged_alike:
                reason = restate or "The data or the outcome of its controls changed, and the figures did not."
            elif not changed and has_other_comparatives:
                reason = restate or "Checked again after a change in an earlier period that its return forms show."
            elif not changed:
                reason = restate or "The rules or the commentary changed, and the figures did not."
            elif is_same_files and earlier != old.earlier:
                reason = restate or "The same files, checked again after a change in an earlier period that they read."
            elif restate:
                reason = restate
            else:
                unexplained.add(Source(given.period.source.file), _other_figures(old, changed))
                continue
        _keep(ledger, new, result, rules=rules, earlier=earlier, reason=reason, beside=beside_governed)
        dates.append(result.as_of)
    if unexplained.found:
        raise Refusal(unexplained.found, "restatement")
    return dates, judged + judge_again(ledger, dates, after=last_given)


def _keep(
    ledger: InstitutionLedger,
    new: NewCheck,
    result: Result,
    *,
    rules: bytes,
    earlier: Mapping[date, str],
    reason: str | None,
    beside: tuple[str, ...] | None,
) -> None:
    given, files = new.given, new.files
    _, *inside = given.with_all_members()
    members = {member.institution: member.rulebook.policy.institution.name for member in inside}
    procedure = procedure_of(given.rulebook, result.duties_not_applying, members)
    documents: dict[str, Any] = {
        "result": ledger.journal.keep(result.model_dump_json().encode()),
        "rules": ledger.journal.keep(rules),
        "procedure": ledger.journal.keep(procedure.model_dump_json().encode()),
    }
    event = CheckRecorded(
        subject=str(result.as_of),
        version=len(ledger.versions([result.as_of])) + 1,
        **control_fields(result, new.members),
        note=reason,
        policy=given.rulebook.policy_file,
        period=given.period.source.file,
        files=result.provenance.files,
        earlier=dict(earlier),
        documents=(*documents.values(), *map(ledger.journal.keep, files.contents.values())),
        **documents,
        policy_version=given.policy_version,
        inputs=files.listed,
        beside_governed=beside,
        **({"outer_names": new.outer_names} if new.outer_names else {}),
    )
    ledger.append(event)


def _versions(members: Mapping[str, MemberCheck]) -> dict[str, tuple[str, int]]:
    return {name: (member.institution, member.version) for name, member in members.items()}


def _period_files(files: Sequence[KeptFile]) -> set[str]:
    return {file.sha256 for file in files if file.part == "period"}


def _is_worded_alike(ledger: InstitutionLedger, old: StoredCheck, result: Result, rules: bytes) -> bool:
    recorded = ledger.measured(old.result)
    is_same_rules = hashlib.sha256(rules).hexdigest() == old.rules
    old_words, new_words = (
        (
            version.commentary,
            version.opinion,
            version.evidence.accepted if version.evidence else {},
            bool(version.evidence and version.evidence.partial_book),
        )
        for version in (recorded, result)
    )
    return is_same_rules and old_words == new_words


def _other_figures(old: StoredCheck, changed: Sequence[str]) -> str:
    more = f", and {len(changed) - 1:,} more" if len(changed) > 1 else ""
    return (
        f"the ledger has other figures for {old.as_of}, recorded by {old.by} on {old.on}: {changed[0]}{more}. "
        "To replace them, and keep the old ones on record, give a reason for restating"
    )


# A check's controls compare it with those before it, so they are judged again when one of those comes, goes or changes.


@dataclass(frozen=True)
class RecordedBefore:
    """The checks that stand in a ledger before a reporting date."""

    ledger: InstitutionLedger
    as_of: date

    def latest_first(self) -> Iterator[Result]:
        day = self.ledger.date_before(self.as_of)
        while day:
            yield self._result_of(day)
            day = self.ledger.date_before(day)

    def sharing(self, book: BookSummary) -> Iterator[Result]:
        days = [day for day in _dates_sharing(self.ledger, book) if day < self.as_of]
        return map(self._result_of, sorted(days, reverse=True))

    def _result_of(self, day: date) -> Result:
        return self.ledger.measured(self.ledger.check(day).result)


def outcome_of(result: Result) -> object:
    """Return what a result's controls found. Two versions of a check that differ in this are not the same check."""
    judgement = result.judgement
    found = {(failure.control, key) for failure in judgement.failures for key in failure.keys}
    statuses = {(control.name, control.status, control.accepted_because) for control in judgement.controls}
    return found, {status for status in statuses if status[1] != "passed"}, judgement.cautions


def has_same_basis(recorded: Result, now: Result) -> bool:
    """Return whether two versions of a check have the same book and exchange rates, which later checks compare with."""
    if recorded.evidence is None or now.evidence is None:
        return True
    old, new = (
        (evidence.book and evidence.book.digest, evidence.exchange_rates)
        for evidence in (recorded.evidence, now.evidence)
    )
    return old == new


def control_fields(result: Result, members: Mapping[str, MemberCheck]) -> dict[str, Any]:
    """Return what the event that records a check says of its controls, and of any members."""
    book = result.evidence.book if result.evidence else None
    fields = {"status": result.status, "provisional": result.provisional, "book": book.digest if book else None}
    if not members:
        return fields
    return fields | {
        "status": worst([result.status, *(member.status for member in members.values())]),
        "members": members,
    }


def judge_again(
    ledger: InstitutionLedger, changed: Collection[date], after: date, before: date | None = None
) -> list[date]:
    """Record a new version of each check between two dates whose controls now find otherwise, and return their dates.

    `changed` has the earlier dates that have just been recorded, restated or withdrawn.
    """
    days = ledger.dates(after=after, before=before) if changed else []
    sharing: set[date] = set()
    for version in ledger.versions(changed) if days else ():
        evidence = ledger.measured(version.result).evidence
        sharing |= _dates_sharing(ledger, evidence.book) if evidence and evidence.book else set()
    judged, is_reached = [], True
    for day in days:
        if not is_reached and day not in sharing:
            continue
        check = ledger.check(day)
        old = ledger.measured(check.result)
        new = with_controls(old, RecordedBefore(ledger, day))
        has_changed = outcome_of(new) != outcome_of(old)
        if has_changed:
            sha256 = ledger.journal.keep(new.model_dump_json().encode())
            event = CheckRecorded(
                subject=str(day),
                **check.model_dump(mode="json", include={"policy", "period", "files", "earlier", "rules", "procedure"}),
                **control_fields(new, check.members),
                version=check.version + 1,
                note=_JUDGED_AGAIN,
                judged_again=True,
                result=sha256,
                documents=(sha256, check.rules, check.procedure),
                policy_version=check.policy_version,
                inputs=check.inputs,
                **check.model_dump(include={"outer_names"}, exclude_defaults=True),
            )
            ledger.append(event)
            judged.append(day)
        # Later checks compare with a sound one, and look no further back.
        is_reached = has_changed or any(name in COMPARING_CONTROLS for name in new.judgement.failed)
    return judged


def _dates_sharing(ledger: InstitutionLedger, book: BookSummary) -> set[date]:
    """Return the dates of the standing checks of which some version has this book's digest, or one of its files."""
    marks = [EVENTS.c.body.contains(mark) for mark in (book.digest, *book.files[:1]) if mark]
    query = select(EVENTS.c.subject).distinct().where(*ledger.where_recorded(), or_(*marks))
    return set(map(date.fromisoformat, ledger.journal.values(query)))


def confirm_controls(ledger: InstitutionLedger, as_of: date | None, note: str | None) -> date:
    """Confirm what a check accepts, and return its date: by default, the latest on which something awaits that.

    A cure that was held back only for this then goes through.
    """
    days = [ledger.recorded_date(as_of)] if as_of else reversed(ledger.dates())
    check = next(filter(ledger.awaiting_confirmation, map(ledger.check, days)), None)
    if check is None:
        where = f"the check as of {as_of} has no" if as_of else "no check has an"
        raise ledger.refusal(f"{where} accepted control or new partial book that awaits confirmation")
    not_before(ledger, check.on, f"the check as of {check.as_of} was recorded")
    recorders = dict.fromkeys(version.by for version in ledger.versions([check.as_of]) if not version.judged_again)
    if any(same_person(ledger.by, recorder) for recorder in recorders):
        raise ledger.refusal(
            f"confirming the check as of {check.as_of} needs a second person: someone other than {in_words(recorders)}"
        )
    confirmed = ledger.awaiting_confirmation(check)
    ledger.append(ControlsConfirmed(subject=str(check.as_of), confirmed=confirmed, note=words(note)))
    _review_from(ledger, check.as_of)
    return check.as_of


def _review_from(ledger: InstitutionLedger, first: date) -> None:
    """Review this date and all later ones; then those of each group that rests on it, whose cures may have waited."""
    for day in (first, *ledger.dates(after=first)):
        review(ledger, starting=day)
    for group in map(ledger.of, groups_joined(ledger)):
        check = group.checks([first]).get(first)
        members = check.members.values() if check else ()
        if any(member.institution == ledger.institution and member.awaited_confirmation for member in members):
            _review_from(group, first)


# Withdrawing a check that should never have been recorded under its date, such as one whose year was mistyped.


def withdraw_check(ledger: InstitutionLedger, as_of: date, reason: str) -> RecordedCheck:
    """Take a date out of the history, and return its last version.

    The date then counts as never checked. What was raised on it stands only where another check bears it out.
    """
    reason = required(ledger, reason, "the reason")
    not_before(ledger, ledger.check(as_of).on, f"the check as of {as_of} was recorded")
    before, after = ledger.date_before(as_of), min(ledger.dates(after=as_of), default=None)
    if before is None and after is None:
        raise ledger.refusal(f"the check as of {as_of} is the only one; record the right one, then withdraw this")
    versions = ledger.versions([as_of])
    recorders = dict.fromkeys(check.by for check in versions)
    if any(check.status == "breach" for check in versions) and any(same_person(ledger.by, by) for by in recorders):
        raise ledger.refusal(
            f"the check as of {as_of} found a breach, so withdrawing it needs a second person: "
            f"someone other than {in_words(recorders)}"
        )
    own = ledger.review(as_of) or NOT_REVIEWED
    ledger.append(CheckWithdrawn(subject=str(as_of), note=reason, documents=(ledger.keep(own),)))
    judged = judge_again(ledger, [as_of], after=as_of)
    review(ledger, recorded=judged, starting=after, carried=_opened_by_hand(own.standing), adoptable=own.standing)
    void_notices(ledger, own.standing)
    redate_notices(ledger, as_of, "withdrawn")
    return ledger.recorded_checks([as_of])[-1]


def _actions_left_open(ledger: InstitutionLedger) -> dict[str, Cause]:
    """Return the open actions of checks just withdrawn. The next check takes them over, with their deadlines."""
    withdrawals = list(ledger.events(CheckWithdrawn))
    last_recorded = ledger.last_number(CheckRecorded, FROM_FILES) if withdrawals else 0
    causes: dict[str, Cause] = {}
    for event in withdrawals:
        if event.number > last_recorded:
            causes |= ledger.document(Review, event.documents[0]).standing
    return {item: causes[item] for item, action in queries.actions(ledger, causes).items() if not action.closed}


def _opened_by_hand(causes: Causes) -> Causes:
    """Return those that a person opened. No step would raise them again, so they must be carried."""
    return {item: cause for item, cause in causes.items() if cause.step.startswith(BY_HAND)}
