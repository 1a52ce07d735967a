"""The inventory of derivatives, and which of a book's legs belong to one contract."""

import re
from collections import defaultdict
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from policyengine.basics.problems import suggestion
from policyengine.basics.text import match_key
from policyengine.cashflows.arrays import Integers, Mask
from policyengine.inputs.columns import LINEAR_INSTRUMENTS, OPTION_INSTRUMENTS
from policyengine.metrics.balance_sheet.holdings import Doubts, HoldingsMethod, lacking
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown, by_scope
from policyengine.metrics.method import Context
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import tested
from policyengine.metrics.rows.pools import Selection, totals_by
from policyengine.rules.language.measures import Need

OPTION_WORDS = ("bought", "sold", "none")

#: The legs of an exchange of currencies drift apart as exchange rates move. Beyond this they are taken for strangers.
MOST_DRIFT = 1.5

_SHARED_BY_LEGS = ["instrument", "maturity", "counterparty", "purpose"]
_NAMES_A_DERIVATIVE = re.compile(r"\b(swaps?|swaptions?|derivatives?|futures|fras?)\b", re.IGNORECASE)


class DerivativeNotional(HoldingsMethod):
    """The notional of the chosen derivatives, in money, each counted once and as positive.

    `where` and `by` may also name `option`, which is `bought`, `sold` or `none`.
    """

    method: Literal["derivative_notional"]

    needs = (Need.DERIVATIVES,)
    # A swap whose legs are in two categories or currencies counts in full under each.
    adds_up = False
    risks = ("derivatives",)

    @model_validator(mode="after")
    def _option_is_known(self) -> Self:
        for name, match in self.where.items():
            for word in (*match.one_of, *match.none_of) if column_key(name) == "option" else ():
                if match_key(word) not in OPTION_WORDS:
                    raise ValueError(f"option cannot be '{word}'{suggestion(word, OPTION_WORDS)}")
        return self

    def may_read_any(self, context: Context) -> bool:
        # A derivative that is blank in a column of `where` leaves the figure unknown, so any of them may count.
        return True

    def compute(self, context: Context) -> Figure:
        if (legs := _legs(context)) is None:
            return Figure(self.by, {} if self.by else {(): 0.0}, lambda _: 0.0)
        book = Book(context.period, context.book.policy)
        book.rows = legs
        contract, unmatched = contract_of_leg(legs)
        possible, blanks = self._choose(context, book, contract)
        if (unmatched & possible).any():
            context.caveat(f"Legs with no matching leg count in full ({book.lines_of(unmatched & possible)}).")

        # Only now, so that `where` can name either leg by its own id.
        book.rows = legs.assign(id=_joint_ids(legs["id"], contract))
        selection = book.select({}, self.by, context.caveat)
        selection = _holding(selection, possible)
        scope_of_row = np.where(possible, selection.scope_of_row(), np.int32(-1))
        amounts = pd.Series(np.abs(legs["balance"].to_numpy())).groupby([scope_of_row, contract]).max()
        totals = totals_by(amounts.index.get_level_values(0).to_numpy(), amounts.to_numpy(), len(selection.scopes))
        doubts: Doubts = self.unnamed_counterparties(book, selection)
        for name, blank in blanks.items():
            doubts |= lacking(book, scope_of_row, blank, name)
        if self.reads("option"):
            for row in np.flatnonzero(possible & legs["option"].isna().to_numpy()):
                doubts[int(scope_of_row[row])] = Unknown(
                    f"the instrument '{legs['instrument'].iloc[row]}' at {book.lines_of(np.array([row]))} is unknown, "
                    "and may be an option; enter it as instruments that are known"
                )
        return Figure(self.by, by_scope(selection.scopes, totals, doubts), lambda _: 0.0)

    def _choose(self, context: Context, book: Book, contract: Integers) -> tuple[Mask, dict[str, Mask]]:
        """The legs that fit `where` or would if their blanks did, and those blanks by column."""
        where = self.conditions(context)
        by_pool = {name: match for name, match in where.items() if book.is_pooled_by(name)}
        possible, blanks = book.select(by_pool, (), context.caveat).row_mask(), {}
        for name, match in where.items():
            if name not in self.where:  # from `leave_out`, for which a blank is no doubt
                possible &= tested(book, name, match, context.caveat).fits
            elif name not in by_pool:
                test = tested(book, name, match, context.caveat)
                # What one leg states, such as its index, the other need not.
                blanks[name] = np.bincount(contract, ~test.blank)[contract] == 0
                possible &= (test.fits & ~test.blank) | blanks[name]
        return possible, blanks


