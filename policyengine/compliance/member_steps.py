"""A group's steps for its members' findings.

Each member is escalated as if the group's steps were its own, and what that raises belongs to the group.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from policyengine.compliance.breaches import advance, breaches_of, with_breach
from policyengine.compliance.escalation import Cause, EscalationState, Escalator, Member
from policyengine.compliance.history import History, MemberHistory
from policyengine.compliance.procedure import MemberStep, StepTerms
from policyengine.evaluation.terms import RuleTerms
from policyengine.rules.language.escalation import names_rule
from policyengine.rules.language.files import BOARD


def state_about(state: EscalationState, member: str | None) -> EscalationState:
    """Return the state with only what was raised about one member, by its id; or with None, about the group itself."""

    def own(causes: Mapping[str, Cause]) -> dict[str, Cause]:
        return {item: cause for item, cause in causes.items() if cause.member == member}

    return replace(
        state, standing=own(state.standing), stood_before=own(state.stood_before), adoptable=own(state.adoptable)
    )


def escalate_members(group: Escalator, state: EscalationState) -> list[Escalator]:
    """Return an escalator for each member, having run them after the group's own; or none if no step is for members."""
    procedure, escalators, last = group.procedure, [], group
    if not (procedure.member_steps or any(cause.member for cause in state.standing.values())):
        return []
    for path, history in group.history.of_members():
        measured = history.now.result
        steps = tuple(_steps_for(procedure.member_steps, path[0], measured.terms.by_lineage))
        history = history.under(procedure.model_copy(update={"steps": steps}))
        transitions = advance(history.breaches(), history.now, history.latest_first(), history.restated_away())
        # A member's own exception does not keep its breach from the group.
        findings = (with_breach(finding, transitions.get(key)) for key, finding in history.now.by_key.items())
        update = {
            "findings": tuple(finding for finding in findings if finding.kind != "duty"),
            "checked_on": group.today,
            "institution_name": f"{measured.institution_name} (a member of {group.result.institution_name})",
        }
        own_state = replace(
            state_about(state, measured.institution),
            notices=last.notices,
            actions=last.actions,
            notices_raised=last.numbers["N"],
            actions_raised=last.numbers["A"],
        )
        member = Member(measured.institution, measured.institution_name)
        last = Escalator(measured.model_copy(update=update), history, breaches_of(transitions), own_state, member)
        last.escalate()
        escalators.append(last)
    return escalators


def _steps_for(steps: Sequence[MemberStep], name: str, rules: Mapping[str, RuleTerms]) -> Iterator[StepTerms]:
    """Yield the steps that watch a member, each with the ids of the member's rules that it is for."""
    for step in steps:
        if step.of_all or name in step.members:
            chosen = (terms.rule for lineage, terms in rules.items() if _is_for(step.limits, lineage, terms))
            yield step.step.model_copy(update={"rules": tuple(chosen)})


def _is_for(words: Sequence[str], lineage: str, terms: RuleTerms) -> bool:
    is_the_boards = terms.is_limit and terms.rule.startswith(f"{BOARD}/")
    return not words or any(is_the_boards if word == BOARD else names_rule(word, terms.rule, lineage) for word in words)


def member_cautions(history: History) -> Iterator[str]:
    """Yield a caution for each rule that a step names and no member has."""
    named = [(step, word) for step in history.procedure.member_steps for word in step.limits if word != BOARD]
    members: Sequence[MemberHistory] = list(history.of_members()) if named else ()
    for step, word in named if members else ():
        watched = (own.procedure.terms for path, own in members if step.of_all or path[0] in step.members)
        if not any(_is_for([word], *rule) for terms in watched for rule in terms.by_lineage.items()):
            yield f"A step of the group's is for its members' rule '{word}', which none of them has, so it cannot fire."
