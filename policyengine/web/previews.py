"""The jobs that preview and record an upload."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

from policyengine import service
from policyengine.authoring.showing.rulebook import outline_of
from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.text import capitalised
from policyengine.compliance.restatements import control_differences, differences
from policyengine.editing.editor import advice_on_book
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.controls.records import Control, Failure
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.responses import Action, Notice
from policyengine.evaluation.result import Result
from policyengine.governance.substance import under_study
from policyengine.groups.members import PolicyTree, load_policy_tree, naming_member
from policyengine.inputs.reading import read_facts, read_period
from policyengine.ledger.access import Access
from policyengine.ledger.governed_checks import governing_policy
from policyengine.ledger.intake import KeptMembers
from policyengine.ledger.membership import has_joined
from policyengine.loading import period_from, refuse_repeated_dates, with_members_read
from policyengine.mapping.draft import draft_in
from policyengine.mapping.words import on_the_screen
from policyengine.metrics.registry import built_in_methods
from policyengine.recordkeeping import Ledger
from policyengine.reports.context import ReportContext, short_date
from policyengine.reports.document import Column, Table, figures, row
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.language.controls import CONTROL_TITLES
from policyengine.rules.reading.loading import load_policy
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook
from policyengine.web.archive import Archive, hash_of
from policyengine.web.jobs import Job
from policyengine.web.uploads import Upload

_STAND_IN_REASON = "the reason is yet to be given"
Explained = TypeVar("Explained", Control, Failure)


@dataclass(frozen=True)
class PeriodPreview:
    """One of an upload's periods, as it would be recorded."""

    context: ReportContext
    source: Path
    """Its own file or workbook."""
    facts: Table
    is_new: bool
    """Recording would add it or replace it. Otherwise the same check is on record already."""
    is_restated: bool
    differences: tuple[str, ...] = ()
    """From the check that it would replace."""

    @property
    def as_of(self) -> date:
        """Its reporting date."""
        return self.context.result.as_of

    def controls(self, status: str) -> list[Control]:
        """Return its controls that have this status."""
        return [control for control in self.context.result.controls if control.status == status]

    @property
    def acceptable(self) -> list[str]:
        """The names of the controls that have failed, accepted or not, and that are not the board's own."""
        failures = (*self.controls("failed"), *self.controls("accepted"))
        return [control.name for control in failures if control.name in CONTROL_TITLES]

    def failures_of(self, control: Control) -> list[str]:
        """Return each way in which a control fails."""
        failures = self.context.result.judgement.failures
        return [failure.explanation for failure in failures if failure.control == control.name] or [control.explanation]


@dataclass(frozen=True)
class MemberPreview:
    """What recording a group's upload would do at a member whose period is in it."""

    name: str
    added: tuple[date, ...]
    restated: tuple[date, ...]


@dataclass(frozen=True)
class Preview:
    """What recording an upload would do."""

    institution_name: str
    periods: tuple[PeriodPreview, ...] = ()
    """In date order. A policy that came alone has none."""
    notices: tuple[Notice, ...] = ()
    actions: tuple[Action, ...] = ()
    """Like the notices, those that recording would raise."""
    is_new_policy: bool = False
    unread: tuple[str, ...] = ()
    """The files and sheets that came with the period, and of which no figure takes account."""
    datasets: frozenset[str] = frozenset()
    """The names of the tables that the rules declare."""
    members: tuple[MemberPreview, ...] = ()
    unsaid: tuple[str, ...] = ()
    """Before the first check, what the policy has yet to say of the book's categories."""

    @property
    def needs_reason(self) -> bool:
        """True if recording would replace a check, here or at a member."""
        return bool(self.restated) or any(member.restated for member in self.members)

    def period_on(self, written: str) -> PeriodPreview | None:
        """Return the period with this ISO date, if there is one."""
        return next((period for period in self.periods if period.as_of.isoformat() == written), None)

    @property
    def dates(self) -> list[date]:
        """Those that recording would add or replace."""
        return [period.as_of for period in self.periods if period.is_new]

    @property
    def restated(self) -> list[date]:
        """Those that recording would replace."""
        return [period.as_of for period in self.periods if period.is_restated]


