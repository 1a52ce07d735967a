"""A finding in one plain sentence."""

from policyengine.basics.text import with_full_stop
from policyengine.evaluation.result import Finding


def limit_sentence(finding: Finding, currency: str, over_negative: bool, spared_by: str | None) -> str:
    if finding.reason:
        return f"{finding.heading} could not be checked: {with_full_stop(finding.reason)}"
    whose = {"board": "the board's limit", "recommendation": "the recommended limit"}.get(
        finding.force, "the regulator's limit"
    )
    limit = f"{whose} of {finding.shown_limit(currency)}"
    is_beyond = finding.status == "breach" or spared_by is not None
    ending = f"; this is no breach, because {spared_by}." if spared_by else "."
    if finding.headroom is None:
        against = "a negative amount" if over_negative else "zero"
        standing = "outside" if is_beyond else "within"
        return f"{finding.heading} is measured against {against}, which puts it {standing} {limit}{ending}"
    opening = f"{finding.heading} is {finding.shown(finding.value, currency)}"
    if is_beyond:
        return f"{opening}, outside {limit}{ending}"
    if finding.status == "warning":
        level = min(finding.warn_at, key=lambda level: abs(level - (finding.value or 0.0)))
        return f"{opening}, within {limit}, but has reached the warning level of {finding.shown(level, currency)}."
    return f"{opening}, {'exactly at' if finding.headroom == 0 else 'within'} {limit}."
