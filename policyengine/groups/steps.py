"""Tests a group's escalation steps against the rules that its members have."""

from collections.abc import Iterator, Mapping, Sequence

from policyengine.basics.problems import Problem, suggestion
from policyengine.rules.language.escalation import names_rule
from policyengine.rules.language.files import BOARD
from policyengine.rules.rulebook import DutyRule, Rulebook


def unknown_member_rules(group: Rulebook, members: Mapping[str, Sequence[Rulebook]]) -> Iterator[Problem]:
    """Yield a problem for each rule that a step names and that no member which it watches has.

    `members` has, by name, each member's rulebook and those of its own members.
    """
    for step in (step for step in group.steps if step.step.members):
        watched = (rulebook for name, own in members.items() if step.step.is_for_member(name) for rulebook in own)
        rules = [rule for rulebook in watched for rule in rulebook.rules if not isinstance(rule, DutyRule)]
        for word in step.step.limits:
            if word != BOARD and not any(names_rule(word, rule.id, rule.lineage) for rule in rules):
                remedy = suggestion(word, list(dict.fromkeys(rule.name for rule in rules)))
                yield Problem(step.source, f"no member that this step is for has a rule '{word}'{remedy}")
