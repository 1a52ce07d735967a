"""What the policy assumed of run-off, prepayment, early redemption and pass-through, against what customers did."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from policyengine.basics.dates import add_months, long_date
from policyengine.basics.display import show
from policyengine.basics.models import OneOrMore, Words, Years
from policyengine.basics.problems import suggestion
from policyengine.basics.text import counted, in_words, match_key
from policyengine.cashflows.arrays import Floats, Mask, moments, numbers
from policyengine.metrics.backtests.backtest import BackTest, key_of, lines_of, market_moves, market_rates
from policyengine.metrics.backtests.cohorts import (
    annual_rate,
    balances_of,
    begun_after,
    running,
    scheduled_balances,
    without_start,
)
from policyengine.metrics.backtests.records import Comparison, Expectation, Line
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown, Value
from policyengine.metrics.flows.behaviour import can_prepay, can_redeem
from policyengine.metrics.flows.deposits import assumed_terms, deposit_pools
from policyengine.metrics.flows.pass_through import pass_through
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import totals_by
from policyengine.rules.formulas.units import RATIO
from policyengine.rules.language.measures import Need

#: Over a smaller move in market rates, the share that was passed on is mostly noise.
LEAST_MARKET_MOVE = 0.001
_ROUNDING = 1e-9
_WORDS = {
    "run_off": "run-off",
    "prepayment": "prepayment",
    "early_redemption": "early redemption",
    "pass_through": "pass-through",
}
#: A category's lines in the earlier check, each with today's if it still has any rows.
_Pairs = Sequence[tuple[Line, Line | None]]


class AssumptionBackTest(BackTest):
    """What customers did less what the policy assumed at the earlier check, as a ratio, for each category."""

    method: Literal["assumption_backtest"]
    assumption: Literal["run_off", "prepayment", "early_redemption", "pass_through"]
    of: Literal["difference", "assumed", "observed", "market_move"] = "difference"
    """`market_move` is for pass-through: the change in the market rate that the category's own is held against."""
    categories: OneOrMore[Words] = ()
    """Only these, of the categories that the assumption applies to."""
    tenor: Years = 0.25
    """For pass-through, the tenor of the market rate."""

    unit = RATIO

    @model_validator(mode="after")
    def _market_is_for_pass_through(self) -> Self:
        if self.assumption != "pass_through" and (self.of == "market_move" or "tenor" in self.model_fields_set):
            raise ValueError("`tenor` and `of: market_move` are for `assumption: pass_through`; take them out")
        return self

    def dimensions(self) -> tuple[str, ...]:
        return ("category",)

    def inputs(self) -> tuple[Need, ...]:
        if self.assumption == "run_off":
            return (Need.BOOK,)
        return (Need.POSITIONS, Need.CURVES) if self.assumption == "pass_through" else (Need.POSITIONS,)

    def columns_read(self) -> tuple[str, ...]:
        return ("start",) if self.assumption in ("prepayment", "early_redemption") else ()

    @property
    def kept_as(self) -> str:
        at = f" at {self.tenor:.4f}y" if self.assumption == "pass_through" else ""
        return f"{self.assumption} over {self.months}m{at}"

    # The earlier check.

    def expect(self, context: Context) -> Expectation:
        book, assumed = context.book, context.assumptions
        if self.assumption == "run_off":
            return self._expected_run_off(context)
        book.require_positions()
        pools, chosen = book.whole, self._eligible(context)
        if self.assumption == "pass_through":
            return Expectation(
                lines=lines_of(
                    context, chosen, assumed=pools.balance * pass_through(pools, assumed), **_pricing(context)
                ),
                market_rates=market_rates(context, np.array([self.tenor])),
            )
        rates = assumed.prepayment if self.assumption == "prepayment" else assumed.early_redemption
        chosen = chosen & pools.having("category", *rates)
        rows, until = running(book, chosen, book.period.as_of), add_months(book.period.as_of, self.months)
        resets = moments(book.rows, "next_reset") <= np.datetime64(until, "s")
        lines = lines_of(
            context,
            chosen,
            assumed=pools.balance * pools.by_category(rates),
            running=balances_of(book, rows),
            scheduled=scheduled_balances(book, rows, until),
            resetting=balances_of(book, rows & resets),
        )
        return Expectation(lines=lines)

    def _expected_run_off(self, context: Context) -> Expectation:
        """All that is not core is taken to leave at once, with as much of the core as falls due within the span."""
        pools, deposits = context.book.select({}, (), context.note).pools, context.assumptions.deposits
        terms = assumed_terms(context, pools).scheduled
        has_terms = pools.having("category", *(name for name, deposit in deposits.items() if deposit.has_terms))
        evenly = np.minimum(self.months / np.maximum(terms.months, 1), 1)
        core_due = np.where(terms.runs_off, evenly, terms.months <= self.months)
        leaving = pools.balance * (1 - terms.core * (1 - core_due))
        return Expectation(lines=lines_of(context, terms.is_deposit & has_terms, assumed=leaving))

    def _eligible(self, context: Context) -> Mask:
        """Return the pools that such an assumption can apply to, whichever categories the policy names."""
        pools = context.book.whole
        if self.assumption == "run_off":
            return pools.having("side", "liability")
        if self.assumption == "prepayment":
            return can_prepay(pools)
        if self.assumption == "early_redemption":
            return can_redeem(context, pools)
        is_managed = pools.having("rate_type", "managed") & pools.having("side", "asset", "liability")
        return is_managed | (deposit_pools(pools, context.assumptions) & ~pools.is_insensitive)

    # The later check.

    def compute(self, context: Context) -> Figure:
        found, values = self._compared(context), dict[tuple[str, ...], Value]()
        for comparison in found:
            assumed, observed = comparison.expected, comparison.observed
            figure = {
                "assumed": assumed,
                "observed": observed,
                "difference": None if assumed is None or observed is None else observed - assumed,
                "market_move": comparison.parts.get("market_move"),
            }[self.of]
            values[comparison.category or "",] = Unknown(comparison.reason or "") if figure is None else figure
        workings = [
            f"{show(comparison.observed, 'ratio', '')} for {comparison.category} "
            f"({show(comparison.expected, 'ratio', '')} assumed)"
            for comparison in found
            if comparison.observed is not None
        ]
        if workings:
            since = long_date(self.looks_back_to(context.period.as_of))
            context.note(f"Since {since}, {_WORDS[self.assumption]} has been {in_words(workings)}.")
        return Figure(self.dimensions(), values)

    def comparisons(self, context: Context) -> Iterator[Comparison]:
        try:
            yield from self._compared(context)
        except NotEvaluableError as reason:
            yield Comparison(subject=self.assumption, months=self.months, reason=str(reason))

    def _compared(self, context: Context) -> list[Comparison]:
        before = self.earlier(context)
        since = self.looks_back_to(context.period.as_of)
        now = {key_of(line): line for line in self._lines_now(context, since)}
        by_category: dict[str, list[tuple[Line, Line | None]]] = defaultdict(list)
        for line in before.lines:
            if line.balance:
                by_category[match_key(line.category)].append((line, now.get(key_of(line))))
        names = [pairs[0][0].category for pairs in by_category.values()]
        if not names:
            raise NotEvaluableError(
                f"on {since}, the policy assumed no {_WORDS[self.assumption]} for any category in the book"
            )
        return [
            self._of_category(context, before, category, by_category.get(match_key(category), ()), names)
            for category in {match_key(name): name for name in self.categories or names}.values()
        ]

    def _lines_now(self, context: Context, since: date) -> tuple[Line, ...]:
        book = context.book
        if self.assumption != "run_off":
            book.require_positions()
        pools = book.select({}, (), context.note).pools
        chosen = self._eligible(context)
        if self.assumption == "pass_through":
            return lines_of(context, chosen, **_pricing(context))
        is_new, undated = begun_after(book, since), without_start(book)
        rows = ~is_new if self.assumption == "run_off" else running(book, chosen, since)
        counts = totals_by(pools.of_row, undated & rows, len(pools))
        return lines_of(context, chosen, left=balances_of(book, rows), undated=counts)

    def _of_category(
        self, context: Context, before: Expectation, category: str, pairs: _Pairs, names: Sequence[str]
    ) -> Comparison:
        found = Comparison(subject=self.assumption, months=self.months, category=category)
        try:
            balance = sum(line.balance for line, _ in pairs)
            if balance <= 0:
                raise NotEvaluableError(
                    f"the earlier check had no balance in '{category}' that this assumption applied to"
                    f"{'' if pairs else suggestion(category, names)}"
                )
            found = found.model_copy(update={"expected": _total(pairs, "assumed") / balance})
            if self.assumption != "pass_through":
                return found.model_copy(update={"observed": self._share_gone(context, category, pairs)})
            now = market_rates(context, np.array([self.tenor]))
            move = sum(line.balance * market_moves(before, now, line.currency)[0] for line, _ in pairs) / balance
            found = found.model_copy(update={"parts": {"market_move": float(move)}})
            return found.model_copy(update={"observed": _share_followed(context, category, pairs, float(move))})
        except NotEvaluableError as reason:
            return found.model_copy(update={"reason": str(reason)})

    def _share_gone(self, context: Context, category: str, pairs: _Pairs) -> float:
        """Return the run-off over the span, the annual rate of prepayment (CPR), or the share redeemed early."""
        later = [(line, now) for line, now in pairs if now]
        # At the earlier exchange rate, so that a currency's fall is not taken for money leaving.
        left = sum(now.figures["left"] * _revaluation(line, now) for line, now in later)
        undated = round(sum(now.figures["undated"] for _, now in later))
        if self.assumption == "run_off":
            if undated:
                context.caveat(f"Not every row of {category} has a `start`, so its run-off is net of new accounts.")
            return 1 - left / sum(line.balance for line, _ in pairs)
        if undated:
            raise NotEvaluableError(
                f"new business cannot be told from old in '{category}', which has {counted(undated, 'row')} with no "
                "`start`; give each its start date"
            )
        scheduled = _total(pairs, "scheduled")
        if scheduled <= 0:
            raise NotEvaluableError(f"all of '{category}' was due within the span, so none can be seen to leave early")
        if left > scheduled * 1.01:
            raise NotEvaluableError(
                f"the contracts in '{category}' that had already begun hold more than their schedules leave; look "
                "for renewals that kept their `start`, further advances, arrears or rows from another category"
            )
        early = scheduled - left
        if self.assumption == "prepayment":
            if _total(pairs, "resetting"):
                context.caveat(f"Some fixed rates on {category} ended in the span. Any now floating count as prepaid.")
            return annual_rate(early / scheduled, self.months)
        gone = _total(pairs, "running") - left
        if gone <= scheduled * _ROUNDING:
            raise NotEvaluableError(f"none of '{category}' matured or was redeemed in the span; look further back")
        return max(early, 0.0) / gone


