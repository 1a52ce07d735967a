"""A column's values show that it holds a term, whatever its heading; and a filler is not taken for one."""

import numpy as np
import pandas as pd
import pytest

from policyengine.inputs.controls import failures_of
from policyengine.rules.language.controls import Thresholds
from tests.inputs.samples import days

POSITIONS = "positions: book.csv"
HEADINGS = "id,side,category,balance,rate,rate_type,maturity,frequency"
ROWS = (
    "L1,asset,mortgages,1000,4,fixed,2046-09-30,monthly",
    "L2,asset,trackers,1000,5,floating,2041-05-20,monthly",
    "L3,asset,standard,1000,7,managed,2039-08-17,monthly",
    "D1,liability,terms,1000,3,fixed,2028-11-15,annual",
)


def book(heading, cells, rows=ROWS):
    """`cells` are those of the first rows, parted by bars."""
    filled = [*cells.split("|"), *[""] * len(rows)]
    return "\n".join([f"{HEADINGS},{heading}", *(f"{row},{cell}" for row, cell in zip(rows, filled, strict=False))])


@pytest.mark.parametrize("heading", ["Renewal Date", "Tie-in End", "SVR Start Date", "DT_07", "Fin de oferta"])
@pytest.mark.parametrize("cells", ["2028-06-30", "20280630", "Jun-28", "2028-06-30||2024-01-31|2028-11-15"])
def test_a_date_before_a_fixed_rows_maturity_is_asked_about(refusal, heading, cells):
    assert f"'{heading}' looks like the next_reset" in refusal(POSITIONS, book=book(heading, cells))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Repricing Bucket", "|3-6 months"),
        ("Reset Term", "|6M"),
        ("Reset Frequency", "|Annual"),
        ("F07", "|1-2 years"),
        ("Initial fixed period", "5Y"),
        ("Fixed term", "60"),
    ],
)
def test_so_is_a_time_to_a_reset(read, refusal, heading, cells):
    assert f"'{heading}' seems to say when rates change" in refusal(POSITIONS, book=book(heading, cells))
    assert read(f"positions: {{file: book.csv, columns: {{mine: {heading}}}}}").positions["next_reset"].isna().all()


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("DT_07", "30 Sep 2046|||15 Nov 2028"),
        ("DT_07", "2019-03-14|2021-07-22|2024-01-15|2018-11-30"),
        ("DT_07", "2026-10-12|2026-10-12|2026-10-12|2026-10-12"),
        ("Next Interest Date", "2026-10-30|||2026-11-15"),
        ("ID Expiry Date", "2029-06-30|2031-01-15|2027-03-18|2027-08-20"),
        ("F07", "47310|||47100"),
        ("Reset Frequency", "|Daily"),
        ("Rate Change Count", "0|3|11|0"),
        ("Fixed term", "|||3Y"),
        ("Interest paid", "|||At maturity"),
        ("F07", "2026-09-30|2026-06-30|2026-09-30|2026-09-30"),
        ("Paid Thru", "2026-09-30|2026-08-31|2026-09-30|2026-08-31"),
    ],
)
def test_values_that_could_change_no_rate_leave_the_clean_book(read, heading, cells):
    clean = read(POSITIONS, book="\n".join([HEADINGS, *ROWS])).positions
    period = read(POSITIONS, book=book(heading, cells))
    pd.testing.assert_frame_equal(period.positions.drop(columns=heading.lower()), clean)


def test_a_term_is_read_in_the_unit_of_its_heading(read):
    assert days(read(POSITIONS, book=book("Days to Reset", "|182")).positions["next_reset"])[1] == "2027-03-31"
    mapped = "positions: {file: book.csv, columns: {months_to_reset: Years left}}"
    assert days(read(mapped, book=book("Years left", "2.5")).positions["next_reset"])[0] == "2029-03-31"


def test_a_fixed_row_does_not_reset_in_no_months(read):
    period = read(POSITIONS, book=book("months_to_reset", "0|3||0"))
    assert days(period.positions["next_reset"]) == ["", "2026-12-31", "", ""]


