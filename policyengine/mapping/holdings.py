"""What a table may hold, and all that follows from that: its kind of layout, its columns and its place in a period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from policyengine.basics.text import capitalised
from policyengine.inputs.formats.cells import cell_key
from policyengine.inputs.layout import ContractLayout, CurveLayout, GapLayout, Layout, PositionLayout, ReportedLayout
from policyengine.inputs.read.headings import Names
from policyengine.inputs.read.positions import required_columns
from policyengine.mapping import words
from policyengine.mapping.asks import AskedFigure, AskedTable, Asks
from policyengine.mapping.fields import Option

Shape = Literal["positions", "gap", "curves", "vendor", "dataset"]

_NUMBERS = ("scale", "decimal")
_CONTRACT_SETTINGS = (*_NUMBERS, "date_order", "rates_as", "floating_without_reset", "negative_balances", "rates_per")


@dataclass(frozen=True)
class Holding:
    """One thing that a table may hold."""

    shape: Shape
    layout: type[Layout]
    routes: tuple[tuple[str, ...], ...]
    """The keys of the period that the table is listed under."""
    groups: Mapping[str, Mapping[str, str]]
    """Our columns with their titles, in the groups that they are offered in."""
    settings: tuple[str, ...]
    """The settings of notation that bear on it."""
    required: tuple[str, ...] = ()
    usual: tuple[str, ...] = ()
    """Columns whose absence is always pointed out."""
    measure: AskedFigure | None = None
    """For a vendor's table, the measure that it gives."""
    table: AskedTable | None = None
    """For one of the rules' own tables, what they declare of it."""

    @property
    def columns(self) -> dict[str, str]:
        """Our columns with their titles."""
        return {name: title for group in self.groups.values() for name, title in group.items()}

    @property
    def names(self) -> Names:
        """Our columns as the reader takes them."""
        return Names(tuple(self.columns))

    def words_for(self, name: str) -> Mapping[str, str]:
        """Return the words that one of its columns takes, with their labels; or none, if it takes any."""
        if self.shape == "gap":
            return words.GAP_SIDES if name == "side" else {}
        return words.WORDS.get(name, {}) if self.shape == "positions" else {}


_POSITIONS = Holding(
    "positions",
    PositionLayout,
    (("positions",),),
    words.CONTRACT_COLUMNS,
    _CONTRACT_SETTINGS,
    required_columns(is_adjustment=False),
    ("currency", "frequency", "amortisation"),
)
_GAP = Holding(
    "gap",
    GapLayout,
    (("gap",),),
    {"Describes each row": words.GAP_COLUMNS},
    (*_NUMBERS, "negative_balances", "net", "spread_wide_bands", "last_band_ends"),
    usual=("side", "currency"),
)
_CURVES = Holding(
    "curves",
    CurveLayout,
    (("curves",),),
    {"Describes each row": words.RATE_COLUMNS},
    ("quoted_as", "rates_as", "decimal", "date_order"),
    usual=("currency",),
)
HOLDINGS = {
    "positions": _POSITIONS,
    "gap": _GAP,
    "curves": _CURVES,
    "rate_history": replace(_CURVES, routes=(("rate_history",),)),
    "rates": replace(_CURVES, routes=(("curves",), ("rate_history",))),
    "adjustments": replace(
        _POSITIONS,
        layout=ContractLayout,
        routes=(("adjustments",),),
        required=required_columns(is_adjustment=True),
    ),
    "gap_adjustments": replace(
        _GAP,
        layout=ContractLayout,
        routes=(("adjustments",),),
        settings=_NUMBERS,
        required=("reason", "approver"),
    ),
}


def holdings_under(asks: Asks) -> dict[str, Holding]:
    """Return all that a table may hold under a policy, by the key that a kept layout stores."""
    reported = {
        f"reported:{name}": Holding(
            "vendor",
            ReportedLayout,
            (("reported", name),),
            {"Describes each row": words.VENDOR_COLUMNS},
            ("as", *_NUMBERS, "rates_as"),
            usual=("currency",),
            measure=measure,
        )
        for name, measure in asks.measures.items()
    }
    return HOLDINGS | {f"dataset:{name}": _declared(name, table) for name, table in asks.tables.items()} | reported


def _declared(name: str, table: AskedTable) -> Holding:
    names = tuple(map(cell_key, (*table.dataset.by, *table.dataset.columns)))
    has_amounts = "money" in table.dataset.columns.values()
    titles = {column: capitalised(column.replace("_", " ")) for column in (*names, *["currency"] * has_amounts)}
    settings = (*_NUMBERS, "rates_as")
    return Holding("dataset", Layout, (("datasets", name),), {table.title: titles}, settings, names, table=table)


def holding_options(holdings: Mapping[str, Holding]) -> list[Option]:
    """Return the choices of what a table holds."""
    options = []
    for key, holding in holdings.items():
        asked, kind = holding.measure or holding.table, words.holding_title(key.partition(":")[0])
        options.append(Option(key, asked.title, kind) if asked else Option(key, kind))
    return options
