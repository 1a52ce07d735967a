"""How each pool's customers depart from their contracts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha1

import numpy as np
from numpy.typing import NDArray

from policyengine.cashflows.arrays import Floats, Mask
from policyengine.metrics.flows.deposits import CoreDeposits, whole_months
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Pools
from policyengine.rules.language.assumptions import CategoryAssumptions


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Each array has an entry for each pool."""

    deposits: CoreDeposits
    prepayment: Floats
    early_redemption: Floats

    @classmethod
    def contractual(cls, pool_count: int) -> "Behaviour":
        none, zeros = np.zeros(pool_count, dtype=bool), np.zeros(pool_count)
        return cls(CoreDeposits(none, zeros, whole_months(zeros), none), zeros, zeros)

    def multiplied(self, prepayment: float, early_redemption: float) -> "Behaviour":
        return replace(
            self,
            prepayment=np.minimum(self.prepayment * prepayment, 1),
            early_redemption=np.minimum(self.early_redemption * early_redemption, 1),
        )

    def with_term(self, pools: Mask, years: float) -> "Behaviour":
        """These pools fall due whole at a term, as a deposit that is all core does."""
        terms = self.deposits
        core, months = np.where(pools, 1.0, terms.core), np.where(pools, whole_months(np.array(years)), terms.months)
        return replace(self, deposits=CoreDeposits(terms.is_deposit | pools, core, months, terms.runs_off & ~pools))

    @cached_property
    def key(self) -> bytes:
        """Equal where behaviours are."""
        arrays = (*vars(self.deposits).values(), self.prepayment, self.early_redemption)
        return digest(*arrays)

    @property
    def staying(self) -> Floats:
        """The share of each balance that runs to contract."""
        return np.where(self.deposits.is_deposit, 0, 1 - self.early_redemption)

    @property
    def leaving(self) -> Floats:
        """The share that falls due overnight."""
        return np.where(self.deposits.is_deposit, 1 - self.deposits.core, self.early_redemption)

    def core_parts(self) -> Iterator[tuple[Mask, Sequence[int]]]:
        """Sets of pools, each with the months in which equal parts of their core fall due. Zero is overnight."""
        terms = self.deposits
        months, has_core = terms.months, terms.is_deposit & (terms.core != 0)
        for last, runs_off in sorted(
            set(zip(months[has_core].tolist(), terms.runs_off[has_core].tolist(), strict=True))
        ):
            alike = has_core & (months == last) & (terms.runs_off == runs_off)
            yield alike, range(1, last + 1) if runs_off and last else (last,)


def prepayment_rates(context: Context, pools: Pools, assumed: CategoryAssumptions | None = None) -> Floats:
    """Return each pool's annual rate of prepayment (CPR) under these assumptions, by default the policy's."""
    return pools.by_category((assumed or context.assumptions).prepayment) * can_prepay(pools)


def can_prepay(pools: Pools) -> Mask:
    """Return which pools a rate of prepayment applies to: the fixed-rate assets."""
    return pools.having("side", "asset") & pools.having("rate_type", "fixed")


def early_redemption_rates(context: Context, pools: Pools, assumed: CategoryAssumptions | None = None) -> Floats:
    """Return the share of each pool that is redeemed early under these assumptions, by default the policy's."""
    return pools.by_category((assumed or context.assumptions).early_redemption) * can_redeem(context, pools)


def can_redeem(context: Context, pools: Pools) -> Mask:
    """Return which pools a share of early redemption applies to.

    A category that has liabilities means those: a placement may well share its name with a term deposit.
    """
    whole = context.book.whole
    owed = whole.coded["category"][whole.having("side", "liability")].distinct()
    redeems = pools.having("side", "liability") | (pools.having("side", "asset") & ~pools.having("category", *owed))
    return redeems & ~pools.is_insensitive


def digest(*arrays: NDArray[np.generic]) -> bytes:
    """Stands for the arrays in a cache's key."""
    return sha1(b"".join(each.tobytes() for each in arrays), usedforsecurity=False).digest()
