"""How far each category's rate follows the market's."""

from policyengine.basics.text import in_words
from policyengine.cashflows.arrays import Floats
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Pools, Selection
from policyengine.rules.language.assumptions import CategoryAssumptions


def pass_through(pools: Pools, assumed: CategoryAssumptions) -> Floats:
    """For each pool; one where nothing is assumed."""
    return pools.by_category(assumed.pass_through) + ~pools.having("category", *assumed.pass_through)


def betas(context: Context, selection: Selection, assumed: CategoryAssumptions) -> Floats:
    """The weight of each pool in a beta-adjusted gap."""
    context.book.check_categories(assumed.pass_through, context.note)
    if assumed.pass_through:
        weights = in_words(f"{category} at {share * 100:.4g}%" for category, share in assumed.pass_through.items())
        context.note(f"The beta-adjusted gap counts {weights}, and the rest in full.")
    else:
        context.caveat("The policy assumes no `pass_through`, so the beta-adjusted gap is the plain one.")
    return pass_through(selection.pools, assumed)
