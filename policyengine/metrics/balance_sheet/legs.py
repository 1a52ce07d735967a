"""Which of a book's legs belong to one derivative."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from policyengine.cashflows.arrays import Integers, Mask

#: The legs of an exchange of currencies drift apart as exchange rates move. Beyond this they are taken for strangers.
MOST_DRIFT = 1.5

_SHARED_BY_LEGS = ["instrument", "maturity", "counterparty", "purpose"]


def contract_of_leg(legs: pd.DataFrame) -> tuple[Integers, Mask]:
    """For each leg, the place of its contract's first leg; and the legs that should have a partner and have none.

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
