"""The jobs that preview and record an upload."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from policyengine import service
from policyengine.authoring.showing.rulebook import outline_of
from policyengine.basics.display import show
from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import capitalised
from policyengine.compliance.restatements import control_differences, differences
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.responses import Action, Notice
from policyengine.ledger.access import Access
from policyengine.loading import read_inputs
from policyengine.recordkeeping import Ledger
from policyengine.reports.context import ReportContext, short_date
from policyengine.reports.document import Column, Table, figures, row
from policyengine.rules.reading.loading import load_policy
from policyengine.rules.rulebook import TOTAL_ASSETS
from policyengine.web.archive import Archive, hash_of
from policyengine.web.jobs import Job
from policyengine.web.uploads import Upload

_STAND_IN_REASON = "the reason is yet to be given"


@dataclass(frozen=True)
class Preview:
    institution_name: str
    subject: ReportContext | None = None
    """None for a policy that came with no period."""
    dates: tuple[date, ...] = ()
    """Those that recording would add or replace."""
    restated: tuple[date, ...] = ()
    differences: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    actions: tuple[Action, ...] = ()
    """Like the notices, those that recording would raise."""
    is_new_policy: bool = False
    unread: tuple[str, ...] = ()
    """The files that came with the period, and of which no figure takes account."""
    facts: Table | None = None


@dataclass(frozen=True)
class UploadCheck:
    """What its jobs need, since they run outside the request."""

    upload: Upload
    archive: Archive
    ledger: Ledger
    access: Access
    by: str
    today: date

    def preview(self, job: Job) -> Preview:
        policy = None if self._is_for_the_version_in_force() else self.upload.policy()
        if policy:
            named = load_policy(policy, confine_to=self.upload.folder).model.institution
            if named.id != self.upload.institution:
                raise InputError.at(Source(str(policy)), f"is for '{named.id}'; expected '{self.upload.institution}'")
            if not self.upload.periods():
                outline_of(str(policy), self.today)  # for its faults
                return Preview(named.name)
        check_inputs = self._read(job)
        trial = service.record(
            self.access,
            check_inputs,
            by=self.by,
            today=self.today,
            restate=_STAND_IN_REASON,
            dry_run=True,
            with_history=True,
        )
        notes = tuple(each for each in trial.result.notes if _STAND_IN_REASON not in each)
        result = trial.result.model_copy(update={"notes": notes})
        if result.evidence and result.evidence.book:
            self.upload.note_balances(result.evidence.book.balances)
        versions = self.ledger.checks() if result.institution in self.ledger.institutions() else []
        checks = [each for each in versions if not each.withdrawn]
        raised = {each.subject for each in self.ledger.events()} if checks else set()
        restated = tuple(day for day in trial.dates if any(each.as_of == day for each in checks))
        changed: Sequence[str] = ()
        if result.as_of in restated:
            recorded = self.ledger.report(result.as_of, today=self.today)
            changed = [*differences(recorded, result), *control_differences(recorded, result)]
        subject = ReportContext(result, trial.history)
        return Preview(
            result.institution_name,
            subject,
            dates=tuple(trial.dates),
            restated=restated,
            differences=tuple(changed),
            notices=tuple(each for each in result.notices if each.id not in raised),
            actions=tuple(each for each in result.actions if each.id not in raised),
            is_new_policy=bool(
                policy and checks and not result.policy_version and not self.archive.is_recorded(policy, checks[-1:])
            ),
            unread=_unread(self.upload, check_inputs),
            facts=_facts(subject, trial.dates),
        )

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
        if self.upload.files("policy") or self.upload.institution not in self.ledger.institutions():
            return False
        return any(version.approved for version in self.ledger.list_policies())

    def _read(self, job: Job) -> list[CheckInput]:
        job.begin("Reading the files")
        periods, folder = self.upload.periods(), self.upload.folder
        if self._is_for_the_version_in_force():
            inputs = service.read_governed(self.access, periods, confine_to=folder, progress=job.progress)
        else:
            inputs = read_inputs(self.upload.policy(), periods, confine_to=folder, progress=job.progress)
        job.begin("Working out the figures")
        return inputs


def _facts(subject: ReportContext, dates: Sequence[date]) -> Table:
    """Total assets and each fact: at the latest date, at any other that came with it, and at the check before."""
    past = subject.past.results
    earlier = [each for each in reversed(past) if each.as_of in dates or each is past[-1]]
    results = [subject.result, *earlier]
    by_date = [{each.name: each for each in result.measures if "/" not in each.name} for result in results]
    assets = by_date[0][TOTAL_ASSETS].value if TOTAL_ASSETS in by_date[0] else None
    rows = []
    for name, fact in {name: each for facts in reversed(by_date) for name, each in facts.items()}.items():
        values = [facts[name].value if name in facts else None for facts in by_date]
        now, *before = (show(value, fact.unit, subject.currency) for value in values)
        share = subject.share(values[0], assets) if assets and values[0] is not None and fact.unit == "money" else ""
        rows.append(row(capitalised(fact.title), now, *([share] if assets else []), *before))
    latest, *others = (short_date(each.as_of) for each in results)
    headings = figures(latest, *(["Share of total assets"] if assets else []), *others)
    return Table((Column("Fact"), *headings), tuple(rows))


def _unread(upload: Upload, check_inputs: list[CheckInput]) -> tuple[str, ...]:
    """Apart from the hidden files that systems and spreadsheets leave in a folder."""
    read = {sha256 for each in check_inputs for sha256 in (*each.period.files.values(), *each.rulebook.files.values())}
    files = [each for each in upload.files("period") if not each.name.startswith((".", "~$"))]
    return tuple(each.relative_to(upload.folder / "period").as_posix() for each in files if hash_of(each) not in read)
