"""Finds one member of a group, at any depth, with its own input and its own history."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.evaluation.controls.judging import judgement_of
from policyengine.evaluation.controls.records import Judgement
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.result import Result
from policyengine.groups.results import failures_of_members
from policyengine.inputs.period import ControlFailure
from policyengine.rules.language.assumptions import MEMBER_MARK

#: The names that lead from a group to one of its members, or to a member of theirs. The group's own is empty.
MemberPath = tuple[str, ...]


def levels_of(group: CheckInput, path: MemberPath = ()) -> Iterator[tuple[MemberPath, CheckInput]]:
    """Yield the group's input, and then that of each member and of its members, each with its path."""
    yield path, group
    for name, member in group.members.items():
        yield from levels_of(member, (*path, name))


def path_to(group: CheckInput, member: str | None) -> MemberPath:
    """Return the path to a member, given as `banks/bank`, or by its name in its group, its id or its full name.

    With no member it is the group's own. Raises `InputError` unless exactly one institution fits.
    """
    if member is None:
        return ()
    source, levels = Source("member"), dict(levels_of(group))
    if not group.members:
        raise InputError.at(source, f"{group.rulebook.policy.institution.name} has no members; leave this out")
    wanted = [match_key(name) for name in member.replace(MEMBER_MARK.strip(), "/").split("/")]
    fitting = [path for path in levels if list(map(match_key, path)) == wanted]
    for path, level in levels.items() if not fitting else ():
        institution = level.rulebook.policy.institution
        if match_key(member) in map(match_key, (*path[-1:], institution.id, institution.name)):
            fitting.append(path)
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        meant = in_words(("/".join(path) or "the group" for path in fitting), "or")
        raise InputError.at(source, f"'{member}' could be {meant}; say which")
    names = ["/".join(path) for path in levels if path]
    raise InputError.at(source, f"the group has no member '{member}'{suggestion(member, names)}")


def member_at(group: CheckInput, path: MemberPath) -> CheckInput:
    """Return the input of the member at the end of this path."""
    return member_at(group.members[path[0]], path[1:]) if path else group


def history_at(history: Sequence[Result], path: MemberPath) -> list[Result]:
    """Return a member's earlier results, from those of the group's that hold one."""
    if not path:
        return list(history)
    return history_at([earlier.members[path[0]] for earlier in history if path[0] in earlier.members], path[1:])


def with_members_judged(group: CheckInput, history: Sequence[Result]) -> CheckInput:
    """Return a group's input with a failure of the control `members` for each member whose data is in doubt.

    It serves a question about the group alone, which has no members' results to read that from.
    """
    judgements = {}
    for name, member in group.members.items():
        own_history = history_at(history, (name,))
        judged = with_members_judged(member, own_history)
        judgements[name] = judgement_of(Calculator(judged.rulebook, judged.period, own_history))
    return with_doubts(group, judgements)


def with_doubts(group: CheckInput, judgements: Mapping[str, Judgement]) -> CheckInput:
    """Return a group's input with the failures that follow from what the controls make of each member's data."""
    failures = [
        ControlFailure(failure.control, key, failure.explanation)
        for failure in failures_of_members(judgements)
        for key in failure.keys
    ]
    if not failures:
        return group
    return replace(group, period=replace(group.period, failures=(*group.period.failures, *failures)))