@dataclass(frozen=True)
class UploadCheck:
    """What its jobs need, since they run outside the request."""

    upload: Upload
    archive: Archive
    ledger: Ledger
    access: Access
    may_approve_at: Callable[[str], bool]
    by: str
    today: date

    def preview(self, job: Job) -> Preview:
        """Return what recording the upload would do, or raise `InputError` with all that is wrong with it."""
        try:
            return self._preview(job)
        except InputError as error:
            raise InputError([*error.problems, *self._further_problems()]) from None

    def rulebook(self, day: date) -> Rulebook:
        """Return the rules that the upload would be checked under. A date before any version gets the first one's."""
        if not self._is_for_the_version_in_force():
            policy = self._policy_tree(Problems()).policy
            return compile_rulebook(policy, day, built_in_methods())
        with self.access.reading(self.today) as record:
            policies = record.policies()
            day = max(day, policies.first.effective)
            policy = governing_policy(record, policies.in_force(day) or policies.first)
        return under_study(policy).rulebook(day)

    def _policy_tree(self, problems: Problems) -> PolicyTree:
        """Return the upload's policy. In a copy of the latest check's, a group's members are who they were then."""
        known = self._members_last_checked()
        if known:
            return PolicyTree(load_policy(self.upload.policy(), confine_to=self.upload.folder).with_member_ids(known))
        return load_policy_tree(self.upload.policy(), problems, confine_to=self.upload.folder)

    def _members_last_checked(self) -> dict[str, str]:
        """Return the members' ids by name, if the upload has a stand-in policy and the latest check is a group's."""
        if self.upload.has_own_policy or self.upload.institution not in self.ledger.institutions():
            return {}
        with self.access.reading() as record:
            checks = record.checks(record.dates(last=1)).values()
            return {name: member.institution for check in checks for name, member in check.members.items()}

    def _further_problems(self) -> list[Problem]:
        """Return those that others hide: of facts, behind a faulty table, and of periods, behind a faulty policy."""
        problems, folder, periods = Problems(), self.upload.folder, []
        with problems.gathering():
            periods = self.upload.periods()
        for source in periods:
            with problems.gathering():
                try:
                    currency = self.rulebook(self.today).policy.institution.currency
                except InputError:
                    stated = self.upload.stated_currency
                    if stated:
                        read_period(source, stated, confine_to=folder)
                else:
                    facts = read_facts(source, currency, confine_to=folder)
                    given_figures(self.rulebook(facts.as_of), facts)
        return problems.found

    def _preview(self, job: Job) -> Preview:
        policy = None if self._is_for_the_version_in_force() else self.upload.policy()
        if policy:
            named = load_policy(policy, confine_to=self.upload.folder).model.institution
            if named.id != self.upload.institution:
                raise InputError.at(Source(str(policy)), f"is for '{named.id}'; expected '{self.upload.institution}'")
            if not self.upload.periods():
                outline_of(str(policy), self.today)  # for its faults
                return Preview(named.name)
        check_inputs = self._read(job)
        trial = self._trial(check_inputs)
        result = trial.result
        if result.evidence and result.evidence.book:
            self.upload.note_balances(result.evidence.book.balances)
        versions = self.ledger.checks() if result.institution in self.ledger.institutions() else []
        checks = [check for check in versions if not check.withdrawn]
        raised = {event.subject for event in self.ledger.events()} if checks else set()
        on_record = {check.as_of for check in checks}
        book = result.evidence.book if result.evidence and not (checks or policy) else None
        advice = advice_on_book(check_inputs[-1].rulebook, book.balances) if book else ()
        return Preview(
            result.institution_name,
            tuple(self._period(check_inputs[:count], trial, on_record) for count in range(1, len(check_inputs) + 1)),
            notices=tuple(notice for notice in result.notices if notice.id not in raised),
            actions=tuple(action for action in result.actions if action.id not in raised),
            is_new_policy=bool(
                policy and checks and not result.policy_version and not self.archive.is_recorded(policy, checks[-1:])
            ),
            unread=_unread(self.upload, check_inputs),
            datasets=frozenset(name for given in check_inputs for name in given.rulebook.datasets),
            members=tuple(self._at_member(member, days, check_inputs) for member, days in trial.member_dates.items()),
            unsaid=tuple(point.text for point in advice),
        )

    def _at_member(self, member: str, days: Sequence[date], check_inputs: Sequence[CheckInput]) -> MemberPreview:
        inside = (inner for given in check_inputs for inner in given.with_all_members())
        name = next(inner.rulebook.policy.institution.name for inner in inside if inner.institution == member)
        checks = Ledger(self.access.location, member).checks() if member in self.ledger.institutions() else []
        on_record = {check.as_of for check in checks if not check.withdrawn}
        return MemberPreview(name, tuple(sorted(set(days) - on_record)), tuple(sorted(on_record.intersection(days))))

    def _trial(self, check_inputs: Sequence[CheckInput]) -> service.Checked:
        return service.record(
            self.access,
            check_inputs,
            by=self.by,
            today=self.today,
            restate=_STAND_IN_REASON,
            dry_run=True,
            with_history=True,
        )

    def _period(self, up_to_it: Sequence[CheckInput], trial: service.Checked, on_record: set[date]) -> PeriodPreview:
        """Return the preview of the last of these periods, from the trial of the whole upload."""
        period = up_to_it[-1].period
        results = [result for result in (*trial.history, trial.result) if result.as_of <= period.as_of]
        if not results or results[-1].as_of != period.as_of:  # a report's history leaves out old and frequent checks
            own = self._trial(up_to_it)
            results = [*own.history, own.result]
        *history, result = results
        is_restated, changed = period.as_of in trial.dates and period.as_of in on_record, []
        if is_restated:
            recorded = self.ledger.report(period.as_of, today=self.today)
            changed = [*differences(recorded, result), *control_differences(recorded, result)]
        context = ReportContext(_as_shown(result, is_by_form=draft_in(self.upload.folder) is not None), history)
        facts = _facts(context)
        is_new = period.as_of in trial.dates
        return PeriodPreview(context, Path(period.source.file), facts, is_new, is_restated, tuple(changed))

    def record(self, reason: str | None, job: Job) -> date:
        """Returns the latest of its dates."""
        check_inputs, was_kept = self._read(job), self.upload.is_kept
        self.upload.keep()  # first, so that no crash leaves a recorded check whose files could be swept away
        try:
            return service.record(self.access, check_inputs, by=self.by, today=self.today, restate=reason).result.as_of
        except InputError:
            if not was_kept:
                self.upload.release()
            raise

    def _is_for_the_version_in_force(self) -> bool:
        if self.upload.has_own_policy or self.upload.institution not in self.ledger.institutions():
            return False
        return any(version.approved for version in self.ledger.list_policies())

    def _read(self, job: Job) -> list[CheckInput]:
        job.begin("Reading the files")
        periods, folder = self.upload.periods(), self.upload.folder
        if self._is_for_the_version_in_force():
            inputs = service.read_governed(self.access, periods, confine_to=folder, progress=job.progress)
        elif self._members_last_checked():
            inputs = self._read_with_known_members(periods)
        else:
            policy = self.upload.policy()
            inputs = service.read_for_ledger(self.access, policy, periods, confine_to=folder, progress=job.progress)
        self._require_consent(inputs)
        job.begin("Working out the figures")
        return inputs

    def _read_with_known_members(self, sources: Sequence[Path]) -> list[CheckInput]:
        problems, folder = Problems(), self.upload.folder
        tree = self._policy_tree(problems)
        currency = tree.policy.model.institution.currency
        periods = sorted(
            (period_from(source, currency, confine_to=folder) for source in sources), key=lambda period: period.as_of
        )
        refuse_repeated_dates(periods, problems)
        problems.raise_if_any()
        return [with_members_read(tree, period, None, KeptMembers(self.access), folder) for period in periods]

    def _require_consent(self, check_inputs: Sequence[CheckInput]) -> None:
        """Recording a member's period with the group's makes it join, which only an approver there may agree to."""
        given = {
            (group.institution, member.institution): (name, group.period.source)
            for whole in check_inputs
            for group in whole.with_all_members()
            for name, member in group.members.items()
            if not (group.recorded_version or member.recorded_version)
        }
        problems = Problems()
        for (group, member), (name, source) in given.items():
            # Recording itself refuses a member at which the person is no officer, and tells nothing of it.
            if self.access.acts_for(member) and not (self.may_approve_at(member) or self._has_joined(member, group)):
                with naming_member(name, problems):
                    raise InputError.at(
                        source, f"'{member}' has not joined '{group}'; have an approver there agree to it"
                    )
        problems.raise_if_any()

    def _has_joined(self, member: str, group: str) -> bool:
        if member not in self.ledger.institutions():
            return False
        with Access(self.access.location, member).reading() as record:
            return has_joined(record, group)


