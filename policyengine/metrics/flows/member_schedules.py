"""Holds each gap schedule in a group's book to what it could have shown in its member's own check."""

from collections.abc import Sequence

import numpy as np

from policyengine.basics.bands import Band
from policyengine.inputs.group import SCHEDULE_BAND
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.flows.bands import end_remedy, slotting_shares
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection


def require_fine_schedules(context: Context, selection: Selection, bands: Sequence[Band] | None) -> None:
    """Raise `NotEvaluableError`, naming the member, if a schedule is too coarse for these bands.

    With no bands, as for exact dates, only a band that has no end is.
    """
    group = context.period.consolidation
    if not (group and group.schedule_bands):
        return
    rows = context.book.rows
    counted = selection.narrowed(~selection.pools.having("side", "equity")).row_mask() & (rows["balance"] != 0)
    filled = set(rows[SCHEDULE_BAND][counted].dropna().astype(int))
    for member, schedule in {member: schedule for member, schedule, _ in group.schedule_bands}.items():
        places = [group.schedule_bands[code][2] for code in filled if group.schedule_bands[code][0] == member]
        try:
            if bands is None:
                for band in (schedule.bands[place] for place in places):
                    if band.is_open and (schedule.last_band_ends or 0) <= band.lower:
                        raise NotEvaluableError(f"the band '{band.label}' has no end; {end_remedy(schedule)}")
            elif not (context.period.gap and tuple(bands[: len(context.period.gap.bands)]) == context.period.gap.bands):
                slotting_shares(schedule, bands, np.isin(range(len(schedule.bands)), places), context.note)
        except NotEvaluableError as reason:
            raise NotEvaluableError(f"for the member {member}, {reason}") from None
