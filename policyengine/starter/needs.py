"""What a rulebook asks of a policy and of each period, worked out from its limits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from policyengine.basics.bands import Band
from policyengine.inputs.columns import DATE_COLUMNS
from policyengine.metrics.flows.band_settings import as_bands
from policyengine.metrics.flows.banded import BandedMethod
from policyengine.metrics.method import BookMethod
from policyengine.metrics.rows.book import POLICY_COLUMNS
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import Match
from policyengine.metrics.rows.row_figures import ROW_FIGURE_UNITS, TERMS
from policyengine.rules.formulas.expressions import Lookup, Name, Operation, Previous, parts
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.measures import MeasureSettings, Need
from policyengine.rules.rulebook import Rulebook

BookForm = Literal["positions", "gap"]

_ONLY_IN_CONTRACTS = {"id", "rate_type", "frequency", "amortisation", "instrument", *ROW_FIGURE_UNITS, *DATE_COLUMNS}


@dataclass(frozen=True)
class Needs:
    """What some figures rest on."""

    facts: tuple[str, ...]
    book: bool
    contracts: bool
    """A gap schedule will not do."""
    curves: bool
    rate_history: bool
    earlier_periods: bool
    behavioural: bool
    columns: dict[str, tuple[str, ...]]
    """The book's columns that they choose or group by, each with the words that they look for."""
    classes: tuple[str, ...]
    segments: tuple[str, ...]
    bands: tuple[Band, ...]
    """The finest prescribed bands, else the finest default ones."""
    datasets: tuple[str, ...] = ()


def needs_of_limits(rulebook: Rulebook) -> Needs:
    """What the rules and the board's controls that apply cannot be evaluated without."""
    return needs_of(rulebook, rulebook.applying_formulas)


def needs_of(rulebook: Rulebook, settings: object) -> Needs:
    waiting = list(formulas_in(settings))
    found: dict[str, None] = {}
    for formula in waiting:
        for figure_id in (rulebook.meanings[formula][word] for word in _indispensable_words(formula)):
            if figure_id not in found and figure_id in rulebook.measures:
                waiting.extend(formulas_in(rulebook.measures[figure_id].settings))
            found[figure_id] = None
    return _needs(rulebook, found, waiting)


def needs_of_everything(rulebook: Rulebook) -> Needs:
    """Also what is only reported, and what a formula can do without."""
    formulas = list(formulas_in([rule.limit for rule in (*rulebook.limits, *rulebook.controls)]))
    formulas += rulebook.applying_formulas
    formulas += formulas_in([measure.settings for measure in rulebook.measures.values()])
    return _needs(rulebook, dict.fromkeys([*rulebook.facts, *rulebook.measures]), formulas)


def _indispensable_words(formula: Formula) -> list[str]:
    """In `a otherwise b`, only `b` must be had."""
    every = list(parts(formula.expression))
    choices = [part for part in every if isinstance(part, Operation) and part.operator == "otherwise"]
    spared = {id(part) for choice in choices for part in parts(choice.operands[0])}
    return [part.word for part in every if isinstance(part, Name) and id(part) not in spared]


def _needs(rulebook: Rulebook, figure_ids: Iterable[str], formulas: list[Formula]) -> Needs:
    measures = [rulebook.measures[each].settings for each in figure_ids if each in rulebook.measures]
    stated = {need for measure in measures for need in measure.needs}
    expressions = [part for formula in formulas for part in parts(formula.expression)]
    matches = [pair for measure in measures for pair in _matches(measure)]
    columns: dict[str, tuple[str, ...]] = {name: () for measure in measures for name in _columns_read(measure)}
    for name, match in matches:
        columns[name] = tuple(dict.fromkeys([*columns.get(name, ()), *match.one_of, *match.none_of]))
    classes = [*columns.get("class", ()), *(one for _, match in matches for one in match.in_class + match.not_in_class)]
    tables = [part for part in expressions if isinstance(part, Lookup) and part.dimension == "segment"]
    segments = [*(label for table in tables for label, _ in table.entries), *columns.get("segment", ())]
    banded = [measure for measure in measures if isinstance(measure, BandedMethod)]
    ladders = [each.bands for each in banded if each.bands] or [each.default_bands or () for each in banded]
    return Needs(
        facts=tuple(each for each in figure_ids if each in rulebook.facts),
        book=bool(stated & {Need.BOOK, Need.POSITIONS, Need.DERIVATIVES}),
        contracts=Need.POSITIONS in stated or bool(columns.keys() & _ONLY_IN_CONTRACTS - {"balance"}),
        curves=Need.CURVES in stated,
        rate_history=Need.RATE_HISTORY in stated,
        earlier_periods=any(isinstance(part, Previous) for part in expressions),
        behavioural=bool(segments) or any(getattr(measure, "behavioural", False) for measure in measures),
        columns={
            name.removeprefix("own_"): words
            for name, words in columns.items()
            if name not in (*POLICY_COLUMNS, *TERMS, "band", "option")
        }
        | ({"earliest": ()} if any(each.liabilities_at == "earliest" for each in banded) else {}),
        classes=tuple(dict.fromkeys(map(column_key, classes))),
        segments=tuple(dict.fromkeys(segments)),
        datasets=tuple(dict.fromkeys(measure.dataset for measure in measures if isinstance(measure, DatasetColumn))),
        bands=as_bands(max(ladders, key=len, default=())),
    )


def _columns_read(measure: MeasureSettings) -> Iterator[str]:
    if isinstance(measure, BookMethod):
        yield from map(column_key, measure.by)
        # A setting that takes any word, not one from a list, names a column.
        for name in ("of", "per"):
            if (field := type(measure).model_fields.get(name)) and field.annotation is str:
                yield column_key(getattr(measure, name))


def _matches(settings: object) -> Iterator[tuple[str, Match]]:
    """Every condition on a column, however deep among the settings."""
    if isinstance(settings, BaseModel):
        settings = settings.__dict__
    for name, each in settings.items() if isinstance(settings, dict) else ():
        if isinstance(each, Match):
            yield column_key(name), each
        else:
            yield from _matches(each)
