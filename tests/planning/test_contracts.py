"""Contracts along a plan, against a loop that takes one payment at a time."""

import calendar
import math
from dataclasses import dataclass
from datetime import date
from itertools import pairwise, product

import pandas as pd
import pytest

import policyengine
from policyengine.planning import new_business
from tests.planning.test_forecast import CURVES, HEADER, LOAN, SAVINGS, SIZE, balances, bank, books, forecast
from tests.support import TODAY, measure, write_period, write_policy

AS_OF = date(2026, 9, 30)
QUARTER_ENDS = [date(2026, 12, 31), *(date(2027, month, 30 + (month in (3, 12))) for month in (3, 6, 9, 12))]
FULL = f"{HEADER},day_count,balloon,interest_only_until"


def stepped(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    is_month_end = day.day == calendar.monthrange(day.year, day.month)[1]
    return date(year, month + 1, last if is_month_end else min(day.day, last))


@dataclass
class Loan:
    amortisation: str
    months: int
    maturity: date
    start: date
    day_count: str = ""
    balloon: float = 0
    interest_only_until: date | None = None
    amount: float = 1000

    def row(self, category):
        terms = f"{self.maturity},,{self.months}M,{self.amortisation},{self.start},{self.day_count}"
        extras = f"{self.balloon or ''},{self.interest_only_until or ''}"
        return f"{category},asset,{category},{self.amount},6,fixed,{terms},{extras}"

    def owed(self, day, prepayment):
        """What is left after every payment up to this day."""
        every = [stepped(self.maturity, -self.months * back) for back in range(200, -1, -1)]
        periods = [(begin, end) for begin, end in pairwise(every) if end > max(AS_OF, self.start)]
        rates = [0.06 * ((end - begin).days / 360 if self.day_count else self.months / 12) for begin, end in periods]
        repays = [end > (self.interest_only_until or date.min) for _, end in periods]
        discount, annuity = 1.0, 0.0
        for rate in (rate for rate, counts in zip(rates, repays, strict=True) if counts):
            discount /= 1 + rate
            annuity += discount
        amortising = owed = self.amount - self.balloon
        surviving = 1.0
        for (_, end), rate, counts in zip(periods, rates, repays, strict=True):
            if end <= day:
                level = {"bullet": 0, "linear": amortising / sum(repays), "annuity": amortising / annuity - owed * rate}
                owed -= level[self.amortisation] * counts
                surviving *= (1 - prepayment) ** (self.months / 12)
        return (owed + self.balloon) * surviving * (day < self.maturity)


def test_every_kind_of_loan_runs_off_as_its_payments_say(tmp_path):
    maturities = (date(2029, 8, 31), date(2028, 2, 29), date(2027, 10, 15))
    extras = ({}, {"day_count": "act/360"}, {"balloon": 400}, {"interest_only_until": date(2027, 3, 1)})
    loans = [
        Loan(kind, months, maturity, stepped(maturity, -60), **extra)
        for kind, months, maturity, extra in product(("bullet", "linear", "annuity"), (1, 3, 6), maturities, extras)
        if kind != "bullet" or "balloon" not in extra
    ]
    loans += [Loan(kind, 3, date(2029, 2, 15), date(2027, 2, 15)) for kind in ("linear", "annuity")]
    names = [f"loans {number}" for number in range(len(loans))]
    speeds = ", ".join(f"{name}: 12%" for name in names[::2])
    policy = f"{SIZE.replace('{category: loans}', '{side: asset}')}assumptions: {{prepayment: {{{speeds}}}}}"
    savings = "D,liability,savings,900000,1,managed,,,,,,,,"
    files = bank(tmp_path, *map(Loan.row, loans, names), savings, policy=policy, header=FULL)
    answer = forecast(files, horizon="5 quarters", categories={name: {"run_off": True} for name in names})
    for number, (loan, name) in enumerate(zip(loans, names, strict=True)):
        expected = [loan.owed(day, 0.12 * (number % 2 == 0)) for day in QUARTER_ENDS]
        assert balances(answer, name)[1:] == pytest.approx(expected, abs=1e-8), loan


def test_replacements_age_in_their_turn_each_on_its_own_terms(tmp_path):
    loans = [
        Loan("annuity", 1, date(2030, 1, 31), date(2024, 12, 31)),
        Loan("annuity", 1, date(2031, 5, 31), date(2024, 5, 31), amount=3000),
        Loan("linear", 3, date(2028, 6, 30), date(2025, 6, 30), balloon=500),
    ]
    rows = [loan.row("loans").replace("loans", f"L{number}", 1) for number, loan in enumerate(loans)]
    book = books(bank(tmp_path, *rows, f"{SAVINGS},,,", header=FULL), 5)[-1]
    held = [(loan, term, loan.balloon / loan.amount) for loan, term in zip(loans, (61, 84, 36), strict=True)]
    for before, day in zip([AS_OF, *QUARTER_ENDS], QUARTER_ENDS, strict=False):
        for loan, term, share in list(held):
            repaid = loan.owed(before, 0) - loan.owed(day, 0)
            new = Loan(loan.amortisation, loan.months, stepped(day, term), day, balloon=share * repaid, amount=repaid)
            held.append((new, term, share))
    expected = pd.Series([loan.owed(day, 0) for loan, *_ in held], [pd.Timestamp(loan.maturity) for loan, *_ in held])
    found = book[book.category == "loans"].groupby("maturity").balance.sum()
    assert found.to_dict() == pytest.approx(expected.groupby(level=0).sum().to_dict())


@pytest.mark.parametrize("most_exact", [1, 2000])
def test_a_category_that_is_not_named_keeps_its_balance_whatever_it_holds(tmp_path, monkeypatch, most_exact):
    monkeypatch.setattr(new_business, "_MOST_EXACT_KINDS", most_exact)
    rows = (
        "A,asset,loans,1000,6,fixed,2031-09-30,,annual,bullet,2021-09-30",
        "B,asset,loans,-80,6,fixed,2026-11-30,,at_maturity,bullet,2025-11-30",
        "C,asset,hedged,50,6,fixed,2027-02-28,,monthly,linear,",
        "E,asset,hedged,-50,6,fixed,2029-02-28,,monthly,linear,",
        "F,asset,provisions,-30,0,non_interest,2027-01-31,,,,",
        "G,asset,arrears,70,9,fixed,2025-01-31,,monthly,annuity,2020-01-31",
        "H,asset,overdrafts,90,9,floating,,2026-08-31,,,",
        "I,asset,cards,90,9,managed,2027-05-31,,monthly,linear,",
        "J,liability,bonds,200,3,floating,2027-01-30,2026-10-30,quarterly,bullet,",
    )
    period = "facts: {capital: 100}\npositions: {file: positions.csv, negative_balances: deducted}"
    answer = forecast(
        bank(tmp_path, *rows, SAVINGS, period=period), funded_by=None, horizon="6 quarters", rates={"shift": "1%"}
    )
    for line in answer.outlook.balance_sheet:
        assert line.balances == pytest.approx([line.balances[0]] * 7, abs=1e-9), line.category
    assert sum("past its maturity (1 row)" in note for note in answer.outlook.notes) == 1


def test_a_reset_keeps_its_day_through_february_and_a_long_one_stays_long(tmp_path):
    rows = (
        "A,asset,loans,10,5,floating,2031-10-30,2026-11-30,quarterly,bullet,",
        "B,asset,loans,10,5,floating,2031-10-29,2026-11-29,quarterly,bullet,",
        "C,asset,loans,10,5,floating,2031-10-31,2027-03-31,monthly,bullet,",
        "E,asset,loans,10,5,floating,2027-04-30,2027-03-31,quarterly,bullet,",
    )
    resets = books(bank(tmp_path, *rows, SAVINGS), 2)[1].next_reset[:4]
    assert [str(day.date()) for day in resets] == ["2027-05-31", "2027-05-29", "2027-09-30", "2027-04-30"]


def test_new_business_keeps_every_label_that_a_rule_reads(tmp_path):
    rows = [f"L{n},asset,loans,10,6,fixed,2026-11-30,,annual,bullet,2025-11-30,S{n},R{n % 2}" for n in range(60)]
    policy = SIZE.replace("{category: loans}", "{sector: S7}")
    files = bank(tmp_path, *rows, f"{SAVINGS},S0,R0", policy=policy, header=f"{HEADER},sector,region")
    answer = forecast(files, horizon="1 quarter", categories={"loans": {"balances": {"2026-12-31": 900}}})
    assert measure(answer.periods[0], "board/lent") == pytest.approx(15)


def test_each_kind_of_derivative_is_replaced_as_it_was_and_can_still_be_valued(tmp_path):
    header = f"{HEADER},currency,instrument,floating_rate,other_currency,other_balance,strike,volatility,expiry"
    rows = (
        "T,pay,hedges,500,3,fixed,2026-11-30,,annual,bullet,2024-11-30,EUR,swap,,,,,,",
        "T,receive,hedges,500,2,floating,2026-11-30,2026-11-30,quarterly,bullet,2024-11-30,EUR,swap,,,,,,",
        "X,pay,hedges,220,3,fixed,2026-12-15,2026-12-15,quarterly,bullet,2023-12-15,EUR,swap,2,GBP,200,,,",
        "F,pay,hedges,100,3,fixed,2027-05-31,,at_maturity,bullet,2026-11-30,EUR,fra,,,,,,",
        "O,receive,hedges,300,,fixed,2031-11-30,,annual,bullet,,EUR,payer_swaption,,,,3,0.9,2026-11-30",
        "C,receive,hedges,400,,fixed,2026-12-31,,quarterly,bullet,2024-12-31,EUR,cap,,,,3,0.9,",
    )
    book = "\n".join([header, *rows, f"{LOAN},EUR,,,,,,,", f"{SAVINGS},EUR,,,,,,,"])
    policy = write_policy(tmp_path, regimes="basel-2024")
    facts = "facts: {tier1_capital: 900}\nfx: {GBP: 1.1}\npartial_book: true"
    files = policy, write_period(tmp_path, facts, positions=book, curves="currency,tenor,rate\nEUR,1Y,2\nGBP,1Y,3")
    named = {"categories": {"hedges": {"growth": "0%"}}}
    assert "hedges" not in set(books(files, 1)[0].category)
    new = books(files, 1, **named)[0].query("category == 'hedges'").set_index("balance").sort_index()
    assert [str(day.date()) for day in new.maturity] == ["2027-08-31", "2029-12-31", "2032-02-29", *["2028-12-31"] * 3]
    assert (new.start[100], new.expiry[300]) == (pd.Timestamp("2027-02-28"),) * 2
    assert new.other_balance[220] == pytest.approx(220)
    for period in forecast(files, **named).periods:
        assert measure(period, "total_assets") == 1000 and period.status != "not_evaluated"


def test_equity_that_grows_needs_less_funding_and_funding_may_have_terms(tmp_path):
    deposits = "D,liability,savings,900,2,fixed,2027-02-28,,at_maturity,bullet,2026-02-28"
    files = bank(tmp_path, LOAN, deposits, "E,equity,capital,100,0,non_interest,,,,,")
    answer = forecast(files, categories={"capital": {"growth": "20%"}, "savings": {"new": {"term": "2y"}}})
    assert balances(answer, "savings") == pytest.approx([1000 - 100 * 1.2 ** (quarter / 4) for quarter in range(5)])


def test_a_date_that_is_no_quarter_end_grows_by_the_time_passed_in_the_periods_scale(tmp_path):
    files = bank(tmp_path, LOAN, SAVINGS, period="facts: {capital: 100}\nscale: thousands")
    files[1].joinpath("period.yaml").write_text(files[1].joinpath("period.yaml").read_text().replace("09-30", "08-31"))
    answer = forecast(files, horizon="2 quarters", categories={"loans": {"growth": "21%"}})
    assert balances(answer, "loans") == pytest.approx([1e6, 1e6 * 1.21 ** (1 / 12), 1e6 * 1.21 ** (4 / 12)])
    answer = forecast(files, horizon="2 quarters", categories={"loans": {"balances": {"2026-12-31": 1400}}})
    assert balances(answer, "loans") == pytest.approx([1e6, 1.1e6, 1.4e6])
    amounts = {"categories": {"loans": {"balances": {"2026-12-31": 1.4}}}, "facts": {"capital": {"2026-12-31": 0.5}}}
    answer = forecast(files, horizon="2 quarters", scale="millions", **amounts)
    assert balances(answer, "loans") == pytest.approx([1e6, 1.1e6, 1.4e6])
    assert [measure(period, "capital") for period in answer.periods] == pytest.approx([2e5, 5e5])


def test_income_follows_the_day_count_and_waits_for_a_start(tmp_path):
    rows = (f"{LOAN},act/360,,", "W,asset,loans,500,6,fixed,2031-09-30,,annual,bullet,2028-09-30,,,", f"{SAVINGS},,,")
    (quarter,) = forecast(bank(tmp_path, *rows, header=FULL), horizon="1 quarter").outlook.income
    assert quarter.interest_income == pytest.approx(60 * 365 / 360 / 4)


def test_facts_alone_can_be_projected_from_zero_and_against_the_quarter_before(tmp_path):
    rules = """
        facts: {loss: {unit: ratio}}
        limits: {rise: {value: loss - previous(loss), at_most: 1.5%}}
        ratings: {level: {title: Level, value: loss, grades: {low: {below: 2%}, high: otherwise}, warn_at: high}}
    """
    files = write_policy(tmp_path, rules), write_period(tmp_path, "facts: {loss: 0}")
    plan = {"horizon": "3 quarters", "facts": {"loss": {"2027-03-31": "2%", "2027-06-30": "4%"}}}
    rise, level = policyengine.forecast(*files, plan=plan, today=TODAY).outlook.limits
    assert [point.value for point in rise.points] == pytest.approx([None, 0.01, 0.01, 0.02])
    assert ([point.grade for point in level.points], level.warns_on) == (
        ["low", "low", "high", "high"],
        QUARTER_ENDS[1],
    )


def test_a_target_for_a_category_with_no_balance_is_refused(tmp_path):
    files = bank(tmp_path, LOAN, SAVINGS, "N,asset,leases,0,6,managed,,,,,")
    with pytest.raises(policyengine.InputError, match="'leases' has no balance"):
        forecast(files, categories={"leases": {"balances": {"2027-03-31": 500}}})


def test_what_stands_for_many_small_customers_is_not_replaced_by_one_large_one(tmp_path):
    policy = """
        measures: {named: {method: largest, of: counterparty, count: 1, where: {counterparty: {not: (blank)}}}}
        limits: {one: {value: sum(named over counterparty), at_most: EUR 100}}
    """
    deposit = "liability,savings,{},2,fixed,2026-11-30,,annual,bullet,2025-11-30,{}"
    rows = f"{LOAN},", f"D,{deposit.format(800, '')}", f"E,{deposit.format(90, 'K1')}"
    answer = forecast(bank(tmp_path, *rows, policy=policy, period="", header=f"{HEADER},counterparty"))
    assert [point.value for point in answer.outlook.limits[0].points] == pytest.approx([90] * 5)


def test_value_at_risk_reads_todays_history_of_rates_at_every_date(tmp_path):
    days = pd.bdate_range("2025-09-01", AS_OF)
    rates = (2 + math.sin(number * number) / 10 for number in range(len(days)))
    history = "date,currency,tenor,rate\n" + "\n".join(
        f"{day.date()},EUR,{tenor},{rate:.4f}" for day, rate in zip(days, rates, strict=True) for tenor in ("1Y", "5Y")
    )
    policy = """
        assumptions: {deposits: {savings: {segment: non_retail, core: 50%, maturity: 2y}}}
        measures:
          risk: {method: value_at_risk, approach: historical, holding_days: 10, window: 1y, confidence: 95%,
                 behavioural: true, bands: {table: quarters-then-years}}
        limits: {risk: {value: risk, at_most: EUR 900}}
    """
    book = f"{HEADER}\n{SAVINGS}"
    period = write_period(tmp_path, "partial_book: true", positions=book, curves=CURVES, rate_history=history)
    (path,) = forecast((write_policy(tmp_path, policy), period), funded_by=None, horizon="2 quarters").outlook.limits
    today, *later = (point.value for point in path.points)
    assert today > 0 and later == pytest.approx([today] * 2)


def test_a_callable_bond_is_replaced_by_one_that_is_not_with_a_note(tmp_path):
    bond = "B,asset,loans,1000,6,fixed,2027-01-31,,annual,bullet,2022-01-31,2026-11-30,101"
    files = bank(tmp_path, bond, f"{SAVINGS},,", header=f"{HEADER},call_dates,clean_price")
    new = books(files, 2)[1].loc["new business 1"]
    assert new.balance == 1000 and new[["call_dates", "clean_price"]].isna().all()
    assert sum("called or put" in note for note in forecast(files, horizon="1 quarter").outlook.notes) == 1
