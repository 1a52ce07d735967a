"""What a table's rows and columns mean: the settings of one file, as a value that can be saved and shown."""

import codecs
import re
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from policyengine.basics.models import Model, OneOrMore, Ratio, Words, Years, either
from policyengine.basics.text import in_words, match_key
from policyengine.inputs.columns import RATE_COLUMNS
from policyengine.inputs.formats.tables import Area

SCALES = {"cents": 0.01, "units": 1.0, "thousands": 1e3, "lakhs": 1e5, "millions": 1e6, "crores": 1e7, "billions": 1e9}


def spelt(spellings: dict[str, str]) -> BeforeValidator:
    """Return a validator that accepts a choice in any case, and in the other spellings that people know it by."""

    def choose(written: Any) -> Any:
        if not isinstance(written, str):
            return written
        word = re.sub(r"[\s-]+", "_", match_key(written))
        if re.fullmatch(r"[dmy]+[/._][dmy]+[/._][dmy]+", word):
            word = "".join(dict.fromkeys(re.findall("[dmy]", word)))
        return spellings.get(word, word)

    return BeforeValidator(choose)


def known_encoding(name: str) -> str:
    """Return the encoding's standard name, or raise `ValueError`."""
    try:
        b"\n\0\0\0".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"'{name}' is not an encoding; expected one such as utf-8, cp1252 or shift_jis") from None


def _range(written: str) -> str:
    Area.parse(written)
    return written


def _separator(written: str) -> str:
    separator = {"tab": "\t", "space": " "}.get(written.casefold(), written)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise ValueError(f"'{written}' cannot separate cells; expected one character, such as ';', or tab or space")
    return separator


def _rate_column(written: str) -> str:
    if match_key(written) not in RATE_COLUMNS:
        raise ValueError(f"'{written}' is not one of {in_words(RATE_COLUMNS, 'or')}; for amounts, say `scale: cents`")
    return match_key(written)


def _is_mapping(written: Any) -> bool:
    return isinstance(written, dict)


Scale = Annotated[
    Literal["units", "thousands", "millions", "billions", "cents", "lakhs", "crores"],
    spelt({name[:-1]: name for name in SCALES}),
]
DateOrder = Annotated[
    Literal["day_first", "month_first", "year_first", "day_number"],
    spelt(
        {"dmy": "day_first", "dayfirst": "day_first", "mdy": "month_first", "monthfirst": "month_first"}
        | {"ymd": "year_first"}
    ),
]
DecimalMark = Annotated[Literal["point", "comma"], spelt({".": "point", "dot": "point", ",": "comma"})]
Unit = Annotated[Literal["percent", "fraction", "basis_points", "days", "months", "years"], spelt({})]
RateColumn = Annotated[str, AfterValidator(_rate_column)]
DateOrders = Annotated[
    Annotated[DateOrder, Tag("[first]")] | Annotated[dict[Words, OneOrMore[DateOrder]], Tag("[second]")],
    either(_is_mapping),
]
DecimalMarks = Annotated[
    Annotated[DecimalMark, Tag("[first]")] | Annotated[dict[Words, DecimalMark], Tag("[second]")], either(_is_mapping)
]


class Selection(Model):
    """The values of one column whose rows are read, and those whose rows are left out. Any other is refused."""

    include: OneOrMore[str] = ()
    exclude: OneOrMore[str] = ()

    @model_validator(mode="after")
    def _each_value_once(self) -> "Selection":
        if both := [value for value in self.include if match_key(value) in map(match_key, self.exclude)]:
            raise ValueError(f"'{both[0]}' is both included and excluded; keep one")
        return self


