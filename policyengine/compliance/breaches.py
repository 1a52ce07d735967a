"""The life of a breach. `advance` is the one state machine, whether the history is a list of periods or a ledger.

    A check finds that the limit...                         and the breach is then
    is breached, and was not                                new; or recurring, within two years of a cure
    is still breached                                       continuing
    could not be evaluated, or is not among the rules       not_evaluated, and stays open
    is met, on data that failed a control                   cure_held, and stays open
    is met, after a change in the rules that may be why     cure_doubted, and ends
    is met, in a restatement of the check that found it     restated, and ends
    is met                                                  cured

One that has ended is `past` from the next check on, and is forgotten after two years.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from itertools import tee
from typing import Literal, NamedTuple

from policyengine.basics.dates import add_months, long_date
from policyengine.basics.display import with_scope
from policyengine.compliance.changes import changed_row, direction, members_changed, parts_changed
from policyengine.compliance.identity import FindingIndex, is_together, labels_in, lineage_in
from policyengine.evaluation.controls.comparisons import COMPARING_CONTROLS
from policyengine.evaluation.controls.judging import before_controls
from policyengine.evaluation.controls.records import MEMBERS_CONTROL, PARTIAL_BOOK, failed_in_words
from policyengine.evaluation.findings import CONTRACT
from policyengine.evaluation.result import CuredBreach, Finding, Result, with_cautions
from policyengine.evaluation.status import Status
from policyengine.evaluation.verdicts import is_within

RECURS_WITHIN_MONTHS = 24
#: A failure of one of these holds back a cure even if it was there when the breach was found.
ALWAYS_HOLDING = ("change", "stale", "reported")
_NO_BREACH = ("warning", "within", "not_applicable")

BreachState = Literal[
    "new", "recurring", "continuing", "not_evaluated", "cure_held", "cure_doubted", "restated", "cured", "past"
]


class Breach(CuredBreach):
    """One unbroken stretch in breach, as a check hands it on to the next. Ledgers store it."""

    cured_on: date | None = None
    """The reporting date on which it ended, whether or not that counted as a cure."""
    is_recurrence: bool = False

    def listed(self) -> CuredBreach:
        """Return the part of it that a result shows."""
        return CuredBreach(**self.model_dump(include=set(CuredBreach.model_fields)))


#: By finding key, each open breach and each one that ended lately. It is all that a check needs of the distant past.
Breaches = Mapping[str, Breach]


class Transition(NamedTuple):
    """What one check made of a breach."""

    breach: Breach
    state: BreachState
    doubt: str | None = None
    """For `cure_doubted`, the reason as a clause."""


def advance(
    before: Breaches, now: FindingIndex, earlier: Iterable[FindingIndex], restated_away: Collection[str] = ()
) -> dict[str, Transition]:
    """Return what this check makes of each breach, by finding key.

    `before` has the breaches as the last check left them. `earlier` has the checks before this one, latest first, and
    is read only as far as is needed. `restated_away` has the keys that a replaced version of this one found in breach.
    """
    as_of = now.result.as_of
    forgotten = add_months(as_of, -RECURS_WITHIN_MONTHS)
    ending = [key for key, breach in before.items() if not breach.cured_on and _shows_no_breach(key, now)]
    for_controls, for_rules, for_lists = tee(earlier, 3)
    while_listed = _in_breach_while_listed(before, now, for_lists)
    held = _held_back(ending, now.result, for_controls)
    ended = set(ending) - held
    doubts = doubted_cures(ended, now, for_rules)
    transitions = {}
    for key, breach in before.items():
        if breach.cured_on:
            if breach.cured_on >= forgotten:
                transitions[key] = Transition(breach, "past")
        elif key in held:
            transitions[key] = Transition(breach, "cure_held")
        elif key in ended:
            state: BreachState = "restated" if key in restated_away else "cure_doubted" if key in doubts else "cured"
            transitions[key] = Transition(breach.model_copy(update={"cured_on": as_of}), state, doubts.get(key))
        else:
            transitions[key] = Transition(breach, "continuing" if now.status(key) == "breach" else "not_evaluated")
    for key, finding in now.by_key.items():
        last = transitions.get(key)
        if finding.status == "breach" and (last is None or last.state == "past"):
            breach = opened(key, finding, now.result, is_recurrence=last is not None)
            if key in while_listed:
                transitions[key] = Transition(breach.model_copy(update={"since": while_listed[key]}), "continuing")
            else:
                transitions[key] = Transition(breach, "recurring" if last else "new")
    return transitions


def _in_breach_while_listed(before: Breaches, now: FindingIndex, earlier: Iterable[FindingIndex]) -> dict[str, date]:
    """Return the dates since which findings have been in breach, where that began or ends in a shared finding's list.

    Very many contracts share one finding and one breach. When their number passes that mark, either way, the breach
    that takes over is no new one.
    """
    shared = {breach.lineage for key, breach in before.items() if is_together(key) and not breach.cured_on}
    unbroken = {
        key
        for key, finding in now.by_key.items()
        if finding.status == "breach"
        and (finding.offenders or finding.lineage in shared)
        and (key not in before or before[key].cured_on)
    }
    since: dict[str, date] = {}
    for check in earlier if unbroken else ():
        unbroken = {key for key in unbroken if check.status(key) in ("breach", "not_evaluated")}
        since |= dict.fromkeys((key for key in unbroken if check.status(key) == "breach"), check.result.as_of)
        if not unbroken:
            break
    return since


def breaches_of(transitions: Mapping[str, Transition]) -> dict[str, Breach]:
    """Return the breaches that the next check takes over."""
    return {key: transition.breach for key, transition in transitions.items()}


def opened(key: str, finding: Finding, result: Result, is_recurrence: bool) -> Breach:
    """Return a breach that opens on this result's date. Its id depends only on the institution and the key."""
    digest = hashlib.sha256(f"{result.institution}\n{key}".encode()).hexdigest()
    return Breach(
        breach_id=f"B-{digest[:12]}",
        rule=finding.rule,
        lineage=finding.lineage,
        title=finding.title,
        scope=finding.scope,
        since=result.as_of,
        is_recurrence=is_recurrence,
    )


