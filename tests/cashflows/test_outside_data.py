"""Schedules published by others: the ACTUS reference cases, and a lender's own instalments."""

import json
import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from policyengine.basics.dates import add_months
from policyengine.cashflows.schedules import payments
from tests.cashflows.books import AS_OF, book, dated

FOLDER = os.environ.get("POLICYENGINE_OUTSIDE_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="POLICYENGINE_OUTSIDE_DATA does not name the folder of outside data")

WHOLE = "pam01 pam02 pam03 pam04 pam16 ann01 ann02 ann05 ann06 ann07 ann08 ann13 ann20 ann27 ann29 ann30 ann31"
TO_FIRST_RESET = "pam21 pam22 pam23 pam24 ann15 ann16 ann24 ann25"
BEYOND_OUR_COLUMNS = {
    "dates that do not step back from maturity": "pam05 pam13 pam15 pam25 ann04 ann10 ann12 ann22 ann26",
    "business-day adjustment": "pam06 pam07 pam08 pam09 pam10 pam11 ann28",
    "a cycle in days": "pam17",
    "capitalised interest": "pam18 pam19 ann14 ann17 ann21",
    "an instalment on the day of the advance": "ann03 ann09",
    "purchase or termination at a price": "pam12 pam20 ann18 ann19",
    "accrued interest given as an amount": "pam14 ann23",
    "no maturity": "ann11",
}
DAY_COUNTS = {"A365": "act/365", "A360": "act/360", "AA": "act/act", "30E360": "30e/360"}


@pytest.fixture(scope="module")
def actus():
    files = (Path(FOLDER, "actus", f"actus-tests-{kind}.json") for kind in ("pam", "ann"))
    return {name: case for file in files for name, case in json.loads(file.read_text()).items()}


def flows_of(terms):
    def day(name):
        return date.fromisoformat(terms[name][:10]) if name in terms else None

    cycle = terms["cycleOfInterestPayment"]
    row = {
        "balance": float(terms["notionalPrincipal"]),
        "rate": float(terms["nominalInterestRate"]),
        "start": day("initialExchangeDate"),
        "maturity": day("amortizationDate") or day("maturityDate"),
        "next_reset": day("cycleAnchorDateOfRateReset"),
        "frequency": int(cycle[1]) * {"M": 1, "Y": 12}[cycle[2]],
        "amortisation": {"PAM": "bullet", "ANN": "annuity"}[terms["contractType"]],
        "day_count": DAY_COUNTS[terms["dayCountConvention"]],
        "payment": terms.get("nextPrincipalRedemptionPayment"),
    }
    if "cycleAnchorDateOfPrincipalRedemption" in terms:
        row["interest_only_until"] = day("cycleAnchorDateOfPrincipalRedemption") - timedelta(days=1)
    return dated(book(row), day("statusDate"))[0]


def published(case, until=date.max):
    sign = {"RPA": 1, "RPL": -1}[case["terms"]["contractRole"]]
    flows = {}
    for event in case["results"]:
        day, payoff = date.fromisoformat(event["eventDate"][:10]), sign * float(event["payoff"])
        if event["eventType"] in ("IP", "PR", "MD") and abs(payoff) > 1e-6 and day <= until:
            flows.setdefault(day, [0, 0])[event["eventType"] == "IP"] += payoff
    return flows


def test_every_actus_case_is_accounted_for(actus):
    assert sorted(" ".join([WHOLE, TO_FIRST_RESET, *BEYOND_OUR_COLUMNS.values()]).split()) == sorted(actus)


@pytest.mark.parametrize("name", WHOLE.split())
def test_actus_schedules(actus, name):
    flows, expected = flows_of(actus[name]["terms"]), published(actus[name])
    if last := actus[name]["to"]:
        flows = {day: amounts for day, amounts in flows.items() if day.isoformat() <= last}
    assert list(flows) == list(expected)
    np.testing.assert_allclose(list(flows.values()), list(expected.values()), rtol=1e-9)


@pytest.mark.parametrize("name", TO_FIRST_RESET.split())
def test_actus_schedules_up_to_the_first_reset(actus, name):
    reset = next(event for event in actus[name]["results"] if event["eventType"] in ("RR", "RRF"))
    day = date.fromisoformat(reset["eventDate"][:10])
    flows, expected = flows_of(actus[name]["terms"]), published(actus[name], day)
    due_anyway = expected.get(day, [0, 0])[0]
    assert flows[day][0] == pytest.approx(float(reset["notionalPrincipal"]) + due_anyway, rel=1e-9)
    assert [flows[paid][1] for paid in expected] == pytest.approx([interest for _, interest in expected.values()])


def test_lending_clubs_instalments_are_ours_rounded_up_to_the_cent():
    loans = pd.read_csv(Path(FOLDER, "loans", "lending-club-2018q1.csv"))
    loan = {"frequency": 1, "amortisation": "annuity"}
    rows = (
        {**loan, "balance": amount, "rate": rate / 100, "maturity": add_months(AS_OF, term)}
        for amount, rate, term in zip(loans.loan_amount, loans.interest_rate, loans.term, strict=True)
    )
    least, most = np.full(len(loans), np.inf), np.zeros(len(loans))
    for block in payments(book(*rows), AS_OF):
        np.minimum.at(least, block.row, block.principal + block.interest)
        np.maximum.at(most, block.row, block.principal + block.interest)
    np.testing.assert_allclose(least, most, rtol=1e-11)
    agrees = np.isclose(np.ceil(most * 100) / 100, loans.installment, rtol=0, atol=1e-6)
    assert (agrees.sum(), len(loans)) == (9_997, 10_000)
    # The three are the only loans recorded at 6.00%, a rate that their instalments do not bear out.
    assert np.array_equal(~agrees, loans.interest_rate == 6)
