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
from policyengine.groups.consolidation import consolidated
from policyengine.groups.members import PolicyTree
from policyengine.groups.results import failures_of_members
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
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


def judgement_with_members(calculator: Calculator, members: Mapping[str, CheckInput]) -> Judgement:
    """Return what the controls make of a period. A group's members are judged too, since its figures rest on them."""
    judgements = {}
    for name, member in members.items():
        own = Calculator(member.rulebook, member.period, history_at(list(calculator.history.values()), (name,)))
        judgements[name] = judgement_with_members(own, member.members)
    return judgement_of(calculator, failures_of_members(judgements))


def under_rules_of(group: CheckInput, other: CheckInput) -> CheckInput:
    """Return a group's periods under the rules of another input of it. A member that the other lacks keeps its own."""
    own = replace(group.alone or group, rulebook=(other.alone or other).rulebook)
    members = {
        name: under_rules_of(member, other.members[name]) if name in other.members else member
        for name, member in group.members.items()
    }
    return consolidated(own, members) if members else own


def under_policies(group: CheckInput, tree: PolicyTree, path: MemberPath = ()) -> CheckInput:
    """Return the input with these policies in place of those of the institution at `path` and of its members."""
    own, members = group.alone or group, dict(group.members)
    if path:
        members[path[0]] = under_policies(members[path[0]], tree, path[1:])
    else:
        rulebook = compile_rulebook(tree.policy, own.period.as_of, built_in_methods())
        if (currency := rulebook.policy.institution.currency) != own.period.currency:
            fault = f"its currency is {currency}; expected {own.period.currency}"
            raise InputError.at(Source(rulebook.policy_file), fault)
        own = CheckInput(rulebook, own.period)
        for name in members.keys() & tree.members.keys():
            members[name] = under_policies(members[name], tree.members[name])
    return consolidated(own, members) if members else own
