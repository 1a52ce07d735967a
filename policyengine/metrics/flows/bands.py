"""Time bands as a rule file lists them, and how a gap schedule's bands are put into them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from policyengine.basics.bands import Band
from policyengine.basics.models import Model, Ratio, Words, Years, from_text
from policyengine.basics.quantities import parse_in_unit
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Floats, Mask
from policyengine.inputs.period import GapSchedule
from policyengine.metrics.figures import NotEvaluableError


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
    lowers = [0.0, *(setting.up_to for setting in settings)]
    return tuple(
        Band(setting.label, lower, setting.up_to, "term" if setting.up_to else "overnight", setting.midpoint)
        for setting, lower in zip(settings, lowers, strict=False)
    )


def _cover_all_time(settings: tuple[BandSetting, ...]) -> tuple[BandSetting, ...]:
    if not settings or not math.isinf(settings[-1].up_to):
        raise ValueError("the bands leave a gap after the last; end them with a band that has no `up_to`")
    labels = [match_key(setting.label) for setting in settings]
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


_ONE_DAY = 12 / 365
#: In months. Edges written in days differ by less than this with how they were worked out.
_SAME_EDGE = 1e-6
_AN_END = "<a term such as 30y>"


class TooCoarseError(NotEvaluableError):
    """A schedule's band spans several of a measure's, and the period does not ask for it to be spread."""


def is_by(edge: float, months: float) -> bool:
    """Whether an edge comes no later than a term."""
    return edge <= months + _SAME_EDGE


def slotting_shares(schedule: GapSchedule, bands: Sequence[Band], filled: Mask, note: Callable[[str], None]) -> Floats:
    """For each filled band of the schedule, its share in each of `bands`, whose last is the non-interest one."""
    shares = np.zeros((len(schedule.bands), len(bands)))
    has_overnight = any(band.kind == "overnight" for band in schedule.bands)
    wide: dict[int, Band] = {}
    ended: list[Band] = []
    for index in map(int, np.flatnonzero(filled)):
        own = schedule.bands[index]
        if own.is_open and schedule.last_band_ends and schedule.last_band_ends > own.lower and own not in bands:
            own = replace(own, upper=schedule.last_band_ends)
            ended += [own] if _band_holding(schedule.bands[index], bands, has_overnight) is None else []
        if (home := _band_holding(own, bands, has_overnight)) is None:
            wide[index] = own
        else:
            shares[index, home] = 1
    for band in ended:
        note(end_assumed(band.label, band.upper))
    if not wide:
        return shares
    named = in_words(f"'{band.label}'" for band in wide.values())
    has_open = any(band.is_open for band in wide.values())
    if not schedule.spread_wide_bands:
        settings = f"spread_wide_bands: true{', last_band_ends: ' + _AN_END if has_open else ''}"
        purpose = f"to spread each band evenly over time{' and say where the open one ends' if has_open else ''}"
        raise TooCoarseError(
            f"the gap schedule is too coarse for this measure's bands ({named}); split it further, or "
            f"{purpose}, {_write(settings)}"
        )
    for index, own in wide.items():
        if own.is_open:
            raise NotEvaluableError(f"the band '{own.label}' cannot be spread without an end; {end_remedy(schedule)}")
        shares[index, :-1] = _even_spread(own, bands[:-1])
    note(f"Amounts in {named} were spread evenly over time into narrower bands.")
    return shares


def end_assumed(label: str, months: float) -> str:
    return f"The band '{label}' was taken to end at {months / 12:g} years, as `last_band_ends` says."


def end_remedy(schedule: GapSchedule) -> str:
    spreading = "spread_wide_bands: true, " if schedule.spread_wide_bands else ""
    return f"to say where it ends, {_write(f'{spreading}last_band_ends: {_AN_END}')}"


def _write(settings: str) -> str:
    """The whole line, since `gap` is often only a file's name, and nothing can be put under that."""
    return f"write the period's `gap` as `gap: {{file: <its file>, {settings}}}`, keeping any settings that it has"


def _band_holding(own: Band, bands: Sequence[Band], has_overnight: bool) -> int | None:
    if own.kind == "non_interest":
        return len(bands) - 1
    if own in bands:
        return bands.index(own)
    if own.kind == "overnight":
        return 0
    if own.lower == 0 and bands[0].kind == "overnight" and not has_overnight:
        return None
    holds = (band.kind == "term" and is_by(band.lower, own.lower) and is_by(own.upper, band.upper) for band in bands)
    return next((index for index, inside in enumerate(holds) if inside), None)


def _even_spread(own: Band, bands: Sequence[Band]) -> Floats:
    edges = [0.0, *(_ONE_DAY if band.kind == "overnight" else band.upper for band in bands)]
    return np.diff(np.clip(edges, own.lower, own.upper)) / (own.upper - own.lower)


def cut_at(bands: Sequence[Band], months: float) -> tuple[Band, ...]:
    """The bands with an edge at this term, so that none straddles a horizon."""
    cut: list[Band] = []
    for band in bands:
        if not is_by(months, band.lower) and not is_by(band.upper, months):
            cut += [
                Band(f"{band.label} (first part)", band.lower, months),
                Band(f"{band.label} (rest)", months, band.upper),
            ]
        else:
            cut.append(band)
    return tuple(cut)


def without_overlap(bands: Sequence[Band]) -> bool:
    terms = [band for band in bands if band.kind == "term"]
    return all(is_by(earlier.upper, later.lower) for earlier, later in pairwise(terms))
