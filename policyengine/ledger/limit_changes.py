"""How one check's limits differ from another's, and whether that could be what ended a breach."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date

from policyengine.basics.text import counted, in_words
from policyengine.evaluation.escalation.breaches import Breach
from policyengine.evaluation.escalation.history import lineage_in
from policyengine.evaluation.escalation.procedure import Procedure
from policyengine.evaluation.verdicts import is_within
from policyengine.ledger.checks import StoredCheck
from policyengine.ledger.limit_terms import Limits, LimitTerms
from policyengine.ledger.register import Register


def changes(before: Limits, after: Limits) -> Iterator[str]:
    """A clause for each."""
    old, new = before.by_lineage, after.by_lineage
    reworked: dict[str, list[str]] = defaultdict(list)
    for lineage, terms in new.items():
        if lineage not in old:
            continue
        if old[lineage].bounds != terms.bounds:
            yield f"{terms.rule} has changed from ({old[lineage].bounds}) to ({terms.bounds})"
        if parts := _parts_changed(old[lineage], terms):
            reworked[parts].append(terms.rule)
    for parts, rules in reworked.items():
        yield f"there has been a change in {parts}, for {in_words(rules)}"
    for verb, these, those in (("dropped", old, new), ("added", new, old)):
        if rules := [terms.rule for lineage, terms in these.items() if lineage not in those]:
            yield f"{in_words(rules)} {'has' if len(rules) == 1 else 'have'} been {verb}"


def steps_dropped(before: Procedure, after: Procedure) -> Iterator[str]:
    """A clause for each. A policy is loosened as surely by telling fewer people."""
    kept = {step.key for step in after.steps}
    for step in before.steps:
        if step.key not in kept and step.notify:
            roles = in_words(before.role(role).name for role in step.notify)
            delay = f" after {counted(step.after, 'quarter')}" if step.after else ""
            yield f"the step that told {roles} (when: {step.when}{delay}) has been changed or dropped"


def doubt_of_cure(register: Register, key: str, before: StoredCheck, after: StoredCheck) -> str | None:
    """Why the book cannot be said to have brought this finding back within its limit, as a clause; or `None`."""
    if before.limits == after.limits:
        return None
    old, new = (register.limits(check).by_lineage.get(lineage_in(key)) for check in (before, after))
    if old is None or new is None:
        return None
    if parts := _parts_changed(old, new):
        return f"there has been a change in {parts}"
    if old.bounds == new.bounds:
        return None
    then, now = (register.findings(check).by_key.get(key) for check in (before, after))
    if now is None and register.findings(after).status(key) == "within":
        return None  # its scope has left the book
    if then is None or now is None or now.value is None or not then.bounds:
        return f"the limit has changed from ({old.bounds}) to ({new.bounds})"
    if all(is_within(word, now.value, bound) for word, bound in then.bounds.items()):
        return None
    currency = register.measured(after.result).currency
    return f"at {then.shown(now.value, currency)} it is still beyond the earlier limit of {then.shown_limit(currency)}"


def doubted_cures(register: Register, day: date, breaches: Mapping[str, Breach]) -> dict[str, str]:
    """By finding key, `doubt_of_cure` for the breaches that ended on this date and have one."""
    ended = {key for key, breach in breaches.items() if breach.cured_on == day}
    doubts, earlier = {}, day
    # Against the last check that found it in breach: one between may have dropped the limit, or not evaluated it.
    while ended and (checked := register.date_before(earlier)):
        before, after, earlier = register.check(checked), register.check(day), checked
        findings = register.findings(before)
        in_breach = [key for key in ended if findings.status(key) == "breach"]
        for key in in_breach:
            if doubt := doubt_of_cure(register, key, before, after):
                doubts[key] = doubt
        ended.difference_update(in_breach)
    return doubts


def _parts_changed(old: LimitTerms, new: LimitTerms) -> str:
    """A part that only one has follows from a change in the formula or the bounds, which is told already."""
    return in_words(name for name, digest in new.basis.items() if old.basis.get(name, digest) != digest)
