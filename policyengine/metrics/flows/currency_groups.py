"""Which currencies stand alone, share a ladder, or are too small to matter."""

from typing import Literal

import numpy as np
from pydantic import field_validator

from policyengine.basics.models import Currency, Model, OneOrMore, Share
from policyengine.basics.text import in_words
from policyengine.metrics.figures import NotEvaluableError, is_equal
from policyengine.metrics.flows.deposits import assumed_terms
from policyengine.metrics.method import Context
from policyengine.metrics.rows.exclusion import LeaveOut
from policyengine.metrics.rows.filters import Range, Where
from policyengine.metrics.rows.pools import Selection
from policyengine.rules.formulas.formula import RatioFormula

SHARED_LADDER = "other"


def _is_under(share: float, threshold: float) -> bool:
    return share < threshold and not is_equal(share, threshold)


class CurrencyGroups(Model):
    """Currencies that do not stand alone share one ladder, labelled `other`."""

    share_of: Where
    """The rows in which each currency's share is measured."""
    stand_alone: Range
    """The shares at which a currency has a ladder of its own."""
    left_out_under: RatioFormula | None = None
    """A currency with a smaller share does not count at all."""

    @field_validator("stand_alone")
    @classmethod
    def _is_of_shares(cls, shares: Range) -> Range:
        # Read as 2,500%, a bare 25 would put every currency on one ladder, where they offset one another.
        if not shares.edges or any(each.unit != "ratio" and each.value for each in shares.edges.values()):
            raise ValueError("expected a range of shares, such as {above: 25%}")
        return shares

    def applied(self, context: Context, selection: Selection, currency_position: int) -> Selection:
        context.rows_interact = True
        try:
            base = context.book.select(self.share_of, ("currency",), context.note)
            balances = {currency: float(total) for (currency,), total in base.total(base.pools.balance).items()}
            if (whole := sum(balances.values())) <= 0:
                raise NotEvaluableError("the rows that give each currency's share have no balance")
        except NotEvaluableError as reason:
            # Standing alone offsets nothing, so it is the cautious reading.
            if len(context.book.labels_present("currency")) > 1:
                context.note(f"Each currency stands alone, because {reason}.")
            return selection
        currencies = selection.pools.coded["currency"]
        shares = {currency: balances.get(currency, 0.0) / whole for currency in sorted(currencies.distinct())}
        smallest = context.number(self.left_out_under) if self.left_out_under else 0.0
        left_out = [currency for currency, share in shares.items() if _is_under(max(share, 0), smallest)]
        small = [currency for currency, share in shares.items() if not self.stand_alone.holds(np.array([share]))[0]]
        if sharing := [currency for currency in small if currency not in left_out]:
            context.note(f"The ladder labelled '{SHARED_LADDER}' holds {in_words(sharing)}.")
        if left_out:
            context.note(f"Left out, as the policy asks for a share under {smallest * 100:g}%: {in_words(left_out)}.")
        labels = list(selection.scope_labels)
        labels[currency_position] = currencies.renamed(
            SHARED_LADDER if currency in small else currency for currency in currencies.names.texts
        )
        return Selection(selection.pools, selection.chosen & ~selection.pools.having("currency", *left_out), labels)


class Immaterial(Model):
    """Currencies that may be left out, with a note, if they lack a curve or shock sizes."""

    under: Share
    of: Literal["both_sides", "either_side"] = "both_sides"
    """Whether the share is of rate-sensitive assets and liabilities together, or must be small in each."""
    never: OneOrMore[Currency] = ()
    coverage: Share = 0.0
    """The share that the currencies left in must keep."""

    def allows(self, context: Context, leave_out: LeaveOut | None, currencies: list[str]) -> list[str]:
        """Those of these currencies that can be left out together, by their share of the rows that count."""
        counting = leave_out.added_to({}, context.book, context.note) if leave_out else {}
        whole = context.book.select(counting, (), context.note)
        pools = whole.pools
        sensitive = (~pools.is_insensitive | assumed_terms(context, pools).is_deposit) * np.abs(pools.balance)
        sensitive *= whole.chosen
        on_balance_sheet = pools.having("side", "asset", "liability")
        sides = [pools.sign > 0, pools.sign < 0] if self.of == "either_side" else [np.ones(len(pools), dtype=bool)]

        def share(*named: str) -> float:
            # Derivatives count towards a currency's size, so that one held only through them is not lost.
            own = [(sensitive[side & pools.having("currency", *named)].sum(), side) for side in sides]
            return max(float(part / (sensitive[side & on_balance_sheet].sum() or 1.0)) for part, side in own)

        small = [each for each in currencies if each not in self.never and _is_under(share(each), self.under)]
        return [] if self.coverage and _is_under(1 - share(*small), self.coverage) else small
