"""The edges of a schedule's bands, which each label settles with the help of its neighbours."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from policyengine.basics.bands import Band
from policyengine.inputs.band_labels import Shape, months_in, not_a_band, shape_of
from policyengine.inputs.tables.cells import quoted, tidy


class BandError(ValueError):
    """`faults` says, for each label that cannot be read, what is wrong and what was expected."""

    def __init__(self, faults: dict[str, str]) -> None:
        super().__init__("; ".join(faults.values()))
        self.faults = faults


def parse_bands(labels: Iterable[str]) -> dict[str, Band]:
    """The band of each of one schedule's labels, given in the schedule's order; or `BandError`."""
    shapes = {label: shape_of(label) for label in labels}
    faults = {label: not_a_band(label) for label, shape in shapes.items() if shape is None}
    terms = {label: shape for label, shape in shapes.items() if shape and shape.kind == "term"}
    for label, shape in zip(list(terms), _with_units(list(terms.values())), strict=True):
        terms[label] = shape
        if shape.lacks_unit:
            faults[label] = (
                f"the band {quoted(label)} has no unit, and its neighbours show none; add days, months or years"
            )
        elif shape.edges[0] >= shape.edges[1] and not (shape.lower == shape.upper and shape.upper):
            faults[label] = f"the band {quoted(label)} ends before it starts; expected one such as '6 months-1 year'"
    if faults:
        raise BandError(faults)
    ends = sorted({0.0, *(shape.edges[1] for shape in terms.values())})
    # In `1-3 months, 4-6 months` no band starts where another ends. Where one does, a hole is a band left out.
    meeting = {shape.lower_unit for shape in terms.values() if shape.lower and shape.edges[0] in ends[1:]}
    edges = {label: (_lower_edge(shape, ends, meeting), shape.edges[1]) for label, shape in terms.items()}
    if "m" not in meeting:
        edges |= {label: (0.0, edges[label][1]) for label in _first_months(terms, ends)}
    distinct = {terms[label]: pair for label, pair in edges.items()}.values()
    if any(max(one[0], other[0]) < min(one[1], other[1]) - 1e-9 for one, other in combinations(distinct, 2)):
        up_to = {label: shape.edges[1] for label, shape in terms.items() if shape.lower is None}
        edges |= {label: (0.0, upper) for label, upper in up_to.items() if math.isfinite(upper)}
    return {
        label: Band(tidy(label), *edges.get(label, (0.0, 0.0)), shape.kind) for label, shape in shapes.items() if shape
    }


def _first_months(terms: Mapping[str, Shape], ends: Sequence[float]) -> list[str]:
    """Before `4-6 months`, and with no shorter band, `1-3 months` counts from the first month and not from its end."""
    starts = {shape.lower: label for label, shape in terms.items() if shape.lower_unit == "m"}
    first = starts.get(1)
    return [first] if first and terms[first].edges[1] == ends[1] and ends[1] + 1 in starts else []


def _with_units(shapes: list[Shape]) -> list[Shape]:
    """A bare `30-60` takes the unit in which it meets a neighbour, else the one that both neighbours use."""
    for must_meet in (True, False):
        for index in [*range(len(shapes)), *reversed(range(len(shapes)))]:
            if shapes[index].lacks_unit:
                before = [shape for shape in shapes[:index][-1:] if not shape.lacks_unit]
                after = [shape for shape in shapes[index + 1 :][:1] if not shape.lacks_unit]
                units = {shape.upper_unit for shape in before} | {shape.lower_unit for shape in after}
                if must_meet:
                    units = {unit for unit in "dmy" if _meets(shapes[index].in_unit(unit), before, after)}
                if len(units) == 1 and (unit := units.pop()):
                    shapes[index] = shapes[index].in_unit(unit)
    return shapes


def _meets(shape: Shape, before: Sequence[Shape], after: Sequence[Shape]) -> bool:
    pairs = [*((other, shape) for other in before), *((shape, other) for other in after)]
    return any(late.lower and math.isclose(early.edges[1], late.edges[0]) for early, late in pairs)


def _lower_edge(shape: Shape, ends: Sequence[float], meeting: set[str | None]) -> float:
    lower, upper = shape.edges
    if shape.lower is None or shape.lower == shape.upper:
        return max(end for end in ends if end < upper)
    if shape.lower_unit == "d" and shape.lower <= 2:
        return 0.0  # the band after overnight
    if any(math.isclose(lower, end) for end in ends):
        return lower
    # `31-60 days` and `4-6 months` count inclusively, from where the band before them ends.
    one_less = months_in(max(shape.lower - 1, 0), shape.lower_unit or "m")
    follows_a_band = one_less > 0 and any(math.isclose(one_less, end) for end in ends)
    if shape.lower_unit == "d":
        return one_less if follows_a_band or one_less % 1 == 0 else lower
    is_usual = shape.lower_unit == "w" or (shape.lower_unit == "m" and shape.lower % 3 == 1)
    return one_less if follows_a_band and (is_usual or (not meeting and len(ends) > 4) or _is_wide(shape)) else lower


def _is_wide(shape: Shape) -> bool:
    """`6-10 years` after a band that ends at five: no schedule leaves out one year there."""
    return shape.lower_unit == "y" and shape.lower is not None and shape.lower > 5 and shape.lower % 5 == 1


def in_order(bands: Iterable[Band]) -> tuple[Band, ...]:
    """Overnight first, then by edges, non-interest last."""
    kinds = ("overnight", "term", "non_interest")
    return tuple(sorted(bands, key=lambda band: (kinds.index(band.kind), band.lower, band.upper)))
