"""The limits that a blank policy leaves for the board to set: enough to meet what its regimes require."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from policyengine.basics.documents import read_document
from policyengine.basics.models import Model
from policyengine.basics.text import match_key
from policyengine.basics.validation import validate
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.rulebook import LimitRule, RequirementRule, Rulebook
from policyengine.starter.needs import BookForm

#: Kinds of requirement that another part of the policy meets.
_NOT_LIMITS = {"escalation", "approval"}


class _Sample(Model):
    kinds: tuple[str, ...]
    title: str
    value: str
    measure: str
    needs_positions: bool = False


@dataclass(frozen=True)
class BoardLimit:
    """It tightens a regime's limit, or rests on a measure of its own, or else on a fact. Each has its `name`."""

    name: str
    title: str
    kinds: frozenset[str]
    value: str = ""
    measure: str = ""
    tightens: LimitRule | None = None
    meets: tuple[RequirementRule, ...] = ()

    @property
    def is_on_a_fact(self) -> bool:
        return not (self.measure or self.tightens)


def board_limits(rulebook: Rulebook, book: BookForm | None) -> list[BoardLimit]:
    """Where the regimes neither set a limit nor require one, there is one all the same, to check against."""
    samples = list(_sample_limits(rulebook, book))
    names = [*(rule.name for rule in rulebook.limits), *(each.name.replace("_", "-") for each in samples)]
    offers = [*(_tightening(rule, names) for rule in rulebook.limits if can_be_tightened(rule)), *samples]
    chosen: dict[str, BoardLimit] = {}
    for rule in rulebook.requirements:
        kinds = list(map(match_key, rule.requirement.any_of))
        if rule.exemption or _NOT_LIMITS.intersection(kinds):
            continue
        offered = (offer for kind in kinds for offer in offers if kind in offer.kinds)
        limit = next((each for each in chosen.values() if each.kinds.intersection(kinds)), None) or next(offered, None)
        limit = limit or _on_a_fact(rulebook, kinds[0])
        chosen[limit.name] = replace(limit, meets=(*limit.meets, rule))
    return list(chosen.values()) or ([] if rulebook.limits else offers[:1])


def can_be_tightened(rule: LimitRule) -> bool:
    """By one figure, in place of one figure."""
    bounds = rule.limit.bounds
    return not rule.exemption and rule.unit == "ratio" and list(bounds) == ["at_most"] and not bounds["at_most"].words


def _tightening(rule: LimitRule, names: list[str]) -> BoardLimit:
    name = rule.name if names.count(rule.name) == 1 else rule.lineage.replace("/", "-")
    return BoardLimit(name, rule.title, rule.covers, tightens=rule)


@cache
def _samples() -> dict[str, _Sample]:
    tree = read_document(Path(__file__).with_name("samples.yaml")).tree
    return {str(name): validate(_Sample, written) for name, written in tree.items()}


def _sample_limits(rulebook: Rulebook, book: BookForm | None) -> Iterator[BoardLimit]:
    for name, sample in _samples().items():
        if not (sample.needs_positions and book == "gap"):
            free = _free_name(rulebook, name)
            yield BoardLimit(
                free, sample.title, frozenset(sample.kinds), sample.value.replace(name, free), sample.measure
            )


def _on_a_fact(rulebook: Rulebook, kind: str) -> BoardLimit:
    name = _free_name(rulebook, f"{column_key(kind.replace('-', ' '))}_exposure")
    title = f"Exposure to {kind.replace('_', ' ')} risk as you measure it"
    return BoardLimit(name, title, frozenset([kind]), f"{name} / total_assets")


def _free_name(rulebook: Rulebook, name: str) -> str:
    taken = {each.rpartition("/")[2] for each in (*rulebook.facts, *rulebook.measures)}
    return _free_name(rulebook, f"own_{name}") if name in taken else name
