"""A period with contracts or capital added, for a what-if, a cure or a movement."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from policyengine.basics.bands import NON_INTEREST, Band
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.quantities import Quantity
from policyengine.cashflows.derivatives import is_option, unknown_instruments, with_legs
from policyengine.cashflows.projection import project
from policyengine.evaluation.evaluator import CheckInput
from policyengine.inputs.frames import concatenate_positions
from policyengine.inputs.period import Fact, GapSchedule, Period
from policyengine.inputs.read.book import concatenate
from policyengine.rules.formulas.expressions import Name, Operation, parts
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.formulas.units import MONEY
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook

#: What a gap schedule has no place for.
_CONTRACT_TERMS = ("rate_type", "amortisation")


def with_contracts(period: Period, contracts: pd.DataFrame) -> Period:
    """Return the period with these contracts, which are as `read_positions` gives them.

    A gap schedule takes their principal, band by band. Raises `InputError` if the period has no place for them.
    """
    if period.gap:
        return replace(period, gap=_with_principal(period.gap, with_legs(contracts), period.as_of))
    if period.positions is None:
        raise InputError.at(period.source, "there is no book to add contracts to; give it `positions` or `gap`")
    return replace(period, positions=concatenate_positions([period.positions, contracts]))


def band_holding(bands: Sequence[Band], lower: float, upper: float) -> int | None:
    """Return the place of the narrowest band that holds this span of months. Both zero is overnight."""
    if upper == 0 and bands[0].kind == "overnight":
        return 0
    holding = [
        at for at, band in enumerate(bands) if band.kind == "term" and band.lower <= lower and upper <= band.upper
    ]
    return min(holding, key=lambda at: bands[at].upper - bands[at].lower, default=None)


def _with_principal(schedule: GapSchedule, legs: pd.DataFrame, as_of: date) -> GapSchedule:
    bands = schedule.bands if schedule.bands[-1].kind == "non_interest" else (*schedule.bands, NON_INTEREST)
    # A schedule's bands may overlap or leave gaps, so flows are first put between every two edges.
    edges = sorted({0.0, np.inf, *(edge for band in bands for edge in (band.lower, band.upper))})
    spans = [Band("", kind="overnight"), *(Band("", lower, upper) for lower, upper in pairwise(edges))]
    homes = [*(band_holding(bands, span.lower, span.upper) for span in spans), len(bands) - 1]
    insensitive = ((legs["rate_type"] == "non_interest") | (legs["side"] == "equity")).to_numpy()
    no_flows = is_option(legs) | unknown_instruments(legs)
    pools = np.where(insensitive | no_flows, -1, np.arange(len(legs)))
    last_days = [span.last_day(as_of) for span in spans]
    flows = project(legs, as_of, last_days, pools, len(legs), np.zeros((1, len(legs))))
    principal = np.column_stack([flows.principal[0], legs["balance"].to_numpy() * insensitive])

    problems = Problems()
    homeless = principal[:, [home is None for home in homes]].any(axis=1)
    for faulty, fault in (
        (no_flows, "is an option or an unknown instrument, which a gap schedule cannot hold; use `positions`"),
        (homeless, "reprices where the gap schedule has no band; add that band to the schedule, even if empty"),
    ):
        for row in legs.iloc[np.flatnonzero(faulty)[:25]].to_dict("records"):
            problems.add(Source(row["file"], int(row["line"])), f"'{row['id']}' {fault}")
    problems.raise_if_any()

    leg, span = np.nonzero(principal)
    labels = [name for name, kind in legs.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    rows = legs.iloc[leg][[*(name for name in labels if name not in _CONTRACT_TERMS), "line"]].reset_index(drop=True)
    rows = rows.assign(band=np.array([homes[at] for at in span], dtype=np.int64), balance=principal[leg, span])
    return replace(
        schedule,
        rows=concatenate([schedule.rows, rows]),
        bands=bands if principal[:, -1].any() else schedule.bands,
    )


def capital_facts(rulebook: Rulebook, formula: Formula) -> list[str]:
    """Return the money facts in a denominator of the formula, or of those behind it, other than total assets."""
    behind = [rulebook.measures[name].settings for name in rulebook.reads(formula) if name in rulebook.measures]
    found = []
    for written in [formula, *(settings.formula for settings in behind if isinstance(settings, FormulaMeasure))]:
        divisors = [
            part.operands[1]
            for part in parts(written.expression)
            if isinstance(part, Operation) and part.operator == "/"
        ]
        for name in (part for divisor in divisors for part in parts(divisor) if isinstance(part, Name)):
            figure_id = rulebook.meanings[written][name.word]
            measure = rulebook.measures.get(figure_id)
            found += rulebook.reads(measure.settings) if measure else [figure_id]
    return money_facts(rulebook, found)


def money_facts(rulebook: Rulebook, ids: list[str]) -> list[str]:
    """Return those of these ids that are money facts other than total assets."""
    facts = rulebook.facts
    return [
        name for name in dict.fromkeys(ids) if name in facts and facts[name].unit == "money" and name != TOTAL_ASSETS
    ]


def with_money_added(period: Period, name: str, amount: float) -> Period:
    """Return the period with a fact raised by an amount, which is in whole units whatever the period's scale."""
    fact = period.facts[name]
    return replace(period, facts={**period.facts, name: _restated(fact, fact.quantity.value + amount / period.scale)})


def in_whole_units(check_input: CheckInput) -> Period:
    """Return the period with no scale, so that its facts can stand beside another period's."""
    rulebook, period = check_input.rulebook, check_input.period
    money_measures = {
        measure.id.partition("/")[2] for measure in rulebook.measures.values() if measure.shape.unit == MONEY
    }

    def scaled(fact: Fact, is_money: bool) -> Fact:
        return _restated(fact, fact.quantity.value * period.scale) if is_money else fact

    facts: Mapping[str, Fact] = {
        name: scaled(fact, rulebook.facts[name].unit == "money")
        for name, fact in period.facts.items()
        if name in rulebook.facts
    }
    reported = {
        name: tuple(scaled(fact, name.rpartition("/")[2] in money_measures) for fact in figures)
        for name, figures in period.reported.items()
    }
    return replace(period, scale=1.0, facts=facts, reported=reported)


def _restated(fact: Fact, value: float) -> Fact:
    return replace(fact, quantity=Quantity(value, "number", repr(value)))
