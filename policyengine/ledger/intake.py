"""Takes periods into the ledger in one transaction: an institution's, or a group's with those of its members.

The figures are worked out before taking the writer's turn, so that a long check keeps nobody waiting.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from policyengine.basics.dates import day_or_today
from policyengine.basics.log import log
from policyengine.basics.problems import InputError, Problem, Problems, Source
from policyengine.basics.text import match_key
from policyengine.compliance.history import dates_read
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.evaluator import CheckInput, measure
from policyengine.evaluation.report_data import ReportData
from policyengine.evaluation.result import Result, with_cautions
from policyengine.groups.intragroup import names_of
from policyengine.groups.members import naming_member, parties_of
from policyengine.inputs.group import INTRAGROUP
from policyengine.ledger import audit, governed_checks, kept_files, recording, reporting
from policyengine.ledger.access import Access, name_or_login
from policyengine.ledger.acts import words
from policyengine.ledger.events import GroupJoined
from policyengine.ledger.institution import InstitutionLedger
from policyengine.ledger.membership import has_joined, has_left
from policyengine.ledger.recording import NewCheck
from policyengine.ledger.refusals import Refusal
from policyengine.ledger.review import Reviewed
from policyengine.rules.reading.loading import Policy


class Recorded(NamedTuple):
    """The fields of `service.Checked`."""

    result: Result
    history: list[Result]
    dates: list[date]
    member_dates: dict[str, list[date]]


@dataclass(frozen=True)
class _Measured:
    """One institution's periods, in date order."""

    institution: str
    checks: list[NewCheck]
    dates_read: set[date]
    """The other dates that their formulas read."""
    hashes_read: dict[date, str]

    def is_out_of_date(self, ledger: InstitutionLedger) -> bool:
        """Return whether another writer has changed a period that these read, or approved a version for their dates."""
        in_force = governed_checks.ids_in_force(ledger, [new.figures.as_of for new in self.checks])
        has_other_rules = in_force != [new.given.policy_version for new in self.checks]
        return has_other_rules or recording.result_hashes(ledger, self.dates_read) != self.hashes_read


def record_periods(
    access: Access,
    offered: Sequence[CheckInput],
    report_data: Callable[[Calculator], ReportData],
    by: str | None,
    today: date | None,
    restate: str | None,
    dry_run: bool,
    with_history: bool,
) -> Recorded:
    """Do what `service.record` describes."""
    store, institution = access.store, offered[0].institution
    access.require_institution(institution)
    if restate is not None and not words(restate):
        raise store.refusal("the reason for restating is blank; say it in a few words")
    by, today, restate = access.person(name_or_login(by)), day_or_today(today), words(restate)
    if any(given.members for given in offered):
        # Before anything is read of a member, since even a refusal can tell of its rules.
        with store.transaction("rehearse") as journal:
            _admit_members(InstitutionLedger(journal, institution, today, by), offered, access)
    while True:
        inputs, cautions = governed_checks.under_versions(store, offered, dry_run=dry_run)
        measured = [_measure(access, own, today, report_data) for own in _by_institution(access, inputs)]
        with store.transaction("rehearse" if dry_run else "create") as journal:
            ledger = InstitutionLedger(journal, institution, today, by)
            if any(own.is_out_of_date(ledger.of(own.institution)) for own in measured):
                continue
            _admit_members(ledger, inputs, access)
            reviewed, dates = _record_all(ledger, measured, restate)
            for new in () if dry_run else (new for own in measured for new in own.checks):
                if new.figures.as_of in dates[new.given.institution]:
                    kept_files.keep_large(new.files.large, access.inputs_folder)
            result = _as_given_out(reporting.with_remarks(ledger, reviewed.asked.result), cautions, dry_run)
            history = reporting.history_before(ledger, result.as_of) if with_history else []
        own_dates = dates.pop(institution)
        log(
            "rehearsed" if dry_run else "recorded",
            ledger=store.source.file,
            dates=len(own_dates),
            raised=len(reviewed.raised),
        )
        return Recorded(result, history, own_dates, {member: days for member, days in dates.items() if days})


class _Place(NamedTuple):
    """An institution's period, and the whole group's that it came in."""

    given: CheckInput
    whole: CheckInput


def _to_record(given: CheckInput) -> Iterator[CheckInput]:
    """Yield an input and its members', but for those that came from the ledger."""
    if not given.recorded_version:
        yield given
        for member in given.members.values():
            yield from _to_record(member)


def _by_institution(access: Access, inputs: Sequence[CheckInput]) -> list[list[_Place]]:
    """Return each institution's periods, with members before their groups."""
    places, order = defaultdict[str, list[_Place]](list), TopologicalSorter[str]()
    for whole in inputs:
        for given in _to_record(whole):
            places[given.institution].append(_Place(given, whole))
            order.add(given.institution, *(member.institution for member in given.members.values()))
    try:
        return [places[institution] for institution in order.static_order() if institution in places]
    except CycleError:
        raise access.store.refusal("two groups hold each other on different dates; record one date at a time") from None


