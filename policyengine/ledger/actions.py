"""Opening, updating and closing corrective actions."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from policyengine.basics.problems import suggestion
from policyengine.basics.text import in_words
from policyengine.evaluation.controls.records import failed_in_words
from policyengine.evaluation.escalation.breaches import is_held_open
from policyengine.evaluation.escalation.cures import doubt_of_cure
from policyengine.evaluation.escalation.docket import Cause
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.responses import Action
from policyengine.evaluation.result import Result
from policyengine.ledger import states
from policyengine.ledger.acts import (
    BY_HAND,
    finding_named,
    item_id,
    kept_evidence,
    not_before,
    required,
    same_person,
    the_one,
    words,
)
from policyengine.ledger.journal import StoredEvent
from policyengine.ledger.register import Register
from policyengine.ledger.reporting import result_on
from policyengine.ledger.restatements import restatements
from policyengine.ledger.reviewing import keep_raised, review


def action_named(register: Register, written: str) -> Action:
    return the_one(register, states.actions(register, [item_id(written)]), "action", written)


def open_action(
    register: Register, rule: str, scope: Mapping[str, str] | None, *, title: str, owner: str, due: date
) -> Action:
    result = result_on(register)
    finding = finding_named(register, result, rule, scope)
    if finding.status not in ("breach", "warning", "not_evaluated") and not (finding.likely_to_exceed or finding.since):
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
    is_in_breach = finding.since is not None and finding.status != "not_evaluated"
    trigger = "breach" if is_in_breach else "likely_to_exceed" if finding.status == "within" else finding.status
    key = Findings(result).key(finding)
    cause = Cause.model_validate({"finding": key, "step": f"{BY_HAND}|{action.id}", "trigger": trigger})
    keep_raised(register, action, cause, result.as_of)
    review(register, carried={action.id: cause})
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
    owner_name = register.procedure().role(changes["owner"]).name if "owner" in changes else None
    files = kept_evidence(register, evidence)
    register.append("action_updated", action.id, changes=changes, owner_name=owner_name, note=words(note), **files)
    return action_named(register, action.id)


def close_action(register: Register, action_id: str, *, reason: str | None, note: str | None) -> Action:
    action = _still_open(register, action_id)
    (raised,) = register.events("action_raised", about=[action.id])
    workers = [update.by for update in action.updates]
    if raised.body["cause"]["step"].startswith(BY_HAND):
        workers.append(raised.by)
    if not action.updates:
        raise register.refusal(f"nobody has recorded any work on {action.id}; one person updates it, another closes it")
    if any(same_person(register.by, worker) for worker in workers):
        others = in_words(dict.fromkeys(workers))
        raise register.refusal(f"closing {action.id} needs a second person: someone other than {others}")
    result = result_on(register)
    doubt = _doubt(register, result, raised)
    if doubt and not words(reason):
        raise register.refusal(f"{doubt}; to close {action.id} now, give a reason")
    is_duty = raised.body["cause"]["finding"] in {duty.lineage for duty in result.duties}
    proof = "The duty has been attested." if is_duty else f"The check as of {result.as_of} found it within the limit."
    told = [None if doubt else proof, words(reason), words(note)]
    register.append("action_closed", action.id, note=" ".join(filter(None, told)), cured=not doubt)
    return action_named(register, action.id)


def _doubt(register: Register, result: Result, raised: StoredEvent) -> str | None:
    """Why the latest result is no ground for closing the action; or `None`."""
    key, rule = raised.body["cause"]["finding"], raised.body["terms"]["rule"]
    not_cured = f"no later check has found {rule} back within its limit"
    last_review = register.review(result.as_of)
    if last_review and is_held_open(key, Findings(result), last_review.breaches):
        return f"{rule} does not count as cured, since the latest data {failed_in_words(result.controls)}"
    if any(action.id == raised.subject for action in result.actions):
        return not_cured
    if key in {duty.lineage for duty in result.duties}:
        return None
    if erased := _restated_away(register, raised.subject, key):
        return f"{rule} does not count as cured, since its breach of {erased} was restated"
    findings, latest = Findings(result), register.check()
    finding = findings.by_key.get(key)
    # A warning may lie beyond the bound, where the rule spares it.
    if findings.status(key) not in ("within", "warning") or (finding and (finding.headroom or 0) < 0):
        return not_cured
    raised_by = register.as_after(raised).check(date.fromisoformat(raised.body["as_of"]))
    if latest.as_of < raised_by.as_of and latest.number < raised.number:
        return not_cured  # its check was withdrawn, which leaves an older one the latest
    doubt = doubt_of_cure(key, register.findings(raised_by), findings)
    return doubt and f"{rule} does not count as cured, since {doubt}"


def _restated_away(register: Register, action_id: str, key: str) -> date | None:
    """The date whose restatement erased the breach that the action answered, unless it has been found again since."""
    for restated in restatements(register):
        day = restated.check.as_of
        stood = replace(register, up_to=restated.check.number).review(day)
        if stood and action_id in stood.standing and key in restated.erased():
            since = register.checks([day, *register.dates(after=day)]).values()
            if all(register.findings(check).status(key) != "breach" for check in since):
                return day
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
