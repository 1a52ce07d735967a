"""Whether an exception covers a breach."""

from collections.abc import Iterable

from policyengine.basics.dates import long_date
from policyengine.evaluation.responses import LimitException
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.verdicts import is_within
from policyengine.rules.language.limits import BOUND_SIDES


def with_exception(finding: Finding, exceptions: Iterable[LimitException], currency: str) -> Finding:
    """Return the finding with the exception that covers it, or with a remark on why none does.

    `exceptions` are this finding's, oldest first.
    """
    if finding.status != "breach" or finding.force != "board":
        return finding
    remark = None
    for exception in exceptions:
        if exception.state == "approved" and exception.approved and _covers(exception, finding):
            terms = f"up to {exception.shown_ceiling} until {long_date(exception.until)}"
            return finding.with_remark(
                f"It is excepted {terms} ({exception.id}, approved by {exception.approved.by}).", exception=exception
            )
        if exception.state in ("requested", "approved") and not _covers(exception, finding):
            remark = _beyond_ceiling(exception, finding, currency)
        elif exception.state == "expired" and exception.approved and finding.since and finding.since <= exception.until:
            remark = f"Exception {exception.id} ran out on {long_date(exception.until)}."
    return finding.with_remark(remark) if remark else finding


def shortfall(exception: LimitException, result: Result) -> str | None:
    """Return a warning for whoever requests or approves an exception, if the breach is beyond its ceiling already."""
    # The result has it under the labels that its finding bears now.
    current = next((listed for listed in result.exceptions if listed.id == exception.id), None)
    if current is None:
        return None
    for finding in result.findings:
        is_its = (finding.lineage, finding.scope, finding.status) == (current.lineage, current.scope, "breach")
        if is_its and not _covers(current, finding):
            return _beyond_ceiling(current, finding, result.currency)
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
