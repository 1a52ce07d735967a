"""Runs measures through a whole check, and values flows one at a time to compare with."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from textwrap import dedent, indent

import numpy as np
import pytest

from policyengine.basics.dates import add_months
from policyengine.evaluation.calculation.calculator import Calculator
from policyengine.loading import read_inputs
from tests import support
from tests.cashflows import books, reference

AS_OF = date(2026, 9, 30)
TENORS, RATES = (0.25, 1, 5, 30), (0.02, 0.022, 0.03, 0.035)
CURVES = "currency,tenor,rate\nEUR,3M,2\nEUR,1Y,2.2\nEUR,5Y,3\nEUR,30Y,3.5\n"
BANDS = (
    "[{label: night, up_to: overnight}, {label: quarter, up_to: 3m}, {label: year, up_to: 1y},"
    " {label: four, up_to: 4y}, {label: five, up_to: 5y}, {label: long, midpoint: 12y}]"
)
LABELS = ("night", "quarter", "year", "four", "five", "long")
MIDPOINTS = (0, 0.125, 0.625, 2.5, 4.5, 12)
EDGES = (date(2026, 10, 1), date(2026, 12, 31), date(2027, 9, 30), date(2030, 9, 30), date(2031, 9, 30), date.max)

_DEFAULTS = {"side": "asset", "category": "loans", "currency": "EUR", "balance": 1000.0, "rate": 0.05}
_PERCENT = ("rate", "spread", "cap", "floor", "floating_rate", "strike", "volatility", "market_yield")


def fixed(months, **terms):
    """A bullet paid annually, so many months long. Rates are fractions and frequencies are months."""
    dated = {"rate_type": "fixed", "maturity": add_months(AS_OF, months), "frequency": 12, "amortisation": "bullet"}
    return _DEFAULTS | dated | terms


def managed(**terms):
    return _DEFAULTS | {"side": "liability", "category": "savings", "rate": 0.01, "rate_type": "managed"} | terms


def non_interest(**terms):
    return _DEFAULTS | {"rate": None, "rate_type": "non_interest"} | terms


def derivative(instrument, months, **terms):
    given = {"side": "receive", "category": "hedges", "rate": None, "rate_type": None, "instrument": instrument}
    return fixed(months, **given | terms)


def random_rows(seed, count):
    return [_DEFAULTS | row for row in books.random_rows(seed, count) if row["balance"] > 0]


def as_csv(rows):
    names = list(dict.fromkeys(name for row in rows for name in row if name != "id"))

    def cell(name, value):
        if value is None:
            return ""
        if name == "frequency":
            return f"{value}M" if value else "at_maturity"
        return f"{value * 100:.15f}%" if name in _PERCENT else str(value)

    lines = [[row.get("id", f"P{at}"), *(cell(name, row.get(name)) for name in names)] for at, row in enumerate(rows)]
    return "\n".join(map(",".join, [["id", *names], *lines])) + "\n"


@dataclass
class Measured:
    result: object
    files: tuple = ()

    @cached_property
    def calculator(self):
        return calculator_of(*self.files)

    def records(self, name):
        found = [each for each in self.result.measures if each.name == f"board/{name}"]
        if not found:  # a result leaves out figures by contract
            scopes = self.calculator.figure(f"board/{name}").values
            found = [self.calculator.record(f"board/{name}", scope) for scope in scopes]
        return {tuple(each.scope.values()): each for each in found}

    def all(self, name):
        return {scope: each.value for scope, each in self.records(name).items()}

    def __call__(self, name, *scope):
        record = self.records(name)[scope]
        assert record.value is not None, record.reason
        return record.value

    def reason(self, name):
        (reason,) = {each.reason for each in self.records(name).values() if each.value is None}
        return reason

    def noted(self, words):
        return any(words in note for note in self.result.notes)


def calculator_of(policy, period):
    (check_input,) = read_inputs(policy, [period])
    return Calculator(check_input.rulebook, check_input.period)


def policy_with(folder, measures, policy=""):
    limit = "limits: {size: {title: Size, value: total_assets, at_least: EUR -1000000000000}}\n"
    body = f"{dedent(policy)}\nmeasures:\n{indent(dedent(measures), '  ')}\n{'' if 'limits:' in policy else limit}"
    return support.write_policy(folder, body.replace("BANDS", BANDS))


def run(folder, measures, rows=None, policy="", settings="", curves=CURVES, **tables):
    """`BANDS` in the measures stands for this module's."""
    tables |= ({"positions": as_csv(rows)} if rows else {}) | ({"curves": curves} if curves else {})
    files = policy_with(folder, measures, policy), support.write_period(folder, settings, **tables)
    return Measured(support.check(*files), files)


def refusal(folder, measure, policy=""):
    period = support.write_period(folder, positions=as_csv([fixed(12)]))
    (problem,) = support.problems(policy_with(folder, f"wrong: {measure}", policy), period)
    return problem


def close(expected, within=1e-8):
    return pytest.approx(expected, rel=1e-10, abs=within)


def zero_rate(years):
    return float(np.interp(years, TENORS, RATES))


def exact(day):
    return (day - AS_OF).days / 365


def band_of(day):
    return next(index for index, edge in enumerate(EDGES) if day <= edge)


def midpoint(day):
    return MIDPOINTS[band_of(day)]


def sign(row):
    return 1 if row["side"] in ("asset", "receive") else -1


def flows(row, prepayment=0.0):
    """(date, principal, interest), signed by side."""
    found = reference.flows({"maturity": date.max} | row, AS_OF, prepayment)
    return [(day, sign(row) * principal, sign(row) * interest) for day, principal, interest in found]


def worth(dated, time=exact, move=lambda years: 0.0):
    return math.fsum(
        (principal + interest) * math.exp(-(zero_rate(time(day)) + move(time(day))) * time(day))
        for day, principal, interest in dated
    )
