"""What a `period.yaml` may say. A JSON Schema is generated from these models."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Discriminator, Field, PlainSerializer, Tag

from policyengine.basics.models import Currency, Day, Model, Number, OneOrMore, Ratio, Words, Years, from_text
from policyengine.basics.quantities import Quantity, parse_quantity
from policyengine.basics.text import match_key
from policyengine.inputs.formats.dates import possible_days

#: The keys of a period that name tables.
TABLES = ("positions", "gap", "adjustments", "curves", "rate_history")
SCALES = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_MONEY_SIGN = re.compile(r"[A-Z]{0,3}\$|[£€¥]")


def _spelt(spellings: dict[str, str]) -> BeforeValidator:
    """Accept a choice in any case, and in the other spellings that people know it by."""

    def choose(written: Any) -> Any:
        if not isinstance(written, str):
            return written
        word = re.sub(r"[\s-]+", "_", match_key(written))
        if re.fullmatch(r"[dmy]+[/._][dmy]+[/._][dmy]+", word):
            word = "".join(dict.fromkeys(re.findall("[dmy]", word)))
        return spellings.get(word, word)

    return BeforeValidator(choose)


Scale = Annotated[Literal["units", "thousands", "millions", "billions"], _spelt({name[:-1]: name for name in SCALES})]
DateOrder = Annotated[
    Literal["day_first", "month_first", "year_first", "day_number"],
    _spelt(
        {"dmy": "day_first", "dayfirst": "day_first", "mdy": "month_first", "monthfirst": "month_first"}
        | {"ymd": "year_first"}
    ),
]
DecimalMark = Annotated[Literal["point", "comma"], _spelt({".": "point", "dot": "point", ",": "comma"})]


def _encoding(name: str) -> str:
    try:
        b"\n\0\0\0".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not an encoding; expected one such as utf-8, cp1252 or shift_jis") from None


def _reporting_date(written: Any) -> Any:
    """Any spelling that means one day, as a month's last day always does."""
    is_full = isinstance(written, str) and re.search(r"(?<!\d)\d{4}(?!\d)", written)
    return next(iter(days)).isoformat() if is_full and len(days := possible_days(written)) == 1 else written


def _exchange_rate(rate: float) -> float:
    if rate <= 0:
        raise ValueError("an exchange rate is above zero; expected the institution's currency per unit")
    return rate


def _given_figure(written: str) -> Quantity:
    """An amount may have a sign, such as £, which stands as its currency until the institution's is known."""
    if len(signs := _MONEY_SIGN.findall(written)) == 1:
        with suppress(ValueError):
            figure = parse_quantity(_MONEY_SIGN.sub("XXX ", written))
            return replace(figure, text=written.strip(), currency=signs[0])
    return parse_quantity(written)


GivenFigure = Annotated[Quantity, from_text(_given_figure, "a figure"), PlainSerializer(str)]


class Layout(Model):
    """A file, and how to read it."""

    file: Words
    """The path from the period's folder."""
    layout: Words | None = None
    """A YAML file of these same settings, kept for every period to use. Settings given here are added, and win."""
    sheet: OneOrMore[Words] = ()
    """The sheet or sheets of a workbook to read."""
    columns: dict[Words, Words] = Field(default_factory=dict)
    """Our name for a column: the file's heading."""
    values: dict[Words, dict[str, str]] = Field(default_factory=dict)
    """For a column, the file's code: our word."""
    constants: dict[Words, Words] = Field(default_factory=dict)
    """For a column that the file lacks, the value of every row."""
    blank: OneOrMore[str] = ()
    """Placeholders that mean no value, such as 2900-12-31."""
    date_order: DateOrder | None = None
    """How to read 03/02/2027 or 63036, where the file does not show it. A day number is a spreadsheet's."""
    decimal: DecimalMark | None = None
    """The decimal mark, where no number in the file shows it."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The encoding of a text file that is not Unicode, such as cp1250."""
    rates_as: Annotated[Literal["percent", "fraction"], _spelt({"fractions": "fraction"})] | None = None
    """Whether four and a half percent is written 4.5 or 0.045."""
    scale: Scale | None = None
    """The scale of this file's amounts, where it differs from the period's."""


class PositionLayout(Layout):
    """A file of contracts, and how to read it."""

    missing_rate: Ratio | None = None
    """The rate of FIRE records that need one and give none, such as 0%."""
    off_balance_sheet: Literal["left_out"] | None = None
    """What becomes of FIRE loans, accounts and securities that are off the balance sheet."""


