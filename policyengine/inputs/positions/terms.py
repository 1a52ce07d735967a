"""Terms in place of dates. They are in months, unless their heading says days or years."""

import re
from typing import Any

import numpy as np

from policyengine.basics.text import counted
from policyengine.inputs import limits
from policyengine.inputs.formats.cells import quoted, word_key
from policyengine.inputs.formats.tables import Floats
from policyengine.inputs.tables.column_reader import ColumnReader
from policyengine.inputs.tables.date_reader import Dates

#: The date that each gives. `original_months` counts from `start`, the others from the reporting date.
TERM_COLUMNS = {"months_to_maturity": "maturity", "months_to_reset": "next_reset", "original_months": "maturity"}
_IN_A_YEAR = {"months": 12, "days": 365, "years": 1}
#: The rate types on which a term of 0 stands for no term, and not for today.
_ZERO_IS_NONE = {"months_to_reset": ["fixed"], "months_to_maturity": ["managed", "non_interest"]}


def add_dates_from_terms(frame: dict[str, Any], reader: ColumnReader) -> None:
    """A date that the row gives stands; a term fills only a blank."""
    for name, dated in TERM_COLUMNS.items():
        if name not in reader.named:
            continue
        heading = reader.named[name].heading
        unit = _unit_of(heading)
        if unit != "months":
            reader.context.note(reader.table.place, f"{quoted(heading)} is read in {unit}, as its heading says")
        counts = _without_fillers(name, reader.amounts(name)[0], frame, reader)
        most = limits.TERM_YEARS * _IN_A_YEAR[unit]
        unusable = ~np.isnan(counts) & ((counts < 0) | (counts > most) | ((counts % 1 != 0) & (unit != "years")))
        wanted = np.isnat(frame[dated]) & ~np.isnan(counts)
        expected = f"expected {'' if unit == 'years' else 'whole '}{unit}, from 0 to {most:,}"
        reader.refuse_cells(name, wanted & unusable, f"; {expected}")
        anchors = np.full(len(counts), reader.context.as_of, dtype="datetime64[s]")
        if name == "original_months":
            anchors = frame.get("start", np.full(len(counts), "NaT", dtype="datetime64[s]"))
            reader.refuse("start", wanted & np.isnat(anchors), "is blank; original_months counts from it")
        usable = wanted & ~unusable & ~np.isnat(anchors)
        if unit == "days":
            frame[dated][usable] = anchors[usable] + counts[usable].astype("timedelta64[D]")
        else:
            frame[dated][usable] = _stepped(anchors[usable], np.round(counts[usable] * 12 / _IN_A_YEAR[unit]))
        if name in reader.refused:
            reader.refused[dated] = reader.refused[name] | reader.refused.get(dated, np.False_)


def _unit_of(heading: str) -> str:
    key = word_key(heading[:200])
    if re.search("month|mth", key):
        return "months"
    return "days" if "days" in key else "years" if re.search("years|yrs", key) else "months"


def _without_fillers(name: str, counts: Floats, frame: dict[str, Any], reader: ColumnReader) -> Floats:
    fillers = (counts == 0) & frame["rate_type"].isin(_ZERO_IS_NONE.get(name, []))
    if fillers.any():
        rows = counted(int(fillers.sum()), "row")
        reader.context.note(reader.table.place, f"{name} is 0 on {rows} that need none, and is read as blank there")
    return np.where(fillers, np.nan, counts)


def _stepped(anchors: Dates, months: Floats) -> Dates:
    """`add_months`, for arrays."""
    one_day, one_month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    days, first = anchors.astype("datetime64[D]"), anchors.astype("datetime64[M]")
    target = first + months.astype("timedelta64[M]")
    last = (target + one_month).astype("datetime64[D]") - one_day
    is_month_end = (days + one_day).astype("datetime64[M]") != first
    return np.asarray(np.where(is_month_end, last, np.minimum(target + (days - first), last)))
