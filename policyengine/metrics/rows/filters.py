"""`where`: the settings that choose rows of the book, and the test of one column against them."""

import operator
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, BeforeValidator, Field, model_validator

from policyengine.basics.currencies import KNOWN_CURRENCIES
from policyengine.basics.models import AnyQuantity, Model, OneOrMore, Words
from policyengine.basics.problems import suggestion
from policyengine.basics.quantities import EXAMPLES, Quantity
from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Floats, Mask, chunks
from policyengine.inputs import columns
from policyengine.inputs.formats.cells import word_key
from policyengine.inputs.infer import vocabulary
from policyengine.metrics.figures import TOLERANCE, NotEvaluableError
from policyengine.metrics.rows.columns import BookColumns, column_key, frequency_label
from policyengine.metrics.rows.row_figures import ROW_FIGURE_UNITS, row_figure
from policyengine.metrics.scopes import BLANK

Caveat = Callable[[str], None]

CLOSED_LISTS = {
    "side": columns.SIDES,
    "rate_type": columns.RATE_TYPES,
    "amortisation": columns.AMORTISATIONS,
    "day_count": columns.DAY_COUNTS,
}
#: A column with more values than this holds names or numbers, among which a near miss means nothing.
_MOST_WORDS = 10_000
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "at_most": operator.le,
    "below": operator.lt,
    "at_least": operator.ge,
    "above": operator.gt,
}


class Range(Model):
    at_most: AnyQuantity | None = None
    below: AnyQuantity | None = None
    at_least: AnyQuantity | None = None
    above: AnyQuantity | None = None

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        """An empty range would choose no row, and so pass any upper limit."""
        for lower, upper in product(
            filter(None, (self.at_least, self.above)), filter(None, (self.at_most, self.below))
        ):
            is_comparable = (lower.unit, lower.currency) == (upper.unit, upper.currency)
            touches = lower.value == upper.value and (lower is self.above or upper is self.below)
            if is_comparable and (lower.value > upper.value or touches):
                raise ValueError(f"no figure lies between {lower} and {upper}; correct the range")
        return self

    @property
    def edges(self) -> dict[str, Quantity]:
        return {word: getattr(self, word) for word in _COMPARISONS if getattr(self, word)}

    def holds(self, values: Floats) -> Mask:
        inside = np.ones(values.shape, dtype=bool)
        for word, edge in self.edges.items():
            # The edge gives way by a hair, so that what floats make of an equal figure is still equal.
            slack = TOLERANCE * abs(edge.value) * (1 if word in ("at_most", "above") else -1)
            inside &= _COMPARISONS[word](values, edge.value + slack)
        return inside


class Match(Range):
    """What a column must hold: some words, anything but some words, or a figure in a range."""

    one_of: OneOrMore[Words] = Field((), alias="is")
    none_of: OneOrMore[Words] = Field((), alias="not")
    in_class: OneOrMore[Words] = ()
    """Any of the words that the policy lists under this name in `classes`."""
    not_in_class: OneOrMore[Words] = ()

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if bool(self.one_of or self.none_of or self.in_class or self.not_in_class) == bool(self.edges):
            raise ValueError("expected a value, a list of values, {not: values}, or a range such as {above: 5y}")
        return self

    @property
    def names_blank(self) -> bool:
        return BLANK in map(match_key, (*self.one_of, *self.none_of))


def _as_match(written: Any) -> Any:
    return written if isinstance(written, dict) else {"is": written}


Where = dict[str, Annotated[Match, BeforeValidator(_as_match, json_schema_input_type=str | list[str] | Match)]]


def filters_in(settings: object) -> Iterator[Where]:
    """Yield every set of conditions on rows, however deep among a measure's settings."""
    if isinstance(settings, dict) and any(isinstance(part, Match) for part in settings.values()):
        yield settings
    elif isinstance(settings, BaseModel | dict):
        for part in (settings if isinstance(settings, dict) else vars(settings)).values():
            yield from filters_in(part)
    elif isinstance(settings, tuple | list):
        for part in settings:
            yield from filters_in(part)


