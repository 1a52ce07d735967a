"""Reads a policy and its periods, and pairs each period with the rules in force on its date."""

import os
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from policyengine.basics.log import log
from policyengine.basics.problems import InputError, Problems, Source, suggestion
from policyengine.basics.text import match_key
from policyengine.evaluation.calculation.given import given_figures
from policyengine.evaluation.evaluator import CheckInput
from policyengine.groups.consolidation import consolidated
from policyengine.groups.members import PolicyTree, load_policy_tree, naming_member, take_place
from policyengine.groups.steps import unknown_member_rules
from policyengine.inputs.frames import PeriodData, period_from_data
from policyengine.inputs.group import RECORDED, MemberPeriod
from policyengine.inputs.period import Period
from policyengine.inputs.reading import read_period
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import Policy

FilePath = str | os.PathLike[str]
Progress = Callable[[int, int], None]


class LedgerMembers(Protocol):
    """What a ledger holds of a group's members. Each method raises `InputError` at `source` if it has no answer."""

    def policy(self, group: str, member: str, day: date, source: Source) -> tuple[Policy, str | None]:
        """Return a member's policy for a date, with the id of its version if it has one."""

    def recorded(self, group: str, member: str, day: date, source: Source) -> CheckInput:
        """Return the period that a member has recorded for a date, with the rules that it was checked under."""


def read_inputs(
    policy: FilePath,
    periods: Sequence[FilePath | PeriodData],
    *,
    confine_to: Path | None = None,
    progress: Progress | None = None,
    ledger: LedgerMembers | None = None,
) -> list[CheckInput]:
    """Read periods, each with its rules.

    They come in date order. With `confine_to`, no file may name another outside that folder. A group needs
    `ledger` if it names a member by id, or takes a member's period as recorded.
    """
    if not periods:
        raise InputError.at(Source(str(policy)), "there is no period to check; give at least one")
    of_members = Problems()
    tree = load_policy_tree(Path(policy), of_members, confine_to=confine_to)
    loaded = tree.policy
    currency = loaded.model.institution.currency
    period_problems, problems = Problems(), Problems()
    read = []
    for source in periods:
        with period_problems.gathering():
            read.append(period_from(source, currency, confine_to=confine_to, progress=progress))
    read.sort(key=lambda period: period.as_of)
    inputs = []
    for period in read:
        with problems.gathering():
            inputs.append(with_members_read(tree, period, None, ledger, confine_to))
    if not read and not any(named.family for named in loaded.regimes):
        # Without a family the date decides nothing, so the policy's own faults can be told as well.
        with problems.gathering():
            compile_rulebook(loaded, date.min, built_in_methods())
    refuse_repeated_dates(read, problems)
    problems.found += [*loaded.problems, *of_members.found, *period_problems.found]
    problems.raise_if_any()
    return inputs


def period_from(
    source: FilePath | PeriodData, currency: str, *, confine_to: Path | None = None, progress: Progress | None = None
) -> Period:
    """Return a period from its files or from Python's objects, with its amounts in `currency`."""
    if isinstance(source, PeriodData):
        period = period_from_data(source, currency)
    else:
        period = read_period(Path(source), currency, confine_to=confine_to, progress=progress)
    log("read", period=period.source.file, as_of=period.as_of)
    return period


def with_rules(policy: Policy, period: Period, policy_version: str | None = None) -> CheckInput:
    """Return the period with the policy's rules for its date, or raise `InputError` if the two do not fit."""
    rulebook = compile_rulebook(policy, period.as_of, built_in_methods())
    given_figures(rulebook, period)
    return CheckInput(rulebook, period, policy_version)


def with_members_read(
    tree: PolicyTree, period: Period, policy_version: str | None, ledger: LedgerMembers | None, confine_to: Path | None
) -> CheckInput:
    """Return a period with its rules, and for a group with its members'. All their problems are told at once."""
    reader = _GroupReader(ledger, confine_to, {tree.policy.model.institution.id: "the group itself"})
    return reader.check_input(tree, period, policy_version)


