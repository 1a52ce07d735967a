"""Which outcomes of each rule the cases have shown."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.evaluation.controls.records import Control
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Finding, Rating
from policyengine.rules.rulebook import Rulebook

Kind = Literal["limit", "requirement", "rating", "control", "duty"]
Outcome = Literal["within", "boundary", "breach", "met", "unmet", "passed", "failed", "applies", "not_applicable"]
#: A rule that applies on a condition must also be shown with figures that do not meet it.
NOT_APPLICABLE = "not_applicable"


class Seen(NamedTuple):
    """An outcome of a rule for which a result has no record of its own."""

    rule: str
    outcome: str


#: Something that a case expected, and found.
Confirmed = Finding | Rating | Control | Seen


class Coverage(Record):
    rule: str
    kind: Kind
    seen: tuple[Outcome | str, ...]
    """For a rating, its grades."""
    missing: tuple[Outcome | str, ...]


def coverage_of(file: FileUnderStudy, rulebook: Rulebook, confirmed: Sequence[Confirmed]) -> list[Coverage]:
    """Return the coverage of each of the file's own rules. `confirmed` holds only what a passing case expected."""
    shown: dict[str, set[str]] = defaultdict(set)
    for outcome in confirmed:
        shown[outcome.name if isinstance(outcome, Control) else outcome.rule].update(_sightings(outcome))
    covered = []
    for rule_id, kind, needed in _outcomes_needed(file, rulebook):
        seen = tuple(outcome for outcome in needed if outcome in shown[rule_id])
        missing = tuple(outcome for outcome in needed if outcome not in seen)
        covered.append(Coverage(rule=rule_id, kind=kind, seen=seen, missing=missing))
    return covered


def _outcomes_needed(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[tuple[str, Kind, tuple[str, ...]]]:
    needed: list[tuple[str, Kind, tuple[str, ...]]] = [
        *((rule.id, "limit", ("within", "boundary", "breach")) for rule in rulebook.limits),
        *((rule.id, "rating", rule.grades_possible) for rule in rulebook.ratings),
        *((rule.id, "requirement", ("met", "unmet")) for rule in rulebook.requirements),
        *((rule.id, "control", ("passed", "failed")) for rule in rulebook.controls),
        *((rule.id, "duty", ("applies",)) for rule in rulebook.duties if rule.is_conditional),
    ]
    conditional = {rule.id for rule in rulebook.rules if rule.is_conditional}
    for rule_id, kind, outcomes in needed:
        if rule_id.partition("/")[0] == file.owner:
            yield rule_id, kind, (*outcomes, NOT_APPLICABLE) if rule_id in conditional else outcomes


def _sightings(found: Confirmed) -> tuple[str, ...]:
    if isinstance(found, Seen):
        return (found.outcome,)
    if isinstance(found, Rating):
        return (found.grade,) if found.grade else ()
    if isinstance(found, Control) or found.status == NOT_APPLICABLE:
        return (found.status,)
    if found.status == "not_evaluated" or found.kind == "rating":  # a status alone does not show which grade was given
        return ()
    if found.kind == "requirement":
        return ("met",) if found.status == "within" else ("unmet",)
    side = "breach" if found.status == "breach" else "within"
    if found.headroom == 0:
        # A count or an amount that is bounded at zero has nothing on one side of its boundary.
        return ("boundary", side) if found.value == 0 else ("boundary",)
    is_spared = found.status == "warning" and (found.headroom is None or found.headroom < 0)
    return () if is_spared else (side,)
