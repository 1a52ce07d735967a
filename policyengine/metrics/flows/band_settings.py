"""Bands as a rule file lists them."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator

from policyengine.basics.bands import Band
from policyengine.basics.models import Model, Ratio, Words, Years, from_text
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import match_key


def _months(text: str) -> float:
    if match_key(text) == "overnight":
        return 0.0
    months = parse_in_unit(text, "years").value * 12
    if not 0 < months <= 2400:
        raise ValueError(f"'{text}' cannot end a band; expected overnight, or a term such as 3m or 5y")
    return round(months, 9)


class BandSetting(Model):
    """Starts where the band before it ends."""

    label: Words
    up_to: Annotated[float, from_text(_months, "overnight or a term")] = math.inf
    """`overnight`, or a term. The last band has none."""
    midpoint: Years | None = None
    """By default, halfway between its edges."""


class WeightedBandSetting(BandSetting):
    weight: Ratio | None = None
    """What a weighted gap multiplies the band by."""


def as_bands(settings: Sequence[BandSetting]) -> tuple[Band, ...]:
    lowers = [0.0, *(each.up_to for each in settings)]
    return tuple(
        Band(each.label, lower, each.up_to, "term" if each.up_to else "overnight", each.midpoint)
        for each, lower in zip(settings, lowers, strict=False)
    )


def _cover_all_time(settings: tuple[BandSetting, ...]) -> tuple[BandSetting, ...]:
    if not settings or not math.isinf(settings[-1].up_to):
        raise ValueError("the bands leave a gap after the last; end them with a band that has no `up_to`")
    labels = [match_key(each.label) for each in settings]
    for index, band in enumerate(as_bands(settings)):
        if index and band.upper <= band.lower:
            raise ValueError(f"'{band.label}' overlaps the band before it; each `up_to` must be later than the last")
        if labels[index] in labels[:index]:
            raise ValueError(f"two bands are labelled '{band.label}'; rename one")
        if band.kind == "term" and not band.lower <= band.midpoint * 12 <= band.upper + 1e-9:
            raise ValueError(f"the midpoint of '{band.label}' is outside it; correct the midpoint or the edges")
    return settings


Bands = Annotated[tuple[BandSetting, ...], AfterValidator(_cover_all_time)]
WeightedBands = Annotated[tuple[WeightedBandSetting, ...], AfterValidator(_cover_all_time)]
