"""What a question is about (a rule, a measure or a fact, in one scope), and what every answer starts with."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal

import numpy as np

from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Integers
from policyengine.evaluation.controls.records import Control, Judgement
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.records import Record
from policyengine.metrics.figures import Figure
from policyengine.rules.naming import id_named, lineages_of
from policyengine.rules.rulebook import LimitRule, Rule, Rulebook


class Answer(Record):
    """Money is in whole units of the institution's currency, ratios are fractions, time is in years."""

    format: Literal[1] = 1
    institution: str
    institution_name: str
    as_of: date
    currency: str
    notes: tuple[str, ...] = ()
    provisional: bool = False
    """A control has failed on the period as it was supplied, or a what-if's own changes are in doubt."""
    controls: tuple[Control, ...] = ()
    cautions: tuple[str, ...] = ()
    """The reasons for either."""

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)


def heading_of(check_input: CheckInput, judgement: Judgement) -> dict[str, Any]:
    """Return the fields that every answer has, but for its notes."""
    institution = check_input.rulebook.policy.institution
    return {
        "institution": institution.id,
        "institution_name": institution.name,
        "as_of": check_input.period.as_of,
        "currency": institution.currency,
        "provisional": bool(judgement.failed),
        "controls": judgement.controls,
        "cautions": judgement.cautions,
    }


def rule_or_figure_named(rulebook: Rulebook, name: str) -> Rule | str:
    """Return a rule, or the id of a measure or fact. The edition may be left off, or given as its family."""
    rules = {rule.id: rule for rule in rulebook.rules}
    lineages = lineages_of(rulebook, [*rules, *rulebook.measures, *rulebook.facts])
    found = id_named(name, lineages, "rule, measure or fact", Source(rulebook.policy_file), preferred=rules)
    return rules.get(found, found)


def limits_named(rulebook: Rulebook, name: str | None) -> list[LimitRule]:
    """Return one limit, or with no name all of them."""
    if name is None:
        return list(rulebook.limits)
    lineages = lineages_of(rulebook, (rule.id for rule in rulebook.limits))
    found = id_named(name, lineages, "limit", Source(rulebook.policy_file))
    return [rule for rule in rulebook.limits if rule.id == found]


def places_matching(figure: Figure, wanted: Mapping[str, str]) -> Integers:
    """Return where the figure's scopes that have all these labels stand. Raises `InputError` if it has only others."""
    source, places = Source("scope"), np.arange(len(figure.values))
    for name, label in wanted.items():
        dimension = next((own for own in figure.dimensions if _key(own) == _key(name)), None)
        if dimension is None:
            varies = f"only by {in_words(figure.dimensions)}" if figure.dimensions else "by nothing"
            raise InputError.at(source, f"the figure does not vary by {name}; it varies {varies}")
        labels = figure.labels_in(dimension)[places]
        fitting = labels.equal_to(label)
        # An id that is spelt exactly spares comparing a million others.
        if not (figure.is_long and fitting.any()):
            present = labels.distinct()
            for spelling in (own for own in present if _key(own) == _key(label)):
                fitting |= labels.equal_to(spelling)
            if present and not fitting.any():
                raise InputError.at(source, f"there is no {name} '{label}'{suggestion(label, present[:5000])}")
        places = places[fitting]
    return places


def _key(word: str) -> str:
    # Results show a scenario or a segment with spaces for its underscores.
    return match_key(word.replace("_", " "))
