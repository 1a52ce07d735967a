"""What a `period.yaml` may say. A JSON Schema is generated from these models."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainSerializer, Tag

from policyengine.basics.models import Currency, Day, Model, Number, Words, either, from_text
from policyengine.basics.quantities import Quantity, parse_quantity
from policyengine.inputs.formats.dates import possible_days
from policyengine.inputs.layout import (
    ContractLayout,
    CurveLayout,
    GapLayout,
    Layout,
    PositionLayout,
    ReportedLayout,
    Scale,
    spelt,
)
from policyengine.rules.language.controls import AcceptableControl

#: The keys of a period that name tables.
TABLES = ("positions", "gap", "adjustments", "curves", "rate_history")
_MONEY_SIGN = re.compile(r"[A-Z]{0,3}\$|[£€¥]")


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


def _is_by_currency(written: Any) -> bool:
    return isinstance(written, dict) and not written.keys() & CurveLayout.model_fields.keys()


AdjustmentFiles = Annotated[tuple[ContractLayout, ...], _files_of(ContractLayout)]
DatasetFiles = Annotated[tuple[Layout, ...], _files_of(Layout)]
PositionFiles = Annotated[tuple[PositionLayout, ...], _files_of(PositionLayout)]
GapFiles = Annotated[tuple[GapLayout, ...], _files_of(GapLayout)]
CurveFiles = Annotated[tuple[CurveLayout, ...], _files_of(CurveLayout)]
Curves = Annotated[
    Annotated[CurveFiles, Tag("[first]")] | Annotated[dict[Currency, CurveFiles], Tag("[second]")],
    either(_is_by_currency),
    # The schema cannot tell `file` from a currency, so some settings fit both forms.
    Field(json_schema_extra=lambda schema: schema.update(anyOf=schema.pop("oneOf"))),
]
ExchangeRates = Annotated[
    Annotated[Literal["already_converted"], spelt({}), Tag("[first]")]
    | Annotated[dict[Currency, Annotated[Number, AfterValidator(_exchange_rate)]], Tag("[second]")],
    either(lambda written: not isinstance(written, str)),
]
ReportedEntry = Annotated[
    Annotated[ReportedFigure, Tag("[first]")] | Annotated[ReportedLayout, Tag("[second]")],
    either(lambda written: isinstance(written, dict) and "value" not in written and bool({"file", "row"} & {*written})),
]
ReportedEntries = Annotated[
    tuple[ReportedEntry, ...],
    BeforeValidator(
        lambda written: [written] if isinstance(written, dict) else written,
        json_schema_input_type=ReportedLayout | list[ReportedFigure | ReportedLayout],
    ),
]
Reported = Annotated[
    Annotated[GivenFigure, Tag("[first]")] | Annotated[ReportedEntries, Tag("[second]")],
    either(lambda written: isinstance(written, list | dict)),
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
    """Measures as the institution's own ALM system gives them: a figure, a vendor's table, or a list of either."""
    fx: ExchangeRates = Field(default_factory=dict)
    """The institution's currency per unit of each other currency, or `already_converted`."""
    positions: PositionFiles = ()
    """The file or files with a row for each contract or pool."""
    gap: GapFiles = ()
    """The repricing schedule, in place of positions."""
    adjustments: AdjustmentFiles = ()
    """Manual changes to the book: rows like its own, each with a `reason` and an `approver`."""
    curves: Curves = ()
    """The risk-free curves: one file for all, or a file for each currency."""
    rate_history: Curves = ()
    """Past rates with a row for each date: one file for all, or a file for each currency."""
    datasets: dict[Words, DatasetFiles] = Field(default_factory=dict)
    """The file or files of each other table that the rules declare, such as approved lines."""
    members: dict[Words, Words] = Field(default_factory=dict)
    """For a group: each member's name, with the path from this file to its period, or `recorded`."""
    partial_book: bool = False
    """The book is not meant to be the whole balance sheet, so it need not balance."""
    accepted: dict[AcceptableControl, Words] = Field(default_factory=dict)
    """For a control that fails, the reason why the data is right all the same."""
    commentary: str | None = None
    """Management's commentary, shown in the report."""
    opinion: str | None = None
    """Management's opinion, shown in the report."""
