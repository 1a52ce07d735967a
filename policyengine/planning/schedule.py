"""Rolls a gap schedule forward, as far as it allows. It has no contracts, so most of it is taken to keep its shape."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from policyengine.basics.problems import InputError
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Floats
from policyengine.inputs.period import Period
from policyengine.metrics.flows.bands import without_overlap
from policyengine.planning.books import PORTFOLIO, RollingBook, shares, without_working_columns
from policyengine.planning.plan import NewBusiness
from policyengine.planning.rates import years_from

#: A row's amount reprices evenly between these, in months from the book's date. They are equal for a single date.
_FROM, _TO = " from", " to"
#: Whether a row's amount draws nearer with time. The others keep their band.
_AGES = " ages"
_OPENING = " opening"


class ScheduleBook(RollingBook):
    def __init__(self, period: Period, ageing: Collection[str]) -> None:
        """`ageing` has the categories whose amounts move towards today: those that run off, or get new terms."""
        schedule = period.gap
        assert schedule is not None
        super().__init__(period, schedule.rows)
        self.schedule = schedule
        if schedule.is_net:
            remedy = "a plan needs its assets and liabilities apart"
            raise InputError.at(period.source, f"the gap schedule has net positions only; {remedy}")
        if ageing and not without_overlap(schedule.bands):
            remedy = "give bands that follow one another, or leave `new` and `run_off` out of the plan"
            raise InputError.at(period.source, f"the gap schedule's bands overlap, so it cannot age; {remedy}")
        bands = [schedule.bands[place] for place in self.rows["band"]]
        is_named = self.rows["category"].map(lambda name: match_key(name) in set(map(match_key, ageing))).astype(bool)
        ends = [max(schedule.last_band_ends or 0, band.lower) if band.is_open else band.upper for band in bands]
        has_span = np.array([end > band.lower for band, end in zip(bands, ends, strict=True)], dtype=bool)
        working: dict[str, Any] = {_FROM: [band.lower for band in bands], _TO: ends, _AGES: is_named & has_span}
        self.rows = self.rows.assign(**working, **{_OPENING: self.rows["balance"]})
        self.notes.append(
            "A gap schedule has no contracts, so each category is taken to keep today's shape across the bands, and "
            "there is no interest income to project."
        )
        if ageing:
            self.notes.append(
                f"The amounts of {in_words(ageing)} instead draw nearer evenly through each band, and count as repaid "
                "when they reprice. Those in a last band with no end stay there."
            )

    def age(self, day: date) -> None:
        months = round(years_from(self.date, day) * 12, 9)
        rows, self.date = self.rows, day
        begins, ends = (rows[name] - months * rows[_AGES] for name in (_FROM, _TO))
        is_spread = (ends > begins).to_numpy()
        left = np.where(is_spread, shares(ends.clip(0).to_numpy(), (ends - begins).to_numpy()).clip(0, 1), ends > 0)
        kept = np.where(rows[_AGES], left, 1.0)
        aged = rows.assign(**{_FROM: begins.clip(0), _TO: ends}, balance=rows["balance"] * kept)
        self.rows = aged[kept > 0].reset_index(drop=True)

    def run_down(self, excess: Floats) -> None:
        keeps_shape = ~self.rows[_AGES].to_numpy()
        # What lies in a last band with no end cannot be known to have run off.
        keeps_shape &= ~(self.totals(self.rows, ~keeps_shape * 1.0) > 0)[self.rows[PORTFOLIO]] | (self.rows[_TO] == 0)
        held = self.totals(self.rows, self.rows["balance"].to_numpy() * keeps_shape)
        self.scale(1 - np.clip(shares(excess, held), 0, 1), among=keeps_shape)

    def write(self, amounts: Floats, terms: Mapping[int, NewBusiness]) -> None:
        like_today = amounts * ~np.isin(np.arange(len(amounts)), list(terms))
        added = shares(like_today, self.opening)[self.rows[PORTFOLIO]] * self.rows[_OPENING]
        new = [self._on_terms(place, amounts[place], own) for place, own in terms.items() if amounts[place]]
        self.rows = pd.concat([self.rows.assign(balance=self.rows["balance"] + added), *new], ignore_index=True)

    def _on_terms(self, place: int, amount: float, terms: NewBusiness) -> pd.DataFrame:
        portfolio, today = self.portfolios[place], self.schedule.rows
        is_alike = (today["category"] == portfolio.category) & (today["side"] == portfolio.side)
        row = today[is_alike & (today["currency"] == portfolio.currency)].iloc[:1]
        months = 0 if terms.rate_type == "managed" else terms.reset_months or terms.term or 0
        begins = 0 if terms.amortisation != "bullet" and not terms.reset_months else months
        band = len(self.schedule.bands) - 1 if terms.rate_type == "non_interest" else self._band_at(months)
        if terms.rate_type == "non_interest" and self.schedule.bands[band].kind != "non_interest":
            raise InputError.at(self.today.source, "the gap schedule has no non-interest band; add one, even if empty")
        # What floats stays as near to its next reset as it is now.
        ages = terms.rate_type == "fixed" and not terms.reset_months
        working = {PORTFOLIO: place, _FROM: float(begins), _TO: float(months), _AGES: ages, _OPENING: 0.0}
        return row.assign(balance=amount, band=band, **working)

    def _band_at(self, months: float) -> int:
        for place, band in enumerate(self.schedule.bands):
            if band.kind != "non_interest" and (band.lower < months <= band.upper or band.lower == months == 0):
                return place
        remedy = "add that band, even if empty"
        raise InputError.at(self.today.source, f"the gap schedule has no band at {months:g} months; {remedy}")

    def _slotted(self, begins: float, ends: float) -> list[tuple[float, int]]:
        """Return the share of a span of months that lies in each band, with the band's place."""
        if begins == ends:
            return [(1.0, self._band_at(ends))]
        edges = sorted({begins, ends, *(band.upper for band in self.schedule.bands if begins < band.upper < ends)})
        return [((upper - lower) / (ends - begins), self._band_at(upper)) for lower, upper in pairwise(edges)]

    def as_period(self) -> Period:
        rows = self.rows
        ageing = rows[rows[_AGES]]
        pieces = [
            (place, share, band)
            for place, (begins, ends) in enumerate(zip(ageing[_FROM], ageing[_TO], strict=True))
            for share, band in self._slotted(begins, ends)
        ]
        places, parts, bands = np.array(pieces, dtype=float).reshape(-1, 3).T
        moved = ageing.iloc[places.astype(np.intp)].assign(band=bands.astype(np.int64))
        moved["balance"] *= parts
        joined = without_working_columns(pd.concat([rows[~rows[_AGES]], moved], ignore_index=True))
        return replace(self.today, as_of=self.date, gap=replace(self.schedule, rows=joined))