def is_held_open(key: str, findings: FindingIndex, breaches: Breaches) -> bool:
    """Return whether a check showed no breach and yet did not end it. `breaches` may be a later check's."""
    breach = breaches.get(key)
    was_open = breach is not None and breach.since <= findings.result.as_of < (breach.cured_on or date.max)
    return was_open and _shows_no_breach(key, findings)


def counted_status(key: str, findings: FindingIndex, breaches: Breaches) -> Status | None:
    """Return a finding's status for escalation, in which a check that held its breach open counts as none made."""
    return "not_evaluated" if is_held_open(key, findings, breaches) else findings.status(key)


def _shows_no_breach(key: str, findings: FindingIndex) -> bool:
    return findings.status(key) in _NO_BREACH or findings.is_redrawn(key)


# Doubtful data cures nothing.


def _held_back(ending: Collection[str], now: Result, earlier: Iterable[FindingIndex]) -> set[str]:
    """Return the keys, among those of the breaches that this check would end, of those that must stay open.

    `earlier` has the checks before it, latest first, and is read only as far as is needed.
    """
    if not ending:
        return set()
    # Until a second person confirms it, an accepted failure holds back whatever the failure itself would.
    failed = [*now.judgement.failed, *now.awaiting_confirmation]
    is_blocked = now.judgement.blocked_because or (failed and now.evidence and now.evidence.settings.blocks)
    faults, held, unsettled = _faults(now, failed), set(ending), set(ending)
    at_members = [key.rpartition(", ")[2] for control, key in faults if control == MEMBERS_CONTROL]
    is_doubted = any(name in (*ALWAYS_HOLDING, PARTIAL_BOOK) for name in (*failed, *at_members))
    if is_blocked or is_doubted or MEMBERS_CONTROL in now.awaiting_confirmation:
        return held
    for before in earlier:
        last_found = {key for key in unsettled if before.status(key) == "breach"}
        # A check of release 0.1.0 recorded no failures, so that every failure since counts as new.
        if last_found and faults <= _faults(before.result, failed):
            held -= last_found
        unsettled -= last_found
        if not unsettled or rests_on_unconfirmed(now, before.result):
            return held
    return held if failed else held - unsettled


def rests_on_unconfirmed(now: Result, earlier: Result) -> bool:
    """Return whether this check's data passes only by comparison with an earlier check that awaits confirmation.

    Otherwise one person could accept a change, wait for the next check, and have the cure with nobody's confirmation.
    """
    carried = [
        *COMPARING_CONTROLS,
        MEMBERS_CONTROL,
        *([PARTIAL_BOOK] if now.evidence and now.evidence.partial_book else []),
    ]
    return any(name in carried for name in earlier.awaiting_confirmation)


def _faults(result: Result, controls: Collection[str]) -> set[tuple[str, str]]:
    failures = (failure for failure in result.judgement.failures if failure.control in controls)
    return {(failure.control, key) for failure in failures for key in failure.keys}


# Nor does a change of the rules.


