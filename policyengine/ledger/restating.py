"""What becomes of the notices raised on figures that are restated or withdrawn."""

from collections.abc import Collection
from datetime import date

from policyengine.basics.text import without_controls
from policyengine.evaluation.escalation.escalating import Escalated
from policyengine.evaluation.escalation.history import Findings
from policyengine.ledger import states
from policyengine.ledger.register import Register


def correct(register: Register, escalated: Escalated) -> bool:
    """Heads each notice of this date whose figure has moved with the new figure. Returns whether there was any."""
    result = escalated.result
    old, new = register.findings(register.versions([result.as_of])[-2]).by_key, Findings(result.findings).by_key
    earlier = {notice.id for notice in result.notices} - {item.id for item in escalated.raised}
    corrected = False
    for notice in correctable(register, earlier, result.as_of):
        key = escalated.standing[notice].finding
        if key in old and key in new and old[key].headroom != new[key].headroom:
            add_correction(register, notice, f"The figures below were restated. {new[key].explanation}")
            corrected = True
    return corrected


def correctable(register: Register, ids: Collection[str], as_of: date) -> list[str]:
    """The notices among `ids` that quote this date. What a person has released or acknowledged is not reworded."""
    quoting = {each.subject for each in register.events("notice_raised", about=ids) if each.body["as_of"] == str(as_of)}
    notices = states.notices(register, register.procedure(), quoting).values()
    return [notice.id for notice in notices if not notice.released and not notice.acknowledged]


def add_correction(register: Register, notice: str, words: str) -> None:
    """The notice returns to the outbox, and keeps its deadline."""
    register.append("notice_corrected", notice, note=without_controls(f"CORRECTION of {register.today}. {words}"))


def void(register: Register, ids: Collection[str]) -> None:
    """The notices among `ids`. Actions stay open until a second person closes them."""
    for notice in states.notices(register, register.procedure(), ids):
        register.append("notice_voided", notice)
