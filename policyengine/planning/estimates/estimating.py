"""A history and a policy to estimates, each beside the policy's figure, and to the changes that a draft would make."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from policyengine.basics.dates import add_months
from policyengine.basics.problems import InputError, Source, suggestion
from policyengine.basics.text import counted, in_words, match_key
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.backtests.cohorts import annual_rate
from policyengine.planning.estimates import behaviour
from policyengine.planning.estimates.behaviour import Direction, NoEstimateError
from policyengine.planning.estimates.history import History, Series
from policyengine.planning.estimates.records import (
    METHODS,
    Assumption,
    DraftedChange,
    Estimate,
    Estimates,
    HistoryChart,
)
from policyengine.planning.estimates.regression import Interval
from policyengine.rules.language.assumptions import Assumptions
from policyengine.rules.language.files import PolicyFile

#: The shortest history, in months: for an average, and for a volatility or a regression.
SHORTEST_FOR_AVERAGES, SHORTEST_FOR_FITS = 24, 36
#: A regression on quarterly totals has as many coefficients to find from a third of the figures.
SHORTEST_QUARTERLY_REGRESSION = 48
#: What a draft rounds each of the policy's settings to.
_ROUNDED_TO: dict[Assumption, float] = {
    "core": 0.01,
    "maturity": 1 / 12,
    "pass_through": 0.01,
    "lag": 1 / 12,
    "prepayment": 0.001,
    "early_redemption": 0.001,
}
#: What a check takes where the policy is silent.
_DEFAULTS = {"core": 0.0, "maturity": 0.0, "pass_through": 1.0, "lag": 0.0, "prepayment": 0.0, "early_redemption": 0.0}
_ASKS = {
    "opened": "totals alone hide run-off under new money; add the column `opened`, for what new accounts hold",
    "prepaid": "the history does not give what was prepaid; add the column `prepaid`",
    "redeemed": "the history does not give what was redeemed early; add the column `redeemed`",
    "scheduled": "the history does not give what matured; add the column `scheduled`",
    "rate": "the history does not give its rate; add the column `rate`",
}
_DIRECTIONS: tuple[Direction | None, ...] = (None, "rises", "falls")


def estimates_of(
    history: History, policy: PolicyFile, *, tenor: float, deposits: Sequence[str], span: tuple[date, date]
) -> Estimates:
    """Return every estimate that the history supports, and the reason for each that it does not.

    `deposits` are categories with no maturity that the policy does not list. Raises `InputError` if the history has
    no such category, or no row within the span.
    """
    all_series = [part for part in (series.between(*span) for series in history.series) if part.dates]
    if not all_series:
        raise InputError.at(history.source, "there are no balances to estimate from; check the dates and the source")
    names = list(dict.fromkeys(series.category for series in all_series))
    for name in deposits:
        if match_key(name) not in map(match_key, names):
            raise InputError.at(Source("deposits"), f"the history has no category '{name}'{suggestion(name, names)}")
    institution, assumed = policy.institution, policy.assumptions
    without_maturity = set(map(match_key, [*assumed.deposits, *deposits]))
    studies = [_Study(series, history.market.get(series.currency), assumed) for series in all_series]
    for study in studies:
        study.run(is_deposit=match_key(study.series.category) in without_maturity)
    estimates = [estimate for study in studies for estimate in study.estimates]
    notes = [*history.notes, *(note for study in studies for note in study.notes), *_uncovered(assumed, names)]
    if policy.members:
        notes.append("Only the group's own assumptions are compared. To test a member's, estimate with its policy.")
    changes = list(_changes(estimates, assumed, institution.currency, notes))
    return Estimates(
        institution=institution.id,
        institution_name=institution.name,
        currency=institution.currency,
        first_date=min(series.dates[0] for series in all_series),
        last_date=max(series.dates[-1] for series in all_series),
        market_tenor=tenor,
        sentence=_answer(estimates),
        estimates=tuple(estimates),
        changes=tuple(changes),
        charts=tuple(chart for study in studies for chart in study.charts),
        notes=tuple(dict.fromkeys(notes)),
        files=dict(history.files),
    )


@dataclass(eq=False)
class _Study:
    """Gathers one series' estimates, charts and notes."""

    series: Series
    market: Mapping[date, float] | None
    assumed: Assumptions
    estimates: list[Estimate] = field(default_factory=list)
    charts: list[HistoryChart] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def run(self, *, is_deposit: bool) -> None:
        """Make the estimates that the category's columns, or the policy's assumptions on it, call for."""
        category, columns = self.series.category, self.series.columns
        prepays = "prepaid" in columns or _name_in(self.assumed.prepayment, category) is not None
        is_redeemed = "redeemed" in columns or _name_in(self.assumed.early_redemption, category) is not None
        is_deposit = is_deposit or "opened" in columns
        is_priced = any(_name_in(settings, category) for settings in (self.assumed.pass_through, self.assumed.lag))
        if is_deposit:
            self._deposits()
        if prepays:
            self._prepayment()
        if is_redeemed:
            self._early_redemption()
        # The average rate on loans or deposits with a term moves as they are replaced, which is no pass-through.
        is_managed = is_deposit or ("rate" in columns and not (prepays or is_redeemed))
        if is_priced or (is_managed and not self._bears_no_interest):
            self._pass_through()
        if not self.estimates:
            self.notes.append(f"Nothing is estimated for {category}, which is not known as a deposit and has no rate.")

    # Each kind of behaviour.

    def _deposits(self) -> None:
        def stable() -> Interval:
            return behaviour.stable_share(self._column("balance", SHORTEST_FOR_FITS), self._step)

        def core() -> Interval:
            found = stable()
            return found if self._bears_no_interest else behaviour.core_share(found, self._regression.share("rises"))

        def decay() -> Interval:
            return behaviour.share_leaving(*self._decay())

        balance = self.series.columns["balance"]
        shares = {"Stable": self._add("stable", stable), "Core": self._add("core", core)}
        if shares["Stable"]:
            parts = {label: balance * (share.value or 0.0) for label, share in shares.items() if share}
            self._chart("Balance", "money", {"Balance": balance, **parts})
        run_off = self._add("run_off", lambda: behaviour.yearly(decay(), self._step))
        self._add("maturity", lambda: behaviour.average_life(decay(), self._step))
        if run_off:
            self._chart_of_shares(run_off, *self._decay(), is_yearly=True)

    def _decay(self) -> tuple[Floats, Floats]:
        """Return what the accounts that were already open lost in each step, and what they held before it."""
        opened, balance = self._flow("opened"), self._column("balance", SHORTEST_FOR_AVERAGES)
        return balance[:-1] - (balance[1:] - opened), balance[:-1]

    def _prepayment(self) -> None:
        def amounts() -> tuple[Floats, Floats]:
            prepaid, opening = self._flow("prepaid"), self._column("balance", SHORTEST_FOR_AVERAGES)[:-1]
            return prepaid, np.maximum(opening - (self._flow("scheduled") if has_schedule else 0.0), 0.0)

        has_schedule = "scheduled" in self.series.columns
        found = self._add("prepayment", lambda: behaviour.yearly(behaviour.share_leaving(*amounts()), self._step))
        if found:
            self._chart_of_shares(found, *amounts(), is_yearly=True)
        if found and not has_schedule:
            self.notes.append(f"With no `scheduled`, prepayment of {found.category} is a share of its whole balance.")

    def _early_redemption(self) -> None:
        def amounts() -> tuple[Floats, Floats]:
            redeemed = self._flow("redeemed")
            return redeemed, redeemed + self._flow("scheduled")

        found = self._add("early_redemption", lambda: behaviour.share_leaving(*amounts()))
        if found:
            self._chart_of_shares(found, *amounts(), is_yearly=False)

    def _pass_through(self) -> None:
        def share(direction: Direction | None) -> Interval:
            return self._regression.share(direction)

        def lag(direction: Direction | None) -> Interval:
            return self._regression.lag(direction)

        found = [self._add("pass_through", partial(share, direction), direction) for direction in _DIRECTIONS]
        for direction in _DIRECTIONS:
            self._add("lag", partial(lag, direction), direction)
        if any(found):
            rates, market = self.series.columns["rate"], self._market_rates()
            share_assumed, lag_assumed = (self._policy_figure(name)[0] or 0.0 for name in ("pass_through", "lag"))
            steps = np.arange(len(market))
            delayed = np.interp(steps - lag_assumed * 12 / self._step, steps, market)
            by_policy = rates[0] + share_assumed * (delayed - market[0])
            self._chart("Rate", "ratio", {"Its rate": rates, "Market": market, "Policy": by_policy})

    @cached_property
    def _regression(self) -> behaviour.PassThrough:
        rates = self._column("rate", SHORTEST_FOR_FITS if self._step == 1 else SHORTEST_QUARTERLY_REGRESSION)
        return behaviour.pass_through(rates, self._market_rates(), self._step)

    @property
    def _bears_no_interest(self) -> bool:
        return "rate" in self.series.columns and not self.series.columns["rate"].any()

    # The figures, once they are found fit to use.

    @cached_property
    def _step(self) -> int:
        """Three if every date is a whole number of quarters from the last, and otherwise one."""
        gaps = [_months_between(*pair) for pair in pairwise(self.series.dates)]
        return 3 if gaps and all(gap % 3 == 0 for gap in gaps) else 1

    def _column(self, name: str, shortest: int, *, skips_first: bool = False) -> Floats:
        """Return a column, or raise `NoEstimateError` if it is absent, too short or has a gap."""
        series = self.series
        if name not in series.columns:
            raise NoEstimateError(series.why_absent.get(name, _ASKS[name]))
        months = _months_between(series.dates[0], series.dates[-1])
        if months + 1 < shortest:
            raise NoEstimateError(f"its history covers {counted(months + 1, 'month')}, and {shortest} are needed")
        filled = {day for day, figure in zip(series.dates, series.columns[name], strict=True) if not np.isnan(figure)}
        expected = [add_months(series.dates[0], month) for month in range(0, months + 1, self._step)][skips_first:]
        _refuse_gaps([day for day in expected if day not in series.dates], "it has no figures")
        _refuse_gaps([day for day in expected if day not in filled], f"it has no `{name}`")
        return series.columns[name][skips_first:]

    def _flow(self, name: str) -> Floats:
        """The first date's is not used, since the balance before it is not known."""
        return self._column(name, SHORTEST_FOR_AVERAGES, skips_first=True)

    def _market_rates(self) -> Floats:
        currency, market = self.series.currency, self.market
        if not market:
            raise NoEstimateError(f"there are no market rates for {currency}; give a history of them")
        _refuse_gaps([day for day in self.series.dates if day not in market], f"there is no {currency} market rate")
        return np.array([market[day] for day in self.series.dates])

    # What is kept.

    def _policy_figure(self, assumption: str) -> tuple[float | None, bool]:
        """Return the figure that a check takes, and whether that is for want of any in the policy."""
        if assumption not in _DEFAULTS:
            return None, False
        is_of_deposits = assumption in ("core", "maturity")
        settings = self.assumed.deposits if is_of_deposits else getattr(self.assumed, assumption)
        name = _name_in(settings, self.series.category)
        if name is None:
            return _DEFAULTS[assumption], True
        setting: Any = settings[name]
        return getattr(setting, assumption) if is_of_deposits else setting, False

    def _add(
        self, assumption: Assumption, work: Callable[[], Interval], direction: Direction | None = None
    ) -> Estimate | None:
        """Add an estimate, or the reason why there is none. It is returned if there is one."""
        policy, is_default = self._policy_figure(assumption)
        figures: dict[str, object]
        try:
            found, margin = work(), _ROUNDED_TO.get(assumption, 0.0) / 2
            is_outside = policy is not None and not found.low - margin <= policy <= found.high + margin
            figures = {**vars(found), "is_contradicted": is_outside}
        except NoEstimateError as reason:
            figures = {"reason": str(reason)}
        described = {
            "category": self.series.category,
            "currency": self.series.currency,
            "assumption": assumption,
            "direction": direction,
            "method": METHODS[assumption],
            "unit": "years" if assumption in ("maturity", "lag") else "ratio",
        }
        estimate = Estimate.model_validate({**described, **figures, "policy": policy, "is_default": is_default})
        self.estimates.append(estimate)
        return None if estimate.value is None else estimate

    def _chart(self, title: str, unit: str, lines: Mapping[str, Floats], dates: Sequence[date] | None = None) -> None:
        series, figures = self.series, {label: line.tolist() for label, line in lines.items()}
        described = {"category": series.category, "currency": series.currency, "title": title, "unit": unit}
        self.charts.append(HistoryChart.model_validate({**described, "dates": dates or series.dates, "lines": figures}))

    def _chart_of_shares(self, estimate: Estimate, parts: Floats, wholes: Floats, *, is_yearly: bool) -> None:
        known = wholes > 0
        shares = parts[known] / wholes[known]
        lines = {"Observed": np.array([annual_rate(share, self._step) for share in shares]) if is_yearly else shares}
        levels = {"Estimate": estimate.value, "Policy": estimate.policy}
        lines |= {label: np.full(len(shares), level) for label, level in levels.items() if level is not None}
        dates = [day for day, is_known in zip(self.series.dates[1:], known, strict=True) if is_known]
        self._chart(estimate.title, "ratio", lines, dates)


