"""What a group's period form needs to know of the periods that its members have recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from policyengine.evaluation.evaluator import CheckInput
from policyengine.groups.members import parties_of
from policyengine.inputs.period import Curve, Period


@dataclass(frozen=True)
class CurveCopy:
    """A member's curve, as a table that the group's period can hold."""

    text: str
    quoted_as: str


@dataclass(frozen=True)
class MemberPeriodSummary:
    """One member's recorded period. For a member that is a group, it covers all the books inside it."""

    name: str
    currency: str
    currencies: tuple[str, ...]
    """Those that its rows are in."""
    held_in: tuple[str, ...]
    """Those that the group must convert from. Amounts that came already converted are in their member's currency."""
    fx: Mapping[str, float]
    curves: Mapping[str, CurveCopy]


@dataclass(frozen=True)
class MemberPeriods:
    """A group's members on one date. An institution that is no group has none."""

    recorded: Mapping[str, MemberPeriodSummary] = field(default_factory=dict)
    """By the member's name in the group."""
    missing: tuple[str, ...] = ()
    """The names of those that the group has no period of."""

    @property
    def names(self) -> list[str]:
        """Every member's name in the group."""
        return sorted([*self.recorded, *self.missing])

    @property
    def currencies(self) -> list[str]:
        """Those that any member's rows are in."""
        return list(dict.fromkeys(code for member in self.recorded.values() for code in member.currencies))

    @property
    def held_in(self) -> list[str]:
        """Those that the group must convert from."""
        return list(dict.fromkeys(code for member in self.recorded.values() for code in member.held_in))


def summary_of(member: CheckInput) -> MemberPeriodSummary:
    """Return the summary of a member's period."""
    periods, own = [party.period for party in parties_of(member)], (member.alone or member).period
    currencies = [code for period in periods for code in _currencies(period)]
    held_in = [
        period.currency if period.already_converted else code for period in periods for code in _currencies(period)
    ]
    return MemberPeriodSummary(
        member.rulebook.policy.institution.name,
        own.currency,
        tuple(dict.fromkeys(currencies)),
        tuple(dict.fromkeys(held_in)),
        dict(own.fx),
        {code: _copy_of(code, curve) for code, curve in own.curves.items()},
    )


def _currencies(period: Period) -> list[str]:
    rows = period.rows
    if rows is None:
        return []
    return [
        str(code)
        for column in ("currency", "other_currency")
        if column in rows
        for code in rows[column].dropna().unique()
    ]


def _copy_of(currency: str, curve: Curve) -> CurveCopy:
    """Par yields are copied as they were quoted, so that a rule on the number of tenors counts the same."""
    is_bootstrapped = not np.array_equal(curve.tenors, [quote.tenor for quote in curve.quotes])
    points = (
        [(quote.tenor, quote.rate) for quote in curve.quotes]
        if is_bootstrapped
        else zip(curve.tenors, curve.rates, strict=True)
    )
    lines = (f"{currency},{tenor:.15f}Y,{rate * 100:.12f}\n" for tenor, rate in points)
    return CurveCopy("".join(["currency,tenor,rate\n", *lines]), "par" if is_bootstrapped else "zero")