def doubted_cures(ended: Collection[str], now: FindingIndex, earlier: Iterable[FindingIndex]) -> dict[str, str]:
    """Return the reason for doubt, by key, for each ended breach that a change of the rules may have ended."""
    doubts, unsettled = {}, set(ended)
    # Compare with the last check that found the breach: one between may have dropped the limit, or not evaluated it.
    for before in earlier if unsettled else ():
        last_found = {key for key in unsettled if before.status(key) == "breach"}
        for key in last_found:
            doubt = doubt_of_cure(key, before, now)
            if doubt:
                doubts[key] = doubt
        unsettled -= last_found
        if not unsettled:
            break
    return doubts


def doubt_of_cure(key: str, before: FindingIndex, after: FindingIndex) -> str | None:
    """Return, as a clause, why the book cannot be said to have cured this breach; or None if it can."""
    if after.is_redrawn(key):
        return "the time bands have been redrawn"
    old, new = before.terms(key), after.terms(key)
    if old is None or new is None:
        return None
    members = members_changed(before.result.terms, after.result.terms)
    if members:
        return members
    parts = parts_changed(old, new)
    if parts:
        return f"there has been a change in {parts}"
    row = changed_row(key, before, after)
    if row:
        return f"a row that it reads has changed from ({row.before}) to ({row.after})"
    if old.bounds == new.bounds:
        return None
    changed = f"the limit has changed from ({old.bounds}) to ({new.bounds})"
    then, now = before.by_key.get(key), after.by_key.get(key)
    if now is None and after.status(key) == "within":
        # Its scope has left the book; but a contract also has no finding once a looser limit takes it in.
        may_be_held = CONTRACT in labels_in(key) and direction(lineage_in(key), before, after) != "tightened"
        return changed if may_be_held else None
    if then is None or now is None or now.value is None or not then.bounds:
        return changed
    if all(is_within(word, now.value, bound) for word, bound in then.bounds.items()):
        return None
    currency = after.result.currency
    return f"at {then.shown(now.value, currency)} it is still beyond the earlier limit of {then.shown_limit(currency)}"


# What a result says of them.


def with_breach(finding: Finding, transition: Transition | None) -> Finding:
    """Return the finding with the id, opening date and course of its open breach, if it has one."""
    if transition is None or transition.breach.cured_on:
        return finding
    breach, state, _ = transition
    course = state if state in ("new", "recurring") else "continuing"
    return finding.model_copy(update={"breach_id": breach.breach_id, "since": breach.since, "course": course})


def with_cures(result: Result, transitions: Iterable[Transition]) -> Result:
    """Return the result with its cures listed, and a caution in place of each doubtful one."""
    cured, cautions = [], []
    for breach, state, doubt in transitions:
        if state == "cured":
            cured.append(breach.listed())
        elif state == "cure_doubted":
            cautions.append(
                f"{with_scope(breach.title, breach.scope)}, in breach from {long_date(breach.since)}, "
                f"is no longer shown as a breach. It is not counted as cured: {doubt}."
            )
    return with_cautions(result.model_copy(update={"cured": tuple(cured)}), cautions)


def with_cures_held(result: Result, measured: FindingIndex, breaches: Breaches) -> Result:
    """Return the result with the breaches that doubtful data holds open listed, and one caution about them."""
    # Go by the findings before any blocking, so that a breach is listed even where it is shown as not evaluated.
    unblocked = FindingIndex(before_controls(measured.result)) if measured.result.unblocked_findings else measured
    held = tuple(breach.listed() for key, breach in breaches.items() if is_held_open(key, unblocked, breaches))
    if not held:
        return result
    first, others = held[0], f", with {len(held) - 1:,} more" if len(held) > 1 else ""
    caution = (
        f"The breach of {with_scope(first.title, first.scope)}, from {long_date(first.since)}, stays open{others}. "
        f"The figures no longer show it, but the data {why_held(result)}."
    )
    return with_cautions(result.model_copy(update={"cures_held": held}), [caution])


def why_held(result: Result) -> str:
    """Return why a check holds cures back, as words that follow `the data`."""
    return failed_in_words(result.controls) if result.provisional else "awaits a second person's confirmation"


def out_of_sight(now: FindingIndex, last: FindingIndex | None, breaches: Breaches) -> Iterator[str]:
    """Yield a caution for each open breach whose limit has just been dropped, or whose name is no longer checked."""
    gone = last.lineages - now.lineages if last else set()
    still_open = {key: breach for key, breach in breaches.items() if not breach.cured_on}
    for title in dict.fromkeys(breach.title for breach in still_open.values() if breach.lineage in gone):
        yield f"{title} was in breach and is no longer among the rules, so no check has found it cured."
    for key, breach in still_open.items():
        if now.is_off_the_list(key):
            yield (
                f"{with_scope(breach.title, breach.scope)}, in breach from {long_date(breach.since)}, is no longer "
                "among the largest that are checked. It may still be beyond the limit, so its breach stays open."
            )