def conditions_in(settings: object) -> list[tuple[str, Match]]:
    """Return each of those conditions with its column."""
    return [condition for where in filters_in(settings) for condition in where.items()]


def classes_in(settings: BaseModel) -> Iterator[str]:
    """Yield every one of the policy's classes that a measure's settings name."""
    for name, match in conditions_in(settings):
        yield from (*match.in_class, *match.not_in_class)
        yield from (*match.one_of, *match.none_of) if name == "class" else ()
    for part in (settings, *vars(settings).values()):
        for setting in getattr(part, "keyed_by_class", ()):
            yield from getattr(part, setting)


@dataclass(frozen=True, eq=False)
class Tested:
    """How each row stands to one condition."""

    fits: Mask
    blank: Mask
    """Rows that lack the value, where the condition does not say what becomes of them."""


def tested(book: BookColumns, name: str, match: Match, caveat: Caveat) -> Tested:
    """Return how each row stands to a condition on one column. Raises `NotEvaluableError` if that cannot be told."""
    key = column_key(name)
    if match.edges:
        return _in_range(book, name, match)
    if key in (*ROW_FIGURE_UNITS, *columns.DATE_COLUMNS, *columns.MARKET_PRICES) and not book.is_own_text(name):
        return _given_or_blank(book, key, match, caveat)
    wanted, unwanted = words_of(book, key, match)
    column = book.labels(name)
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels, codes = column.cat.categories, column.cat.codes.to_numpy()
        texts = pd.Series(labels.astype("str").append(pd.Index([BLANK])))
        if len(labels) > _MOST_WORDS:
            labels = labels[_fitting(texts, (*(wanted or ()), *unwanted), ())[:-1]]
        check_words(key, wanted or (), CLOSED_LISTS.get(key, labels), caveat, excluded=unwanted)
        fits = _fitting(texts, wanted, unwanted)[codes]
    else:
        fits = _fitting(column.fillna(BLANK), wanted, unwanted)
        if wanted and not fits.any():
            caveat(f"No row has the {name} '{wanted[0]}'.")
    return Tested(fits, column.isna().to_numpy() & (not match.names_blank))


def words_of(book: BookColumns, key: str, match: Match) -> tuple[tuple[str, ...] | None, tuple[str, ...]]:
    """Return the words wanted (None for any) and not wanted, with classes written out and spelt as the book is."""
    wanted = (*match.one_of, *book.words_in(match.in_class))
    unwanted = (*match.none_of, *book.words_in(match.not_in_class))
    wanted, unwanted = (tuple(_as_read(key, word) for word in words) for words in (wanted, unwanted))
    return wanted if match.one_of or match.in_class else None, unwanted


def _as_read(key: str, word: str) -> str:
    if key in columns.FREQUENCY_COLUMNS and match_key(word) != BLANK:
        if (months := vocabulary.frequency_in_months(word)) is None:
            raise NotEvaluableError(f"{key} is never '{word}'; expected a word such as monthly, or months such as 2M")
        return frequency_label(months)
    return vocabulary.INSTRUMENT_WORDS.get(word_key(word), word) if key == "instrument" else word


def _fitting(texts: pd.Series, wanted: Sequence[str] | None, unwanted: Sequence[str]) -> Mask:
    fits = np.empty(len(texts), dtype=bool)
    for part in chunks(len(texts)):
        keys = texts.iloc[part].str.lower()
        # Plain text needs no more than lowering, which spares a call for each of a million ids.
        if (unusual := keys.str.contains(r"[^ -~]|^ | $|  ")).any():
            keys[unusual] = texts.iloc[part][unusual].map(match_key)
        fits[part] = ~keys.isin(set(map(match_key, unwanted)))
        if wanted is not None:
            fits[part] &= keys.isin(set(map(match_key, wanted))).to_numpy()
    return fits


