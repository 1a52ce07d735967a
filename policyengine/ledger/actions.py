"""Opening, updating and closing corrective actions."""

from collections.abc import Mapping
from datetime import date

from policyengine.basics.problems import suggestion
from policyengine.basics.text import in_words
from policyengine.evaluation.docket import Cause
from policyengine.evaluation.history import Findings, finding_key
from policyengine.evaluation.result import Action
from policyengine.ledger import states
from policyengine.ledger.acts import (
    finding_named,
    item_id,
    kept_evidence,
    not_before,
    required,
    same_person,
    the_one,
    words,
)
from policyengine.ledger.register import Register
from policyengine.ledger.reviewing import keep_raised, result_on, review

_BY_HAND = "by hand"


def action_named(register: Register, written: str) -> Action:
    return the_one(register, states.actions(register, [item_id(written)]), "action", written)


def open_action(
    register: Register, rule: str, scope: Mapping[str, str] | None, *, title: str, owner: str, due: date
) -> Action:
    finding = finding_named(register, result_on(register, register.recorded_date()), rule, scope)
    if finding.status not in ("breach", "warning", "not_evaluated") and not finding.likely_to_exceed:
        raise register.refusal(f"{finding.rule} is {finding.status.replace('_', ' ')}, so there is nothing to correct")
    action = Action(
        id=f"A-{register.count('action_raised') + 1}",
        rule=finding.rule,
        scope=finding.scope,
        title=required(register, title, "the action's title"),
        owner=_role(register, owner),
        due=_ahead(register, due),
        cite=finding.cite,
        state="open",
        raised_on=register.today,
        remedies=finding.remedies,
    )
    trigger = "likely_to_exceed" if finding.status == "within" else finding.status
    key = finding_key(finding.lineage, finding.scope)
    cause = Cause.model_validate({"finding": key, "step": f"{_BY_HAND}|{action.id}", "trigger": trigger})
    keep_raised(register, action, cause)
    review(register, opened={action.id: cause})
    return action


def update_action(
    register: Register,
    action_id: str,
    *,
    note: str | None,
    root_cause: str | None,
    plan: str | None,
    owner: str | None,
    due: date | None,
    evidence: Mapping[str, bytes] | None,
) -> Action:
    action = _still_open(register, action_id)
    given = {
        "root_cause": words(root_cause),
        "plan": words(plan),
        "owner": owner and _role(register, owner),
        "due": due if due == action.due else due and _ahead(register, due),
    }
    changes = {name: str(value) for name, value in given.items() if value and value != getattr(action, name)}
    if "due" in changes and action.due and not words(note):
        raise register.refusal(f"moving the due date of {action.id} needs a note that says why")
    if not (changes or words(note) or evidence):
        raise register.refusal(f"this changes nothing in {action.id}; give a note, root cause, plan or evidence")
    said = [f"Recorded the {name.replace('_', ' ')}." for name in ("root_cause", "plan") if name in changes]
    said += [f"Passed to {register.procedure().role(changes['owner']).name}."] if "owner" in changes else []
    said += [f"Now due by {changes['due']}."] if "due" in changes else []
    told = " ".join(filter(None, [*said, words(note)])) or "Added evidence."
    register.append("action_updated", action.id, changes=changes, note=told, **kept_evidence(register, evidence))
    return action_named(register, action.id)


def close_action(register: Register, action_id: str, *, reason: str | None, note: str | None) -> Action:
    action = _still_open(register, action_id)
    (raised,) = register.events("action_raised", about=[action.id])
    cause = Cause(**raised.body["cause"])
    workers = [update.by for update in action.updates] + [raised.by] * cause.step.startswith(_BY_HAND)
    if not action.updates:
        raise register.refusal(f"nobody has recorded any work on {action.id}; one person updates it, another closes it")
    if any(same_person(register.by, worker) for worker in workers):
        others = in_words(dict.fromkeys(workers))
        raise register.refusal(f"closing {action.id} needs a second person: someone other than {others}")
    proof = _proof_of_cure(register, action, cause)
    if not (proof or words(reason)):
        raise register.refusal(
            f"no later check has found {action.rule} back within its limit; to close {action.id} now, give a reason"
        )
    told = " ".join(filter(None, [proof, words(reason), words(note)]))
    register.append("action_closed", action.id, note=told, cured=bool(proof))
    return action_named(register, action.id)


def _proof_of_cure(register: Register, action: Action, cause: Cause) -> str | None:
    result = result_on(register, register.recorded_date())
    if any(each.id == action.id for each in result.actions):
        return None
    if cause.finding in {duty.lineage for duty in result.duties}:
        return "The duty has been attested."
    findings = Findings(result.findings)
    finding = findings.by_key.get(cause.finding)
    # A warning may lie beyond the bound, where the rule spares it.
    if findings.status(cause.finding) in ("within", "warning") and not (finding and (finding.headroom or 0) < 0):
        return f"The check as of {result.as_of} found it within the limit."
    return None


def _still_open(register: Register, action_id: str) -> Action:
    action = action_named(register, action_id)
    if action.closed:
        raise register.refusal(f"{action.id} was closed by {action.closed.by} on {action.closed.on}")
    last = action.updates[-1].on if action.updates else action.raised_on
    not_before(register, last, f"{action.id} was {'updated' if action.updates else 'raised'}")
    return action


def _role(register: Register, role: str) -> str:
    procedure = register.procedure()
    known = {*procedure.roles, *(each for step in procedure.steps for each in step.notify)}
    known |= {step.action.owner for step in procedure.steps if step.action}
    if known and role not in known:
        raise register.refusal(f"the policy has no role '{role}'{suggestion(role, sorted(known))}")
    return required(register, role, "the owner")


def _ahead(register: Register, due: date) -> date:
    if due < register.today:
        raise register.refusal(f"the due date {due} has passed; give {register.today} or later")
    return due
