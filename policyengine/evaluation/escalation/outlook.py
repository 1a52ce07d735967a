"""Whether a figure is heading for its limit, and whether a breach has leave to stand."""

from collections.abc import Iterable
from datetime import date

from policyengine.basics.dates import long_date
from policyengine.evaluation.responses import LimitException
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.verdicts import is_within
from policyengine.rules.language.limits import BOUND_SIDES


def remarked(finding: Finding, remark: str, **changes: object) -> Finding:
    return finding.model_copy(update={"explanation": f"{finding.explanation} {remark}", **changes})


def with_trend(finding: Finding, last: Finding | None, last_checked: date | None, currency: str) -> Finding:
    """The trend is the change since the last check, taken to happen once more."""
    if last is None or last_checked is None or finding.value is None or last.value is None:
        return finding
    is_inside = finding.status in ("within", "warning") and finding.headroom is not None and finding.headroom >= 0
    if not is_inside or last.headroom is None or last.unit != finding.unit:
        return finding
    ahead = 2 * finding.value - last.value
    if all(is_within(word, ahead, bound) for word, bound in finding.bounds.items()):
        return finding
    remark = (
        f"It is likely to exceed the limit: it was {finding.shown(last.value, currency)} on "
        f"{long_date(last_checked)}, and the same change again would make it {finding.shown(ahead, currency)}."
    )
    return remarked(finding, remark, likely_to_exceed=True)


def with_exception(finding: Finding, exceptions: Iterable[LimitException], currency: str) -> Finding:
    """`exceptions` are this finding's, oldest first."""
    if finding.status != "breach" or finding.force != "board":
        return finding
    remark = None
    for each in exceptions:
        if each.state == "approved" and each.approved and _covers(each, finding):
            terms = f"up to {each.shown_ceiling} until {long_date(each.until)}"
            return remarked(
                finding, f"It is excepted {terms} ({each.id}, approved by {each.approved.by}).", exception=each
            )
        if each.state in ("requested", "approved") and not _covers(each, finding):
            remark = _beyond_ceiling(each, finding, currency)
        elif each.state == "expired" and each.approved and finding.since and finding.since <= each.until:
            remark = f"Exception {each.id} ran out on {long_date(each.until)}."
    return remarked(finding, remark) if remark else finding


def shortfall(exception: LimitException, result: Result) -> str | None:
    """A warning for whoever requests or approves an exception, where the breach is beyond its ceiling already."""
    for finding in result.findings if exception.state in ("requested", "approved") else ():
        is_its = (finding.lineage, finding.scope, finding.status) == (exception.lineage, exception.scope, "breach")
        if is_its and not _covers(exception, finding):
            return _beyond_ceiling(exception, finding, result.currency)
    return None


def _beyond_ceiling(exception: LimitException, finding: Finding, currency: str) -> str:
    figure, verb = finding.shown(finding.value, currency), "does" if exception.approved else "would"
    return (
        f"The figure, {figure}, is not within the ceiling of {exception.shown_ceiling}, "
        f"so exception {exception.id} {verb} not cover it."
    )


def _covers(exception: LimitException, finding: Finding) -> bool:
    if finding.value is None or finding.headroom is None:
        return False  # a ratio over no capital is under no ceiling
    # Leave to pass one end of a range is no leave to pass the other.
    bounds = {word: bound for word, bound in finding.bounds.items() if BOUND_SIDES[word] != exception.bound}
    bounds["at_most" if exception.bound == "upper" else "at_least"] = exception.ceiling
    return all(is_within(word, finding.value, bound) for word, bound in bounds.items())
