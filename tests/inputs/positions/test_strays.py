"""A contract's term under a heading that we lack is read or asked about. A harmless column changes nothing."""

import pandas as pd
import pytest

POSITIONS = "positions: book.csv\nfx: already_converted"
HEADINGS = "id,side,category,balance,rate,rate_type,maturity,frequency,amortisation"
ROWS = {
    "fixed": "L1,asset,loans,1000,4,fixed,2046-09-30,monthly,annuity",
    "yearly": "L2,asset,loans,1000,4,fixed,2046-09-30,annual,annuity",
    "floating": "L3,asset,loans,1000,4,floating,2046-09-30,monthly,bullet",
    "deposit": "D1,liability,terms,1000,4,fixed,2036-09-30,annual,bullet",
    "leg": "S1,receive,hedges,1000,4,fixed,2036-09-30,annual,bullet",
}
DAY = "2028-09-30"


def book(row, heading, cell):
    return f"{HEADINGS},{heading}\n{ROWS[row]},{cell}\n"


@pytest.mark.parametrize(
    ("row", "heading", "cell", "term", "value"),
    [
        *(
            ("floating", heading, DAY, "next_reset", pd.Timestamp(DAY))
            for heading in ("Next Rate Review", "Rate Review Date", "NEXT_INT_RESET_DT", "Refix Date")
        ),
        *(
            ("fixed", heading, DAY, "next_reset", pd.Timestamp(DAY))
            for heading in ("Fixed Rate End Date", "Reversion Date", "Fixed until")
        ),
        ("deposit", "Earliest Withdrawal Date", DAY, "earliest", pd.Timestamp(DAY)),
        ("fixed", "Monthly Payment", "50", "payment", 50),
        ("floating", "Interest Rate Floor", "3.5", "floor", 0.035),
        ("floating", "Maximum Rate", "9", "cap", 0.09),
        ("floating", "Margin over index", "2", "spread", 0.02),
        ("fixed", "Book Type", "Trading book", "book", "Trading book"),
        ("fixed", "Trading/Banking", "trading", "book", "trading"),
        ("fixed", "Basis", "ACT/360", "day_count", "act/360"),
        ("fixed", "Denomination", "USD", "currency", "USD"),
    ],
)
def test_a_plain_synonym_is_read_and_keeps_its_own_name(read, row, heading, cell, term, value):
    period = read(POSITIONS, book=book(row, heading, cell))
    assert period.positions[term].tolist() == [value]
    assert period.positions[heading.lower()].tolist() == [cell]
    assert f"book.csv: '{heading}' is read as the {term}." in period.notes


@pytest.mark.parametrize("heading", ["Repayment", "Profile"])
def test_amortisation_is_known_by_its_words(read, heading):
    content = f"{HEADINGS.replace('amortisation', heading)}\n{ROWS['fixed']}\n{ROWS['deposit']}\n"
    assert read(POSITIONS, book=content).positions["amortisation"].tolist() == ["annuity", "bullet"]


@pytest.mark.parametrize(
    ("row", "heading", "cell", "term"),
    [
        ("floating", "Review Date", DAY, "next_reset"),
        ("floating", "Next Review", DAY, "next_reset"),
        ("floating", "Months to rate review", "24", "months_to_reset"),
        ("fixed", "Product End Date", DAY, "next_reset"),
        ("yearly", "Monthly Payment", "50", "payment"),
        ("deposit", "Break Date", DAY, "earliest"),
        ("floating", "Periodic rate floor", "1", "floor"),
        ("fixed", "Book Type", "Held for trading", "book"),
        ("fixed", "Original currency", "USD", "currency"),
        ("leg", "Deal Type", "Cap", "instrument"),
    ],
)
def test_a_doubtful_one_is_asked_about_and_a_name_answers(read, refusal, row, heading, cell, term):
    assert f"'{heading}' looks like the {term}" in refusal(POSITIONS, book=book(row, heading, cell))
    assert read(f"positions: {{file: book.csv, columns: {{mine: {heading}}}}}").positions["mine"].tolist() == [cell]


def test_a_second_column_of_resets_is_asked_about(refusal):
    content = f"{HEADINGS},next_reset,Reversion Date\n{ROWS['floating']},{DAY},\n{ROWS['fixed']},,{DAY}\n"
    assert "as 'next_reset' does" in refusal(POSITIONS, book=content)


HARMLESS = {
    "Branch": "Sterling|Leeds",
    "Customer": "Acme Trading|Trading",
    "Officer": "AA|AB",
    "Rating": "AA|AA",
    "Language": "French|French",
    "Last Payment Date": "2026-08-31|2026-09-30",
    "Next Payment Date": "2026-10-31|2026-10-31",
    "Last Payment Amount": "50|60",
    "Last Rate Review": "2026-03-31|2026-06-30",
    "Last Updated": "2026-09-29|2026-09-30",
    "Credit Review Date": "2027-03-31|2027-06-30",
    "Insurance Expiry": "2027-03-31|2027-06-30",
    "Book Value": "990|1010",
    "Floor Area": "85|120",
    "Market Cap": "5|9",
    "Payment Method": "Direct debit|Cheque",
    "Trading Name": "Acme|Apex",
    "Reporting Currency": "USD|USD",
    "Date": "2019-03-12|2026-09-30",
}


@pytest.mark.parametrize("has_resets", [True, False])
def test_harmless_columns_leave_the_clean_book(read, has_resets):
    extras = HARMLESS | ({"Review Date": f"{DAY}|{DAY}", "Rollover": "2046-09-30|"} if has_resets else {})
    lines = [HEADINGS, ROWS["fixed"], ROWS["floating"]]
    if has_resets:
        lines = [f"{line},{cell}" for line, cell in zip(lines, ("next_reset", "", "2026-12-31"), strict=True)]
    clean = read(POSITIONS, book="\n".join(lines)).positions
    cells = zip(*([heading, *values.split("|")] for heading, values in extras.items()), strict=True)
    period = read(POSITIONS, book="\n".join(",".join([line, *more]) for line, more in zip(lines, cells, strict=True)))
    pd.testing.assert_frame_equal(period.positions.drop(columns=[heading.lower() for heading in extras]), clean)


@pytest.mark.parametrize("row", [ROWS["fixed"].replace("1000", "0"), "E1,equity,capital,1000,,,,,"])
def test_a_book_with_no_balances_is_refused(refusal, row):
    assert "book.csv:2: the book is empty" in refusal(POSITIONS, book=f"{HEADINGS}\n{row}\n")


def test_one_file_of_a_book_may_have_none(read):
    closed = f"{HEADINGS}\n{ROWS['deposit'].replace('1000', '0')}\n"
    period = read("positions: [closed.csv, book.csv]", closed=closed, book=f"{HEADINGS}\n{ROWS['fixed']}\n")
    assert period.positions["balance"].tolist() == [0, 1000]
