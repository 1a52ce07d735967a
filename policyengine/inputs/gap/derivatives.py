"""Derivatives: a net position must not be added to its own legs, nor a paying leg to a receiving one."""

from collections.abc import Sequence

from policyengine.basics.problems import Problems
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.gap import labels
from policyengine.inputs.gap.entries import Entry
from policyengine.inputs.gap.figures import Figures, sums_of
from policyengine.inputs.gap.roles import DERIVATIVES
from policyengine.inputs.gap.totals import confirmed_cells
from policyengine.inputs.rounding import agrees


def with_net_positions_found(figures: Figures, problems: Problems) -> Figures:
    """A line such as `Net swap position` is a subtotal where it is what the derivatives beside it come to."""
    for index, entry in enumerate(figures.entries):
        if entry.role.kind != "item" or entry.side != "net" or labels.sides_named(entry.line.label) != ("net",):
            continue
        others = [each for each in _derivatives(figures, entry.currency) if each is not entry]
        is_named_a_sum = labels.names_sum(entry.line.label)
        if others and (is_named_a_sum or len(others) > 1) and _comes_to(entry, others, figures):
            figures = figures.with_subtotals([index])
        elif others and is_named_a_sum and not entry.amounts.keys() <= confirmed_cells(figures):
            is_one_of_its_kind = all(labels.names_sum(each.line.label) for each in others)
            if not is_one_of_its_kind:
                problems.add(
                    entry.line.source,
                    f"{quoted(entry.line.label)} is not what the other derivatives come to; look for a mistyped "
                    "amount, or if it is a position of its own, name it for its instrument, such as 'Swaps'",
                )
    return figures


def _derivatives(figures: Figures, currency: str) -> list[Entry]:
    return [item for item in figures.items if item.side in DERIVATIVES and item.currency == currency and item.by_band]


def _comes_to(net: Entry, others: Sequence[Entry], figures: Figures) -> bool:
    sums = sums_of(others, figures.signs)
    bands = {*sums, *net.by_band}
    return all(agrees(net.by_band.get(band, 0), sum(sums[band]), len(others), figures.step) for band in bands)


def refuse_unexplained_derivatives(figures: Figures, problems: Problems) -> None:
    """What is received and what is paid come to the same. Where they do not, names or a printed gap must show why."""
    net_items = [item for item in figures.items if item.side == "net" and item.by_band]
    confirmed = confirmed_cells(figures) if net_items else set()
    for currency in dict.fromkeys(item.currency for item in net_items):
        derivatives = _derivatives(figures, currency)
        amounts = [amount for parts in sums_of(derivatives, figures.signs).values() for amount in parts]
        if agrees(0, excess := sum(amounts), len(amounts), figures.step):
            continue
        for item in (each for each in derivatives if each.side == "net" and not each.amounts.keys() <= confirmed):
            label = item.line.label
            is_whole_position = len(derivatives) == 1 and labels.sides_named(label) == ("net",)
            is_the_excess = len(derivatives) > 1 and agrees(
                excess, sum(item.by_band.values()), len(amounts), figures.step
            )
            if min(item.by_band.values()) > 0 and not (is_whole_position or labels.leg_named(label)):
                problems.add(
                    item.line.source,
                    f"nothing shows whether {quoted(label)} is received or paid; put 'receive' or 'pay' in its name, "
                    "or show what is paid as negative, or if it is no derivative, start its name with 'Memo'",
                )
            elif is_the_excess and not (labels.mentions_hedge(label) or labels.leg_named(label)):
                problems.add(
                    item.line.source,
                    f"the derivatives cancel out without {quoted(label)}; if it is one, put its instrument in its "
                    "name, such as 'swaps', and if not, start its name with 'Memo'",
                )
