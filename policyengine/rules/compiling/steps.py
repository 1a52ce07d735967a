"""The escalation steps and roles of a policy and its regimes together."""

from collections.abc import Iterator, Sequence

from policyengine.basics.problems import suggestion
from policyengine.rules.compiling.namespace import Namespace
from policyengine.rules.compiling.profiles import checked_exemption, questions_left_open
from policyengine.rules.compiling.rule_ids import RuleIds
from policyengine.rules.language.escalation import Role, Step
from policyengine.rules.language.files import BOARD, PolicyFile
from policyengine.rules.rulebook import LimitRule, RatingRule, Rule, StepRule


def step_rules(names: Namespace, ids: RuleIds, rules: Sequence[Rule]) -> Iterator[StepRule]:
    """The steps that apply to the institution, each with those of its own rules that it is for."""
    for owner, file in names.files.items():
        for index, step in enumerate(file.model.escalation):
            source = file.source("escalation", index)
            for fault in _member_faults(step, file.model):
                names.problems.add(file.source("escalation", index, "members"), fault)
            named = {ids.find(name, source, owner) for name in step.limits if name != BOARD and not step.members}
            chosen = [
                rule.id
                for rule in (() if step.members else rules)
                if rule.id in named
                or (BOARD in step.limits and rule.owner == BOARD and isinstance(rule, LimitRule | RatingRule))
                or (not step.limits and owner in (BOARD, rule.owner))
            ]
            if not checked_exemption(names, owner, step.applies_to, source):
                yield StepRule(
                    owner, step, frozenset(chosen), source, questions_left_open(names, owner, step.applies_to)
                )


def _member_faults(step: Step, file: object) -> Iterator[str]:
    members = file.members if isinstance(file, PolicyFile) else {}
    if step.members and not members:
        yield "a step's `members` is for the policy of a group; list the group's members, or remove it"
    elif not isinstance(step.members, bool):
        for name in (name for name in step.members if name not in members):
            yield f"the policy has no member '{name}'{suggestion(name, members)}"


def all_roles(names: Namespace) -> dict[str, Role]:
    roles: dict[str, Role] = {}
    for file in names.files.values():
        for name, role in file.model.roles.items():
            # Giving an authority's address must not make it an insider.
            roles[name] = role.model_copy(update={"outside": role.outside or (name in roles and roles[name].outside)})
    return roles