class GapLayout(Layout):
    """A gap schedule's file, and how to read it."""

    spread_wide_bands: bool = False
    """Spread a band evenly over time where it spans several of a rule's bands."""
    last_band_ends: Years | None = None
    """Where the open band is taken to end when it is spread, such as 30y."""
    net: Literal["assets_minus_liabilities", "liabilities_minus_assets"] | None = None
    """The sign of a schedule that gives net positions only."""


class CurveLayout(Layout):
    """A file of interest rates, and how to read it."""

    quoted_as: Annotated[Literal["zero", "annual", "par"], _spelt({})] | None = None
    """Zero rates compounded continuously (the default) or annually, or semi-annual par yields."""


class ReportedFigure(Model):
    """One figure of a reported measure. Every other key names a dimension, such as `scenario: parallel_up`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Words] = Field(init=False)

    value: GivenFigure
    """The figure, in the period's scale if it is money."""


def _as_layouts(written: Any) -> Any:
    entries = written if isinstance(written, list) else [written]
    return [{"file": entry} if isinstance(entry, str) else entry for entry in entries]


def _files_of(layout: type[Layout]) -> BeforeValidator:
    written: Any = layout
    return BeforeValidator(_as_layouts, json_schema_input_type=str | written | list[str | written])


def _either(is_second: Callable[[Any], bool]) -> Discriminator:
    """Choose a union's member by the value's form, so that faults are told for that member alone."""
    return Discriminator(lambda written: "[second]" if is_second(written) else "[first]")


def _is_by_currency(written: Any) -> bool:
    return isinstance(written, dict) and not written.keys() & CurveLayout.model_fields.keys()


Files = Annotated[tuple[Layout, ...], _files_of(Layout)]
PositionFiles = Annotated[tuple[PositionLayout, ...], _files_of(PositionLayout)]
GapFiles = Annotated[tuple[GapLayout, ...], _files_of(GapLayout)]
CurveFiles = Annotated[tuple[CurveLayout, ...], _files_of(CurveLayout)]
Curves = Annotated[
    Annotated[CurveFiles, Tag("[first]")] | Annotated[dict[Currency, CurveFiles], Tag("[second]")],
    _either(_is_by_currency),
    # The schema cannot tell `file` from a currency, so some settings fit both forms.
    Field(json_schema_extra=lambda schema: schema.update(anyOf=schema.pop("oneOf"))),
]
ExchangeRates = Annotated[
    Annotated[Literal["already_converted"], _spelt({}), Tag("[first]")]
    | Annotated[dict[Currency, Annotated[Number, AfterValidator(_exchange_rate)]], Tag("[second]")],
    _either(lambda written: not isinstance(written, str)),
]
Reported = Annotated[
    Annotated[GivenFigure, Tag("[first]")] | Annotated[tuple[ReportedFigure, ...], Tag("[second]")],
    _either(lambda written: isinstance(written, list)),
]


class PeriodFile(Model):
    """One reporting date's figures, and the files that hold its book and its curves."""

    format: Literal["1", 1] = 1
    """The version of this file's form."""
    as_of: Annotated[Day, BeforeValidator(_reporting_date)]
    """The reporting date."""
    scale: Scale = "units"
    """The scale of every amount of this period, facts too."""
    facts: dict[Words, GivenFigure] = Field(default_factory=dict)
    """Figures that the rules ask for, such as capital. Money is in the institution's currency."""
    reported: dict[Words, Reported] = Field(default_factory=dict)
    """Measures as the institution's own ALM system gives them: a figure, or a list with one for each scope."""
    fx: ExchangeRates = Field(default_factory=dict)
    """The institution's currency per unit of each other currency, or `already_converted`."""
    positions: PositionFiles = ()
    """The file or files with a row for each contract or pool."""
    gap: GapFiles = ()
    """The repricing schedule, in place of positions."""
    adjustments: Files = ()
    """Manual changes to the book: rows like its own, each with a `reason` and an `approver`."""
    curves: Curves = ()
    """The risk-free curves: one file for all, or a file for each currency."""
    rate_history: Curves = ()
    """Past rates with a row for each date: one file for all, or a file for each currency."""
    partial_book: bool = False
    """The book is not meant to be the whole balance sheet, so it need not balance."""
    accepted: dict[Words, Words] = Field(default_factory=dict)
    """For a control that fails, the reason why the data is right all the same."""
    commentary: str | None = None
    """Management's commentary, shown in the report."""
    opinion: str | None = None
    """Management's opinion, shown in the report."""
