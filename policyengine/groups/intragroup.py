"""Balances between a group's members: which rows they are, and whether the two sides agree."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from policyengine.basics.display import show
from policyengine.basics.problems import suggestion
from policyengine.basics.text import counted, match_key
from policyengine.cashflows.arrays import Mask
from policyengine.cashflows.derivatives import with_legs
from policyengine.groups.members import Party
from policyengine.inputs.controls import exceeds
from policyengine.inputs.group import INTRAGROUP, Elimination
from policyengine.inputs.period import ControlFailure

#: For the side on which one party has a balance, the words for it. A loan is matched by a deposit or by capital.
_CLAIMS = {"asset": "assets", "receive": "derivative legs to receive"}
_DEBTS = {"asset": "liabilities and equity", "receive": "legs to pay"}
_MATCHED_WITH = {"liability": "asset", "equity": "asset", "pay": "receive"}


class Eliminator:
    """Goes through the parties' books one by one, and remembers what it left out."""

    def __init__(self, parties: Sequence[Party], outer_names: Collection[str]) -> None:
        self.parties, self.outer_names = parties, set(map(match_key, outer_names))
        self.eliminations: list[Elimination] = []
        self.failures: list[ControlFailure] = []

    def intragroup_rows(self, party: Party, rows: pd.DataFrame) -> Mask:
        """Return which of a party's rows are with another. Their amounts must be in the group's currency."""
        eliminated = np.zeros(len(rows), dtype=bool)
        if INTRAGROUP not in rows:
            return eliminated
        column = rows[INTRAGROUP].astype("category")
        for word in column.dropna().unique():
            named, chosen = self._named(str(word), party), (column == word).to_numpy()
            if len(named) == 1 and named[0] is not party:
                eliminated |= chosen
                self._remember(party, named[0], rows[chosen])
            elif len(party.path) <= 1 and (named or match_key(str(word)) not in self.outer_names):
                # A deeper member's is told by its own group.
                self.failures.append(self._unmatched(party, str(word), named, rows[chosen]))
        return eliminated

    def disagreements(self, tolerance: float, currency: str) -> Iterator[ControlFailure]:
        """Yield a failure for each pair of members and each currency in which their balances with each other differ."""
        entity_of = {party.name: party.entity for party in self.parties}
        sides: dict[tuple[str, str, str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
        for found in self.eliminations:
            if found.side in _CLAIMS:
                sides[found.member, found.counterparty, found.currency, found.side][0] += found.amount
            else:
                sides[found.counterparty, found.member, found.currency, _MATCHED_WITH[found.side]][1] += found.amount
        # A member that is a group may be named as a whole, so the two sides are matched between direct members.
        pairs: dict[tuple[str, str, str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
        for (holder, issuer, code, side), amounts in sides.items():
            totals = pairs[entity_of[holder], entity_of[issuer], code, side]
            totals[:] = totals[0] + amounts[0], totals[1] + amounts[1]
        for (holder, issuer, code, side), (held, owed) in pairs.items():
            if holder != issuer and exceeds(abs(held - owed), tolerance * max(abs(held), abs(owed))):
                yield ControlFailure(
                    "intragroup",
                    f"{holder}, {issuer}, {code}, {side}",
                    f"The {code} balances between {holder} and {issuer} do not agree: {holder} has {_CLAIMS[side]} of "
                    f"{show(held, 'money', currency)} with {issuer}, whose {_DEBTS[side]} with {holder} are "
                    f"{show(owed, 'money', currency)}. Both are left out of the group's book.",
                )

    def _named(self, word: str, party: Party) -> list[Party]:
        """Return the parties that a word could mean. Those of the smallest group around `party` that has any win."""
        named = [other for other in self.parties if match_key(word) in map(match_key, names_of(other))]
        for depth in reversed(range(len(party.path) + 1)):
            near = [other for other in named if other.path[:depth] == party.path[:depth] and other is not party]
            if near:
                return [other for other in near if len(other.path) == min(len(one.path) for one in near)]
        return named

    def _remember(self, party: Party, other: Party, rows: pd.DataFrame) -> None:
        legs = rows if party.period.gap else with_legs(rows.reset_index(drop=True))
        for (code, side), amounts in legs.groupby(["currency", "side"], observed=True)["balance"]:
            amount = float(amounts.sum())
            self.eliminations.append(Elimination(party.name, other.name, str(code), str(side), amount, len(amounts)))

    def _unmatched(self, party: Party, word: str, named: Sequence[Party], rows: pd.DataFrame) -> ControlFailure:
        others = [other.path[-1] if other.path else other.name for other in self.parties if other is not party]
        if not named:
            fault = f"is no member{suggestion(word, others)}"
        else:
            fault = "could be several members; give its id" if len(named) > 1 else "is that member itself"
        first = f"{rows['file'].iloc[0]}:{rows['line'].iloc[0]}"
        return ControlFailure(
            "intragroup",
            f"{party.name}, {match_key(word)}",
            f"The group's book keeps {counted(len(rows), 'row')} of {party.name} (from {first}) whose `intragroup` "
            f"is '{word}', which {fault.rstrip('.')}{'' if fault.endswith('?') else '.'}",
        )


def names_of(party: Party) -> tuple[str, ...]:
    """Return the words by which `intragroup` can name a party: its name as a member, its id and its full name."""
    return (*party.path[-1:], party.policy.institution.id, party.policy.institution.name)
