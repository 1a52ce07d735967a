"""How two results for one date differ."""

import math
from collections.abc import Iterator, Mapping

from policyengine.basics.display import show, with_scope
from policyengine.evaluation.controls.judging import before_controls
from policyengine.evaluation.escalation.identity import finding_key
from policyengine.evaluation.result import Finding, MeasureValue, Result


def differences(recorded: Result, now: Result) -> list[str]:
    """In findings and figures, a sentence for each. Wording, controls and the order of rows do not count."""
    recorded, now = before_controls(recorded), before_controls(now)
    found = [] if recorded.currency == now.currency else [f"the currency was {recorded.currency}, now {now.currency}"]
    return [*found, *_in_findings(recorded, now), *_in_measures(recorded, now)]


def control_differences(recorded: Result, now: Result) -> list[str]:
    """Return a sentence for each control that both results have, and to which they give different statuses."""
    before = {control.name: control.status for control in recorded.controls}
    return [
        f"the control {control.name} was {before[control.name]}, now {control.status}"
        for control in now.controls
        if before.get(control.name, control.status) != control.status
    ]


def file_differences(recorded: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Files are known by their content, wherever they now lie."""
    changed = [name for name, sha256 in now.items() if sha256 not in recorded.values()]
    gone = [name for name, sha256 in recorded.items() if sha256 not in now.values()]
    return [f"{name} is not a file that was checked, or has changed since" for name in changed] or [
        f"{name} was read then, and is not now" for name in gone
    ]


def _in_findings(recorded: Result, now: Result) -> Iterator[str]:
    old, new = (
        {finding_key(finding.rule, finding.scope): finding for finding in result.findings if finding.kind != "duty"}
        for result in (recorded, now)
    )
    for key, either in (old | new).items():
        before, after = old.get(key), new.get(key)
        if before is None or after is None or not _same_finding(before, after):
            was, is_now = _finding_words(before, after, recorded), _finding_words(after, before, now)
            yield f"{with_scope(either.rule, either.scope)} was {was}, now {is_now}"


def _in_measures(recorded: Result, now: Result) -> Iterator[str]:
    old, new = ({finding_key(each.name, each.scope): each for each in result.measures} for result in (recorded, now))
    for key, either in (old | new).items():
        before, after = old.get(key), new.get(key)
        if before is None or after is None or not same_figure(before.value, after.value, either.unit):
            was, is_now = figure_words(before, after, recorded), figure_words(after, before, now)
            yield f"{with_scope(either.name, either.scope)} was {was}, now {is_now}"


def _same_finding(before: Finding, after: Finding) -> bool:
    old_form, new_form = ((each.status, list(each.bounds), len(each.warn_at)) for each in (before, after))
    figures = ((each.value, *each.bounds.values(), *each.warn_at) for each in (before, after))
    return old_form == new_form and all(same_figure(old, new, before.unit) for old, new in zip(*figures, strict=True))


def same_figure(old: float | None, new: float | None, unit: str | None) -> bool:
    """Adding the same rows in another order moves the last digits, most of all where they net to little."""
    if old is None or new is None:
        return old is new
    return math.isclose(old, new, rel_tol=1e-12, abs_tol=1e-4 if unit == "money" else 1e-12)


def _finding_words(finding: Finding | None, other: Finding | None, result: Result) -> str:
    if finding is None:
        return "absent"
    status = finding.status.replace("_", " ")
    if finding.value is None:
        return status
    warnings = "".join(f", warning at {finding.shown(level, result.currency)}" for level in finding.warn_at)
    value = figure_words(finding, other, result)
    return f"{value} ({status}; {finding.shown_limit(result.currency)}{warnings})"


def figure_words(figure: Finding | MeasureValue | None, other: Finding | MeasureValue | None, result: Result) -> str:
    if figure is None:
        return "absent"
    apart = [other.value] if other and other.value is not None else []
    in_points = isinstance(figure, Finding) and figure.basis_points
    return show(figure.value, figure.unit or "number", result.currency, basis_points=in_points, apart_from=apart)
