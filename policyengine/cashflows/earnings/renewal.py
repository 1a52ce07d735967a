"""Earnings of balances that are kept up: whatever is repaid or resets is written again, like for like.

A replacement bears the contract's own rate plus the change in force when it is written. So income is the contract's
rate on its whole balance, the same in every scenario, and the changes on the replacements. The second part is linear
in the amounts written, so contracts that are priced alike are added together before it is worked out.

Tables have a line for each month. A volume is a pair of them: the amounts, and the amounts weighted by the share of
their month that is left when they are written.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from policyengine.cashflows.arrays import Floats, Integers, add_up
from policyengine.cashflows.days import NO_DAY
from policyengine.cashflows.earnings.outlook import Income, Outlook, Timeline
from policyengine.cashflows.earnings.pricing import Pricing
from policyengine.cashflows.schedules import dated_flows
from policyengine.cashflows.terms import BULLET, Terms

#: Kinds of contract that are rolled forward together.
BLOCK_KINDS = 1024


def renewed_income(terms: Terms, pricing: Pricing, outlook: Outlook) -> Iterator[Income]:
    """Yield the interest, in every scenario, on these contracts and on all that replaces them."""
    yield from _at_own_rates(terms, pricing.pool, outlook)
    if outlook.scenario_count == 1:
        return
    yield from _on_changes(terms, pricing, outlook)
    if terms.balloon is not None and (pricing.amortises & (terms.balloon != 0)).any():
        # A balloon is replaced by a bullet. Above, it was replaced by an amortising loan like the rest of its
        # contract, so that is taken away again.
        chosen = np.flatnonzero(pricing.amortises & (terms.balloon != 0))
        balloons = replace(
            terms[chosen],
            balance=(terms.balance * terms.balloon)[chosen],
            amortisation=np.full(len(chosen), BULLET),
            payment=np.zeros(len(chosen)),
        )
        yield from _on_changes(replace(balloons, balance=-balloons.balance), pricing[chosen], outlook)
        yield from _on_changes(balloons, replace(pricing[chosen], amortises=np.zeros(len(chosen), np.bool_)), outlook)


def _on_changes(terms: Terms, pricing: Pricing, outlook: Outlook) -> Iterator[Income]:
    """Yield what each shift adds to the interest, through the rates of the contracts' replacements."""
    kinds, members = pricing.distinct()
    growing = add_up(members, terms.balance * (terms.start <= outlook.timeline.today), len(kinds))
    opening = _opening(terms, members, len(kinds), outlook.timeline)
    speeds = list(outlook.speeds(range(1, outlook.scenario_count), kinds.pool))
    repaid = _repaid(terms, members, kinds, outlook.prepayment[[alike[0] for alike in speeds]], outlook)
    for alike, volume in zip(speeds, repaid, strict=True):
        for scenario in alike:
            redeemed = outlook.early_redemption[scenario, kinds.pool]
            freed = volume * (1 - redeemed) + opening * redeemed
            yield from _on_replacements(kinds, growing, freed, outlook.prepayment[scenario], scenario, outlook)


def core_income(terms: Terms, pricing: Pricing, outlook: Outlook) -> Iterator[Income]:
    """The same for core deposits, whose contractual dates do not count."""
    yield from _at_own_rates(replace(terms, start=np.full(len(terms), NO_DAY)), pricing.pool, outlook)
    term = outlook.core_months[pricing.pool]
    always = np.ones(len(terms), dtype=np.bool_)
    kinds, members = replace(pricing, term=term, amortises=~always, managed=always).distinct()
    balance = add_up(members, terms.balance, len(kinds))
    month = np.arange(1, outlook.timeline.months + 1)[:, None]
    share = np.where(outlook.core_evenly[kinds.pool], (month <= kinds.term) / kinds.term, month == kinds.term)
    freed = np.stack([balance * share, np.zeros(share.shape)])
    for scenario in range(1, outlook.scenario_count):
        yield from _on_replacements(kinds, balance, freed, np.zeros(len(outlook.growth)), scenario, outlook)


def _size(outlook: Outlook, pools: Integers) -> Floats:
    """Each pool's balance at the start of each month and at the horizon, for each unit that it has today."""
    size: Floats = (1 + outlook.growth[pools]) ** (np.arange(outlook.timeline.months + 1)[:, None] / 12)
    return size


