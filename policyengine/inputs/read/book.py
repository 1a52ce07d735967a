"""A book from several tables: joining them, and what must hold of the whole."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from policyengine.basics.problems import Problems
from policyengine.basics.text import match_key
from policyengine.inputs.columns import FREQUENCY_COLUMNS, NO_FREQUENCY, OURS_UNLESS_TEXT, SIDES
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.fingerprints import repeated_fingerprints, text_fingerprints
from policyengine.inputs.formats.tables import Place, code_type, refuse_lines
from policyengine.inputs.read.totals import figure
from policyengine.inputs.read.values import categorical

_BALANCED_WITHIN = 1e-4
_OTHER_LEG_COLUMNS = ["floating_rate", "other_balance"]


def concatenate(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Rows of positions or of a gap schedule, one after another, with every column keeping its type."""
    if len(frames) == 1:
        return frames[0]
    for name in OURS_UNLESS_TEXT:  # one file's may be ours, and another's the user's own
        own = [name in frame and isinstance(frame[name].dtype, pd.CategoricalDtype) for frame in frames]
        if 0 < sum(own) < sum(name in frame for frame in frames):
            renamed = {name: f"own {name}"}
            frames = [
                frame.rename(columns=renamed) if is_own else frame for frame, is_own in zip(frames, own, strict=True)
            ]
    joined: dict[str, Any] = {}
    for name in dict.fromkeys(name for frame in frames for name in frame.columns):
        dtype = next(frame[name].dtype for frame in frames if name in frame)
        if isinstance(dtype, pd.CategoricalDtype):
            joined[name] = _joined_labels(frames, name)
        else:
            blank = NO_FREQUENCY if name in FREQUENCY_COLUMNS else None
            parts = [frame[name] if name in frame else pd.Series(blank, frame.index, dtype) for frame in frames]
            joined[name] = pd.concat(parts, ignore_index=True)
    return pd.DataFrame(joined, copy=False)


def _joined_labels(frames: Sequence[pd.DataFrame], name: str) -> "pd.Categorical[str]":
    """Return one column of the frames' labels, in which those with one `match_key` have the first one's spelling."""
    own = [frame[name].cat.categories if name in frame else pd.Index([]) for frame in frames]
    labels = pd.Series(own[0].astype("str").append([more.astype("str") for more in own[1:]]))
    keys = labels if name == "file" else _match_keys(labels)
    groups, _ = pd.factorize(keys)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
    parts = []
    for frame, recoded in zip(frames, np.split(groups, np.cumsum(list(map(len, own)))[:-1]), strict=True):
        codes = frame[name].cat.codes.to_numpy() if name in frame else np.full(len(frame), -1, dtype=np.int8)
        parts.append(np.append(recoded, -1).astype(code_type(len(firsts)))[codes])
    return categorical(np.concatenate(parts), labels.array.take(firsts))


def _match_keys(labels: "pd.Series[str]") -> "pd.Series[str]":
    """Return each label's `match_key`. There may be one for each contract, and most need only lower case."""
    keys, is_odd = labels.str.lower(), labels.str.contains(r"[^ -~]|^ | $|  ")
    return keys.mask(is_odd, labels[is_odd].map(match_key)) if is_odd.any() else keys


def is_empty(positions: pd.DataFrame) -> bool:
    """Whether every row is equity or has a balance of zero."""
    is_equity = positions["side"].cat.codes.to_numpy() == SIDES.index("equity")
    return not np.any(positions["balance"].to_numpy() != 0, where=~is_equity)


def doubt_repeated_tables(frames: Sequence[pd.DataFrame], context: ReadingContext) -> None:
    """Fail a control for each table that holds the very rows of an earlier one, as a second download of it does."""
    for first, second in combinations(filter(has_no_ids, frames), 2):
        content = first.columns.difference(["id", "file", "line"])
        if first.shape == second.shape and first[content].equals(second.reindex(columns=content)):
            earlier, later = (Path(frame["file"].iloc[0]).name for frame in (first, second))
            told = f"{later} holds the same rows as {earlier}, and both are counted. If it is a copy, list only one"
            context.fail("unread-rows", "repeated table", None, told)


def has_no_ids(rows: pd.DataFrame) -> bool:
    """Return True for rows that are known only by file and line. Ids of their own would show a copy."""
    return not rows.empty and ("id" not in rows or rows["id"].iloc[0].endswith(f":{rows['line'].iloc[0]}"))