def _months_between(first: date, last: date) -> int:
    return (last.year - first.year) * 12 + last.month - first.month


def _refuse_gaps(missing: Sequence[date], fault: str) -> None:
    if missing:
        first, last = (f"{day:%B %Y}" for day in (missing[0], missing[-1]))
        when = first if len(missing) == 1 else f"{counted(len(missing), 'date')} from {first} to {last}"
        raise NoEstimateError(f"{fault} for {when}; fill the gap, or estimate from dates that have none")


def _name_in(settings: Mapping[str, object], category: str) -> str | None:
    """Return a category as these settings spell it, or None if they do not name it."""
    return next((name for name in settings if match_key(name) == match_key(category)), None)


def _uncovered(assumed: Assumptions, names: Sequence[str]) -> Iterator[str]:
    """Yield a note for the categories whose assumptions go untested, since a misspelling would hide them."""
    known = set(map(match_key, names))
    tested = (assumed.deposits, assumed.prepayment, assumed.early_redemption, assumed.pass_through, assumed.lag)
    absent = dict.fromkeys(name for settings in tested for name in settings if match_key(name) not in known)
    if absent:
        yield f"The history has nothing on {in_words(absent)}, so what the policy assumes there is not tested."


def _answer(estimates: Sequence[Estimate]) -> str:
    tested: dict[tuple[str, str], bool] = defaultdict(bool)
    for estimate in estimates:
        if estimate.value is not None and estimate.policy is not None:
            tested[match_key(estimate.category), estimate.assumption] |= estimate.is_contradicted
    if not tested:
        return "The history is not enough to test any of the policy's assumptions."
    return (
        f"The history contradicts {sum(tested.values()) or 'none'} of the {counted(len(tested), 'assumption')} "
        "that it can test."
    )


