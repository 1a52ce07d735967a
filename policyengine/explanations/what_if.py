"""Every limit before and after a change. Nothing is recorded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import in_words
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.controls.judging import blocked, judgement_of
from policyengine.evaluation.controls.records import Judgement
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import Status, worst
from policyengine.explanations.answers import Answer, heading_of
from policyengine.explanations.attribution import rests_on_rows
from policyengine.explanations.changes import ChangedPeriod, Changes, applied
from policyengine.explanations.comparison import LimitChange, compared, limits_checked, reported_behind
from policyengine.explanations.cures import Cure, CureSearch
from policyengine.explanations.group_changes import applied_to_group, sentences_of
from policyengine.explanations.ratings import (
    RatingChange,
    graded,
    grades_compared,
    ids_behind,
    stand_ins,
    with_grade_effects,
    with_limits,
)
from policyengine.explanations.reverse_stress import ReverseStress, reverse_stress_of
from policyengine.groups.levels import MemberPath, history_at, path_to
from policyengine.groups.results import failures_of_members
from policyengine.rules.naming import id_named, lineages_of


class WhatIf(Answer):
    changes: tuple[str, ...]
    """A sentence for each."""
    status_before: Status
    """The worst of the limits', and of any members'. Requirements and duties, which no deal changes, are left out."""
    status: Status
    """The same, after the changes."""
    limits: tuple[LimitChange, ...]
    """The gravest effect first."""
    ratings: tuple[RatingChange, ...] = ()
    """Every grade. A rating that warns or breaches has its finding among the `limits` as well."""
    cures: tuple[Cure, ...] | None = None
    """If asked for, one for each breach that stands after the changes."""
    reverse_stress: ReverseStress | None = None
    members: dict[str, "WhatIf"] = Field(default_factory=dict)
    """For a group, each member's own answer by its name. `limits` are then those on the consolidated book."""

    def with_all_members(self) -> Iterator["WhatIf"]:
        """Yield the answer, then those of its members and of theirs."""
        yield self
        for member in self.members.values():
            yield from member.with_all_members()

    @property
    def findings_after(self) -> list[Finding]:
        """Each once, although a limit that could not be evaluated at all has one finding for all its scopes."""
        findings = (change.after for change in self.limits if change.after)
        return list({(finding.rule, *finding.scope.values()): finding for finding in findings}.values())


def what_if_of(
    check_input: CheckInput,
    history: Sequence[Result] = (),
    *,
    changes: Changes,
    cure: bool | str = False,
    tenor: str | None = None,
    reverse_stress: bool = False,
    up_to: str | None = None,
    member: str | None = None,
) -> WhatIf:
    """Return every limit before and after the changes. Raises `InputError` for any change that is wrong.

    `cure` is True for every breach, or a limit's id. Cures and reverse stress start from the changed period. In a
    group the answer is the group's, and holds its members'. `member` names the one to change, cure or stress.
    """
    target = path_to(check_input, member)
    changed = applied_to_group(check_input, changes, target) if check_input.members else applied(check_input, changes)
    return _answer(check_input, changed, history, _Searches(target, cure, tenor, reverse_stress, up_to))[0]


@dataclass(frozen=True)
class _Searches:
    """The cures and the reverse stress that are asked for, and of whom."""

    target: MemberPath
    cure: bool | str
    tenor: str | None
    reverse_stress: bool
    up_to: str | None

    def cure_at(self, path: MemberPath) -> bool | str:
        """Return what to cure at one level. Asked for every breach, a group answers for its members' too."""
        is_beneath = path[: len(self.target)] == self.target
        return self.cure if path == self.target else is_beneath and self.cure is True