def _pricing(context: Context) -> dict[str, Floats]:
    """Return each pool's yearly interest, and how many of its rows have a balance and no rate."""
    pools, balance, rate = context.book.whole, numbers(context.book.rows, "balance"), numbers(context.book.rows, "rate")
    return {
        "interest": totals_by(pools.of_row, np.nan_to_num(balance * rate), len(pools)),
        "unrated": totals_by(pools.of_row, np.isnan(rate) & (balance != 0), len(pools)),
    }


def _revaluation(before: Line, now: Line) -> float:
    """Return what takes today's amounts back to the earlier exchange rate; one unless both periods gave a rate."""
    return before.exchange_rate / now.exchange_rate if before.exchange_rate and now.exchange_rate else 1.0


def _total(pairs: _Pairs, name: str) -> float:
    return sum(line.figures[name] for line, _ in pairs)


def _share_followed(context: Context, category: str, pairs: _Pairs, move: float) -> float:
    """Return the change in the average rate over the market's move. Currencies are weighted as they were."""
    change = 0.0
    for line, now in pairs:
        if now is None or not now.balance:
            raise NotEvaluableError(f"'{category}' no longer has a balance in {line.currency} at a managed rate")
        if line.figures["unrated"] or now.figures["unrated"]:
            raise NotEvaluableError(f"some rows of '{category}' have no `rate`; give each its rate in both periods")
        change += line.balance * now.figures["interest"] / now.balance - line.figures["interest"]
    if abs(move) < LEAST_MARKET_MOVE - _ROUNDING:
        least = show(LEAST_MARKET_MOVE, "ratio", "", basis_points=True)
        raise NotEvaluableError(f"market rates moved by less than {least}, which is too little to show pass-through")
    if any(match_key(name) == match_key(category) and lag for name, lag in context.assumptions.lag.items()):
        context.caveat(f"The rate on {category} is assumed to lag, so some of a move may be passed on in a later span.")
    return change / sum(line.balance for line, _ in pairs) / move
