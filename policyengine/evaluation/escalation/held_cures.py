"""Doubtful data cures nothing: which breaches a failed control keeps open, and what the result says of them."""

from collections.abc import Collection, Iterable

from policyengine.basics.dates import long_date
from policyengine.basics.display import with_scope
from policyengine.evaluation.controls.records import failed_in_words
from policyengine.evaluation.escalation.identity import Findings
from policyengine.evaluation.result import CuredBreach, Result, with_cautions

#: A failure of one of these holds back a cure even if it was there when the breach was found.
ALWAYS_HOLDING = ("change", "stale", "reported")


def held_back(ending: Collection[str], now: Result, earlier: Iterable[Findings]) -> set[str]:
    """Return the keys, among those of the breaches that this check would end, of those that must stay open.

    `earlier` has the checks before it, latest first, and is read only as far as is needed.
    """
    failed = now.judgement.failed
    if not ending or not failed:
        return set()
    if now.judgement.blocked_because or any(name in ALWAYS_HOLDING for name in failed):
        return set(ending)
    faults, held, unsettled = _faults(now, failed), set(ending), set(ending)
    for before in earlier:
        last_found = {key for key in unsettled if before.status(key) == "breach"}
        # A check of release 0.1.0 recorded no failures, so that every failure since counts as new.
        if last_found and faults <= _faults(before.result, failed):
            held -= last_found
        unsettled -= last_found
        if not unsettled:
            break
    return held


def _faults(result: Result, controls: Collection[str]) -> set[tuple[str, str]]:
    failures = (failure for failure in result.judgement.failures if failure.control in controls)
    return {(failure.control, key) for failure in failures for key in failure.keys}


def with_cures_held(result: Result, held: Iterable[CuredBreach]) -> Result:
    """Return the result with these breaches listed as held open, and one caution about them."""
    listed = tuple(CuredBreach(**breach.model_dump(include=set(CuredBreach.model_fields))) for breach in held)
    if not listed:
        return result
    first, others = listed[0], f", with {len(listed) - 1:,} more" if len(listed) > 1 else ""
    caution = (
        f"The breach of {with_scope(first.title, first.scope)}, from {long_date(first.since)}, stays open{others}. "
        f"The figures no longer show it, but the data {failed_in_words(result.controls)}."
    )
    return with_cautions(result.model_copy(update={"cures_held": listed}), [caution])
