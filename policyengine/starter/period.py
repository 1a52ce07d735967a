"""What a blank period holds, whichever form it is written in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from policyengine.authoring.needs import BookForm, Needs, needs_of, needs_of_everything, needs_of_limits
from policyengine.basics.bands import NON_INTEREST, Band
from policyengine.basics.documents import read_document
from policyengine.basics.text import capitalised, in_words, match_key
from policyengine.inputs import columns
from policyengine.inputs.read.bands import BandError, parse_bands
from policyengine.metrics.scopes import BLANK
from policyengine.rules.language.measures import Need
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook

_CONTRACT_COLUMNS = (
    *("id", "side", "category", "currency", "balance", "rate", "rate_type"),
    *("maturity", "next_reset", "frequency", "amortisation", "start"),
)
_SUGGESTIONS = {
    "frequency": columns.FREQUENCIES,
    "instrument": (*columns.LINEAR_INSTRUMENTS, *columns.OPTION_INSTRUMENTS),
}
_USUAL_BANDS = ("Overnight", "0-3 months", "3-6 months", "6-12 months", "1-3 years", "3-5 years", "Over 5 years")
_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
_RATES_CURRENCY = "A three-letter code. If all the rates are for the institution's, leave the column blank."
_HOW_WRITTEN = {
    "money": "An amount in the institution's currency, in the period's scale.",
    "ratio": "With its unit, such as 2% or 25bp.",
    "years": "With its unit, such as 3y or 18m.",
    "number": "A plain number.",
}


@dataclass(frozen=True)
class BlankColumn:
    heading: str
    help: str = ""
    choices: tuple[str, ...] = ()
    is_closed: bool = False
    """Nothing but the choices will do."""

    @property
    def described(self) -> str:
        """Its help, with the choices that the rules know."""
        listed = in_words(self.choices, "or")
        if self.is_closed:
            return f"{listed}. {self.help}"
        return (
            f"{self.help} Such as {listed}." if listed and self.heading not in ("category", "currency") else self.help
        )


@dataclass(frozen=True)
class BlankTable:
    """Headings with no figures under them, since a sample row left behind would count as part of the book."""

    key: str
    help: str
    columns: tuple[BlankColumn, ...]
    example: tuple[str, ...] = ()
    row_labels: tuple[str, ...] = ()
    is_needed: bool = True


@dataclass(frozen=True)
class BlankFact:
    name: str
    help: str
    is_needed: bool


@dataclass(frozen=True)
class BlankPeriod:
    as_of: date | None
    facts: tuple[BlankFact, ...]
    tables: tuple[BlankTable, ...]
    remarks: tuple[str, ...]
    """What filling it in will not settle."""
    exports: Mapping[str, list[dict[str, str]]] = field(default_factory=dict)
    """Under a key of the period, the `file` and `layout` of each export that stands in for its table."""
    datasets: tuple[BlankTable, ...] = ()
    """The other tables that the rules declare, each with its name as its key."""


def blank_period(rulebook: Rulebook, book: BookForm | None, as_of: date | None, currency: str | None) -> BlankPeriod:
    """With no `book` chosen, it has positions if any limit reads the book."""
    needed, wanted = needs_of_limits(rulebook), needs_of_everything(rulebook)
    has_book, tables = needed.book or bool(book), []
    if book == "gap":
        tables.append(_gap(rulebook, needed, wanted, currency))
    elif book or wanted.book:
        tables.append(_positions(rulebook, needed, wanted, currency, is_needed=has_book))
    if wanted.curves:
        tables.append(_curves(currency, needed.curves))
    if wanted.rate_history:
        tables.append(_rate_history(needed.rate_history))
    facts = [
        BlankFact(name, _fact_help(rulebook, name), name in needed.facts)
        for name in sorted(rulebook.facts, key=lambda name: name not in needed.facts)
        if name != TOTAL_ASSETS or (name in needed.facts and not has_book)
    ]
    datasets = tuple(_dataset(rulebook, name, is_needed=name in needed.datasets) for name in rulebook.datasets)
    return BlankPeriod(as_of, tuple(facts), tuple(tables), tuple(_remarks(rulebook, needed, book)), datasets=datasets)


def _dataset(rulebook: Rulebook, name: str, is_needed: bool) -> BlankTable:
    dataset = rulebook.datasets[name]
    cite = f" ({dataset.cite})" if dataset.cite else ""
    return BlankTable(
        name,
        f"{capitalised(rulebook.dataset_title(name))}{cite}, with one row for each {in_words(dataset.by)}.",
        (
            *(BlankColumn(label, "Spelt as in the book.") for label in dataset.by),
            *(BlankColumn(heading, _HOW_WRITTEN[unit]) for heading, unit in dataset.columns.items()),
        ),
        is_needed=is_needed,
    )


def _fact_help(rulebook: Rulebook, name: str) -> str:
    fact, title = rulebook.facts[name], rulebook.title_of(name)
    cite = f" ({fact.cite})" if fact.cite else ""
    return f"{title[0].upper()}{title[1:]}{cite}. {_HOW_WRITTEN[fact.unit]}"


def _remarks(rulebook: Rulebook, needed: Needs, book: BookForm | None) -> Iterator[str]:
    rules = [rule for rule in rulebook.limits if not rule.exemption]
    if book == "gap" and needed.contracts:
        unserved = in_words(rule.id for rule in rules if needs_of(rulebook, rule.limit).contracts)
        yield f"A gap schedule cannot serve {unserved}: only positions can."
    if book != "gap" and Need.SCHEDULE in needed.inputs:
        unserved = in_words(rule.id for rule in rules if Need.SCHEDULE in needs_of(rulebook, rule.limit).inputs)
        yield f"Positions cannot serve {unserved or 'every rule'}, for want of bands: only a gap schedule can."
    if needed.earlier_periods:
        comparing = in_words(rule.id for rule in rules if needs_of(rulebook, rule.limit).earlier_periods)
        yield f"An earlier period is needed for {comparing}: check both together, or keep a ledger."


@cache
def _column_help() -> Mapping[str, str]:
    return read_document(Path(__file__).with_name("columns.yaml")).tree


def _column(name: str, rulebook: Rulebook, wanted: Needs, currency: str | None) -> BlankColumn:
    words = [*_SUGGESTIONS.get(name, ()), *wanted.columns.get(name, ())]
    if name == "category":
        policy = rulebook.policy
        words += [*policy.assumptions.categories, *(word for listed in policy.classes.values() for word in listed)]
    if name == "currency":
        words = [currency, *words] if currency else words
    distinct = {match_key(word): word for word in words if match_key(word) != BLANK}
    described = _column_help().get(name, "The rules choose or group rows by this column.")
    return BlankColumn(name, described, columns.CHOICES.get(name, tuple(distinct.values())), name in columns.CHOICES)


def _positions(rulebook: Rulebook, needed: Needs, wanted: Needs, currency: str | None, is_needed: bool) -> BlankTable:
    names = dict.fromkeys([*_CONTRACT_COLUMNS, *needed.columns, *wanted.columns])
    year = rulebook.as_of.year + 10
    example = ("L1", "asset", "mortgages", "", "250000", "4.5", "fixed", f"{year}-06-30", "", "monthly", "annuity")
    return BlankTable(
        "positions",
        "The whole balance sheet, equity too, with a row for each contract or pool of like contracts.",
        tuple(_column(name, rulebook, wanted, currency) for name in names),
        example,
        is_needed=is_needed,
    )


def _gap(rulebook: Rulebook, needed: Needs, wanted: Needs, currency: str | None) -> BlankTable:
    own = [name for name in needed.columns if name not in (*_CONTRACT_COLUMNS, *columns.DATE_COLUMNS, "instrument")]
    labels = [*_band_labels(needed.bands or wanted.bands), NON_INTEREST.label]
    earliest = " Put each liability at its first penalty-free withdrawal." if "earliest" in needed.columns else ""
    return BlankTable(
        "gap",
        "The whole balance sheet, equity too, with a row for each product and currency. Put principal under the band "
        f"in which it is repaid or repriced. Liabilities are positive too.{earliest}",
        (
            *(_column(name, rulebook, wanted, currency) for name in ("side", "category", "currency", *own)),
            *map(BlankColumn, labels),
        ),
        ("asset", "mortgages", "", *[""] * len(own), "1000", "2500"),
    )


def _band_labels(bands: tuple[Band, ...]) -> tuple[str, ...]:
    """A rule's own labels where they would be read back as its bands, and otherwise the bands' edges."""
    try:
        read = parse_bands(band.label for band in bands)
    except BandError:
        read = {}
    if all(band.label in read and _edges(read[band.label]) == _edges(band) for band in bands):
        return tuple(band.label for band in bands) or _USUAL_BANDS
    return tuple(map(_by_edges, bands))


def _edges(band: Band) -> tuple[float, float, str]:
    return band.lower, band.upper, band.kind


def _by_edges(band: Band) -> str:
    def term(months: float) -> str:
        return f"{months:g} months" if months.is_integer() else f"{round(months * 365 / 12)} days"

    if band.kind == "overnight":
        return "Overnight"
    return f"Over {term(band.lower)}" if band.is_open else f"{term(band.lower)} to {term(band.upper)}"


def _curves(currency: str | None, is_needed: bool) -> BlankTable:
    return BlankTable(
        "curves",
        "The risk-free curve on the reporting date, for each currency of the book. Add or delete rows to suit the "
        "tenors that you have.",
        (
            BlankColumn("tenor", "With its unit, such as 3M or 10Y."),
            BlankColumn("rate", "In percent, so 4.5 for four and a half percent."),
            BlankColumn("currency", _RATES_CURRENCY, (currency,) if currency else ()),
        ),
        ("5Y", "3.85"),
        _TENORS,
        is_needed,
    )


def _rate_history(is_needed: bool) -> BlankTable:
    return BlankTable(
        "rate_history",
        "Past risk-free rates in percent, with a row for each business day and currency. Add or delete columns to "
        "suit the tenors that you have.",
        (BlankColumn("date"), BlankColumn("currency", _RATES_CURRENCY), *map(BlankColumn, _TENORS)),
        is_needed=is_needed,
    )