def _changes(
    estimates: Sequence[Estimate], assumed: Assumptions, currency: str, notes: list[str]
) -> Iterator[DraftedChange]:
    """Yield a change for each contradicted setting, adding a note for each that a draft cannot put right."""
    by_category: dict[str, list[Estimate]] = defaultdict(list)
    for estimate in estimates:
        by_category[match_key(estimate.category)].append(estimate)
    for own in by_category.values():
        category, currencies = own[0].category, {estimate.currency for estimate in own}
        if not any(estimate.is_contradicted for estimate in own):
            continue
        if len(currencies) > 1:
            own = [estimate for estimate in own if estimate.currency == currency]
            drafted_from = f"takes that of {currency}" if own else "leaves it"
            notes.append(f"A policy has one figure for {category} in all its currencies, and a draft {drafted_from}.")
        whole = {estimate.assumption: estimate for estimate in own if estimate.direction is None}
        if any(part.is_contradicted and not whole[part.assumption].is_contradicted for part in own):
            notes.append(
                f"The rate on {category} follows rises and falls differently, which one figure cannot show. A "
                "scenario's own `assumptions` can."
            )
        changed = [estimate for estimate in whole.values() if estimate.is_contradicted]
        if (
            "core" in whole
            and whole["core"].is_default
            and {"core", "maturity"} & {part.assumption for part in changed}
        ):
            # A deposit that is new to the policy needs both settings.
            changed = [estimate for estimate in changed if estimate.assumption not in ("core", "maturity")]
            pair = [whole["core"], whole["maturity"]]
            if all(part.value is not None for part in pair) and not _name_in(assumed.early_redemption, category):
                changed = [*pair, *changed]
            else:
                notes.append(f"A draft cannot add {category} as a deposit without both its core share and its life.")
        if "core" in whole and {"core", "pass_through"} & {estimate.assumption for estimate in changed}:
            notes.append(
                "In a simulation of earnings only the part of a deposit that is not core reprices at once, and "
                "pass-through applies to that. With both, a deposit's rate moves less than by its pass-through alone."
            )
        yield from (_change(estimate, assumed) for estimate in changed)


def _change(estimate: Estimate, assumed: Assumptions) -> DraftedChange:
    name, step = estimate.assumption, _ROUNDED_TO[estimate.assumption]
    steps = max(round((estimate.value or 0.0) / step), 0)
    kind, *last = ("deposits", name) if name in ("core", "maturity") else (name,)
    return DraftedChange(
        path=("assumptions", kind, _name_in(getattr(assumed, kind), estimate.category) or estimate.category, *last),
        category=estimate.category,
        assumption=name,
        before=estimate.shown_policy,
        after=f"{steps}m" if estimate.unit == "years" else f"{steps * step * 100:.4g}%",
    )
