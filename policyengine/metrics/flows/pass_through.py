"""How far each category's rate follows the market's, and how low it can go."""

import numpy as np

from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Pools, Selection
from policyengine.rules.language.assumptions import CategoryAssumptions


def pass_through(pools: Pools, assumed: CategoryAssumptions) -> Floats:
    """For each pool; one where nothing is assumed."""
    return pools.by_category(assumed.pass_through) + ~pools.having("category", *assumed.pass_through)


def can_have_floor(pools: Pools) -> Mask:
    """Return which pools a `rate_floor` applies to: liabilities, and assets whose rate the institution sets."""
    return pools.having("side", "liability") | (pools.having("side", "asset") & pools.having("rate_type", "managed"))


def rate_floors(pools: Pools, assumed: CategoryAssumptions) -> Floats:
    """Return the lowest that each pool's rate goes, or NaN where the policy does not say."""
    has_floor = pools.having("category", *assumed.rate_floor) & can_have_floor(pools)
    return np.where(has_floor, pools.by_category(assumed.rate_floor), np.nan)


def betas(context: Context, selection: Selection, assumed: CategoryAssumptions) -> Floats:
    """The weight of each pool in a beta-adjusted gap."""
    context.book.check_categories(assumed.pass_through, context.note)
    if assumed.pass_through:
        weights = in_words(f"{category} at {share * 100:.4g}%" for category, share in assumed.pass_through.items())
        context.note(f"The beta-adjusted gap counts {weights}, and the rest in full.")
    else:
        context.caveat("The policy assumes no `pass_through`, so the beta-adjusted gap is the plain one.")
    return pass_through(selection.pools, assumed)
