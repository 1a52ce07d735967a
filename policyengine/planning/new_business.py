"""The contracts that a plan writes: like those of today's book, or on the plan's own terms."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Floats, Integers
from policyengine.cashflows.days import NO_DAY, PLACES_A_MONTH, day_at, day_number, place_of
from policyengine.cashflows.derivatives import is_derivative
from policyengine.inputs.columns import AMORTISATIONS, NO_FREQUENCY, RATE_TYPES
from policyengine.metrics.rows.columns import NO_LINE, column_key
from policyengine.planning.books import PORTFOLIO, shares
from policyengine.planning.patterns import (
    AS_OFFSETS,
    AS_SHARES,
    FIXING,
    FLOATING_TODAY,
    ON_DEMAND,
    RATE_TODAY,
    RESET_PLACE,
    TERM,
    USUAL_RESET_MONTHS,
    WAIT,
    YIELD_TODAY,
    as_dates,
    is_whole_swap,
)
from policyengine.planning.plan import NewBusiness

#: The working column that says which rows are replaced by one pool of new business.
KIND = " kind"

#: New business always has these labels of what it replaces, and any other that a rule reads.
_OWN_LABELS = ("rate_type", "amortisation", "day_count", "instrument", "index", "other_currency", "intragroup")
#: A column with more labels than this holds names, such as borrowers', which new business does not take.
_MOST_LABELS = 1000
_WHOLE_MONTHS = (TERM, FIXING, WAIT)
#: A pool has the average of each of these, weighted by balance.
_AVERAGED = (
    *(*_WHOLE_MONTHS, RATE_TODAY, FLOATING_TODAY, YIELD_TODAY, *AS_SHARES.values(), *AS_OFFSETS.values()),
    *("spread", "cap", "floor", "strike", "volatility"),
)
#: A book with no more kinds of contract than this is replaced term for term.
_MOST_EXACT_KINDS = 2000
#: In any other, terms and times between resets are pooled between these months.
_TERM_EDGES = np.array([0, 3, 6, 12, 24, 60, 120, 240])
_MOST_PIECES = 1000


def labels_kept(rows: pd.DataFrame, columns_read: Collection[str]) -> list[str]:
    """Return the columns of labels that new business takes from what it replaces."""
    wanted = {*_OWN_LABELS, *columns_read} - {"counterparty", "category", "currency", "side", "file"}
    labels = (str(name) for name, kind in rows.dtypes.items() if isinstance(kind, pd.CategoricalDtype))
    return [
        name
        for name in labels
        if column_key(name).removeprefix("own_") in wanted and len(rows[name].cat.categories) <= _MOST_LABELS
    ]


def kinds_of(rows: pd.DataFrame, labels: Collection[str]) -> Integers:
    """Return a number for each row, which it shares with those that one pool of new business can stand for."""
    frequencies = [name for name in ("frequency", "floating_frequency") if name in rows]
    averaged = [name for name in _AVERAGED if name in rows]
    alike = [rows[name] for name in (PORTFOLIO, *frequencies, *labels)] + [np.sign(rows["balance"])]
    alike += _parties(rows)
    exact = _numbered(rows, [*alike, *(rows[name] for name in averaged)])
    if exact.max(initial=0) < _MOST_EXACT_KINDS:
        return exact
    # A day count moves a contract's interest by about a hundredth, and would multiply the pools.
    alike = [key for key in alike if key.name != "day_count"]
    terms = [np.searchsorted(_TERM_EDGES, rows[name]) for name in _WHOLE_MONTHS]
    return _numbered(rows, [*alike, *terms, *(rows[name].isna() for name in averaged)])


def _parties(rows: pd.DataFrame) -> list[pd.Series]:
    """Return the keys that keep apart rows with no counterparty, and derivatives with different ones."""
    if "counterparty" not in rows:
        return []
    return [rows["counterparty"].isna(), rows["counterparty"].cat.codes.where(is_derivative(rows), -1)]


def _numbered(rows: pd.DataFrame, keys: list[Any]) -> Integers:
    return rows.groupby(keys, observed=True, sort=False, dropna=False).ngroup().to_numpy().astype(np.intp)


def pooled(rows: pd.DataFrame, amounts: Floats, labels: Collection[str]) -> pd.DataFrame:
    """Return a row for each kind that has any of these amounts, with their total and its average terms.

    It has nothing that belonged to one contract, such as an instalment. `written_on` changes its counterparty.
    """
    places = np.flatnonzero(amounts)
    amounts = amounts[places]
    _, first, pool_of = np.unique(rows[KIND].to_numpy()[places], return_index=True, return_inverse=True)
    pools = rows.iloc[places[first]].reset_index(drop=True)
    kept = {*labels, PORTFOLIO, KIND, "category", "side", "currency", "frequency", "floating_frequency"}
    kept |= {"id", "file", "line", "floating_rate", "counterparty", RESET_PLACE}
    columns: dict[str, Any] = {}
    for name in map(str, rows.columns):
        if name in _AVERAGED:
            weights = np.abs(amounts)
            mean = np.bincount(pool_of, rows[name].to_numpy(float)[places] * weights) / np.bincount(pool_of, weights)
            columns[name] = np.rint(mean).astype(np.intp) if name in _WHOLE_MONTHS else mean
        elif name in kept:
            columns[name] = pools[name]
        else:
            columns[name] = pools[name].where(np.zeros(len(pools), dtype=bool))
    return pd.DataFrame(columns).assign(balance=np.bincount(pool_of, amounts).astype(float))


def on_terms(
    opening: pd.DataFrame, amounts: Floats, terms: Mapping[int, NewBusiness], labels: Collection[str]
) -> pd.DataFrame:
    """Return each portfolio's amount on the plan's terms, labelled in the proportions of its `opening` rows."""
    rows = opening[opening[PORTFOLIO].isin(list(terms))]
    balance = rows["balance"].to_numpy()
    own_way = balance * np.bincount(rows[PORTFOLIO], balance, len(amounts))[rows[PORTFOLIO]] > 0
    labels = [name for name in labels if name not in ("rate_type", "amortisation", "day_count")]
    # The plan's terms stand in place of all these.
    optional = ["spread", "cap", "floor", YIELD_TODAY, AS_SHARES["balloon"], *AS_OFFSETS.values()]
    optional.remove(AS_OFFSETS["expiry"])
    rows = rows.assign(**dict.fromkeys(rows.columns.intersection(optional), np.nan))
    rows[RATE_TODAY] = rows[RATE_TODAY].fillna(0.0)
    rows[KIND] = _numbered(rows, [*(rows[name] for name in (PORTFOLIO, *labels)), is_whole_swap(rows), *_parties(rows)])
    rows = pooled(rows, balance * own_way, labels)
    places = rows[PORTFOLIO].to_numpy()
    chosen = [terms[place] for place in places]
    rates = [usual if own.rate is None else own.rate for own, usual in zip(chosen, rows[RATE_TODAY], strict=True)]
    resets = [own.reset_months for own in chosen]
    working: dict[str, Any] = {
        RATE_TODAY: np.where([own.rate_type == "non_interest" for own in chosen], 0.0, rates),
        TERM: [own.term or 0 for own in chosen],
        FIXING: np.where(is_whole_swap(rows), [months or USUAL_RESET_MONTHS for months in resets], resets),
    }
    return rows.assign(
        balance=rows["balance"]
        * shares(amounts, np.bincount(places, rows["balance"], len(amounts)).astype(float))[places],
        rate_type=pd.Categorical([own.rate_type for own in chosen], RATE_TYPES),
        amortisation=pd.Categorical([own.amortisation for own in chosen], AMORTISATIONS),
        frequency=np.array([own.frequency if own.term else NO_FREQUENCY for own in chosen], dtype=np.int16),
        **working,
    )


def in_pieces(pools: pd.DataFrame, largest: Floats) -> pd.DataFrame:
    """Return the pools split so that none is larger than its portfolio's `largest` contract.

    A limit on single contracts then judges the plan by the sizes that the institution writes, and not by our pools.
    """
    pieces = np.ceil(shares(pools["balance"].abs().to_numpy(), largest[pools[PORTFOLIO]]) - 1e-9)
    pieces = pieces.clip(1, _MOST_PIECES).astype(np.intp)
    split = pools.assign(balance=pools["balance"] / pieces)
    return split.iloc[np.repeat(np.arange(len(pools)), pieces)].reset_index(drop=True)


def written_on(pools: pd.DataFrame, day: date, first_number: int) -> pd.DataFrame:
    """Return the pools as contracts written on this day at today's rates, with ids that count from `first_number`."""
    term, fixing = pools[TERM].to_numpy(), pools[FIXING].to_numpy()
    start = place_of(np.array([day_number(day)])) + pools[WAIT].to_numpy() * PLACES_A_MONTH

    def after(months: Any, is_given: Any) -> Any:
        places = start + np.rint(np.where(is_given, months, 0)).astype(np.intp) * PLACES_A_MONTH
        return as_dates(np.where(is_given, day_at(places), NO_DAY))

    ids = "new business " + pd.Series(np.arange(len(pools)) + first_number).astype("str")
    columns: dict[str, Any] = {
        "id": ids,
        "file": pd.Categorical(["the plan"]).repeat(len(pools)),
        "line": np.int32(NO_LINE),
        "start": after(0, True),
        "maturity": after(term, term > 0),
        "next_reset": after(np.where(term > 0, np.minimum(fixing, term), fixing), fixing > 0),
        RESET_PLACE: start + fixing * PLACES_A_MONTH,
        ON_DEMAND: 0.0,
    }
    bases = {"rate": RATE_TODAY, "floating_rate": FLOATING_TODAY, "market_yield": YIELD_TODAY}
    columns |= {name: pools[base] for name, base in bases.items() if base in pools}
    columns |= {name: pools["balance"] * pools[share] for name, share in AS_SHARES.items() if share in pools}
    columns |= {name: after(pools[gap], pools[gap].notna()) for name, gap in AS_OFFSETS.items() if gap in pools}
    if "counterparty" in pools:
        # A row with no counterparty stands for many small customers, and so does what replaces it.
        is_kept = pools["counterparty"].isna() | is_derivative(pools)
        columns["counterparty"] = pools["counterparty"].astype("str").where(is_kept, ids)
    return pools.assign(**columns)
