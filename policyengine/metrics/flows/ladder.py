"""Principal and interest by pool and band, from positions or from a gap schedule, with or without behaviour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from policyengine.basics.bands import Band
from policyengine.basics.text import counted
from policyengine.cashflows.arrays import Floats
from policyengine.cashflows.projection import project
from policyengine.cashflows.schedules import overdue_rows
from policyengine.inputs.period import GapSchedule
from policyengine.metrics.figures import Figure, NotEvaluableError, Scope, Value
from policyengine.metrics.flows.bands import slotting_shares
from policyengine.metrics.flows.behaviour import Behaviour, digest
from policyengine.metrics.flows.member_projections import SharedTable
from policyengine.metrics.flows.member_schedules import require_fine_schedules
from policyengine.metrics.method import Context
from policyengine.metrics.rows.pools import Selection


@dataclass(frozen=True, eq=False)
class Ladder:
    """By pool and band, unsigned by side. The last band is the non-interest one. Options have no flows here.

    Only the lines of the chosen pools are to be read.
    """

    principal: Floats
    interest: Floats


def ladders(
    context: Context,
    selection: Selection,
    bands: Sequence[Band],
    behaviours: Sequence[Behaviour],
    *,
    at_earliest: bool,
) -> list[Ladder]:
    """Return a ladder for each behaviour, from at most one pass over the book."""
    distinct = list({behaviour.key: behaviour for behaviour in behaviours}.values())
    require_fine_schedules(context, selection.narrowed(~distinct[0].deposits.is_deposit), bands)
    if schedule := context.period.gap:
        contractual = [
            _from_schedule(context, schedule, selection.narrowed(~behaviour.deposits.is_deposit), bands)
            for behaviour in distinct
        ]
    else:
        contractual = _from_contracts(context, selection, bands, distinct, at_earliest)
        note_overdue(context, selection, distinct[0])
    found = {
        behaviour.key: _with_behaviour(ladder, selection, bands, behaviour)
        for ladder, behaviour in zip(contractual, distinct, strict=True)
    }
    return [found[behaviour.key] for behaviour in behaviours]


def note_overdue(context: Context, selection: Selection, behaviour: Behaviour) -> None:
    """Note how many of the chosen contracts are overnight because their dates have passed."""
    cache, pools = context.book.cache, selection.pools
    if "overdue" not in cache:
        cache["overdue"] = overdue_rows(context.book.rows, context.period.as_of)
    if len(rows := cache["overdue"]):
        counts = np.append(selection.chosen & pools.has_flows & ~behaviour.deposits.is_deposit, False)
        if overdue := int(counts[pools.of_row[rows]].sum()):
            context.note(
                f"Treated as overnight: {counted(overdue, 'contract')} due to mature or reset by the reporting date."
            )


def _from_contracts(
    context: Context, selection: Selection, bands: Sequence[Band], behaviours: Sequence[Behaviour], at_earliest: bool
) -> list[Ladder]:
    """Return the contractual ladder at each behaviour's prepayment, projecting only the pools not yet known."""
    book, pools, as_of = context.book, selection.pools, context.period.as_of
    own_edges = tuple(band.last_day(as_of) for band in bands[:-1])
    # Narrower bands that have been projected add up to these.
    projected = book.cache.get(("edges", pools, at_earliest), ())
    edges = next((kept for kept in projected if set(own_edges) <= set(kept)), own_edges)
    if edges not in projected:
        book.cache["edges", pools, at_earliest] = (*projected, edges)

    key = ("ladders", pools, edges, at_earliest)
    wanted = selection.chosen & pools.has_flows & np.any([behaviour.staying != 0 for behaviour in behaviours], axis=0)
    speeds = {digest(behaviour.prepayment): behaviour.prepayment for behaviour in behaviours}
    recalled = {name: book.tables.recall(key, speed, wanted, (2, len(edges))) for name, speed in speeds.items()}
    shared = SharedTable(book, pools, ("ladders", edges, at_earliest))
    for name, (table, missing) in recalled.items():
        taken, _ = shared.take(speeds[name], table, missing)
        book.tables.keep(key, speeds[name], taken, table)
        missing &= ~taken
    if lacking := [name for name, (_, missing) in recalled.items() if missing.any()]:
        fresh = np.any([recalled[name][1] for name in lacking], axis=0)
        of_row, prepayment = pools.of_rows_in(fresh), np.array([speeds[name] for name in lacking])
        flows = project(book.rows, as_of, edges, of_row, len(pools), prepayment, liabilities_at_earliest=at_earliest)
        for name, principal, interest in zip(lacking, flows.principal, flows.interest, strict=True):
            table = recalled[name][0]
            table[fresh, 0], table[fresh, 1] = principal[fresh], interest[fresh]
            book.tables.keep(key, speeds[name], fresh, table)
            shared.leave(speeds[name], fresh, table)

    found = {}
    for name, (table, _) in recalled.items():
        amounts = np.zeros((2, len(pools), len(bands)))
        for column, band in enumerate(np.searchsorted(np.array(own_edges), np.array(edges))):
            amounts[..., band] += table[..., column].T
        amounts[0, :, -1] = pools.balance * pools.is_insensitive
        found[name] = Ladder(*amounts)
    return [found[digest(behaviour.prepayment)] for behaviour in behaviours]


