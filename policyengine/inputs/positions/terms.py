"""Terms in months, in place of dates."""

from typing import Any

import numpy as np

from policyengine.inputs import limits
from policyengine.inputs.tables.column_reader import ColumnReader
from policyengine.inputs.tables.date_reader import Dates
from policyengine.inputs.tables.forms import Floats

#: The date that each gives. `original_months` counts from `start`, the others from the reporting date.
TERM_COLUMNS = {"months_to_maturity": "maturity", "months_to_reset": "next_reset", "original_months": "maturity"}


def add_dates_from_terms(frame: dict[str, Any], reader: ColumnReader) -> None:
    """A date that the row gives stands; a term fills only a blank."""
    for name, dated in TERM_COLUMNS.items():
        if name not in reader.named:
            continue
        months = reader.amounts(name)[0]
        unusable = ~np.isnan(months) & ((months < 0) | (months > limits.TERM_YEARS * 12) | (months % 1 != 0))
        wanted = np.isnat(frame[dated]) & ~np.isnan(months)
        expected = f"expected whole months, from 0 to {limits.TERM_YEARS * 12:,}"
        reader.refuse_cells(name, wanted & unusable, f"; {expected}")
        anchors = np.full(len(months), reader.context.as_of, dtype="datetime64[s]")
        if name == "original_months":
            anchors = frame.get("start", np.full(len(months), "NaT", dtype="datetime64[s]"))
            reader.refuse("start", wanted & np.isnat(anchors), "is blank; original_months counts from it")
        usable = wanted & ~unusable & ~np.isnat(anchors)
        frame[dated][usable] = _stepped(anchors[usable], months[usable])
        if name in reader.refused:
            reader.refused[dated] = reader.refused[name] | reader.refused.get(dated, np.False_)


def _stepped(anchors: Dates, months: Floats) -> Dates:
    """`add_months`, for arrays."""
    one_day, one_month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    days, first = anchors.astype("datetime64[D]"), anchors.astype("datetime64[M]")
    target = first + months.astype("timedelta64[M]")
    last = (target + one_month).astype("datetime64[D]") - one_day
    is_month_end = (days + one_day).astype("datetime64[M]") != first
    return np.asarray(np.where(is_month_end, last, np.minimum(target + (days - first), last)))
