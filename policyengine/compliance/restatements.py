"""How two results for one date differ, and what a restatement did to its breaches."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from policyengine.basics.dates import long_date
from policyengine.basics.display import show, with_scope
from policyengine.basics.text import in_words, with_full_stop
from policyengine.compliance.breaches import doubt_of_cure
from policyengine.compliance.identity import FindingIndex, finding_key, lineage_in
from policyengine.evaluation.controls.judging import before_controls
from policyengine.evaluation.responses import Offenders, Signature
from policyengine.evaluation.result import Finding, MeasureValue, Result
from policyengine.evaluation.status import STATUS_WORDS

_MOST_NAMED = 3


def differences(recorded: Result, now: Result) -> list[str]:
    """Return a sentence for each finding and figure that differs. Wording, controls and row order do not count."""
    recorded, now = before_controls(recorded), before_controls(now)
    found = [] if recorded.currency == now.currency else [f"the currency was {recorded.currency}, now {now.currency}"]
    return [*found, *_in_findings(recorded, now), *_in_ratings(recorded, now), *_in_measures(recorded, now)]


def control_differences(recorded: Result, now: Result) -> list[str]:
    """Return a sentence for each control that both results have, and to which they give different statuses."""
    before = {control.name: control.status for control in recorded.controls}
    return [
        f"the control {control.name} was {before[control.name]}, now {control.status}"
        for control in now.controls
        if before.get(control.name, control.status) != control.status
    ]


def file_differences(recorded: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return a sentence for each file that differs. Files are known by their content, wherever they now lie."""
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


def _in_ratings(recorded: Result, now: Result) -> Iterator[str]:
    old, new = (
        {finding_key(rating.rule, rating.scope): rating for rating in result.ratings} for result in (recorded, now)
    )
    for key, either in (old | new).items():
        was, is_now = ((side[key].grade or "not graded") if key in side else "absent" for side in (old, new))
        if was != is_now:
            yield f"the grade of {with_scope(either.rule, either.scope)} was {was}, now {is_now}"


def _in_measures(recorded: Result, now: Result) -> Iterator[str]:
    old, new = (
        {finding_key(figure.name, figure.scope): figure for figure in result.measures} for result in (recorded, now)
    )
    for key, either in (old | new).items():
        before, after = old.get(key), new.get(key)
        if before is None or after is None or not _same_figure(before.value, after.value, either.unit):
            was, is_now = _figure_words(before, after, recorded), _figure_words(after, before, now)
            yield f"{with_scope(either.name, either.scope)} was {was}, now {is_now}"


def _same_finding(before: Finding, after: Finding) -> bool:
    old_form, new_form = ((finding.status, list(finding.bounds), len(finding.warn_at)) for finding in (before, after))
    figures = ((finding.value, *finding.bounds.values(), *finding.warn_at) for finding in (before, after))
    return (
        old_form == new_form
        and _same_offenders(before.offenders, after.offenders)
        and all(_same_figure(old, new, before.unit) for old, new in zip(*figures, strict=True))
    )


def _same_offenders(before: Offenders | None, after: Offenders | None) -> bool:
    if before is None or after is None or before == after:
        return before == after
    old, new = (
        dict(zip(zip(*side.scope.values(), strict=True), zip(side.status, side.value, strict=True), strict=True))
        for side in (before, after)
    )
    return old.keys() == new.keys() and all(
        status == new[labels][0] and _same_figure(value, new[labels][1], before.unit)
        for labels, (status, value) in old.items()
    )


def _same_figure(old: float | None, new: float | None, unit: str | None) -> bool:
    """Return whether two figures agree, but for the last digits that adding rows in another order moves."""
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
    value = _figure_words(finding, other, result)
    listed = f" for the worst of {finding.offenders.count:,} contracts" if finding.offenders else ""
    return f"{value}{listed} ({status}; {finding.shown_limit(result.currency)}{warnings})"


def _figure_words(figure: Finding | MeasureValue | None, other: Finding | MeasureValue | None, result: Result) -> str:
    if figure is None:
        return "absent"
    apart = [other.value] if other and other.value is not None else []
    in_points = isinstance(figure, Finding) and figure.basis_points
    return show(figure.value, figure.unit or "number", result.currency, basis_points=in_points, apart_from=apart)


@dataclass(frozen=True)
class Restatement:
    """A date's findings before and after one restatement. One person may restate, so none of it may pass unseen."""

    signed: Signature
    """Its note is the reason."""
    before: FindingIndex
    after: FindingIndex

    def erased(self) -> list[str]:
        """Return the keys of findings that were breaches, and are not now."""
        was_breach = (key for key, finding in self.before.by_key.items() if finding.status == "breach")
        return [key for key in was_breach if self.after.status(key) != "breach"]

    def moved(self) -> list[str]:
        """Return the keys of findings that are breaches, and had another figure or were none."""
        old = self.before.by_key
        return [
            key
            for key, new in self.after.by_key.items()
            if new.status == "breach"
            and not (
                key in old
                and old[key].status == "breach"
                and _same_figure(old[key].value, new.value, new.unit)
                and _same_offenders(old[key].offenders, new.offenders)
            )
        ]

    def is_by_limit(self, key: str) -> bool:
        """Return whether a change of the rules may be what erased this breach."""
        return lineage_in(key) not in self.after.lineages or bool(doubt_of_cure(key, self.before, self.after))


def restatement_caution(restated: Restatement, keys: Collection[str]) -> str:
    """Return the caution about these findings of a restatement. It names the first few of each rule."""
    by_rule = defaultdict(list)
    for key in keys:
        by_rule[lineage_in(key)].append(key)
    sentences = []
    for own in by_rule.values():
        rest = [f"{len(own) - _MOST_NAMED:,} more of that rule's findings changed"] if len(own) > _MOST_NAMED else []
        sentences.append(f"{in_words([*(_change(restated, key) for key in own[:_MOST_NAMED]), *rest])}.")
    as_of, signed = restated.after.result.as_of, restated.signed
    opening = f"The check as of {long_date(as_of)} was restated by {signed.by} on {long_date(signed.on)}."
    return " ".join([opening, *sentences, f"The reason given: {with_full_stop(signed.note or '')}"])


def _change(restated: Restatement, key: str) -> str:
    old, new = restated.before.by_key.get(key), restated.after.by_key.get(key)
    sides = []
    for finding, other, findings in ((old, new, restated.before), (new, old, restated.after)):
        status = STATUS_WORDS[finding.status].lower() if finding else "not among the findings"
        if finding is None or finding.value is None:
            sides.append(f"in {status}" if status in ("breach", "warning") else status)
        else:
            limit = finding.shown_limit(findings.result.currency)
            listed = f" for the worst of {finding.offenders.count:,} contracts" if finding.offenders else ""
            sides.append(f"{_figure_words(finding, other, findings.result)}{listed} ({status}; {limit})")
    return f"{(old or restated.after.by_key[key]).heading} was {sides[0]} and is now {sides[1]}"