def refuse_repeated_ids(positions: pd.DataFrame, problems: Problems) -> None:
    """Add a problem for each row that repeats an id, unless it and one other are the two legs of a derivative."""
    pa.default_memory_pool().release_unused()  # the book's text is no longer needed
    identifiers = pa.array(positions["id"].array)
    repeated = repeated_fingerprints(identifiers)
    if not len(repeated):
        return
    needed = positions.columns.intersection(["id", "file", "line", "side", "instrument", *_OTHER_LEG_COLUMNS])
    suspects = positions.loc[np.isin(text_fingerprints(identifiers), repeated), needed]
    is_leg = _is_one_leg(suspects)
    first_is_leg = is_leg.groupby(suspects["id"]).transform("first")
    is_other_leg = is_leg & first_is_leg & ~suspects.duplicated(["id", "side"])
    again = suspects["id"].duplicated() & ~is_other_leg
    firsts = suspects.drop_duplicates("id").set_index("id")
    for file, rows in suspects[again].groupby("file", observed=True):
        _refuse_repeats(str(file), rows, firsts, problems)


def _is_one_leg(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Return which rows are `receive` or `pay`, and are not a whole derivative that stands for both of its legs."""
    is_whole = rows[rows.columns.intersection(_OTHER_LEG_COLUMNS)].notna().any(axis=1)
    if "instrument" in rows:
        is_whole |= rows["instrument"].isin(["fra", "future"])
    return rows["side"].isin(["receive", "pay"]) & ~is_whole


def _refuse_repeats(file: str, repeats: pd.DataFrame, firsts: pd.DataFrame, problems: Problems) -> None:
    def fault(row: int) -> str:
        identifier = repeats["id"].iloc[row]
        first_file, line = firsts["file"][identifier], firsts["line"][identifier]
        where = f"line {line}" if first_file == file else f"{first_file}:{line}"
        told = f"the id {quoted(identifier)} is a duplicate of that on {where}; remove the row or give it its own"
        if repeats["side"].iloc[row] in ("receive", "pay"):
            told += " (only the two legs of a derivative, one receive and one pay, may share an id)"
        return told

    refuse_lines(Place(file, file), repeats["line"].to_numpy(), fault, problems)


def note_imbalances(rows: pd.DataFrame, context: ReadingContext) -> None:
    """Note any difference between the book's sides, or its derivatives' legs. The controls judge its size."""
    assets, liabilities, equity = side_totals(rows)
    if abs(assets - liabilities - equity) > _BALANCED_WITHIN * abs(assets):
        context.note(None, imbalance_in_words(assets, liabilities + equity, context.currency))
    received, paid = leg_totals(rows)
    if abs(received - paid) > _BALANCED_WITHIN * max(received, paid):
        context.note(None, legs_in_words(received, paid, context.currency))


def side_totals(rows: pd.DataFrame) -> tuple[float, float, float]:
    """Return the book's assets, liabilities and equity, in the institution's currency."""
    codes, balances = rows["side"].cat.codes.to_numpy(), rows["balance"].to_numpy()
    assets, liabilities, equity = (float(np.einsum("i,i", balances, codes == code)) for code in range(3))
    return assets, liabilities, equity


def leg_totals(rows: pd.DataFrame) -> tuple[float, float]:
    """Return the notional received and paid, of the swaps and forwards that are given as a row for each leg."""
    derivatives = np.flatnonzero(rows["side"].cat.codes.to_numpy() >= SIDES.index("receive"))
    needed = rows.columns.intersection(["side", "balance", "instrument", "floating_rate", "other_balance"])
    legs = rows[needed].iloc[derivatives]
    if "instrument" in legs:
        legs = legs[legs["instrument"].isna() | legs["instrument"].isin(["swap", "fx_forward"])]
    for other_leg in {"floating_rate", "other_balance"} & set(legs.columns):
        legs = legs[legs[other_leg].isna()]
    received, paid = (float(legs["balance"][legs["side"] == side].sum()) for side in ("receive", "pay"))
    return received, paid


def imbalance_in_words(assets: float, funding: float, currency: str) -> str:
    """Return a sentence, with no full stop, that sets assets against liabilities and equity."""
    return (
        f"The book does not balance: assets are {currency} {figure(assets)}, and liabilities and equity "
        f"{currency} {figure(funding)}, a difference of {currency} {figure(abs(assets - funding))}"
    )


def legs_in_words(received: float, paid: float, currency: str) -> str:
    """Return two sentences, with no last full stop, that set the legs received against those paid."""
    return (
        f"Derivatives' legs do not offset: {currency} {figure(received)} is received and {currency} {figure(paid)} "
        "paid. A leg may be missing"
    )
