"""What a policy with no fault still leaves undone, so that nobody takes it for complete."""

from collections.abc import Iterator

from policyengine.basics.text import match_key
from policyengine.evaluation.policy_versions import Topic
from policyengine.rules.language.files import BOARD
from policyengine.rules.rulebook import Rulebook

NO_LIMIT = "The policy has no limit to check. Add one of the board's own, or name a regulator whose rules apply."


def shortfalls(rulebook: Rulebook, *, is_for_approval: bool = True) -> Iterator[tuple[Topic, str]]:
    """Yield a sentence for each thing that the policy lacks, after the part of it that this is about.

    A version that `is_for_approval` will have its approval on record, so none is asked of its file.
    """
    if not rulebook.checks_something:
        yield "limit", NO_LIMIT
    elif not any(rule.owner == BOARD and not rule.exemption for rule in rulebook.limits):
        yield "limit", "The board sets no limit of its own, so only the regulator's rules are checked."
    for rule in rulebook.requirements:
        kinds = set(map(match_key, rule.requirement.any_of))
        if rule.met_by or rule.exemption or rule.declined or ("approval" in kinds and is_for_approval):
            continue
        is_a_step = kinds & {"escalation", "early_escalation"}
        lack = "The regulator may ask for this" if rule.requirement.applies_when else "The regulator asks for this"
        yield "escalation" if is_a_step else "limit", f"{lack}, and the policy lacks it: {rule.title.rstrip('.')}."
    profile = rulebook.policy.institution.profile
    for name, question in (pair for regime in rulebook.regimes for pair in regime.profile.items()):
        if question.default is None and name not in profile:
            yield "other", f"This question of the regulator's has no answer yet: {question.wording(name)}"
    on_breach = [rule.step for rule in rulebook.steps if rule.step.when == "breach"]
    if all(step.members for step in on_breach):
        yield "escalation", "Nobody is told of a breach."
    if rulebook.policy.members and not any(step.members for step in on_breach):
        yield "escalation", "Nobody at the group is told of a member's breach."
