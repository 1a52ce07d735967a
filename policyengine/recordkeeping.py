"""`Ledger`: a method for each subcommand of `policyengine ledger` and `policyengine policy`. It has no other."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from policyengine import service
from policyengine.basics.dates import add_months
from policyengine.basics.problems import Problems
from policyengine.bundle.layout import Bundle
from policyengine.bundle.verifying import is_bundle, verify_bundle
from policyengine.evaluation.responses import Action, DutyDate, LimitException, Notice
from policyengine.evaluation.result import Result
from policyengine.explanations.explanation import Explanation
from policyengine.governance.versions import PolicyVersion
from policyengine.groups.members import load_policy_tree
from policyengine.ledger import audit, commands, membership, outbox, proposals, queries, trail
from policyengine.ledger.access import Access, everyone, name_or_login
from policyengine.ledger.copying import copy_ledger
from policyengine.ledger.icalendar import calendar_text
from policyengine.ledger.institution import RecordedCheck, institutions
from policyengine.ledger.kept_files import write_out
from policyengine.ledger.mail import MailServer, send_test_message
from policyengine.ledger.plan import draft_plan
from policyengine.ledger.recording import confirm_controls, withdraw_check
from policyengine.ledger.reporting import result_of_version, result_on
from policyengine.ledger.review import review
from policyengine.ledger.store import Store
from policyengine.ledger.updates import current_notice, with_updates

if TYPE_CHECKING:
    from policyengine.inputs.frames import PeriodData
    from policyengine.planning.forecast import Forecast

FilePath = str | os.PathLike[str]
Scope = Mapping[str, str] | None
Files = Mapping[str, bytes] | None
Day = date | None


class Ledger:
    """One institution's record, in a SQLite file or a PostgreSQL database. `policyengine.check` adds checks to it.

    `institution` is its id, and may be left out where the ledger holds only one. Nothing of another institution can
    be read or changed through it, apart from `institutions`, `verify` and `copy`, and a group's members.
    Threads may share it.

    `by` is the person acting, whose name is taken on trust. `today` is the day of the act or of the view, and
    defaults to the clock's. A method writes whole or not at all. A refusal is an `InputError`, and is fit to show.
    While the chain of events is broken, writing is refused and reading gives a `LedgerWarning`.
    """

    def __init__(self, location: FilePath, institution: str | None = None) -> None:
        self._access = Access(location, institution, everyone)

    def report(self, as_of: Day = None, *, today: Day = None, version: int | None = None) -> Result:
        """Return the latest result as it stands today, or an earlier date's as it stood when the next was recorded.

        `version` picks one of a check that was restated or withdrawn.
        """
        with self._access.reading(today) as ledger:
            if version is not None:
                return result_of_version(ledger, audit.stored_check(ledger, as_of, version))
            return result_on(ledger, as_of)

    def checks(self) -> list[RecordedCheck]:
        """Return every version of every date, in date order. Withdrawn ones are among them."""
        with self._access.reading() as ledger:
            return ledger.recorded_checks()

    def withdraw_check(self, as_of: date, *, reason: str, by: str, today: Day = None) -> RecordedCheck:
        """Take a date out of the history, and leave it on view. One that found a breach needs a second person."""
        with self._access.writing(by, today) as ledger:
            return withdraw_check(ledger, as_of, reason)

    def breaches(self) -> list[queries.RecordedBreach]:
        """Return every breach, oldest first. One that recurred is listed for each time."""
        with self._access.reading() as ledger:
            return queries.breaches(ledger)

    def follow_up(self, *, by: str | None = None, today: Day = None) -> list[Notice | Action]:
        """Raise and return what has fallen due: chasers, overdue duties, notices after an exception. Run it daily."""
        with self._access.writing(name_or_login(by), today) as ledger:
            return review(ledger).raised if ledger.dates(last=1) else []

    def notices(self, *, today: Day = None) -> list[Notice]:
        """Return every notice ever raised. `report().notices` are those that stand."""
        with self._access.reading(today) as ledger:
            return with_updates(ledger, queries.notices(ledger, ledger.procedure()).values())

    def show_notice(self, notice: str, *, today: Day = None) -> Notice:
        """Return one notice, by its id."""
        with self._access.reading(today) as ledger:
            return current_notice(ledger, notice)

    def acknowledge(
        self, notice: str, *, by: str, today: Day = None, note: str | None = None, by_hand: bool = False
    ) -> Notice:
        """Record that a notice was received, so that it is chased no more. A draft cannot be acknowledged.

        One not yet sent stays in the outbox, unless `by_hand` says that it was delivered some other way.
        """
        with self._access.writing(by, today) as ledger:
            return commands.acknowledge(ledger, notice, note, by_hand=by_hand)

    def release(
        self, notice: str, *, by: str, today: Day = None, plan_of: str | None = None, note: str | None = None
    ) -> Notice:
        """Issue a draft to an outside authority. `plan_of` is an action whose `draft_plan` goes with it."""
        with self._access.writing(by, today) as ledger:
            return commands.release(ledger, notice, plan_of=plan_of, note=note)

    def outbox(self, *, today: Day = None) -> list[Notice]:
        """Return the issued notices that have not been sent or delivered to every role that they are for."""
        with self._access.reading(today) as ledger:
            return outbox.waiting(ledger)

    def send(self, *, by: str | None = None, today: Day = None) -> list[Notice]:
        """Try the outbox on the server that POLICYENGINE_SMTP_* name, and return its notices as they now are.

        A failure raises nothing: it is in the notice's `send_failure`, and the notice waits for next time.
        """
        return outbox.send(self._access, MailServer.from_environment(), name_or_login(by), today)

    def send_test(self, to: str) -> None:
        """Send a test message as `send` would, or raise `InputError` with the reason. Nothing is recorded."""
        send_test_message(MailServer.from_environment(), to)

    def actions(self, *, today: Day = None) -> list[Action]:
        """Return every action ever raised."""
        with self._access.reading(today) as ledger:
            return list(queries.actions(ledger).values())

    def open_action(
        self, rule: str, *, title: str, owner: str, due: date, by: str, today: Day = None, scope: Scope = None
    ) -> Action:
        """Add an action to those that the steps raise. `rule` may be a breach's id; `owner` is a role."""
        with self._access.writing(by, today) as ledger:
            return commands.open_action(ledger, rule, scope, title=title, owner=owner, due=due)

    def update_action(
        self,
        action: str,
        *,
        by: str,
        today: Day = None,
        note: str | None = None,
        root_cause: str | None = None,
        plan: str | None = None,
        owner: str | None = None,
        due: Day = None,
        evidence: Files = None,
    ) -> Action:
        """Record work on an action, and return it. What is left out stays as it is.

        Moving the due date needs a note. `evidence` is content by file name.
        """
        with self._access.writing(by, today) as ledger:
            return commands.update_action(
                ledger, action, note=note, root_cause=root_cause, plan=plan, owner=owner, due=due, evidence=evidence
            )

    def close_action(
        self, action: str, *, by: str, today: Day = None, reason: str | None = None, note: str | None = None
    ) -> Action:
        """Close an action. It needs a second person, and a later check within the limit or else a `reason`."""
        with self._access.writing(by, today) as ledger:
            return commands.close_action(ledger, action, reason=reason, note=note)

    def draft_plan(self, action: str, *, today: Day = None) -> str:
        """Return the board's plan for returning within the limit, as plain text drawn from the record."""
        with self._access.reading(today) as ledger:
            return draft_plan(ledger, queries.action_named(ledger, action))

    def evidence(self, sha256: str) -> bytes:
        """Return the content of a file given with an update or an attestation."""
        with self._access.reading() as ledger:
            return trail.evidence(ledger, sha256)

    def exceptions(self, *, today: Day = None) -> list[LimitException]:
        """Return every exception ever requested."""
        with self._access.reading(today) as ledger:
            return list(queries.exceptions(ledger).values())

    def request_exception(
        self, rule: str, *, ceiling: str, until: date, reason: str, by: str, today: Day = None, scope: Scope = None
    ) -> LimitException:
        """Ask for an exception to a board's limit. `rule` may be a breach's id. `ceiling` has a unit, as in `18%`."""
        with self._access.writing(by, today) as ledger:
            return commands.request_exception(ledger, rule, scope, ceiling=ceiling, until=until, reason=reason)

    def approve_exception(
        self, exception: str, *, by: str, today: Day = None, note: str | None = None
    ) -> LimitException:
        """Approve another person's request. The finding stays a breach; its notices pause."""
        with self._access.writing(by, today) as ledger:
            return commands.approve_exception(ledger, exception, note)

    def decline_exception(self, exception: str, *, reason: str, by: str, today: Day = None) -> LimitException:
        """Turn down a request."""
        with self._access.writing(by, today) as ledger:
            return commands.decline_exception(ledger, exception, reason)

    def withdraw_exception(self, exception: str, *, reason: str, by: str, today: Day = None) -> LimitException:
        """Take back a request, or end an approved exception early. Notices resume at once."""
        with self._access.writing(by, today) as ledger:
            return commands.withdraw_exception(ledger, exception, reason)

    def duties(self, *, today: Day = None, until: Day = None) -> list[DutyDate]:
        """Return by due date the last period done, those overdue and the next due; or every one up to `until`."""
        with self._access.reading(today) as ledger:
            return queries.duties(ledger, until)

    def calendar(self, *, today: Day = None, until: Day = None) -> str:
        """Return the duties as the text of an .ics file, by default for the year ahead."""
        with self._access.reading(today) as ledger:
            duties = queries.duties(ledger, until or add_months(ledger.today, 12))
            return calendar_text(result_on(ledger), duties)

    def attest(
        self, duty: str, *, note: str, by: str, today: Day = None, period_end: Day = None, evidence: Files = None
    ) -> DutyDate:
        """Record a duty as done for a period, by default the oldest that is outstanding."""
        with self._access.writing(by, today) as ledger:
            return commands.attest(ledger, duty, period_end=period_end, note=note, evidence=evidence)

    def institutions(self) -> list[str]:
        """Return the id of each institution in the ledger, or nothing where there is no ledger yet."""
        if not self._access.store.exists():
            return []
        with self._access.store.transaction("read") as journal:
            return institutions(journal)

    def events(
        self,
        subject: str | None = None,
        *,
        by: str | None = None,
        kind: str | None = None,
        since: Day = None,
        until: Day = None,
        containing: str | None = None,
    ) -> list[trail.Event]:
        """Return the audit trail, oldest first: all of it, or that of one date, duty, notice, action or exception.

        The rest narrow it further: to a person, a kind such as `notice` or `notice_sent`, a span of days, or words.
        """
        wanted = trail.EventFilter(by, kind, since, until, containing)
        with self._access.reading() as ledger:
            return list(filter(wanted.keeps, trail.events(ledger, subject)))

    def rules(self, as_of: Day = None) -> dict[str, Any]:
        """Return the resolved rules that a date was checked against. Their layout is for reading, and may change."""
        with self._access.reading() as ledger:
            return dict(json.loads(ledger.journal.document(ledger.check(as_of).rules)))

    def verify(self, head: str | None = None) -> audit.Verification:
        """Check the whole ledger's chain and documents. With an earlier report's `head`, that nothing was cut.

        The location may be a bundle, whose files are then checked too.
        """
        path = self._access.store.location.path
        if path and is_bundle(path):
            return verify_bundle(Path(self._access.location), head)
        with self._access.store.transaction("audit") as journal:
            return audit.with_large_inputs(audit.verify(journal, head), journal, self._access.inputs_folder)

    def copy(self, to: FilePath) -> audit.Verification:
        """Copy the whole ledger, with the same hashes, to a new file or database; return the copy's verification."""
        return copy_ledger(self._access.store, Store(to))

    def replay(
        self,
        policy: FilePath | None = None,
        *periods: "FilePath | PeriodData",
        version: int | None = None,
        as_of: Day = None,
    ) -> list[audit.Replay]:
        """Work recorded checks out again, and return how they differ. `version` is of a restated check.

        With no files, it is the check of `as_of`, by default the latest, from the files that the ledger keeps.
        """
        if policy is None:
            return [audit.replay(self._access, audit.kept_input(self._access, as_of, version), version)]
        if as_of is not None:
            raise self._access.store.refusal("a period's files give their own date; give the files or a date, not both")
        inputs = service.read_for_ledger(self._access, policy, periods)
        return [audit.replay(self._access, given, version) for given in inputs]

    def inputs(self, out: FilePath, *, as_of: Day = None, version: int | None = None) -> list[Path]:
        """Save a check's policy and period in a new folder, as they were when it was recorded; return their paths."""
        return audit.save_inputs(self._access, as_of, version, Path(out))

    def explain(
        self,
        rule: str,
        *,
        as_of: Day = None,
        scope: Scope = None,
        breakdown: str | Sequence[str] = (),
        contracts: str | Sequence[str] = (),
        largest: int = 10,
        member: str | None = None,
    ) -> Explanation:
        """Return what `policyengine.explain` does for a recorded date, from the files that the ledger keeps."""
        return service.explain_recorded(
            self._access,
            as_of,
            rule=rule,
            scope=scope,
            breakdown=breakdown,
            contracts=contracts,
            largest=largest,
            member=member,
        )

    def forecast(
        self, plan: service.PlanSources, *, as_of: Day = None, today: Day = None, fastest_growth: bool | str = False
    ) -> "Forecast":
        """Return what `policyengine.forecast` does for a recorded date, by default the latest. Nothing is recorded."""
        return service.forecast_recorded(self._access, as_of, plan, today=today, fastest_growth=fastest_growth)

    def bundle(self, out: FilePath, *, since: Day = None, until: Day = None, today: Day = None) -> Bundle:
        """Write a new zip file of the record for an examiner, for all reporting dates or those in a span."""
        from policyengine.bundle.writing import write_bundle  # the reports are slow to import

        return write_bundle(self._access, Path(out), since, until, today)

    # Groups.

    def members(self, as_of: Day = None, *, today: Day = None) -> list[membership.GroupMember]:
        """Return a group's members on a reporting date, by default its latest, and what each has recorded for it."""
        with self._access.reading(today) as ledger:
            return membership.members_on(ledger, as_of)

    def groups(self, *, today: Day = None) -> list[membership.Membership]:
        """Return the groups that the institution has joined, and those that list it and wait for it to join."""
        with self._access.reading(today) as ledger:
            return membership.memberships(ledger)

    def join_group(self, group: str, *, by: str, today: Day = None, note: str | None = None) -> membership.Membership:
        """Agree that the group with this id may read the institution's record, and consolidate its periods."""
        with self._access.writing(by, today) as ledger:
            return membership.join(ledger, group, note)

    def leave_group(self, group: str, *, reason: str, by: str, today: Day = None) -> membership.Membership:
        """Take that agreement back. The group keeps the checks that it has recorded."""
        with self._access.writing(by, today) as ledger:
            return membership.leave(ledger, group, reason)

    # The policy in force.

    def record(
        self,
        *periods: "FilePath | PeriodData",
        by: str | None = None,
        today: Day = None,
        restate: str | None = None,
        dry_run: bool = False,
    ) -> Result:
        """Do as `policyengine.check` does with a ledger, under the version of the policy in force on each date."""
        inputs = service.read_governed(self._access, periods)
        return service.record(self._access, inputs, by=by, today=today, restate=restate, dry_run=dry_run).result

    def confirm_controls(self, as_of: Day = None, *, by: str, today: Day = None, note: str | None = None) -> Result:
        """Confirm a check's accepted controls or new partial book, as a second person, and return its result.

        By default it is the latest check that awaits this.
        """
        with self._access.writing(by, today) as ledger:
            return result_on(ledger, confirm_controls(ledger, as_of, note))

    def propose_policy(
        self, policy: FilePath, *, effective: date, by: str, reason: str | None = None, today: Day = None
    ) -> PolicyVersion:
        """Keep a policy file and its own regime files as a new version, and return it with what it changes.

        It governs nothing until a second person approves it, unless it changes no rule.
        """
        of_members = Problems()
        loaded = load_policy_tree(Path(policy), of_members).policy
        of_members.raise_if_any()
        return proposals.propose(self._access, loaded, effective=effective, reason=reason, by=by, today=today)

    def approve_policy(
        self, policy_version: str, *, by: str, today: Day = None, minute: str | None = None, evidence: Files = None
    ) -> PolicyVersion:
        """Approve a version that someone else proposed. `evidence` is content by file name."""
        with self._access.writing(by, today) as ledger:
            return proposals.approve(ledger, policy_version, minute, evidence)

    def decline_policy(self, policy_version: str, *, reason: str, by: str, today: Day = None) -> PolicyVersion:
        """Turn down a version that nobody has approved."""
        with self._access.writing(by, today) as ledger:
            return proposals.decline(ledger, policy_version, reason)

    def list_policies(self, *, today: Day = None) -> list[PolicyVersion]:
        """Return every version of the policy, oldest first."""
        with self._access.reading(today) as ledger:
            return proposals.versions(ledger)

    def show_policy(self, policy_version: str, *, out: FilePath | None = None, today: Day = None) -> PolicyVersion:
        """Return one version by its id. With `out`, also save its files in that new folder."""
        with self._access.reading(today) as ledger:
            version = proposals.version_named(ledger, policy_version)
            if out is not None:
                files = proposals.files_of(ledger, version)
                write_out({place: partial(BytesIO, content) for place, content in files.items()}, Path(out))
            return version

    def document_policy(self, policy_version: str, out: FilePath, *, today: Day = None) -> Path:
        """Write a version as a board would adopt it, to a new .html or .pdf file, and return its path."""
        from policyengine.reports.policy_document import document_of, save_document  # slow to import

        with self._access.reading(today) as ledger:
            document = document_of(ledger, policy_version)
        return save_document(document, Path(out))
