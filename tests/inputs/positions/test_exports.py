"""Exports as core systems write them."""

import openpyxl
import pytest

from tests.inputs.samples import BOOK, assert_is_the_book, changed

POSITIONS = "positions: book.csv"


def with_column(heading, value, text=BOOK):
    first, *rows = text.splitlines()
    return "\n".join([f"{first},{heading}", *(f"{row},{value}" for row in rows)]) + "\n"


SAME = {
    **{
        written: changed(BOOK, ("2036-06-30", written))
        for written in (
            *("30-JUN-36 12.00.00.000000 AM", "2036-06-30-00.00.00.000000", "Mon Jun 30 00:00:00 BST 2036"),
            *("20360630000000", "20360630.0", "30062036", "06302036"),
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
    "scale: cents": changed(BOOK, ("balance", "Balance (cents)")),
    "no column for balance": changed(BOOK, ("balance", "Amount (original)")),
    "could each be the balance": with_column("Current Principal", 9, changed(BOOK, ("balance", "Amount"))),
    "looks like the currency": changed(BOOK, ("currency", "F04"), ("placements,GBP", "placements,USD")),
    "looks like the amortisation": changed(BOOK, ("amortisation", "Amort Code"), ("annuity", "A"), ("bullet", "B")),
    "looks like the next_reset": changed(
        BOOK, ("next_reset", "Rate Adj Date"), ("2027-02-03,", "2027-02-03,2026-12-31")
    ),
    "unless the year": changed(
        BOOK, ("2036-06-30", "28-06-30"), ("2027-02-03", "27-02-03"), ("2028-11-15", "28-11-15")
    ),
    "'27-Feb-15', which is long past": changed(BOOK, ("2027-02-03", "27-Feb-15")),
    "region is a total's": "side,category,region,balance,rate_type\n"
    + "".join(f"asset,cash,{row},managed\n" for row in ("North,5", "South,6", "Total,11")),
    "several sets of figures": "As at,side,category,balance,rate_type\n"
    + "".join(f"{day},asset,cash,5,managed\n" for day in ("2026-06-30", "2026-09-30")),
    "'4000000 DR'": changed(BOOK, ("4000000", "4000000 DR")),
}


@pytest.mark.parametrize("told", ASKED)
def test_what_would_be_misread_is_asked(refusal, told):
    assert told in refusal(POSITIONS, book=ASKED[told])


def test_a_name_of_ones_own_answers_the_question(read):
    period = read("positions: {file: book.csv, columns: {issued in: F04}}", book=ASKED["looks like the currency"])
    assert period.positions["issued in"].tolist() == ["GBP", "USD", "GBP", "GBP"]


def test_a_product_may_be_called_total(read):
    assert_is_the_book(read(POSITIONS, book=changed(BOOK, ("savings", "Total Checking"))).positions)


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


@pytest.mark.parametrize(("heading", "code"), [("Next payment date", "floating"), ("Next payment date", "fixed")])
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