def _in_range(book: BookColumns, name: str, match: Match) -> Tested:
    values, unit = row_figure(book, name)
    edges = {}
    for word, edge in match.edges.items():
        if (edge.unit, unit) == ("number", "money") and column_key(name) in columns.OURS_UNLESS_TEXT:
            # The rule may take the column for the user's own, whose figures are bare and in the period's scale.
            edges[word] = replace(edge, value=edge.value * book.period.scale)
        elif edge.unit != unit and edge.value != 0:
            raise NotEvaluableError(f"{name} cannot be compared with {edge}; expected {EXAMPLES[unit]}")
        if edge.currency not in (None, book.period.currency):
            if (rate := book.period.fx.get(str(edge.currency))) is None:
                raise NotEvaluableError(f"the period has no rate for {edge}; add {edge.currency} to `fx`")
            edges[word] = replace(edge, value=edge.value * rate)
    return Tested(match.model_copy(update=edges).holds(values), np.isnan(values))


def _given_or_blank(book: BookColumns, key: str, match: Match, caveat: Caveat) -> Tested:
    if [*map(match_key, (*match.one_of, *match.none_of)), *match.in_class, *match.not_in_class] != [BLANK]:
        remedy = "a range of remaining_term, original_term or repricing_term" if key in columns.DATE_COLUMNS else None
        raise NotEvaluableError(f"{key} holds no words; expected {remedy or 'a range such as {above: 0}'}, or {BLANK}")
    contracts = book.contracts
    if key in columns.DATE_COLUMNS and key in contracts:
        blank = contracts[key].isna().to_numpy()
    elif key in contracts or ROW_FIGURE_UNITS.get(key) == "years":
        blank = np.isnan(row_figure(book, key)[0])
    else:
        caveat(f"The book has no column '{key}', so no row has one.")
        blank = np.ones(len(contracts), dtype=bool)
    return Tested(blank if match.one_of else ~blank, np.zeros_like(blank))


def check_words(
    column: str, words: Sequence[str], present: Iterable[str], caveat: Caveat, excluded: Sequence[str] = ()
) -> None:
    """Tell `caveat` of each word that matches no row, which may mean an empty portfolio.

    Raises `NotEvaluableError` for one that nearly matches, which is more likely misspelt.
    """
    by_key = {match_key(label): label for label in present}
    unnamed = by_key.keys() - set(map(match_key, (*words, *excluded)))
    chooses_nothing = by_key.keys().isdisjoint(map(match_key, words))
    for word in (*words, *excluded):
        if (key := match_key(word)) in by_key or key == BLANK:
            continue
        if column in CLOSED_LISTS:
            raise NotEvaluableError(f"{column} is never '{word}'{suggestion(word, by_key.values())}")
        near = _slips_for(key, unnamed, column)
        if not near and chooses_nothing and word in words:
            # `mortgages` where the book says `residential mortgages`.
            near = sorted(
                label for label in unnamed if re.search(rf"(?<!non )(?<!not )(?<!\S){re.escape(key)}(?!\S)", label)
            )
        if near:
            raise NotEvaluableError(
                f"no row has the {column} '{word}', though some have '{by_key[near[0]]}'; correct the spelling, "
                "or add a row with a zero balance if both are meant"
            )
        if word in words:
            caveat(f"No row has the {column} '{word}'.")


def _slips_for(key: str, labels: Collection[str], column: str) -> list[str]:
    """The labels that this word is most likely a slip for."""
    if column == "currency":
        if key.upper() in KNOWN_CURRENCIES or len(key) > len("euro"):  # a longer word, as `other`, is no code
            return []
        return sorted(label for label in labels if (Counter(label) & Counter(key)).total() >= 2)
    # Another number, or a whole syllable more as in `unsecured`, makes another thing.
    digits = re.sub(r"\D", "", key)
    alike = [label for label in labels if abs(len(label) - len(key)) < 2 and re.sub(r"\D", "", label) == digits]
    return get_close_matches(key, alike, n=1, cutoff=0.88)