def _from_schedule(context: Context, schedule: GapSchedule, selection: Selection, bands: Sequence[Band]) -> Ladder:
    pools, rows = selection.pools, selection.row_mask()
    amounts = np.zeros((len(pools), len(schedule.bands)))
    cells = pools.of_row[rows], schedule.rows["band"].to_numpy()[rows]
    np.add.at(amounts, cells, schedule.rows["balance"].to_numpy()[rows])
    equity = pools.having("side", "equity")
    if amounts[equity][:, [band.kind != "non_interest" for band in schedule.bands]].any():
        context.note("Equity that the schedule shows in a repricing band was moved to the non-interest band.")
    principal = amounts @ slotting_shares(schedule, bands, np.abs(amounts[~equity]).sum(axis=0) > 0, context.note)
    principal[equity] = 0
    principal[equity, -1] = amounts[equity].sum(axis=1)
    return Ladder(principal, np.zeros_like(principal))


def _with_behaviour(ladder: Ladder, selection: Selection, bands: Sequence[Band], behaviour: Behaviour) -> Ladder:
    staying, balance = behaviour.staying[:, None], selection.pools.balance * selection.chosen
    if (staying == 1).all():
        return ladder
    principal, interest = ladder.principal * staying, ladder.interest * staying
    # What a schedule shows as bearing no interest has no term to be redeemed before.
    idle = ladder.principal[:, -1] * ~behaviour.deposits.is_deposit
    principal[:, -1] = idle
    if (leaving := (balance - idle) * behaviour.leaving * selection.chosen).any():
        principal[:, _band_at(bands, 0)] += leaving
    core = balance * behaviour.deposits.core
    for alike, months in behaviour.core_parts():
        if core[alike].any():
            shares = np.bincount([_band_at(bands, month) for month in months], minlength=len(bands)) / len(months)
            principal[alike] += np.outer(core[alike], shares)
    return Ladder(principal, interest)


def _band_at(bands: Sequence[Band], months: int) -> int:
    for index, band in enumerate(bands[:-1]):
        if band.lower < months <= band.upper or band.lower == months == 0:
            return index
    raise NotEvaluableError(f"the gap schedule has no band for deposits due in {counted(months, 'month')}; add one")


class BandFilter:
    """Empties every band of a method's ladders but one, and learns which bands it has."""

    def __init__(self, kept: str | None) -> None:
        self.kept = kept
        self.labels: list[str] = []

    def __call__(self, bands: Sequence[Band], ladders: Sequence[Ladder]) -> list[Ladder]:
        self.labels = [band.label for band in bands]
        mask = np.array([label == self.kept for label in self.labels])
        alone = {
            ladder: replace(ladder, principal=ladder.principal * mask, interest=ladder.interest * mask)
            for ladder in dict.fromkeys(ladders)
        }
        # Principal that a scenario moves between bands is no loss to the one and no gain to the other, so each band
        # settles it at once. These settlements cancel over all bands.
        usual = alone[ladders[0]].principal.sum(axis=1)
        for ladder in alone.values():
            ladder.principal[:, 0] += usual - ladder.principal.sum(axis=1)
        return [alone[ladder] for ladder in ladders]


def values_by_band(figure_under: Callable[[BandFilter], Figure]) -> dict[Scope, Value]:
    """Return a method's value for each band alone. What it gives for an empty ladder, as for options, is in no band."""
    empty = BandFilter(None)
    outside = figure_under(empty)
    values: dict[Scope, Value] = {}
    for label in empty.labels:
        for scope, value in figure_under(BandFilter(label)).values.items():
            rest = outside.at(scope)
            if isinstance(value, float) and isinstance(rest, float):
                values[(*scope, label)] = value - rest
    return values
