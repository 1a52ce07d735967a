"""Requesting, approving and ending exceptions to the board's limits."""

from collections.abc import Mapping
from datetime import date

from policyengine.basics.quantities import parse_in_unit
from policyengine.evaluation.calculation.arithmetic import compare
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.responses import LimitException
from policyengine.evaluation.result import Finding, Result
from policyengine.ledger import states
from policyengine.ledger.acts import finding_named, item_id, not_before, required, same_person, the_one, words
from policyengine.ledger.register import Register
from policyengine.ledger.reporting import result_on
from policyengine.ledger.reviewing import review
from policyengine.rules.language.limits import BOUND_SIDES, Side


def exception_named(register: Register, written: str) -> LimitException:
    return the_one(register, states.exceptions(register, [item_id(written)]), "exception", written)


def request(
    register: Register, rule: str, scope: Mapping[str, str] | None, *, ceiling: str, until: date, reason: str
) -> LimitException:
    result = result_on(register)
    finding = finding_named(register, result, rule, scope)
    if finding.force != "board":
        kind = "binding limit" if finding.force == "binding" else finding.force
        raise register.refusal(f"{finding.rule} is a regulator's {kind}, and only the board's limits can be excepted")
    if not finding.bounds:
        raise register.refusal(f"{finding.rule} has no figure and bound in the latest check, so it cannot be excepted")
    if until < register.today:
        raise register.refusal(f"an exception until {until} would have run out; give {register.today} or later")
    level, side = _ceiling(register, ceiling, finding, result)
    _within_the_regulators(register, level, side, finding, result)
    exception_id = f"E-{register.count('exception_requested') + 1}"
    terms = finding.model_dump(include={"rule", "title", "lineage", "scope"}) | {
        "ceiling": level,
        "shown_ceiling": finding.shown(level, result.currency),
        "bound": side,
        "until": str(until),
    }
    key, reason = Findings(result).key(finding), required(register, reason, "the reason")
    register.append("exception_requested", exception_id, terms=terms, finding=key, note=reason)
    return exception_named(register, exception_id)


def approve(register: Register, exception_id: str, note: str | None) -> LimitException:
    exception = _in_state(register, exception_id, "requested")
    if same_person(register.by, exception.requested.by):
        raise register.refusal(f"{exception.requested.by} requested {exception.id}, so a second person must approve it")
    register.append("exception_approved", exception.id, note=words(note))
    review(register)
    return exception_named(register, exception.id)


def decline(register: Register, exception_id: str, reason: str) -> LimitException:
    exception = _in_state(register, exception_id, "requested")
    register.append("exception_declined", exception.id, note=required(register, reason, "the reason"))
    return exception_named(register, exception.id)


def withdraw(register: Register, exception_id: str, reason: str) -> LimitException:
    exception = _in_state(register, exception_id, "requested", "approved")
    register.append("exception_withdrawn", exception.id, note=required(register, reason, "the reason"))
    review(register)
    return exception_named(register, exception.id)


def _in_state(register: Register, exception_id: str, *allowed: str) -> LimitException:
    exception = exception_named(register, exception_id)
    if exception.state not in allowed:
        raise register.refusal(f"{exception.id} is {exception.state}; expected one that is {' or '.join(allowed)}")
    last = exception.approved or exception.requested
    not_before(register, last.on, f"{exception.id} was {exception.state}")
    return exception


def _ceiling(register: Register, written: str, finding: Finding, result: Result) -> tuple[float, Side]:
    try:
        quantity = parse_in_unit(written, finding.unit or "number")
    except ValueError as error:
        raise register.refusal(f"ceiling: {error}") from None
    if quantity.currency not in (None, result.currency):
        raise register.refusal(f"the ceiling is in {quantity.currency}; give it in {result.currency}")
    for word, bound in finding.bounds.items():
        if compare(">" if BOUND_SIDES[word] == "upper" else "<", quantity.value, bound):
            return quantity.value, BOUND_SIDES[word]
    limit = finding.shown_limit(result.currency)
    raise register.refusal(f"a ceiling of {quantity} excepts nothing, as the limit is {limit}; give one beyond it")


def _within_the_regulators(register: Register, level: float, side: Side, finding: Finding, result: Result) -> None:
    tightened = register.procedure().tightens.get(finding.rule)
    for theirs in result.findings:
        if (theirs.rule, theirs.scope, theirs.force) != (tightened, finding.scope, "binding"):
            continue
        for word, bound in theirs.bounds.items():
            if BOUND_SIDES[word] == side and compare(">" if side == "upper" else "<", level, bound):
                raise register.refusal(
                    f"the ceiling is beyond {theirs.rule}, a binding limit of {theirs.shown_limit(result.currency)}, "
                    "which cannot be excepted; give one within it"
                )
