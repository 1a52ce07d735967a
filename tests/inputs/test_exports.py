"""Exports as core systems and market data terminals write them."""

import math
from datetime import date

import openpyxl
import pytest

from tests.inputs.samples import BOOK, assert_is_the_book, changed, days

POSITIONS, CURVES = "positions: book.csv", "curves: curve.csv"


def with_column(heading, value, text=BOOK):
    first, *rows = text.splitlines()
    return "\n".join([f"{first},{heading}", *(f"{row},{value}" for row in rows)]) + "\n"


SAME = {
    **{
        written: changed(BOOK, ("2036-06-30", written))
        for written in (
            *("30-JUN-36 12.00.00.000000 AM", "2036-06-30-00.00.00.000000", "Mon Jun 30 00:00:00 BST 2036"),
            *("20360630000000", "20360630.0"),
        )
    },
    "per annum": changed(BOOK, (",4.5,", ",4.5% p.a.,")),
    "debits and credits": changed(BOOK, ("4250000.5", "4250000.50 DR"), ("4000000", "4000000 CR"), (".75", ".75Cr")),
    "statistics": f"{BOOK}Average,,,,2737500.31,3.4,,,,,\nCount,,,,4,,,,,,\n",
    "a count of rows": f"{BOOK}\n(4 rows affected)\n",
    "an original balance beside it": with_column("Balance (original)", 9, changed(BOOK, ("balance", "Outstanding"))),
}


@pytest.mark.parametrize("name", SAME)
def test_it_is_the_clean_book(read, name):
    assert_is_the_book(read(POSITIONS, book=SAME[name]).positions)


ASKED = {
    "the file has 4 rows": f"{BOOK}Record count: 9\n",
    "'Total' is 5,750,000.50, but": f"{BOOK}Total,,,,5750000.5,,,,,,\n",
    "is a total's": changed(BOOK, ("D1,", "1999,asset,Total loans,GBP,5750000.5,,managed,,,,\nD1,")),
    "not read (cents)": changed(BOOK, ("balance", "Balance (cents)")),
    "no column for balance": changed(BOOK, ("balance", "Amount (original)")),
    "could each be the balance": with_column("Current Principal", 9, changed(BOOK, ("balance", "Amount"))),
    "looks like the currency": changed(BOOK, ("currency", "Denomination"), ("placements,GBP", "placements,USD")),
    "looks like the amortisation": changed(BOOK, ("amortisation", "Repay Method")),
    "looks like the next_reset": changed(
        BOOK, ("next_reset", "Rate Adj Date"), ("2027-02-03,", "2027-02-03,2026-12-31")
    ),
    "unless the year": changed(
        BOOK, ("2036-06-30", "28-06-30"), ("2027-02-03", "27-02-03"), ("2028-11-15", "28-11-15")
    ),
    "'4000000 DR'": changed(BOOK, ("4000000", "4000000 DR")),
}


@pytest.mark.parametrize("told", ASKED)
def test_what_would_be_misread_is_asked(refusal, told):
    assert told in refusal(POSITIONS, book=ASKED[told])


def test_a_name_of_ones_own_answers_the_question(read):
    period = read(
        "positions: {file: book.csv, columns: {issued in: Denomination}}", book=ASKED["looks like the currency"]
    )
    assert period.positions["issued in"].tolist() == ["GBP", "USD", "GBP", "GBP"]


def test_a_product_may_be_called_total(read):
    assert_is_the_book(read(POSITIONS, book=changed(BOOK, ("savings", "Total Checking"))).positions)


def test_an_export_of_another_date_is_noted(read):
    notes = read(POSITIONS, book=with_column("As Of Date", "2026-06-30")).notes
    assert "book.csv: 'As Of Date' says '2026-06-30', but the period is 30 September 2026." in notes


@pytest.mark.parametrize("written", ["30/09/2026", "9/30/2026", "30.09.2026", "30 Sep 2026"])
def test_a_reporting_date_that_means_one_day(read, written):
    assert read("", as_of=written).as_of == date(2026, 9, 30)


def test_a_reporting_date_that_could_be_two_days(refusal):
    assert "expected year, month, day" in refusal("", as_of="01/10/2026")


def test_a_no_break_space_after_a_key(read):
    assert read("scale:\u00a0thousands\ncommentary: None").scale == 1000


@pytest.mark.parametrize(
    "content",
    [
        "Tenor,Bid,Ask,Mid\n3M,4,4.2,4.1\n1Y,3.9,4.1,4\n",
        "Term (days),Rate\n90,4.1\n365,4\n",
        "Tenor,Rate (bp)\n3M,410\n1Y,400\n",
        "Rates in basis points\nDate,3M,1Y\n2026-09-30,410,400\n",
        "Tenor,30/06/2026,30/09/2026\n3M,4.3,4.1\n1Y,4.2,4\n",
        "tenor,rate,currency\n3M,4.1,\n1Y,4,\n",
        "Bootstrapped from par swap rates\nTenor,Zero rate\n3M,4.1\n1Y,4\n",
    ],
)
def test_it_is_the_clean_curve(read, content):
    ((currency, curve),) = read(CURVES, curve=content).curves.items()
    assert (currency, curve.tenors.tolist()) == ("GBP", [0.25, 1])
    assert curve.rates.tolist() == pytest.approx([0.041, 0.04])