def _at_own_rates(terms: Terms, pools: Integers, outlook: Outlook) -> Iterator[Income]:
    timeline = outlook.timeline
    # Contracts of a pool earn alike, unless they have yet to start.
    span = timeline.last_day - timeline.today + 1
    keys, members = np.unique(pools * span + np.clip(terms.start - timeline.today, 0, span - 1), return_inverse=True)
    monthly = add_up(members, terms.balance * terms.rate / 12, len(keys))
    pools, days_to_start = np.divmod(keys, span)
    size = np.where(days_to_start == 0, _size(outlook, pools), 1.0)
    amounts = monthly * timeline.share_after(days_to_start + timeline.today) * (size[:-1] + size[1:]) / 2
    yield Income.of(pools, amounts[None])


def _opening(terms: Terms, members: Integers, kind_count: int, timeline: Timeline) -> Floats:
    """The volume of whole balances freed at once: today, or on the day that they start. (2, months, kinds)."""
    month, left = timeline.locate(terms.start)
    cells, size = month * kind_count + members, (timeline.months + 1) * kind_count
    volume = np.stack([add_up(cells, terms.balance, size), add_up(cells, terms.balance * left, size)])
    return volume.reshape(2, -1, kind_count)[:, :-1]


def _repaid(terms: Terms, members: Integers, kinds: Pricing, speeds: Floats, outlook: Outlook) -> Floats:
    """The volume that today's contracts free at each speed: (speeds, 2, months, kinds)."""
    timeline = outlook.timeline
    volumes = np.zeros((len(speeds), 2, timeline.months + 1, len(kinds)))
    volumes[:, :, :-1] = _opening(terms[terms.overnight], members[terms.overnight], len(kinds), timeline)
    tables = volumes.reshape(len(speeds), 2, -1)
    for flows in dated_flows(replace(terms, row=members)[~terms.overnight], timeline.last_day):
        month, left = timeline.locate(np.maximum(flows.days, flows.terms.start))
        cells = (month * len(kinds) + flows.terms.row).ravel()
        for (amounts, weighted), speed in zip(tables, speeds, strict=True):
            principal = flows.principal(speed[kinds.pool[flows.terms.row]])
            np.add.at(amounts, cells, principal.ravel())
            np.add.at(weighted, cells, (principal * left).ravel())
    return volumes[:, :, :-1]


def _on_replacements(
    kinds: Pricing, growing: Floats, freed: Floats, prepayment: Floats, scenario: int, outlook: Outlook
) -> Iterator[Income]:
    """The changes in rate, earned on what is `freed` and on the growth of the `growing` balances."""
    months = outlook.timeline.months
    age: Integers = np.arange(months)[:, None]
    for first in range(0, len(kinds), BLOCK_KINDS):
        block = slice(first, first + BLOCK_KINDS)
        pricing = kinds[block]
        term = np.maximum(pricing.term, 1)
        surviving = (1 - np.minimum(prepayment[pricing.pool], 1.0)) ** (age / 12)
        alive = np.where(pricing.amortises, np.maximum(1 - age / term, 0.0), age < term) * surviving
        repaid = alive[:-1] - alive[1:]

        grown = growing[block] * np.diff(_size(outlook, pricing.pool), axis=0)
        written = freed[:, :, block] + np.stack([grown, grown / 2])
        reach = int(term.max())
        for month in range(1, months):
            back = min(month, reach)
            written[:, month] += np.einsum("vak,ak->vk", written[:, month - back : month], repaid[back - 1 :: -1])

        # The part of an amount that misses its own month earns from the next one instead.
        change = pricing.change(outlook, scenario, age) / 12
        earning = written[1] * change
        earning[1:] += ((written[0] - written[1]) * change)[:-1]
        amounts = np.empty((1, months, len(pricing)))
        for month in range(months):
            back = min(month + 1, reach)
            amounts[0, month] = np.einsum("ak,ak->k", earning[month + 1 - back : month + 1], alive[back - 1 :: -1])
        yield Income.of(pricing.pool, amounts, scenario)