def _as_shown(result: Result, *, is_by_form: bool) -> Result:
    """Return the result without the cautions that its failed controls lead the page with.

    For a period that was made by form, remedies name the forms' own fields.
    """
    worded = on_the_screen if is_by_form else str
    failures = [failure.explanation for failure in result.judgement.failures]

    def rest(texts: Sequence[str]) -> tuple[str, ...]:
        others = (text for text in texts if _STAND_IN_REASON not in text and not any(map(text.__contains__, failures)))
        return tuple(map(worded, others))

    def reworded(record: Explained) -> Explained:
        return record.model_copy(update={"explanation": worded(record.explanation)})

    judgement = result.judgement.model_copy(update={"failures": tuple(map(reworded, result.judgement.failures))})
    shown = {"notes": rest(result.notes), "cautions": rest(result.cautions), "judgement": judgement}
    return result.model_copy(update=shown | {"controls": tuple(map(reworded, result.controls))})


def _facts(context: ReportContext) -> Table:
    """Return total assets and each fact, at the period's date and at the check before."""
    results = [context.result, *context.past.results[-1:]]
    by_date = [{fact.name: fact for fact in result.measures if "/" not in fact.name} for result in results]
    assets = by_date[0][TOTAL_ASSETS].value if TOTAL_ASSETS in by_date[0] else None
    rows = []
    for name, fact in {name: fact for facts in reversed(by_date) for name, fact in facts.items()}.items():
        values = [facts[name].value if name in facts else None for facts in by_date]
        now, *before = (show(value, fact.unit, context.currency) for value in values)
        share = context.share(values[0], assets) if assets and values[0] is not None and fact.unit == "money" else ""
        rows.append(row(capitalised(fact.title), now, *([share] if assets else []), *before))
    latest, *others = (short_date(result.as_of) for result in results)
    headings = figures(latest, *(["Share of total assets"] if assets else []), *others)
    return Table((Column("Fact"), *headings), tuple(rows))


def _unread(upload: Upload, check_inputs: list[CheckInput]) -> tuple[str, ...]:
    """Apart from the hidden files that systems and spreadsheets leave in a folder."""
    inside = [inner for given in check_inputs for inner in given.with_all_members()]
    read = {sha256 for given in inside for sha256 in (*given.period.files.values(), *given.rulebook.files.values())}
    files = [path for path in upload.files("period") if not path.name.startswith((".", "~$"))]
    unread = [path.relative_to(upload.folder / "period").as_posix() for path in files if hash_of(path) not in read]
    draft = draft_in(upload.folder)
    left_out = [table for table in draft.tables if table.state == "left out"] if draft else []
    return (*unread, *(table.title for table in left_out if table.file not in unread))
