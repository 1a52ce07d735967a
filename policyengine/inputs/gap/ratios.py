"""Tells a printed ratio that follows from the items from one that does not."""

from itertools import accumulate, product

from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures, sums_of
from policyengine.inputs.rounding import agrees, rounding_step


def follows_from_items(ratio: Entry, figures: Figures) -> bool:
    """Whether it is, in every band, one of the usual ratios of the sides and their gap, periodic or cumulative.

    A side's own running total follows from them too.
    """
    labels = figures.labels
    stated = {labels.index(cell.band): abs(amount) for cell, amount in ratio.amounts.items() if cell.band in labels}
    items = [item for item in figures.items if ratio.currency in ("", item.currency)]

    def side(*names: str) -> list[float]:
        sums = sums_of(item for item in items if item.side in names)
        return [abs(sum(sums[label])) for label in labels]

    assets, step = side("asset"), rounding_step(stated.values())
    for funding, is_cumulative in product((side("liability"), side("liability", "equity")), (False, True)):
        held, owed = (list(accumulate(each)) if is_cumulative else each for each in (assets, funding))
        if is_cumulative and any(
            all(agrees(figure, sums[at], len(items), figures.step) for at, figure in stated.items())
            for sums in (held, owed)
            if len(stated) > 1
        ):
            return True
        gap = [abs(one - other) for one, other in zip(held, owed, strict=True)]
        wholes = [[sum(each)] * len(labels) for each in (assets, side("equity"))]
        pairs = [(held, owed), (owed, held), *((gap, base) for base in (*wholes, held, list(map(max, held, owed))))]
        for (above, below), per_whole in product(pairs, (1, 100)):
            errors = [abs(above[at] / below[at] * per_whole - figure) for at, figure in stated.items() if below[at]]
            if errors and max(errors) <= step * 0.51 and (step < 1 or per_whole > 1):
                return True
    return False
