"""Withdraws a check that should never have been recorded under its date, such as one whose year was mistyped."""

from datetime import date

from policyengine.basics.text import in_words
from policyengine.evaluation.escalation.docket import Cause
from policyengine.ledger import restating, states
from policyengine.ledger.acts import BY_HAND, not_before, required, same_person
from policyengine.ledger.checks import NOT_REVIEWED, RecordedCheck, Review
from policyengine.ledger.controls import FROM_FILES, judge_again
from policyengine.ledger.escalating import Causes
from policyengine.ledger.register import Register
from policyengine.ledger.reviewing import review


def withdraw_check(register: Register, as_of: date, reason: str) -> RecordedCheck:
    """The date then counts as never checked. What was raised on it stands only where another check bears it out."""
    reason = required(register, reason, "the reason")
    not_before(register, register.check(as_of).on, f"the check as of {as_of} was recorded")
    before, after = register.date_before(as_of), min(register.dates(after=as_of), default=None)
    if before is None and after is None:
        raise register.refusal(f"the check as of {as_of} is the only one; record the right one, then withdraw this")
    versions = register.versions([as_of])
    recorders = dict.fromkeys(check.by for check in versions)
    if any(check.status == "breach" for check in versions) and any(same_person(register.by, by) for by in recorders):
        raise register.refusal(
            f"the check as of {as_of} found a breach, so withdrawing it needs a second person: "
            f"someone other than {in_words(recorders)}"
        )
    own = register.review(as_of) or NOT_REVIEWED
    register.append("check_withdrawn", as_of, note=reason, documents=[register.keep(own)])
    judged = judge_again(register, [as_of], after=as_of)
    review(register, recorded=judged, starting=after, carried=opened_by_hand(own.standing), adoptable=own.standing)
    restating.void(register, own.standing)
    restating.redate(register, as_of, "withdrawn")
    return register.recorded_checks([as_of])[-1]


def actions_left_open(register: Register) -> dict[str, Cause]:
    """Of checks withdrawn since the last was recorded. The next takes them over, so that no deadline starts again."""
    withdrawals = list(register.events("check_withdrawn"))
    last_recorded = register.last_number("check_recorded", FROM_FILES) if withdrawals else 0
    causes: dict[str, Cause] = {}
    for event in withdrawals:
        if event.number > last_recorded:
            causes |= register.document(Review, event.body["documents"][0]).standing
    return {item: causes[item] for item, action in states.actions(register, causes).items() if not action.closed}


def opened_by_hand(causes: Causes) -> Causes:
    """No step would raise these again, so they must be carried."""
    return {item: cause for item, cause in causes.items() if cause.step.startswith(BY_HAND)}
