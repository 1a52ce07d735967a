"""Whether the book ended a breach, or a change of the rules may have."""

from collections.abc import Iterable, Mapping

from policyengine.basics.dates import long_date
from policyengine.basics.display import with_scope
from policyengine.evaluation.escalation.breaches import Breaches
from policyengine.evaluation.escalation.identity import Findings, labels_in, lineage_in
from policyengine.evaluation.escalation.limit_changes import direction, parts_changed
from policyengine.evaluation.findings import CONTRACT
from policyengine.evaluation.result import Result, with_cautions
from policyengine.evaluation.verdicts import is_within


def doubt_of_cure(key: str, before: Findings, after: Findings) -> str | None:
    """Why the book cannot be said to have brought this finding back within its limit, as a clause; or `None`."""
    if after.is_redrawn(key):
        return "the time bands have been redrawn"
    old, new = before.terms(key), after.terms(key)
    if old is None or new is None:
        return None
    if parts := parts_changed(old, new):
        return f"there has been a change in {parts}"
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


def doubted_cures(now: Findings, breaches: Breaches, earlier: Iterable[Findings]) -> dict[str, str]:
    """By key, the doubts about breaches that end with this check. `earlier`, latest first, is read only as needed."""
    ended = [key for key, breach in breaches.items() if breach.cured_on == now.result.as_of]
    doubts = {}
    # Against the last check that found it in breach: one between may have dropped the limit, or not evaluated it.
    for before in earlier if ended else ():
        for key in ended:
            if before.status(key) == "breach" and (doubt := doubt_of_cure(key, before, now)):
                doubts[key] = doubt
        if not (ended := [key for key in ended if before.status(key) != "breach"]):
            break
    return doubts


def with_doubts(result: Result, breaches: Breaches, doubts: Mapping[str, str]) -> Result:
    """Cautions take the place of these cures."""
    cautions = [
        f"{with_scope(breaches[key].title, breaches[key].scope)}, in breach from {long_date(breaches[key].since)}, "
        f"is no longer shown as a breach. It is not counted as cured: {doubt}."
        for key, doubt in doubts.items()
    ]
    doubted = {breaches[key].breach_id for key in doubts}
    cured = tuple(each for each in result.cured if each.breach_id not in doubted)
    return with_cautions(result.model_copy(update={"cured": cured}), cautions)
