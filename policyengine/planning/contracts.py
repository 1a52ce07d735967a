"""Rolls contracts forward: they pay to schedule, prepay and reset, and new ones are written in their place."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Floats, Integers, Mask
from policyengine.cashflows.days import NO_DAY, PLACES_A_MONTH, day_at, day_number, day_numbers, place_of
from policyengine.cashflows.derivatives import instrument_is
from policyengine.cashflows.projection import project
from policyengine.inputs.columns import AMORTISATIONS, NO_FREQUENCY, RATE_TYPES
from policyengine.inputs.period import Period
from policyengine.inputs.read.book import concatenate
from policyengine.metrics.rows.columns import NO_LINE
from policyengine.planning.books import (
    PORTFOLIO,
    RollingBook,
    shares,
    with_money_scaled,
    without_working_columns,
)
from policyengine.planning.plan import NewBusiness
from policyengine.planning.rates import RatePath
from policyengine.rules.language.assumptions import Assumptions

#: A row's rate as it would be at today's market rates, and the same for the floating leg of a swap on one row.
_BASE_RATE, _BASE_FLOATING = " base rate", " base floating rate"
#: In months: the whole term, or zero for none; and the time between resets, or zero for none.
_TERM, _FIXING = " term", " fixing"
#: For a row with no term, today's balance, by which it shares in its portfolio's growth. Zero for any other.
_ON_DEMAND = " on demand"
#: For a derivative in two currencies, its `other_balance` for each unit of its balance.
_OTHER_SHARE = " other share"

_DAYS_A_YEAR = 365.25
_USUAL_RESET_MONTHS = 3
#: New business is pooled by these, and by any column of labels that has no more than `_MOST_LABELS`.
_POOLED_BY = (PORTFOLIO, "frequency", "floating_frequency", _FIXING)
_MOST_LABELS = 50
_TERM_EDGES = np.array([1, 3, 6, 12, 24, 36, 60, 84, 120, 180, 240])
_AVERAGED = (_BASE_RATE, _BASE_FLOATING, _TERM, _OTHER_SHARE, "spread", "strike", "volatility")
_MOST_PIECES = 1000


class ContractBook(RollingBook):
    def __init__(self, period: Period, assumptions: Assumptions, path: RatePath) -> None:
        assert period.positions is not None
        super().__init__(period, period.positions)
        self.assumptions, self.path = assumptions, path
        self.rows = self._with_working_columns(self.rows)
        self._labels = _pooling_labels(self.rows)
        self._largest = self.rows["balance"].abs().groupby(self.rows[PORTFOLIO]).max().to_numpy()
        self._opening_rows = self.rows
        self._ran_off = self.rows.iloc[:0]
        self._written = 0

    # Ageing

    def age(self, day: date) -> None:
        rows = self.rows
        scheduled, surviving = self._shares_left(day)
        balance = rows["balance"].to_numpy()
        left = balance * scheduled * surviving
        self._ran_off = rows.assign(balance=balance - left)[left != balance]
        # Prepayment shrinks every later payment in proportion, which a scheduled repayment does not.
        aged = with_money_scaled(rows, surviving).assign(balance=left)
        if "other_balance" in rows:
            aged["other_balance"] *= scheduled
        self.rows = aged[(scheduled * surviving > 0) | (rows[_TERM] == 0)].reset_index(drop=True)
        self.date = day
        self._reset_rates()

    def _shares_left(self, day: date) -> tuple[Floats, Floats]:
        """Return the share of each row that its schedule leaves by this day, and the share of that not prepaid."""
        rows = self.rows
        has_term = rows[_TERM].to_numpy() > 0
        # A forward rate agreement is settled when it begins, and a swaption when it expires.
        ends = np.where(instrument_is(rows, "fra", "future"), _days(rows, "start"), _days(rows, "expiry"))
        ends = np.where(ends == NO_DAY, _days(rows, "maturity"), ends)
        scheduled, surviving = np.where(has_term & (ends <= day_number(day)), 0.0, 1.0), np.ones(len(rows))
        can_prepay = (rows["side"] == "asset") & (rows["rate_type"] == "fixed")
        prepayment = self._by_category(rows, self.assumptions.prepayment) * can_prepay.to_numpy()
        changing = has_term & (scheduled > 0) & (rows["balance"] != 0).to_numpy()
        changing &= (rows["amortisation"] != "bullet").to_numpy() | (prepayment > 0)
        if changing.any():
            # Principal is repaid on its dates whether or not the rate resets.
            own = rows[changing].reset_index(drop=True)
            own = own.assign(rate_type=pd.Categorical(["fixed"], RATE_TYPES).repeat(len(own)))
            own["next_reset"] = own["next_reset"].mask(own["next_reset"].notna())
            speeds = np.array([np.zeros(len(own)), prepayment[changing]])
            flows = project(own, self.date, [day, date.max], np.arange(len(own)), len(own), speeds)
            by_schedule, after_prepayment = flows.principal[:, :, 1]
            scheduled[changing] = by_schedule / own["balance"].to_numpy()
            surviving[changing] = shares(after_prepayment, by_schedule)
        return scheduled, surviving

    def _reset_rates(self) -> None:
        rows, today = self.rows, day_number(self.date)
        resets, fixing = _days(rows, "next_reset"), rows[_FIXING].to_numpy()
        is_due = (resets != NO_DAY) & (resets <= today) & (fixing > 0)
        places, step = place_of(resets[is_due]), fixing[is_due] * PLACES_A_MONTH
        places = places + (place_of(np.array([today])) - places) // step * step
        resets[is_due] = day_at(places + step)
        rows["next_reset"] = _moments(resets)
        if self.path.rates == "unchanged":
            return
        times = np.full(len(rows), self._years_to(today))
        times[is_due] = self._years_to(day_at(places))
        is_managed = (rows["rate_type"] == "managed").to_numpy()
        is_overnight = (rows["rate_type"] == "floating").to_numpy() & (resets == NO_DAY)
        self.rows = self._repriced(rows, is_due | is_managed | is_overnight, fixing / 12, times)

    def _repriced(self, rows: pd.DataFrame, chosen: Mask, tenors: Floats, times: Floats) -> pd.DataFrame:
        """Return the rows with the chosen ones' rates moved as the market has by their times, in years."""
        assumed, is_managed = self.assumptions, (rows["rate_type"] == "managed").to_numpy()
        lag = self._by_category(rows, assumed.lag) * is_managed
        moves = self.path.moves(rows["currency"], tenors * ~is_managed, times - lag)
        moves *= np.where(is_managed, self._by_category(rows, assumed.pass_through, 1.0), 1.0)
        is_swap = np.isfinite(_numbers(rows, _BASE_FLOATING))
        base = np.where(is_swap, _numbers(rows, _BASE_FLOATING), _numbers(rows, _BASE_RATE))
        policy_floor = np.where(is_managed, self._by_category(rows, assumed.rate_floor, np.nan), np.nan)
        floor = np.fmax(_numbers(rows, "floor"), policy_floor)
        # A bound stops a move, and never makes one.
        rates = np.fmin(np.fmax(base + moves, np.minimum(floor, base)), np.maximum(_numbers(rows, "cap"), base))
        changes = {"rate": rows["rate"].mask(chosen & ~is_swap, rates)}
        if is_swap.any():
            changes["floating_rate"] = rows["floating_rate"].mask(chosen & is_swap, rates)
        if "payment" in rows:
            changes["payment"] = rows["payment"].mask(chosen & (changes["rate"] != rows["rate"]))
        return rows.assign(**changes)

    # New business

    def run_down(self, excess: Floats) -> None:
        on_demand = self.rows[_TERM].to_numpy() == 0
        held = self.totals(self.rows, self.rows["balance"].to_numpy() * on_demand)
        self.scale(1 - np.clip(shares(excess, held), 0, 1), among=on_demand)

    def write(self, amounts: Floats, terms: Mapping[int, NewBusiness]) -> None:
        has_terms = np.isin(np.arange(len(amounts)), list(terms))
        wanted = (amounts != 0) & ~has_terms
        has_run_off = self.totals(self._ran_off, self._ran_off["balance"].to_numpy()) != 0
        ran_off, opening = self._ran_off, self._opening_rows
        # Where nothing ran off, the portfolio grows in its shape of today.
        like_today = opening[(wanted & ~has_run_off)[opening[PORTFOLIO]] & (opening[_TERM] > 0)]
        patterns = [ran_off[(wanted & has_run_off)[ran_off[PORTFOLIO]]], like_today]
        pattern = self._pooled(concatenate(patterns))
        on_demand = self.rows[_ON_DEMAND].to_numpy() * (wanted & ~has_run_off)[self.rows[PORTFOLIO]]
        weights = self.totals(pattern, pattern["balance"].to_numpy()) + self.totals(self.rows, on_demand)
        factors = shares(amounts, weights)
        self.rows = self.rows.assign(balance=self.rows["balance"] + on_demand * factors[self.rows[PORTFOLIO]])
        new = [with_money_scaled(pattern, factors[pattern[PORTFOLIO]])]
        if given := {place: own for place, own in terms.items() if amounts[place]}:
            new.append(self._on_terms(amounts, given))
        if len(joined := concatenate(new)):
            self.rows = concatenate([self.rows, self._dated(self._in_pieces(joined))])

    def _pooled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each kind of contract among these, with its total balance and its average terms."""
        rows = rows[rows["balance"] != 0]
        keys = [rows[name] for name in (*_POOLED_BY, *self._labels) if name in rows]
        kinds = [np.searchsorted(_TERM_EDGES, rows[_TERM]), np.sign(rows["balance"].to_numpy())]
        kinds += [rows[name].isna().to_numpy() for name in ("cap", "floor") if name in rows]
        codes = rows.groupby([*keys, *kinds], observed=True, sort=False, dropna=False).ngroup().to_numpy()
        _, first = np.unique(codes, return_index=True)
        pooled = rows.iloc[first].reset_index(drop=True)
        balance = rows["balance"].to_numpy()
        total = np.bincount(codes, balance, len(first)).astype(float)
        for name in (*_AVERAGED, "cap", "floor"):
            if name in rows:
                given = np.isfinite(rows[name].to_numpy(float)) * balance
                weighted = np.bincount(codes, np.nan_to_num(rows[name].to_numpy(float)) * given, len(first))
                weight = np.bincount(codes, given, len(first))
                pooled[name] = np.divide(weighted, weight, out=np.full(len(first), np.nan), where=weight != 0)
        pooled[_TERM] = pooled[_TERM].round().astype(np.intp)
        return self._without_own_details(pooled).assign(balance=total)

    def _without_own_details(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows without what belonged to one contract, such as its instalment or its borrower."""
        kept = {*self._labels, *_POOLED_BY, *_AVERAGED, "balance", "category", "side", "currency", "rate"}
        kept |= {"cap", "floor", "floating_rate", "id", "file", "line", _ON_DEMAND}
        is_derivative = rows["side"].isin(["receive", "pay"])
        blanked = {
            name: rows[name].where(is_derivative if name == "counterparty" else np.zeros(len(rows), dtype=bool))
            for name in rows.columns.difference(list(kept))
        }
        return rows.assign(**blanked)

    def _on_terms(self, amounts: Floats, terms: Mapping[int, NewBusiness]) -> pd.DataFrame:
        """Return rows on the plan's own terms, labelled in the proportions of each portfolio's rows today."""
        opening = self._opening_rows[self._opening_rows[PORTFOLIO].isin(list(terms))]
        alike: dict[str, Any] = {
            "frequency": np.int16(1),
            _TERM: 1,
            _FIXING: 0,
            "rate_type": None,
            "amortisation": None,
        }
        alike |= dict.fromkeys(opening.columns.intersection(["spread", "cap", "floor"]), np.nan)
        rows = self._pooled(opening.assign(**alike))
        places, balance = rows[PORTFOLIO].to_numpy(), rows["balance"].to_numpy()
        chosen = [terms[place] for place in places]
        usual = np.nan_to_num(rows[_BASE_RATE].to_numpy())
        rows = with_money_scaled(rows, shares(amounts, self.totals(rows, balance))[places])
        is_swap = np.isfinite(_numbers(rows, _BASE_FLOATING))
        rates = [own.rate if own.rate is not None else rate for own, rate in zip(chosen, usual, strict=True)]
        rows[_BASE_RATE] = np.where([own.rate_type == "non_interest" for own in chosen], 0.0, rates)
        rows[_TERM] = [own.term or 0 for own in chosen]
        rows[_FIXING] = np.where(is_swap, _USUAL_RESET_MONTHS, [own.reset_months for own in chosen])
        return rows.assign(
            rate_type=pd.Categorical([own.rate_type for own in chosen], RATE_TYPES),
            amortisation=pd.Categorical([own.amortisation for own in chosen], AMORTISATIONS),
            frequency=np.array([own.frequency if own.term else NO_FREQUENCY for own in chosen], dtype=np.int16),
        )

    def _in_pieces(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows split so that none is larger than its portfolio's largest contract today.

        A limit on single contracts then judges the plan by the sizes that the institution writes, and not by our pools.
        """
        pieces = np.ceil(shares(rows["balance"].abs().to_numpy(), self._largest[rows[PORTFOLIO]]) - 1e-9)
        pieces = pieces.clip(1, _MOST_PIECES).astype(np.intp)
        return with_money_scaled(rows, 1 / pieces).iloc[np.repeat(np.arange(len(rows)), pieces)].reset_index(drop=True)

    def _dated(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows as written on the book's date, at that day's rates."""
        term, fixing = rows[_TERM].to_numpy(), rows[_FIXING].to_numpy()
        today = np.full(len(rows), day_number(self.date))

        def after(months: Integers) -> pd.Series:
            days = np.where(months > 0, day_at(place_of(today) + months * PLACES_A_MONTH), NO_DAY)
            return pd.Series(_moments(days))

        ids = "new business " + pd.Series(np.arange(len(rows)) + self._written + 1).astype("str")
        self._written += len(rows)
        rows = rows.assign(
            id=ids,
            file=pd.Categorical(["the plan"]).repeat(len(rows)),
            line=np.int32(NO_LINE),
            start=_moments(today),
            maturity=after(term),
            next_reset=after(np.where(term > 0, np.minimum(fixing, term), fixing)),
            rate=rows[_BASE_RATE],
            **{_ON_DEMAND: 0.0},
        )
        if "floating_rate" in rows:
            rows["floating_rate"] = rows[_BASE_FLOATING]
        if "other_balance" in rows:
            rows["other_balance"] = rows["balance"] * rows[_OTHER_SHARE]
        if "counterparty" in rows:
            rows["counterparty"] = rows["counterparty"].astype("str").fillna(ids).astype("category")
        times = np.full(len(rows), self._years_to(today[0]))
        is_swap, bears_interest = np.isfinite(_numbers(rows, _BASE_FLOATING)), rows["rate_type"] != "non_interest"
        is_overnight = (rows["rate_type"] == "floating").to_numpy() & (fixing == 0)
        tenors = np.where(fixing > 0, fixing, term * ~is_overnight) / 12
        rows = self._repriced(rows, bears_interest.to_numpy(), tenors, times)
        rows["rate"] += self.path.moves(rows["currency"], term / 12, times) * is_swap
        return rows

    # The book as it stands

    def as_period(self) -> Period:
        return replace(self.today, as_of=self.date, positions=without_working_columns(self.rows))

    def _with_working_columns(self, rows: pd.DataFrame) -> pd.DataFrame:
        today = day_number(self.date)
        maturity, reset, start = (_days(rows, name) for name in ("maturity", "next_reset", "start"))
        is_deposit = self._by_category(rows, dict.fromkeys(self.assumptions.deposits, 1.0)) > 0
        has_term = (maturity != NO_DAY) & (rows["side"] != "equity").to_numpy()
        has_term &= ~(is_deposit & (rows["side"] == "liability").to_numpy())
        begun = np.where(start == NO_DAY, today, start)
        if (has_term & (start == NO_DAY) & (rows["balance"] != 0).to_numpy()).any():
            self.notes.append(
                "A contract with no `start` is replaced for the term that it has left today, which is shorter than "
                "the term for which it was written. Give `start`, or say under `new` what is written."
            )

        def months_to(days: Integers) -> Integers:
            months: Floats = np.rint((days.astype(float) - begun) * 12 / _DAYS_A_YEAR)
            return months.clip(1).astype(np.intp)

        floating_rate = _numbers(rows, "floating_rate")
        frequency = np.fmax(_numbers(rows, "floating_frequency"), 0).astype(np.intp)
        frequency = np.where(frequency > 0, frequency, rows["frequency"].to_numpy())
        floats = (rows["rate_type"] == "floating").to_numpy() | np.isfinite(floating_rate)
        has_reset = (reset != NO_DAY) & rows["rate_type"].isin(["fixed", "floating"]).to_numpy()
        floating_months = np.where(frequency > 0, frequency, _USUAL_RESET_MONTHS)
        fixing = np.where(floats, floating_months, months_to(np.where(has_reset, reset, today)))
        working = {
            _BASE_RATE: rows["rate"],
            _BASE_FLOATING: floating_rate,
            _TERM: months_to(np.where(has_term, maturity, today)) * has_term,
            _FIXING: fixing * has_reset,
            _ON_DEMAND: rows["balance"] * ~has_term,
            _OTHER_SHARE: _numbers(rows, "other_balance") / rows["balance"].where(rows["balance"] != 0),
        }
        return rows.assign(**working)

    def _years_to(self, days: "int | Integers") -> Floats:
        """Whole months count as twelfths, so that a ramp of twelve months is complete after four quarters."""
        places = place_of(np.atleast_1d(days)) - place_of(np.array([day_number(self.today.as_of)]))
        years: Floats = places / (12 * PLACES_A_MONTH)
        return years

    @staticmethod
    def _by_category(rows: pd.DataFrame, assumed: Mapping[str, float], otherwise: float = 0.0) -> Floats:
        figures = {match_key(category): figure for category, figure in assumed.items()}
        categories = rows["category"].cat
        by_code = np.array([*(figures.get(match_key(name), otherwise) for name in categories.categories), otherwise])
        found: Floats = by_code[categories.codes.to_numpy()]
        return found


def _pooling_labels(rows: pd.DataFrame) -> list[str]:
    """Return the columns of labels that new business keeps: those that sort contracts into a few kinds."""
    labels = (name for name, kind in rows.dtypes.items() if isinstance(kind, pd.CategoricalDtype))
    own = ("file", "counterparty", "category", "currency")
    return [str(name) for name in labels if name not in own and len(rows[name].cat.categories) <= _MOST_LABELS]


def _numbers(rows: pd.DataFrame, name: str) -> Floats:
    return rows[name].to_numpy(float) if name in rows else np.full(len(rows), np.nan)


def _days(rows: pd.DataFrame, name: str) -> Integers:
    return day_numbers(rows[name].to_numpy()) if name in rows else np.full(len(rows), NO_DAY)


def _moments(days: Integers) -> "np.ndarray[tuple[int], np.dtype[np.datetime64]]":
    return np.where(days == NO_DAY, np.datetime64("NaT"), days.astype("datetime64[D]")).astype("datetime64[s]")
