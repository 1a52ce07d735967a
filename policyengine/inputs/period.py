"""One reporting date's data, checked and in one form whatever files it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from policyengine.basics.bands import Band
from policyengine.basics.problems import Source
from policyengine.basics.quantities import Quantity
from policyengine.inputs.group import Consolidation, MemberPeriod
from policyengine.inputs.layout import Layout

if TYPE_CHECKING:
    from policyengine.inputs.formats.tables import Grid
    from policyengine.inputs.formats.workbooks import Workbook


@dataclass(frozen=True)
class Adjustment:
    """A manual change, which the book's rows already include. The amount is in the institution's currency."""

    id: str
    side: str
    category: str
    amount: float
    reason: str
    approver: str
    source: str


@dataclass(frozen=True)
class ControlFailure:
    """One reason why a control fails."""

    control: str
    key: str
    """The column, row or test that failed. It is the same in any period that has the same fault."""
    explanation: str
    """A whole sentence, which is shown as a caution."""


@dataclass(frozen=True)
class UnreadColumn:
    """A column that no layout names, and that is not plainly one of ours."""

    file: str
    heading: str
    name: str | None = None
    """What a rule's filter calls it, if it was kept for filters."""
    taken_for: str | None = None
    """Our column that it was read as, in spite of further words in its heading."""


@dataclass(frozen=True)
class Quote:
    """One rate of a curve as its file gives it, as a fraction, with its tenor in years and as written."""

    label: str
    tenor: float
    rate: float
    source: Source


@dataclass(frozen=True, eq=False)
class Curve:
    """Continuously compounded zero rates as fractions, at ascending tenors in years."""

    tenors: NDArray[np.float64]
    rates: NDArray[np.float64]
    quoted_tenors: int
    """How many tenors the file gave, before any bootstrapping."""
    quotes: tuple[Quote, ...] = ()
    """In order of tenor."""

    def rates_at(self, years: NDArray[np.float64]) -> NDArray[np.float64]:
        """Linear in tenor, flat beyond the ends."""
        return np.interp(years, self.tenors, self.rates)


@dataclass(frozen=True, eq=False)
class GapSchedule:
    """Principal by repricing band.

    `rows` has the categorical columns `side`, `category`, `currency`, `file` and any of the user's own; `band`, an
    index into `bands`; `line`; and `balance`, in whole units of the institution's currency. `bands` holds every band
    of the schedule, empty ones too, with labels as typed: overnight first, then by edges, non-interest last.
    """

    rows: pd.DataFrame
    bands: tuple[Band, ...]
    spread_wide_bands: bool = False
    last_band_ends: float | None = None
    """In months."""
    is_net: bool = False
    """Only net positions were given, each as an asset or a liability by its sign, so neither side's size is known."""


@dataclass(frozen=True)
class Fact:
    """A figure as the period states it. Only the rules know its unit, so `scale` is not yet applied."""

    quantity: Quantity
    source: Source
    scope: Mapping[str, str] = field(default_factory=dict)
    is_loss: bool = False
    """It comes from a vendor's table, and a loss is positive whichever way its measure is signed."""


@dataclass(frozen=True, eq=False)
class SuppliedTable:
    """The cells of one of a period's `datasets`. Only the rules know its columns: see `inputs.datasets`."""

    parts: tuple[tuple["Grid", Layout], ...]
    source: Source
    scale: float
    """The period's."""
    is_spare_sheet: bool = False
    read_as: dict[str, Any] = field(default_factory=dict, repr=False)
    """Its rows under each declaration that has been asked for."""


@dataclass(frozen=True, eq=False)
class Period:
    """`positions` is described in `policyengine.inputs.columns`. A period has positions, a gap schedule or neither."""

    as_of: date
    currency: str
    """The institution's, which every amount has been converted to."""
    source: Source
    scale: float = 1.0
    facts: Mapping[str, Fact] = field(default_factory=dict)
    reported: Mapping[str, tuple[Fact, ...]] = field(default_factory=dict)
    """Measures as the institution's own ALM system gives them, one fact for each scope."""
    fx: Mapping[str, float] = field(default_factory=dict)
    """The institution's currency per unit of another. Empty when the amounts came already converted."""
    positions: pd.DataFrame | None = None
    gap: GapSchedule | None = None
    curves: Mapping[str, Curve] = field(default_factory=dict)
    curves_of_prices: Mapping[str, Curve] = field(default_factory=dict)
    """The curves on which rows' market prices were quoted, where a what-if has put others in their place."""
    rate_history: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By currency: rates as fractions, a row for each date (ascending) and a column for each tenor in years."""
    adjustments: tuple[Adjustment, ...] = ()
    commentary: str | None = None
    opinion: str | None = None
    notes: tuple[str, ...] = ()
    failures: tuple[ControlFailure, ...] = ()
    """What was found while reading that may make the verdict wrong, such as a file for another date."""
    unread_columns: tuple[UnreadColumn, ...] = ()
    accepted: Mapping[str, str] = field(default_factory=dict)
    """By a control's name, the reason for accepting its failure."""
    partial_book: bool = False
    """The book is not meant to be the whole balance sheet."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its path from the period's folder."""
    originals: Mapping[str, Path | pd.DataFrame | bytes] = field(default_factory=dict)
    """Where each of `files` came from, the period's own first. Settings given in Python are bytes of JSON."""
    already_converted: bool = False
    """The amounts of every currency came in the institution's."""
    projected_from: date | None = None
    """If a plan made it from an earlier period, that one's date."""
    members: Mapping[str, MemberPeriod] = field(default_factory=dict)
    """For a group, where each member's period is."""
    consolidation: Consolidation | None = None
    """Set once a group's period holds its members' rows."""
    layouts: tuple[tuple[Layout, frozenset[str]], ...] = ()
    """Each layout by which positions were read, with the `match_key` of each heading that it met."""
    datasets: Mapping[str, SuppliedTable] = field(default_factory=dict)
    spare_sheets: "Workbook | None" = None
    """The sheets of a period's own workbook that nothing else reads. One may have the name of a dataset."""

    @property
    def is_projected(self) -> bool:
        """True if a plan made it. No control judges it, and its reported figures are out of date."""
        return self.projected_from is not None

    @property
    def rows(self) -> pd.DataFrame | None:
        """The book in whichever form it came. Both have `side`, `category`, `currency`, `balance`, `file`, `line`."""
        return self.gap.rows if self.gap else self.positions
