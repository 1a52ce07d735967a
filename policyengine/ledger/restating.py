"""What becomes of the notices raised on figures that are restated or withdrawn."""

from collections.abc import Collection
from datetime import date
from typing import Literal

from policyengine.basics.dates import long_date
from policyengine.basics.text import without_controls
from policyengine.evaluation.escalation.escalating import Escalated
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.responses import Notice
from policyengine.ledger import states
from policyengine.ledger.register import Register


def correct(register: Register, escalated: Escalated) -> bool:
    """Heads each notice of this date whose figure has moved with the new figure. Returns whether there was any."""
    result = escalated.result
    old, new = register.findings(register.versions([result.as_of])[-2]).by_key, Findings(result).by_key
    earlier = {notice.id for notice in result.notices} - {item.id for item in escalated.raised}
    corrected = False
    for notice in filter(_is_correctable, _quoting(register, earlier, result.as_of)):
        key = escalated.standing[notice.id].finding
        if key in old and key in new and old[key].headroom != new[key].headroom:
            note = _correction(register, f"The figures below were restated. {new[key].explanation}")
            register.append("notice_corrected", notice.id, note=note, as_of=str(result.as_of))
            corrected = True
    return corrected


def redate(register: Register, as_of: date, fate: Literal["restated", "withdrawn"]) -> None:
    """Gives each notice that quotes this date, and no longer stands at it, the nearest date at which it does."""
    notices = _quoting(register, None, as_of)
    dates = _dates_standing(register, {notice.id for notice in notices})
    for notice in (each for each in notices if each.id in dates and as_of not in dates[each.id]):
        day = min(dates[notice.id], key=lambda each: abs(each - as_of))
        words = (
            f"The check as of {long_date(as_of)}, quoted below, was {fate}. "
            f"The check as of {long_date(day)} still calls for this notice."
        )
        note = _correction(register, words) if _is_correctable(notice) else None
        register.append("notice_corrected", notice.id, note=note, as_of=str(day))


def void(register: Register, ids: Collection[str]) -> None:
    """The notices among `ids` that stand at no date. Actions stay open until a second person closes them."""
    notices = states.notices(register, register.procedure(), ids)
    standing = _dates_standing(register, set(notices))
    for notice in notices.values():
        if notice.id not in standing and notice.state != "void":
            register.append("notice_voided", notice.id)


def _dates_standing(register: Register, ids: set[str]) -> dict[str, list[date]]:
    dates: dict[str, list[date]] = {}
    for day, review in register.reviews() if ids else ():
        for item in ids & review.standing.keys():
            dates.setdefault(item, []).append(day)
    return dates


def _quoting(register: Register, ids: Collection[str] | None, as_of: date) -> list[Notice]:
    """Of `ids`, or of every notice."""
    dates = {
        each.subject: each.body["as_of"] for each in register.events("notice_raised", "notice_corrected", about=ids)
    }
    quoting = [notice for notice, day in dates.items() if day == str(as_of)]
    return list(states.notices(register, register.procedure(), quoting).values())


def _is_correctable(notice: Notice) -> bool:
    """The text that a person has released or acknowledged is not reworded."""
    return not notice.released and not notice.acknowledged


def _correction(register: Register, words: str) -> str:
    """It heads the notice, which returns to the outbox and keeps its deadline."""
    return without_controls(f"CORRECTION of {register.today}. {words}")