@pytest.mark.parametrize("heading", ["Mortgage Type", "Repayment Type", "F07"])
@pytest.mark.parametrize("cells", ["Repayment|Interest only", "P&I|IO", "Capital & Interest|Interest-only"])
def test_how_a_loan_is_repaid_is_read_under_any_heading(read, heading, cells):
    assert read(POSITIONS, book=book(heading, cells)).positions["amortisation"].tolist()[:2] == ["annuity", "bullet"]


@pytest.mark.parametrize(
    ("heading", "cells"), [("F07", "Repayment|Part and part"), ("F07", "Standard|Interest only"), ("IO Flag", "N|Y")]
)
def test_or_asked_about_where_some_words_are_unknown(refusal, heading, cells):
    assert f"'{heading}' looks like the amortisation" in refusal(POSITIONS, book=book(heading, cells))


def test_a_payment_beyond_the_interest_needs_an_amortisation(read, refusal):
    # A month's interest on 1,000 at 4% is 3.33.
    assert "constants: {amortisation: annuity}" in refusal(POSITIONS, book=book("Monthly Payment", "6.06"))
    assert read(POSITIONS, book=book("Monthly Payment", "3.33")).positions["amortisation"][0] == "bullet"


def test_a_category_that_repays_is_not_taken_for_a_bullet_quietly(read):
    period = read(POSITIONS, book=book("branch", "", [ROWS[0].replace("mortgages", "Repayment mortgages")]))
    assert "although some are called 'Repayment mortgages'" in period.failures[0].explanation


@pytest.mark.parametrize("heading", ["Cap", "Interest Rate Cap"])
@pytest.mark.parametrize("filler", ["0.00", "99.999"])
def test_a_filler_is_no_cap_and_a_floor_of_zero_is_real(read, heading, filler):
    positions = read(POSITIONS, book=book(f"{heading},floor", f"{filler},0|9,0|{filler},0|{filler},0")).positions
    np.testing.assert_array_equal(positions["cap"], [np.nan, 0.09, np.nan, np.nan])
    assert positions["floor"].tolist() == [0] * 4


def test_a_cap_of_zero_over_a_negative_rate_is_real(read):
    assert read(POSITIONS, book=book("cap", "0", [ROWS[1].replace(",5,", ",-0.5,")])).positions["cap"][0] == 0


def test_a_cap_under_the_rate_is_doubted(read):
    failures = failures_of(read(POSITIONS, book=book("cap", "|2")), Thresholds())
    assert [failure.explanation[:11] for failure in failures if failure.control == "terms"] == ["book.csv:3:"]


WITH_DOLLARS = f"{POSITIONS}\nfx: {{USD: 0.75}}"


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Settlement Currency", "GBP|USD"),
        ("Customer Currency", "GBP|USD"),
        ("CCY_NUM", "826|840"),
        ("F07", "826|840"),
        ("F07", "GBP|USD|XAU"),
        ("CCY_FLAG", "1|2"),
    ],
)
def test_a_column_that_could_say_which_rows_are_foreign_is_asked_about(refusal, heading, cells):
    assert f"'{heading}' looks like the currency" in refusal(WITH_DOLLARS, book=book(heading, cells))


def test_a_currencys_number_is_read(read):
    assert read(WITH_DOLLARS, book=book("currency", "826|840")).positions["balance"].tolist()[:2] == [1000, 750]


def test_a_category_named_for_a_currency_is_asked_about(refusal):
    content = book("branch", "", [ROWS[0].replace("mortgages", "USD loans")])
    assert "names a currency under `fx`" in refusal(WITH_DOLLARS, book=content)


def test_a_missing_column_is_told_once_with_its_remedy(refusal):
    told = refusal(POSITIONS, book="\n".join(row.rpartition(",")[0] for row in (HEADINGS, *ROWS)))
    assert told.count("frequency has no column") == 1
    assert "(2 rows)" in told
    assert "`constants: {frequency: monthly}`" in told