def _measure(
    access: Access, places: Sequence[_Place], today: date, report_data: Callable[[Calculator], ReportData]
) -> _Measured:
    institution, dates = places[0].given.institution, [given.period.as_of for given, _ in places]
    needed = {day for given, _ in places for day in dates_read(given.rulebook)}.difference(dates)
    seen, earlier = recording.earlier_results(access.store, institution, needed)
    checks: list[NewCheck] = []
    for given, whole in places:
        figures = measure(
            given.rulebook, given.period, today, [*earlier, *(new.figures for new in checks)], report_data
        )
        files = kept_files.collect(given.rulebook.contents, (given.alone or given).period, access.inputs_folder)
        checks.append(NewCheck(given, figures, files, given is not whole, _outer_names(given, whole)))
    return _Measured(institution, checks, needed, seen)


def _outer_names(given: CheckInput, whole: CheckInput) -> tuple[str, ...]:
    """Return the names that an inner group's rows give to others in the whole, without which it would not replay."""
    if given is whole or not given.members:
        return ()
    inside = list(parties_of(given))
    names = {match_key(name) for party in parties_of(whole) for name in names_of(party)}
    names -= {match_key(name) for party in inside for name in names_of(party)}
    books = (party.period.rows for party in inside)
    written = (
        word for rows in books if rows is not None and INTRAGROUP in rows for word in rows[INTRAGROUP].dropna().unique()
    )
    return tuple(sorted(names.intersection(match_key(str(word)) for word in written)))


def _record_all(
    ledger: InstitutionLedger, measured: Sequence[_Measured], restate: str | None
) -> tuple[Reviewed, dict[str, list[date]]]:
    """Return the review of the last institution, and each one's new or restated dates by its id."""
    *members, top = measured
    dates: dict[str, list[date]] = {}
    refused: set[str] = set()
    problems, need = Problems(), None
    for own in members:
        if any(inner.institution in refused for new in own.checks for inner in new.given.with_all_members()):
            continue
        with naming_member(own.institution, problems):
            try:
                dates[own.institution] = recording.record_checks(ledger.of(own.institution), own.checks, restate)[1]
            except InputError as error:
                refused.add(own.institution)
                need = need or getattr(error, "need", None)
                raise
    if refused:
        raise Refusal(problems.found, need)
    reviewed, dates[top.institution] = recording.record_checks(ledger, top.checks, restate)
    return reviewed, dates


def _as_given_out(result: Result, cautions: Mapping[str, Sequence[str]], dry_run: bool) -> Result:
    update: dict[str, object] = {
        "members": {name: _as_given_out(member, cautions, dry_run) for name, member in result.members.items()}
    }
    if dry_run:
        update["provenance"] = result.provenance.model_copy(update={"ledger_head": None})
    return with_cautions(result.model_copy(update=update), cautions.get(result.institution, ()))


# What a group may do with its members.


def _admit_members(ledger: InstitutionLedger, inputs: Sequence[CheckInput], access: Access) -> None:
    """Refuse each member that its group may not have. One whose period is given joins in the recorder's name."""
    problems = Problems()
    for group in (group for whole in inputs for group in _to_record(whole)):
        for name, member in group.members.items():
            own, day, source = ledger.of(member.institution), group.period.as_of, group.period.source
            with naming_member(name, problems):
                if member.recorded_version:
                    if _recorded_version(own, group.institution, day, source) != member.recorded_version:
                        raise InputError.at(source, "it restated its check while the group's was made; try again")
                    continue
                _require_acting_for(access, member.institution, source)
                if has_left(own, group.institution):
                    raise _not_joined(own.institution, group.institution, source)
                if not has_joined(own, group.institution):
                    own.append(GroupJoined(subject=group.institution, note="Its period was recorded with the group's."))
    problems.raise_if_any()


def _require_acting_for(access: Access, member: str, source: Source) -> None:
    if not access.acts_for(member):
        remedy = "have it record its own period, and write `recorded` in place of the path"
        raise InputError.at(source, f"you may not record a period for '{member}'; {remedy}")


def _not_joined(member: str, group: str, source: Source) -> Refusal:
    """The words are the same for an id that the ledger does not hold, so that they tell nothing of who is in it."""
    message = f"'{member}' has not joined '{group}' in this ledger, or has left it; check the id, and have it join"
    return Refusal([Problem(source, message)], "membership")


def _recorded_version(member: InstitutionLedger, group: str, day: date, source: Source) -> int:
    if not has_joined(member, group):
        raise _not_joined(member.institution, group, source)
    check = member.checks([day]).get(day)
    if check is None:
        remedy = "have it record one, or give the path to its period"
        raise InputError.at(source, f"'{member.institution}' has recorded no check as of {day}; {remedy}")
    return check.version


@dataclass(frozen=True)
class KeptMembers:
    """Gives `loading` what the ledger holds of a group's members, as far as the person may have it."""

    access: Access

    def policy(self, group: str, member: str, day: date, source: Source) -> tuple[Policy, str | None]:
        """Return a member's policy for a date, with the id of its version if it has one."""
        _require_acting_for(self.access, member, source)
        with self._reading(member) as ledger:
            return governed_checks.policy_on(ledger, day, source)

    def recorded(self, group: str, member: str, day: date, source: Source) -> CheckInput:
        """Return the period that a member has recorded for a date, with the rules that it was checked under."""
        if group != self.access.institution:
            _require_acting_for(self.access, group, source)  # the member agreed to be read by that group alone
        with self._reading(member) as ledger:
            version = _recorded_version(ledger, group, day, source)
        return audit.kept_member(self.access, member, day, version)

    @contextmanager
    def _reading(self, member: str) -> Iterator[InstitutionLedger]:
        with self.access.store.transaction("read") as journal:
            yield InstitutionLedger(journal, member, date.today())