def _holding(selection: Selection, rows: Mask) -> Selection:
    return selection.narrowed(totals_by(selection.pools.of_row, rows, len(selection.pools)) > 0)


def _joint_ids(ids: pd.Series, contract: Integers) -> pd.Series:
    last = np.zeros_like(contract)
    np.maximum.at(last, contract, np.arange(len(contract)))
    first_ids, last_ids = (ids.take(places).reset_index(drop=True) for places in (contract, last[contract]))
    return first_ids.where(first_ids == last_ids, first_ids + " / " + last_ids)


def _legs(context: Context) -> pd.DataFrame | None:
    """The derivatives' legs, with every column that an inventory reads. None if there are no derivatives."""
    book, schedule = context.book, context.period.gap
    selection = book.select({}, (), context.caveat)
    pools = selection.pools
    is_leg = pools.having("side", "receive", "pay")
    named = [
        category for category in pools.labels["category"][pools.balance != 0] if _NAMES_A_DERIVATIVE.search(category)
    ]
    if schedule and (is_leg.any() or schedule.is_net):
        raise NotEvaluableError("the gap schedule does not list derivatives one by one; give the period `positions`")
    if not is_leg.any():
        if named:
            raise NotEvaluableError(
                f"the category '{named[0]}' suggests derivatives; list them in `positions` as receive and pay rows"
            )
        context.caveat(f"The {'gap schedule' if schedule else 'book'} shows no derivatives.")
        return None
    legs = book.rows[selection.narrowed(is_leg).row_mask()].reset_index(drop=True)
    for name in ("instrument", "counterparty", "purpose"):
        legs[name] = (legs[name] if name in legs else pd.Series(None, legs.index, "str")).astype("str")
    instrument = legs["instrument"].fillna("swap")
    option = np.select(
        [instrument.isin(OPTION_INSTRUMENTS), instrument.isin(LINEAR_INSTRUMENTS)], [legs["side"] == "pay", 2], -1
    )
    return legs.assign(
        instrument=instrument.astype("category"),
        counterparty=legs["counterparty"].astype("category"),
        purpose=legs["purpose"].astype("category"),
        option=pd.Categorical.from_codes(option, pd.Index(OPTION_WORDS)),
    )


def contract_of_leg(legs: pd.DataFrame) -> tuple[Integers, Mask]:
    """Return for each leg the place of its contract's first leg, and which legs lack the partner they should have.

    Legs that share an id are one contract, whether given on one row or two. The others are matched by their terms.
    """
    ids = pd.factorize(legs["id"])[0]
    contract = np.unique(ids, return_index=True)[1][ids]
    alone = legs["instrument"].isin(["swap", "fx_forward"]).to_numpy() & (np.bincount(ids)[ids] == 1)
    terms = legs.groupby(_SHARED_BY_LEGS, dropna=False, observed=True).ngroup()
    described = legs[["id", "side", "currency", "balance", "rate_type"]].assign(terms=terms, place=np.arange(len(legs)))
    unmatched: list[Any] = list(described[alone].sort_values(["balance", "id"]).itertuples())
    # Within a currency both legs have the same notional. Only what that leaves may be matched across currencies.
    for in_one_currency in (True, False):
        waiting: dict[object, list[Any]] = defaultdict(list)
        for leg in [leg for leg in unmatched if alone[leg.place]]:
            others = waiting[(leg.terms, leg.currency, leg.balance) if in_one_currency else leg.terms]
            if (partner := next((other for other in reversed(others) if _are_partners(leg, other)), None)) is None:
                others.append(leg)
                continue
            others.remove(partner)
            pair = [leg.place, partner.place]
            contract[pair], alone[pair] = min(pair), False
    return contract, alone


def _are_partners(leg: Any, other: Any) -> bool:
    if leg.side == other.side:
        return False
    if leg.currency == other.currency:
        # Two fixed legs are two swaps that offset each other.
        return bool(leg.balance == other.balance and "floating" in (leg.rate_type, other.rate_type))
    smaller, larger = sorted((abs(leg.balance), abs(other.balance)))
    return bool(larger <= MOST_DRIFT * smaller)