@dataclass(frozen=True)
class _GroupReader:
    ledger: LedgerMembers | None
    confine_to: Path | None
    places: dict[str, str] = field(default_factory=dict)
    """Where each institution met so far stands. A ledger's policies may repeat one that the files do not."""

    def check_input(self, tree: PolicyTree, period: Period, policy_version: str | None) -> CheckInput:
        problems, members, alone = Problems(), {}, None
        with problems.gathering():
            alone = with_rules(tree.policy, period, policy_version)
        for name, named in members_named(tree.policy.model.members, period, problems).items():
            if name in tree.policy.member_ids:  # otherwise its policy could not be loaded, which has been told
                with naming_member(name, problems):
                    members[name] = self._member(tree, name, named, period)
        problems.raise_if_any()
        assert alone is not None
        if members and policy_version is None:  # a version in force is not refused for its members' later changes
            rulebooks = {
                name: [inner.rulebook for inner in member.with_all_members()] for name, member in members.items()
            }
            problems.found += unknown_member_rules(alone.rulebook, rulebooks)
            problems.raise_if_any()
        return consolidated(alone, members) if members else alone

    def _member(self, tree: PolicyTree, name: str, named: MemberPeriod, period: Period) -> CheckInput:
        group, source = tree.policy.model.institution.id, tree.policy.source("members", name)
        institution, own, version = tree.policy.member_ids[name], tree.members.get(name), None
        take_place(self.places, institution, name, source)
        if isinstance(named.given, str) and named.given == RECORDED:
            if self.ledger is None:
                raise InputError.at(named.source, f"`{RECORDED}` needs a ledger; give one, or the path to its period")
            recorded = self.ledger.recorded(group, institution, period.as_of, named.source)
            for inner in list(recorded.with_all_members())[1:]:
                take_place(self.places, inner.institution, name, source)
            return recorded
        if own is None:
            if self.ledger is None:
                remedy = "give the ledger that holds it, or write the path to its policy here"
                raise InputError.at(source, f"'{institution}' is named by its id, which needs a ledger; {remedy}")
            policy, version = self.ledger.policy(group, institution, period.as_of, source)
            own = PolicyTree(policy)
        currency = own.policy.model.institution.currency
        return self.check_input(own, member_period(named, currency, period, self.confine_to), version)


def members_named(members: Collection[str], period: Period, problems: Problems) -> dict[str, MemberPeriod]:
    """Return where each member's period is. A member with none is a problem, as is a period of no member."""
    given = {match_key(name): named for name, named in period.members.items()}
    for name, named in period.members.items():
        if match_key(name) not in map(match_key, members):
            remedy = suggestion(name, members) or "; list it under the policy's `members`, or remove it"
            problems.add(named.source, f"the policy has no member '{name}'{remedy}")
    for name in members:
        if match_key(name) not in given:
            problems.add(period.source, f"gives no period for the member {name}; add its path under `members`")
    return {name: given[match_key(name)] for name in members if match_key(name) in given}


def member_period(named: MemberPeriod, currency: str, group: Period, confine_to: Path | None = None) -> Period:
    """Return a member's period, or raise `InputError` if it cannot be read or is not for the group's date."""
    if confine_to and isinstance(named.given, Path) and not named.given.resolve().is_relative_to(confine_to.resolve()):
        raise InputError.at(named.source, "its period is outside the folder given; put it in that folder")
    period = period_from(named.given, currency, confine_to=confine_to)
    if period.as_of != group.as_of:
        remedy = "give every member's period for the group's date"
        raise InputError.at(named.source, f"its period is as of {period.as_of}, not {group.as_of}; {remedy}")
    return period


def refuse_repeated_dates(periods: Sequence[Period], problems: Problems) -> None:
    """Add a problem for each of these periods, which are in date order, that has the date of the one before."""
    for earlier, later in pairwise(periods):
        if earlier.as_of == later.as_of:
            problems.add(
                later.source, f"is as of {later.as_of}, and so is {earlier.source.file}; give one for each date"
            )