class Layout(Model):
    """A file, and how to read it."""

    file: Words
    """The path from the period's folder."""
    layout: Words | None = None
    """A YAML file of these same settings, kept for every period to use. Settings given here are added, and win."""
    strict: bool = False
    """Nothing is inferred, and every column must be accounted for."""
    sheet: OneOrMore[Words] = ()
    """The sheet or sheets of a workbook to read."""
    range: Annotated[Words, AfterValidator(_range)] | None = None
    """Where the table is, as A3:J40, or A3:J to the end."""
    heading_rows: Annotated[int, Field(ge=0, le=5)] = 1
    """How many rows the headings take, from the top of the range. With 0, columns go by letter, as `column D`."""
    separator: Annotated[str, AfterValidator(_separator)] | None = None
    """What separates the cells of a text file, where it is not a comma, a semicolon, a tab or a bar."""
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    """The encoding of a text file that is not Unicode, such as cp1250."""
    columns: dict[Words, Words] = Field(default_factory=dict)
    """Our name for a column: the file's heading."""
    keep: OneOrMore[Words] = ()
    """Headings of your own columns that are kept for filters and grouping."""
    ignore: OneOrMore[Words] = ()
    """Headings of columns that are never parsed, and are never in any result."""
    values: dict[Words, dict[str, str]] = Field(default_factory=dict)
    """For a column, the file's code: our word."""
    constants: dict[Words, Words] = Field(default_factory=dict)
    """For a column that the file lacks, the value of every row."""
    blank: OneOrMore[str] = ()
    """Placeholders that mean no value, such as 2900-12-31."""
    select: dict[Words, Selection] = Field(default_factory=dict)
    """For a heading, the values that choose rows."""
    sections: dict[Words, dict[Words, Words]] = Field(default_factory=dict)
    """For a row's label, the values that blank cells take from that row down, such as `side: asset`."""
    totals: OneOrMore[Words] = ()
    """Labels of rows, and headings of a gap schedule's columns, that add up others. They are checked and not added."""
    skip: OneOrMore[Words] = ()
    """Labels of rows whose figures are not read, such as a ratio or a memorandum."""
    remarks: OneOrMore[Words] = ()
    """Labels of rows that are passed over so long as they have no amounts, such as a footer."""
    fill_down: OneOrMore[Words] = ()
    """Columns in which a blank cell repeats the one above it."""
    only_for: dict[Words, dict[Words, OneOrMore[str]]] = Field(default_factory=dict)
    """For a column that holds only for some rows, the values by which other columns show those rows."""
    date_order: DateOrders | None = None
    """How to read 03/02/2027 or 63036, for the file or for each column. A day number is a spreadsheet's."""
    decimal: DecimalMarks | None = None
    """The decimal mark, for the file or for each column."""
    rates_as: Annotated[Literal["percent", "fraction"], spelt({"fractions": "fraction"})] | None = None
    """Whether four and a half percent is written 4.5 or 0.045."""
    rates_per: Annotated[Literal["year", "month"], spelt({})] = "year"
    """The time for which rates are quoted. A monthly rate is multiplied by twelve."""
    units: dict[Words, Unit] = Field(default_factory=dict)
    """For a column of rates, terms or tenors, the unit of its bare numbers."""
    implied_decimals: dict[RateColumn, Annotated[int, Field(ge=0, le=9)]] = Field(default_factory=dict)
    """For a column of rates with no decimal mark, how many digits follow it: with 3, 04250 is 4.25."""
    scale: Scale | None = None
    """The scale of this file's amounts, where it differs from the period's."""
    negative_balances: Annotated[Literal["deducted", "other_side", "positive"], spelt({})] | None = None
    """What a negative amount of principal means, where it would otherwise be refused."""

    @property
    def area(self) -> Area | None:
        """The `range` as lines and columns, or None where the table is the whole file."""
        return Area.parse(self.range) if self.range else None

    def decimal_of(self, name: str) -> Literal["point", "comma"] | None:
        """Return the decimal mark that is set for one of our columns, if any."""
        if not isinstance(self.decimal, dict):
            return self.decimal
        return next((mark for written, mark in self.decimal.items() if match_key(written) == name), None)

    def date_orders_of(self, name: str) -> tuple[str, ...]:
        """Return the forms of date, besides ISO, that are set for one of our columns."""
        if not isinstance(self.date_order, dict):
            return (self.date_order,) if self.date_order else ()
        return next((orders for written, orders in self.date_order.items() if match_key(written) == name), ())

    def unit_of(self, name: str) -> str | None:
        """Return the unit that is set for one of our columns, if any."""
        return next((unit for written, unit in self.units.items() if match_key(written) == name), None)


class ContractLayout(Layout):
    """A file of contracts or of adjustments, and how to read it."""

    floating_without_reset: Annotated[Literal["overnight"], spelt({})] | None = None
    """When a floating row with no next_reset reprices. Without this, a strict layout refuses such a row."""


class PositionLayout(ContractLayout):
    """A file of the book's contracts, and how to read it."""

    missing_rate: Ratio | None = None
    """The rate of FIRE records that need one and give none, such as 0%."""
    off_balance_sheet: Literal["left_out"] | None = None
    """What becomes of FIRE loans, accounts and securities that are off the balance sheet."""


class GapLayout(Layout):
    """A gap schedule's file, and how to read it."""

    items: dict[Words, dict[Words, Words]] = Field(default_factory=dict)
    """Where bands run down the side, each heading of amounts with its `side` and any `currency`."""
    spread_wide_bands: bool = False
    """Spread a band evenly over time where it spans several of a rule's bands."""
    last_band_ends: Years | None = None
    """Where the open band is taken to end when it is spread, such as 30y."""
    net: Literal["assets_minus_liabilities", "liabilities_minus_assets"] | None = None
    """The sign of a schedule that gives net positions only."""


class CurveLayout(Layout):
    """A file of interest rates, and how to read it."""

    quoted_as: Annotated[Literal["zero", "annual", "par"], spelt({})] | None = None
    """Zero rates compounded continuously (the default) or annually, or semi-annual par yields."""


class ReportedLayout(Layout):
    """One row of a vendor's table, which gives the figures of a reported measure."""

    row: Words | None = None
    """The row's label, in the first column."""
    across: Words | None = None
    """The dimension that the columns stand for, such as scenario."""
    labels: dict[Words, Words] = Field(default_factory=dict)
    """The vendor's heading: our label for it."""
    stated_as: Annotated[Literal["level", "change", "loss"], spelt({})] | None = Field(None, alias="as")
    """Levels, to be compared with the `base`; changes, where a gain is positive; or losses."""
    base: Words | None = None
    """The heading of the unshocked level."""
    scope: dict[Words, Words] = Field(default_factory=dict)
    """The labels that all of these figures have in other dimensions, such as `currency: USD`."""


AnyLayout = TypeVar("AnyLayout", bound=Layout)