def _answer(
    check_input: CheckInput, changed: ChangedPeriod, history: Sequence[Result], asked: _Searches, path: MemberPath = ()
) -> tuple[WhatIf, Judgement]:
    """Return one institution's answer, holding its members', and what the controls make of its data as supplied."""
    if not (check_input.rulebook.limits or check_input.rulebook.ratings):
        message = "there is no limit to check; name a regime under `regimes`, or add one under `limits`"
        raise InputError.at(Source(check_input.rulebook.policy_file), message)
    members, judgements = {}, {}
    for name, member in check_input.members.items():
        own_history = history_at(history, (name,))
        members[name], judgements[name] = _answer(member, changed.members[name], own_history, asked, (*path, name))
    sentences, cure = tuple(sentences_of(changed)), asked.cure_at(path)
    old = Calculator(check_input.rulebook, check_input.period, history)
    before = limits_checked(old)
    new, after = old, before
    if sentences:
        rulebook, period = changed.check_input.rulebook, changed.check_input.period
        new = Calculator(rulebook, period, history, book=old.book.under(rulebook.policy, period))
        if changed.reach_the_book:
            new.keep_back_tests_of(old)
        after = limits_checked(new, reported_is_stale=changed.reach_the_book)
    to_cure, is_stale = after, changed.reach_the_book and new is not old
    (grades_before, found_before), (grades_after, found_after) = graded(old), graded(new, reported_is_stale=is_stale)
    before, after = [*before, *found_before], [*after, *found_after]
    ratings = grades_compared(grades_before, grades_after)
    judgement = judgement_of(old, failures_of_members(judgements))
    is_unmoved = all(change.effect == "unchanged" for change in compared(before, after))
    before, after = ([blocked(finding, judgement) for finding in findings] for findings in (before, after))
    limits = with_grade_effects(compared(before, after), ratings)
    notes = [*changed.notes, *(note for note in new.notes if note not in old.notes)]
    if changed.reach_the_book and (unreached := _beyond_reach(new)):
        notes.append(f"Facts and reported figures cannot follow the change, and they decide {in_words(unreached)}.")
    if sentences and is_unmoved and grades_before == grades_after:
        notes.append(f"The changes move no limit{' on the consolidated book' if members else ''}.")
    cures = None
    if cure and (path == asked.target or any(finding.status == "breach" for finding in after)):
        rule = None if cure is True else cure
        cures, cure_notes = _cures(
            new, [*to_cure, *found_after], rule, asked.tenor, reported_is_stale=changed.reach_the_book
        )
        notes += cure_notes
    stress = None
    if asked.reverse_stress and path == asked.target:
        standing_in, lacking = stand_ins(new.rulebook.ratings, for_stress=True)
        stress = reverse_stress_of(with_limits(new, standing_in), asked.up_to)
        notes += [f"{rule.id} is not stressed, since no bound on a figure parts its grades." for rule in lacking]
        if members:
            notes.append("Reverse stress is on the consolidated book. To stress a member's own limits, name it.")
    heading = heading_of(check_input, judgement)
    doubts = [
        f"At {'/'.join(place)}: {caution}" if place else caution
        for place, level in changed.levels()
        for caution in level.cautions
    ]
    if doubts:
        heading |= {"provisional": True, "cautions": (*doubts, *judgement.cautions)}
    if stress and stress.is_coarse:
        notes.append(
            f"On a book this large, reverse stress tries every {stress.step * 1e4:.0f}bp before closing in. It could "
            "miss a breach that opens and closes between two of those shocks."
        )
    statuses_before = [*(finding.status for finding in before), *(own.status_before for own in members.values())]
    statuses = [*(finding.status for finding in after), *(own.status for own in members.values())]
    answer = WhatIf(
        **heading,
        changes=sentences,
        status_before=worst([*statuses_before, "not_applicable"]),
        status=worst([*statuses, "not_applicable"]),
        limits=tuple(limits),
        ratings=tuple(ratings),
        cures=cures,
        reverse_stress=stress,
        notes=tuple(dict.fromkeys(notes)),
        members=members,
    )
    return answer, judgement


def _cures(
    calculator: Calculator, findings: Sequence[Finding], name: str | None, tenor: str | None, *, reported_is_stale: bool
) -> tuple[tuple[Cure, ...], list[str]]:
    """Return the cures of one rule's breaches, or of all, and notes. A rating is cured by way of its figures."""
    rulebook = calculator.rulebook
    lineages = lineages_of(rulebook, (rule.id for rule in (*rulebook.limits, *rulebook.ratings)))
    asked = id_named(name, lineages, "limit", Source(rulebook.policy_file)) if name else None
    standing_in, lacking = stand_ins(rulebook.ratings, for_stress=False)
    base = with_limits(calculator, standing_in)
    before = [finding for finding in findings if finding.kind == "limit"]
    before += limits_checked(base, standing_in, reported_is_stale=reported_is_stale)
    search = CureSearch(base, before, tenor, reported_is_stale=reported_is_stale)
    rating = next((rule for rule in rulebook.ratings if rule.id == asked), None)
    found = [search.cures_of(rule_id) for rule_id in (ids_behind(rating, standing_in) if rating else [asked])]
    in_breach = {finding.rule for finding in findings if finding.status == "breach"}
    notes = [
        f"No cure was sought for {rule.id}, since no bound on a figure parts its grades."
        for rule in lacking
        if rule.id in in_breach and asked in (None, rule.id)
    ]
    return tuple(cure for cures, _ in found for cure in cures), [*notes, *(note for _, own in found for note in own)]


def _beyond_reach(calculator: Calculator) -> list[str]:
    rulebook = calculator.rulebook
    return [
        rule.id
        for rule in rulebook.limits
        if not rule.exemption
        and (
            reported_behind(calculator, rule)
            or not any(rests_on_rows(calculator, name) for name in rulebook.reads(rule.value))
        )
    ]