def test_a_title_gives_the_currency_and_a_heading_the_quotation(read):
    curve = read(CURVES, curve="USD government curve\nTenor,Par yield\n6M,4\n1Y,4\n").curves["USD"]
    assert curve.rates.tolist() == pytest.approx([2 * math.log(1.02)] * 2)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("Valuation Date,Tenor,Rate\n2026-06-30,3M,4.1\n", "is stale"),
        ("Date,3M,1Y\n2026-10-01,4.1,4\n", "starts too late"),
        ("Date,3M,1Y\n2026-09-29,4.1,4\n2026-09-30,0,0\n", "say `blank: 0`"),
        ("Par Real Yield Curve Rates\nDate,5 YR,7 YR\n09/30/2026,1.5,1.6\n", "holds real rates"),
        ("Discount factors\nTenor,Value\n1Y,0.96\n", "holds discount factors"),
        ("Tenor,Bid,Ask\n3M,4.1,4.2\n", "not those of rates"),
    ],
)
def test_what_is_no_curve_for_the_day(refusal, content, told):
    assert told in refusal(CURVES, curve=content)


def test_zeros_that_mean_no_rate(read):
    period = read("curves: {file: curve.csv, blank: 0}", curve="Date,3M,1Y\n2026-09-29,4.1,4\n2026-09-30,0,0\n")
    assert period.curves["GBP"].rates.tolist() == pytest.approx([0.041, 0.04])


def test_a_tenor_with_no_rates_is_noted(read):
    assert "curve.csv: columns with no rates: '5Y'." in read(CURVES, curve="Date,3M,1Y,5Y\n2026-09-30,4.1,4,\n").notes


def floating_book(heading, code="floating", cell="2029-06-30"):
    return f"id,side,category,balance,rate,rate_type,maturity,frequency,{heading}\n" + (
        f"L1,asset,loans,100,4,{code},2036-06-30,annual,{cell}\n"
    )


@pytest.mark.parametrize(
    ("layout", "code"), [("", "Variable"), (", values: {rate_type: {X7: floating}}", "X7")], ids=["a word", "a code"]
)
def test_dates_to_come_beside_floating_rows_are_asked_about_whatever_their_heading(refusal, layout, code):
    told = refusal(f"positions: {{file: book.csv{layout}}}", book=floating_book("DT_07", code))
    assert "looks like the next_reset" in str(told)


@pytest.mark.parametrize(("heading", "code"), [("Next payment date", "floating"), ("DT_07", "fixed")])
def test_other_dates_to_come_are_kept_as_the_users_own(read, heading, code):
    assert read(POSITIONS, book=floating_book(heading, code)).positions["next_reset"].isna().all()


@pytest.mark.parametrize("cell", ["20290630", "20290630.0", "06302029", "6302029", "63029", "113029", "47299"])
def test_so_are_dates_written_as_bare_numbers(refusal, cell):
    book = floating_book("F07", cell=cell) + "D1,liability,savings,100,1,managed,,,0\n"
    assert "looks like the next_reset" in refusal(POSITIONS, book=book)


@pytest.mark.parametrize(
    ("heading", "cell"), [("ZIP", "48104"), ("F07", "720"), ("F07", "20210630"), ("F07", "250000")]
)
def test_other_numbers_are_kept_as_the_users_own(read, heading, cell):
    assert read(POSITIONS, book=floating_book(heading, cell=cell)).positions[heading.lower()].tolist() == [cell]


def test_an_unknown_column_is_judged_by_all_of_its_rows(refusal, folder):
    headings, floating = floating_book("F07").splitlines()
    workbook = openpyxl.Workbook()
    for line in (headings, *(f"D{number},liability,savings,1,1,managed,,," for number in range(300)), floating):
        workbook.active.append(line.split(","))
    workbook.save(folder / "book.xlsx")
    assert "looks like the next_reset" in refusal("positions: book.xlsx")


def maturing(*cells):
    rows = (f"L{number},asset,loans,100,4,fixed,annual,{cell}" for number, cell in enumerate(cells))
    return "\n".join(["id,side,category,balance,rate,rate_type,frequency,maturity", *rows])


@pytest.mark.parametrize(
    "cells", [["63036"], ["63036", "20327", "111528"], ["63036", "20327", "63236"], ["63036", "2030-01-31"], ["360630"]]
)
def test_numbers_that_could_be_dates_without_their_slashes_are_asked_about_once(refusal, cells):
    (told,) = refusal(POSITIONS, book=maturing(*cells)).splitlines()
    assert "`date_order: day_number`" in told


@pytest.mark.parametrize(
    ("order", "cells", "expected"),
    [
        ("month_first", ["63036", "10327", "111528"], ["2036-06-30", "2027-01-03", "2028-11-15"]),
        ("day_first", ["30636", "150227"], ["2036-06-03", "2027-02-15"]),
        ("year_first", ["360630"], ["2036-06-30"]),
        ("day_number", ["51136"], ["2040-01-01"]),  # 140 years with 34 leap days, from day 2
    ],
)
def test_the_setting_says_what_such_numbers_are(read, order, cells, expected):
    period = read(f"positions: {{file: book.csv, date_order: {order}}}", book=maturing(*cells))
    assert days(period.positions["maturity"]) == expected


def test_day_numbers_that_mostly_spell_no_date_need_no_setting(read):
    positions = read(POSITIONS, book=maturing("49856", "47484", "51136")).positions
    assert days(positions["maturity"]) == ["2036-06-30", "2030-01-01", "2040-01-01"]
