"""What a rulebook asks of a policy and of each period, from what its methods declare.

`init`, `rules show` and the workbench all take their answer from here.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from policyengine.basics.bands import Band
from policyengine.inputs.columns import DATE_COLUMNS
from policyengine.metrics.flows.bands import as_bands
from policyengine.metrics.method import Method, methods_among
from policyengine.metrics.rows.book import POLICY_COLUMNS
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import classes_in, conditions_in
from policyengine.metrics.rows.row_figures import ROW_FIGURE_UNITS, TERMS
from policyengine.rules.formulas.expressions import Lookup, Name, Operation, Previous, parts
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.measures import Need
from policyengine.rules.rulebook import Rulebook

BookForm = Literal["positions", "gap"]

_ONLY_IN_CONTRACTS = {"id", "rate_type", "frequency", "amortisation", "instrument", *ROW_FIGURE_UNITS, *DATE_COLUMNS}


@dataclass(frozen=True)
class Needs:
    """What some figures rest on."""

    facts: tuple[str, ...]
    inputs: tuple[Need, ...]
    earlier_periods: bool
    behavioural: bool
    columns: dict[str, tuple[str, ...]]
    """The book's columns that they choose or group by, each with the words that they look for."""
    classes: tuple[str, ...]
    segments: tuple[str, ...]
    bands: tuple[Band, ...]
    """The finest prescribed bands, else the finest default ones."""
    datasets: tuple[str, ...] = ()

    @property
    def book(self) -> bool:
        """True if they read positions or a gap schedule."""
        return not {Need.BOOK, Need.POSITIONS, Need.SCHEDULE, Need.DERIVATIVES}.isdisjoint(self.inputs)

    @property
    def contracts(self) -> bool:
        """True if a gap schedule will not do."""
        return Need.POSITIONS in self.inputs

    @property
    def curves(self) -> bool:
        return Need.CURVES in self.inputs

    @property
    def rate_history(self) -> bool:
        return Need.RATE_HISTORY in self.inputs


def needs_of_limits(rulebook: Rulebook) -> Needs:
    """Return what the rules and the board's controls that apply cannot be evaluated without."""
    return needs_of(rulebook, rulebook.applying_formulas)


def needs_of(rulebook: Rulebook, settings: object) -> Needs:
    """Return what these formulas or settings cannot be evaluated without."""
    waiting = list(formulas_in(settings))
    found: dict[str, None] = {}
    for formula in waiting:
        for figure_id in (rulebook.meanings[formula][word] for word in _indispensable_words(formula)):
            if figure_id not in found and figure_id in rulebook.measures:
                waiting.extend(formulas_in(rulebook.measures[figure_id].settings))
            found[figure_id] = None
    return _needs(rulebook, found, waiting)


def needs_of_everything(rulebook: Rulebook) -> Needs:
    """Return what every measure and rule reads, even where a formula can do without it."""
    formulas = [formula for rule in (*rulebook.rules, *rulebook.controls) for formula in rule.formulas]
    formulas += formulas_in([measure.settings for measure in rulebook.measures.values()])
    return _needs(rulebook, dict.fromkeys([*rulebook.facts, *rulebook.measures]), formulas)


def _indispensable_words(formula: Formula) -> list[str]:
    """In `a otherwise b`, only `b` must be had."""
    every = list(parts(formula.expression))
    choices = [part for part in every if isinstance(part, Operation) and part.operator == "otherwise"]
    spared = {id(part) for choice in choices for part in parts(choice.operands[0])}
    return [part.word for part in every if isinstance(part, Name) and id(part) not in spared]


def _needs(rulebook: Rulebook, figure_ids: Collection[str], formulas: list[Formula]) -> Needs:
    measures = [rulebook.measures[name].settings for name in figure_ids if name in rulebook.measures]
    methods = list(methods_among(rulebook, figure_ids).values())
    expressions = [part for formula in formulas for part in parts(formula.expression)]
    matches = [(column_key(name), match) for method in methods for name, match in conditions_in(method)]
    columns: dict[str, tuple[str, ...]] = {column_key(name): () for method in methods for name in method.columns_read()}
    for name, match in matches:
        columns[name] = tuple(dict.fromkeys([*columns.get(name, ()), *match.one_of, *match.none_of]))
    tables = [part for part in expressions if isinstance(part, Lookup) and part.dimension == "segment"]
    segments = [*(label for table in tables for label, _ in table.entries), *columns.get("segment", ())]
    gaps = list(filter(None, (method.gap_settings() for method in methods)))
    ladders = [gap["bands"] for gap in gaps if gap["bands"]] or [gap["default_bands"] or () for gap in gaps]
    return Needs(
        facts=tuple(name for name in figure_ids if name in rulebook.facts),
        inputs=tuple(dict.fromkeys(need for method in methods for need in _inputs_of(method))),
        earlier_periods=any(isinstance(part, Previous) for part in expressions)
        or any(method.looks_back_to(rulebook.as_of) for method in methods),
        behavioural=bool(segments) or any(method.applies_behaviour for method in methods),
        columns={
            name.removeprefix("own_"): words
            for name, words in columns.items()
            if name not in (*POLICY_COLUMNS, *TERMS, "band", "option")
        }
        | ({"earliest": ()} if any(gap["liabilities_at"] == "earliest" for gap in gaps) else {}),
        classes=tuple(dict.fromkeys(column_key(name) for method in methods for name in classes_in(method))),
        segments=tuple(dict.fromkeys(segments)),
        datasets=tuple(dict.fromkeys(measure.dataset for measure in measures if isinstance(measure, DatasetColumn))),
        bands=as_bands(max(ladders, key=len, default=())),
    )


def _inputs_of(method: Method) -> list[Need]:
    """Return what a method declares, with positions for a book if it reads a column that no gap schedule has."""
    columns = {column_key(name) for name in (*method.columns_read(), *dict(conditions_in(method)))}
    reads_terms = bool(columns & _ONLY_IN_CONTRACTS - {"balance"})
    return [Need.POSITIONS if need == Need.BOOK and reads_terms else need for need in method.inputs()]
