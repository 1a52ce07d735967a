"""What the policy in force asks of a period, in the form that the mapping screen and the period's form need."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from policyengine.authoring.needs import Needs, needs_of_everything, needs_of_limits
from policyengine.basics.quantities import UnitName
from policyengine.basics.text import capitalised
from policyengine.evaluation.calculation.given import reportable_measures
from policyengine.metrics.method import methods_among
from policyengine.rules.language.datasets import Dataset
from policyengine.rules.rulebook import TOTAL_ASSETS, Measure, Rulebook


@dataclass(frozen=True)
class AskedFigure:
    """A fact, or a measure that may be reported."""

    id: str
    title: str
    unit: UnitName
    cite: str = ""
    is_needed: bool = False
    """Some limit cannot be evaluated without it."""
    dimensions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each with the labels that the rules fix, if any."""


@dataclass(frozen=True)
class AskedTable:
    """A table that the rules declare and each period supplies."""

    title: str
    dataset: Dataset


@dataclass(frozen=True)
class Asks:
    """Facts and measures are by the names that a period gives them."""

    currency: str
    facts: Mapping[str, AskedFigure]
    measures: Mapping[str, AskedFigure]
    tables: Mapping[str, AskedTable]
    needed: Needs
    wanted: Needs
    """Also what is only reported."""
    categories: tuple[str, ...]
    """Those that the policy names."""
    members: Mapping[str, str] = field(default_factory=dict)
    """For a group, each member's id by its name. It is blank for one that the policy knows only by a path."""


def asks_of(rulebook: Rulebook) -> Asks:
    """Return what these rules ask of a period."""
    needed, policy = needs_of_limits(rulebook), rulebook.policy
    facts = {
        name: AskedFigure(name, capitalised(rulebook.title_of(name)), fact.unit, fact.cite or "", name in needed.facts)
        for name, fact in sorted(rulebook.facts.items(), key=lambda pair: pair[0] not in needed.facts)
        if name != TOTAL_ASSETS or name in needed.facts
    }
    read = rulebook.reads(rulebook.applying_formulas)
    reportable = reportable_measures(rulebook)
    short_names = [measure.id.partition("/")[2] for measure in reportable]
    measures = {
        name if short_names.count(name) == 1 else measure.id: _asked(measure, rulebook)
        for name, measure in zip(short_names, reportable, strict=True)
        if measure.id in read
    }
    categories = [*policy.assumptions.categories, *(name for listed in policy.classes.values() for name in listed)]
    wanted = needs_of_everything(rulebook)
    tables = {
        name: AskedTable(capitalised(rulebook.dataset_title(name)), dataset)
        for name, dataset in rulebook.datasets.items()
    }
    members = {name: "" if isinstance(member, str) else member.institution for name, member in policy.members.items()}
    currency = policy.institution.currency
    return Asks(currency, facts, measures, tables, needed, wanted, tuple(dict.fromkeys(categories)), members)


def _asked(measure: Measure, rulebook: Rulebook) -> AskedFigure:
    labels: dict[str, tuple[str, ...]] = {}
    for method in methods_among(rulebook, [measure.id, *rulebook.reads(measure.settings)]).values():
        labels = method.fixed_labels() | labels
    return AskedFigure(
        measure.id,
        capitalised(rulebook.title_of(measure.id)),
        measure.shape.unit.name or "number",
        dimensions={name: labels.get(name, ()) for name in measure.shape.dimensions},
    )
