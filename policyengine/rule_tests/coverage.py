"""Which outcomes of each rule the cases have shown."""

from collections.abc import Sequence
from typing import Literal

from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding

Sighting = Literal["within", "boundary", "breach", "met", "unmet"]

_NEEDED: dict[str, tuple[Sighting, ...]] = {"limit": ("within", "boundary", "breach"), "requirement": ("met", "unmet")}


class Coverage(Record):
    rule: str
    kind: Literal["limit", "requirement"]
    seen: tuple[Sighting, ...]
    missing: tuple[Sighting, ...]


def coverage_of(file: FileUnderStudy, confirmed: Sequence[Finding]) -> list[Coverage]:
    """For the file's own rules. `confirmed` holds only findings that a passing case expected."""
    kinds: dict[str, Literal["limit", "requirement"]] = dict.fromkeys(file.loaded.model.limits, "limit")
    kinds |= dict.fromkeys(file.regime.model.requirements if file.regime else (), "requirement")
    covered = []
    for name, kind in kinds.items():
        rule_id = f"{file.owner}/{name}"
        shown = {outcome for finding in confirmed if finding.rule == rule_id for outcome in _sightings(finding)}
        seen = tuple(outcome for outcome in _NEEDED[kind] if outcome in shown)
        missing = tuple(outcome for outcome in _NEEDED[kind] if outcome not in shown)
        covered.append(Coverage(rule=rule_id, kind=kind, seen=seen, missing=missing))
    return covered


def _sightings(finding: Finding) -> tuple[Sighting, ...]:
    if finding.status in ("not_evaluated", "not_applicable"):
        return ()
    if finding.kind == "requirement":
        return ("met",) if finding.status == "within" else ("unmet",)
    side: Sighting = "breach" if finding.status == "breach" else "within"
    if finding.headroom == 0:
        # A count or an amount that is bounded at zero has nothing on one side of its boundary.
        return ("boundary", side) if finding.value == 0 else ("boundary",)
    is_spared = finding.status == "warning" and (finding.headroom is None or finding.headroom < 0)
    return () if is_spared else (side,)
