"""Acknowledging and releasing notices."""

from policyengine.evaluation.responses import Notice
from policyengine.ledger import states
from policyengine.ledger.actions import action_named
from policyengine.ledger.acts import item_id, not_before, the_one, words
from policyengine.ledger.plan import draft_plan
from policyengine.ledger.register import Register


def notice_named(register: Register, written: str) -> Notice:
    return the_one(register, states.notices(register, register.procedure(), [item_id(written)]), "notice", written)


def acknowledge(register: Register, notice_id: str, note: str | None) -> Notice:
    notice = _not_void(register, notice_id)
    if notice.acknowledged:
        raise register.refusal(f"{notice.id} was acknowledged by {notice.acknowledged.by} on {notice.acknowledged.on}")
    if notice.state == "draft":
        raise register.refusal(f"{notice.id} is a draft, which nobody has received; release it first")
    not_before(register, notice.released.on if notice.released else notice.raised_on, f"{notice.id} was issued")
    register.append("notice_acknowledged", notice.id, note=words(note))
    return notice_named(register, notice.id)


def release(register: Register, notice_id: str, *, plan_of: str | None, note: str | None) -> Notice:
    notice = _not_void(register, notice_id)
    if notice.released:
        raise register.refusal(f"{notice.id} was released by {notice.released.by} on {notice.released.on}")
    if notice.state != "draft":
        raise register.refusal(f"{notice.id} is not for an outside authority, and needs no release")
    not_before(register, notice.raised_on, f"{notice.id} was drafted")
    plan = None
    if plan_of:
        action = action_named(register, plan_of)
        if not action.plan or not action.root_cause:
            raise register.refusal(f"{action.id} lacks its root cause or its plan; update it first")
        plan = draft_plan(register, action)
    register.append("notice_released", notice.id, note=words(note), plan=plan)
    return notice_named(register, notice.id)


def _not_void(register: Register, notice_id: str) -> Notice:
    if (notice := notice_named(register, notice_id)).state == "void":
        raise register.refusal(f"{notice.id} is void: the figures that it was raised on were restated or withdrawn")
    return notice
