"""A schedule's items as the rows of a `GapSchedule`."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.problems import Problems
from policyengine.basics.text import match_key
from policyengine.inputs.columns import SIDES
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.tables import Place, code_type
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures
from policyengine.inputs.gap.lines import TOTAL, Cell
from policyengine.inputs.tables.column_reader import categorical

_DEDUCTIONS = re.compile(r"\b(less|provisions?|allowances?|impairments?|swaps?|hedg\w+|derivatives?)\b", re.IGNORECASE)
_NUMBER_TYPES = {"band": np.int64, "balance": np.float64, "line": np.int32}


def refuse_negatives(figures: Figures, problems: Problems) -> None:
    for item in figures.items:
        # A row of both signs at the foot of the equity is far more likely to be a gap under a name that we lack.
        is_of_one_sign = len({amount > 0 for amount in item.amounts.values() if amount}) < 2
        is_surely_equity = item.side == "equity" and (is_of_one_sign or "side" in item.line.details)
        if is_surely_equity or _DEDUCTIONS.search(item.line.label):
            continue
        for cell, side, amount in _signed_amounts(item, figures.turned, None):
            if amount < 0 and cell.band not in figures.insensitive:
                fault = f"is against the sign of the other {side} amounts; correct it, or move it to the other side"
                problems.add(cell.source, f"{quoted(cell.text)} {fault}")


def schedule_rows(figures: Figures, place: Place, context: ReadingContext, net: str | None) -> pd.DataFrame:
    """One for each amount that is not zero, in whole units of the institution's currency."""
    records: list[dict[str, Any]] = []
    for item in figures.items:
        details, factor = item.line.details, context.scale * (context.exchange_rate(item.currency) or 1.0)
        for cell, side, amount in _signed_amounts(item, figures.turned, net):
            record = {
                "side": SIDES.index(side),
                "category": details.get("category") or item.line.label or side,
                "currency": item.currency,
                "band": figures.labels.index(cell.band),
                "balance": amount * factor,
                "line": cell.source.line,
            }
            records.append({**details, **record})
    frame: dict[str, Any] = {"side": categorical(np.array([each["side"] for each in records], dtype=np.int8), SIDES)}
    for name in ["category", "currency", *_NUMBER_TYPES, *(name for record in records for name in record)]:
        if name not in frame:
            values = [record.get(name) for record in records]
            frame[name] = np.array(values, dtype=_NUMBER_TYPES[name]) if name in _NUMBER_TYPES else _labels(values)
    return pd.DataFrame(frame | {"file": categorical(np.zeros(len(records), dtype=np.int8), [place.label])})


def _signed_amounts(item: Entry, turned: frozenset[str], net: str | None) -> Iterator[tuple[Cell, str, float]]:
    """A net amount goes to the side that its sign shows. With no `net` setting, it is that of derivatives."""
    for cell, written in item.amounts.items():
        if cell.band == TOTAL or not written:
            continue
        if item.side == "net":
            is_short = (written < 0) != (net == "liabilities_minus_assets")
            yield cell, (("asset", "liability") if net else ("receive", "pay"))[is_short], abs(written)
        else:
            yield cell, item.side, -written if item.side in turned else written


def _labels(texts: list[str | None]) -> "pd.Categorical[str]":
    """Spellings that differ only in case or padding are one, under the first of them."""
    spellings: dict[str, str] = {}
    for text in filter(None, texts):
        spellings.setdefault(match_key(text), text)
    codes = {key: code for code, key in enumerate(spellings)}
    coded = np.array([codes[match_key(text)] if text else -1 for text in texts], dtype=code_type(len(codes)))
    return categorical(coded, list(spellings.values()))
