"""What is wrong with a group's list of members, or with its steps for them."""

from collections.abc import Iterator
from datetime import date

from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.problems import Problems
from policyengine.groups.members import PolicyTree, naming_member, policy_tree
from policyengine.groups.steps import unknown_member_rules
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.rulebook import Rulebook


def member_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    """Yield an error for each fault that would stop a group's check, and a warning if no step watches its members."""
    if not rulebook.policy.members:
        return
    problems, members = Problems(), {}
    tree = policy_tree(file.policy, file.path, problems)
    for name, member in tree.members.items():
        with naming_member(name, problems):
            members[name] = list(_rulebooks(member, rulebook.as_of))
    # The rules of a member that is named by its id are in a ledger, so a step may be right to name one.
    if not problems.found and _has_every_file(tree):
        problems.found += unknown_member_rules(rulebook, members)
    yield from (Remark.of(problem, severity="error") for problem in problems.found)
    if not any(rule.step.members and rule.step.when != "not_evaluated" for rule in rulebook.steps):
        message = "nobody at the group is told of a member's breach; add a step with `members: true`"
        yield remark("warning", file.policy.source("members"), message)


def _rulebooks(tree: PolicyTree, day: date) -> Iterator[Rulebook]:
    yield compile_rulebook(tree.policy, day, built_in_methods())
    for member in tree.members.values():
        yield from _rulebooks(member, day)


def _has_every_file(tree: PolicyTree) -> bool:
    return len(tree.members) == len(tree.policy.model.members) and all(map(_has_every_file, tree.members.values()))
