"""Tells a printed ratio that follows from the items from one that does not."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, product

from policyengine.basics.bands import Band
from policyengine.inputs.band_labels import in_order
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.totals import sums_of
from policyengine.inputs.rounding import rounding_step


def follows_from_items(ratio: Entry, entries: Sequence[Entry], bands: Mapping[str, Band]) -> bool:
    """Whether it is, in every band, one of the usual ratios of the sides and their gap, periodic or cumulative."""
    labels = [band.label for band in in_order(bands.values())]
    stated = {labels.index(cell.band): abs(amount) for cell, amount in ratio.amounts.items() if cell.band in labels}
    items = [each for each in entries if each.role.kind == "item" and ratio.currency in ("", each.currency)]

    def side(*names: str) -> list[float]:
        sums = sums_of([(item, 1) for item in items if item.side in names])
        return [abs(sum(sums[label])) for label in labels]

    assets, step = side("asset"), rounding_step(stated.values())
    for funding, is_cumulative in product((side("liability"), side("liability", "equity")), (False, True)):
        held, owed = (list(accumulate(each)) if is_cumulative else each for each in (assets, funding))
        gap = [abs(one - other) for one, other in zip(held, owed, strict=True)]
        wholes = [[sum(each)] * len(labels) for each in (assets, side("equity"))]
        pairs = [(held, owed), (owed, held), *((gap, base) for base in (*wholes, held, list(map(max, held, owed))))]
        for (above, below), per_whole in product(pairs, (1, 100)):
            errors = [abs(above[at] / below[at] * per_whole - figure) for at, figure in stated.items() if below[at]]
            if errors and max(errors) <= step * 0.51 and (step < 1 or per_whole > 1):
                return True
    return False
