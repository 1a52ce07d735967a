import pytest

from policyengine.inputs import columns
from tests.inputs.samples import BOOK, HEADINGS, assert_is_the_book, changed, days

POSITIONS = "positions: book.csv"
SLASHED = changed(BOOK, ("2036-06-30", "06/07/2036"), ("2027-02-03", "03/02/2027"), ("2028-11-15", "11/12/2028"))
FRACTIONS = changed(BOOK, (",4.5,", ",0.045,"), (",4,", ",0.04,"), (",1.25,", ",0.0125,"), (",3.8,", ",0.038,"))


def total(label, amount):
    return f"{label},,,,{amount},,,,,,\n"


def test_the_frame_is_as_its_description_promises(read):
    positions = read(POSITIONS, book=changed(BOOK, ("placements", " Mortgages "))).positions
    assert {name: str(dtype) for name, dtype in positions.dtypes.items()} == {
        **dict.fromkeys(("side", "category", "currency", "rate_type", "amortisation", "file"), "category"),
        **{"id": "str", "balance": "float64", "rate": "float64", "frequency": "int16", "line": "int32"},
        **dict.fromkeys(("maturity", "next_reset"), "datetime64[s]"),
    }
    assert tuple(positions["side"].cat.categories) == columns.SIDES
    assert positions["category"].cat.categories.tolist() == ["mortgages", "savings", "term deposits"]
    assert positions["line"].tolist() == [2, 3, 4, 5]


SAME_BOOK = {
    "units under the headings": BOOK.replace("L1", ",,,,£,%,,,,,\nL1"),
    "full-width letters": changed(BOOK, ("savings,GBP", "savings,ＧＢＰ")),
    "friendly headings": changed(
        BOOK, ("currency,balance,rate,", "CCY,Balance (£),Interest Rate %,"), ("maturity", "MaturityDate")
    ),
    "percent signs": changed(BOOK, (",4.5,", ",4.50 %,"), (",4,", ",400bp,")),
    "month first": changed(BOOK, ("2036-06-30", "6/30/36"), ("2027-02-03", "2/3/27"), ("2028-11-15", "11/15/28")),
    "negative liabilities": changed(BOOK, ("4000000", "(4000000)"), ("1200000.75", "-1200000.75")),
    "a total": BOOK + total("Total", "10950001.25"),
    "a rounded total": BOOK + total("Grand total:", "10950001"),
    "a net total": BOOK + total("Total", "549999.75"),
    "a total with no label": BOOK + total("", "10950001.25"),
    "a total on top": BOOK.replace("L1", total("Total", "10950001.25") + "L1"),
    "subtotals": BOOK.replace("D1", ",asset Total,,,5750000.5,,,,,,\nD1")
    + total("Subtotal", "5200000.75")
    + total("TOTAL", "10950001.25"),
    "section headings": BOOK.replace("L1", "Assets\nL1").replace("D1", "Customer deposits\nD1"),
}


@pytest.mark.parametrize("content", SAME_BOOK.values(), ids=SAME_BOOK)
def test_an_ordinary_export_gives_the_clean_book(read, content):
    assert_is_the_book(read(POSITIONS, book=content).positions)


REFUSED = [
    (BOOK + "All amounts in thousands\n", ":6: 'All amounts in thousands' says"),
    (BOOK.replace("L1", ",,,,£000,%,,,,,\nL1"), ":2: '£000 %' says"),
    (
        changed(BOOK, ("balance", "Outstanding"), ("next_reset", "Balance (book)")),
        "'Outstanding' and 'Balance (book",
    ),
    (SLASHED, ":2: maturity is '06/07/2036', and no date in the file shows"),
    (changed(SLASHED, ("06/07", "30/06"), ("03/02", "13/02"), ("11/12", "11/15")), ":5: maturity is '11/15/2028', but"),
    (FRACTIONS, "`rates_as: fraction`"),
    (changed(FRACTIONS, ("0.045", "4.5%")), "`rates_as: fraction`"),
    (changed(BOOK, (",4.5,", ",450,")), ":2: rate is '450'"),
    (
        changed(BOOK, ("1500000", '"1500000,5"')),
        ":3: balance is '1500000,5', but the column is read with a decimal point",
    ),
    (changed(BOOK, ("1500000", "€1500000")), ":3: balance is '€1500000', which is not in the row's currency"),
    (changed(BOOK, ("1500000", "USD 1500000")), "not in the row's currency"),
    (changed(BOOK, ("1500000", "15%")), ":3: balance is '15%', a rate"),
    (changed(BOOK, ("1500000", "1e300")), "too large"),
    (changed(BOOK, ("4000000", "-4000000")), ":4: balance is '-4000000'; expected a positive amount"),
    (changed(BOOK, ("placements,GBP", "placements,USD")), ":3: currency USD has no exchange rate"),
    (changed(BOOK, ("L2", " L1")), ":3: the id 'L1' is a duplicate of that on line 2"),
    (changed(BOOK, ("L2", "")), ":3: id is blank"),
    (changed(BOOK, ("L2,asset", "L2,aset")), "did you mean 'asset'?"),
    (changed(BOOK, ("2027-02-03", "")), ":3: maturity is blank; a fixed-rate contract needs one"),
    (changed(BOOK, (",4,", ",,")), ":3: rate is blank"),
    (changed(BOOK, ("monthly", "12")), ":2: frequency cannot be '12'"),
    (changed(BOOK, ("monthly", "at_maturity")), ":2: start has no column"),
    (changed(BOOK, ("2036-06-30", "9999-12-31")), "over 100 years ahead"),
    (changed(BOOK, ("2036-06-30", "1936-06-30")), "decades ago"),
    (changed(BOOK, ("savings", "#N/A")), ":4: category holds the spreadsheet error #N/A"),
    (changed(BOOK, ("amortisation", "amortisaton")), "did you mean 'amortisation'?"),
    (changed(BOOK, ("balance", "saldo")), "no column for balance"),
    (changed(BOOK, ("next_reset", "Balance")), "could each be the balance"),
    (BOOK + total("Total", "10960001.25"), ":6: 'Total' is 10,960,001.25, but the rows add up to 10,950,001.25"),
    ("USD loans\n" + changed(BOOK, ("GBP", "")), "names a currency other than GBP"),
    ("Banking book (£000)\n" + BOOK, "says that amounts are in thousands, but the period is in units"),
    ("id;side;category;balance;rate_type\nA;asset;cash;1.250;managed\n", "`decimal: point` or `decimal: comma`"),
]


@pytest.mark.parametrize(("content", "told"), REFUSED, ids=[told for _, told in REFUSED])
def test_what_cannot_be_read_one_way_is_refused_once(refusal, content, told):
    message = refusal(POSITIONS, book=content)
    assert told in message
    assert len(message.splitlines()) == 1


def test_settings_settle_what_the_file_leaves_open(read):
    assert_is_the_book(read("positions: {file: book.csv, rates_as: fraction}", book=FRACTIONS).positions)
    for order, first in (("day_first", "2036-07-06"), ("MM/DD/YYYY", "2036-06-07")):
        assert (
            days(read(f"positions: {{file: book.csv, date_order: {order}}}", book=SLASHED).positions["maturity"])[0]
            == first
        )
    book = "In thousands\nid;side;category;balance;rate_type\nA;asset;cash;1.250;managed\n"
    period = read("positions: {file: book.csv, decimal: ',', scale: thousands}", book=book)
    assert period.positions["balance"].tolist() == [1_250_000]


def test_another_column_may_show_the_decimal_mark(read):
    book = "id;side;category;balance;rate;rate_type\nA;asset;cash;1.250;4,125;managed\n"
    assert read(POSITIONS, book=book).positions.loc[0, ["balance", "rate"]].tolist() == [1250, 0.04125]


def test_every_bad_row_is_named_and_thousands_are_grouped(refusal):
    rows = "".join(
        f"C{number},asset,cash,GBP,{'x' if number != 2000 else 1},,managed,,,,\n" for number in range(2, 3001)
    )
    message = refusal(POSITIONS, book=f"{HEADINGS}\n{rows}")
    assert len(message.splitlines()) == 26
    assert message.endswith("(and 2,972 more like it: lines 28-1999, 2001-3000)")


def test_a_row_that_has_lost_its_amount_is_no_remark(refusal):
    assert ":6: balance is blank" in refusal(POSITIONS, book=BOOK + "Loan pool,asset\n")
    settings = "positions: {file: book.csv, constants: {side: asset, category: cash, rate_type: managed}}"
    assert ":3: balance is blank" in refusal(settings, book="id,balance\nTill,5\nMain vault,\n")


def test_converted_amounts_are_not_converted_again(read, refusal):
    book = changed(BOOK, ("balance", "Balance (GBP)"), ("placements,GBP", "placements,USD"))
    assert "`fx: already_converted`" in refusal(f"{POSITIONS}\nfx: {{USD: 0.75}}", book=book)
    assert read(f"{POSITIONS}\nfx: already_converted").positions["balance"][1] == 1500000


def test_a_contract_named_total_is_a_contract(read):
    book = BOOK + "L3,asset,Total,GBP,5,,managed,,,,\nTotal SA,asset,bonds,GBP,7,,managed,,,,\n"
    assert read(POSITIONS, book=book).positions["balance"].tolist()[4:] == [5, 7]


def test_amounts_are_scaled_and_converted(read):
    book = (
        "id,side,category,currency,balance,payment,rate_type\nA,asset,loans,usd,8,2,managed\n"
        "B,asset,loans,,3,,managed\n"
    )
    positions = read(f"{POSITIONS}\nscale: thousands\nfx: {{USD: 0.75}}", book=book).positions
    assert positions["balance"].tolist() == [6000, 3000]
    assert (positions["payment"][0], positions["currency"].tolist()) == (1500, ["USD", "GBP"])
    assert read(f"{POSITIONS}\nfx: already_converted", book=book).positions["balance"].tolist() == [8, 3]


def test_a_file_for_each_product_with_a_shared_layout_and_terms_in_months(read, folder):
    (folder.parent / "core.yaml").write_text(
        "columns: {id: ACCT, balance: BAL_AMT, months_to_maturity: REM}\nconstants: {side: asset, rate_type: fixed}\n"
        "values: {frequency: {'12': monthly}}\nblank: ['999']\n"
    )
    period = read(
        "positions:\n- {file: cars.csv, layout: ../core.yaml, constants: {category: cars}}\n"
        "- {file: savings.csv, layout: ../core.yaml,"
        " constants: {category: Savings, side: liability, rate_type: managed}}",
        cars="ACCT,BAL_AMT,REM,rate,frequency,Branch\n1,100,5,6,12,North\n2,200,24,7,12,north\n",
        savings="ACCT,BAL_AMT,REM,frequency\n3,300,999,\nTotal,300,,\n",
    )
    assert days(period.positions["maturity"]) == ["2027-02-28", "2028-09-30", ""]
    assert period.positions["side"].tolist() == ["asset", "asset", "liability"]
    assert period.positions["branch"].cat.codes.tolist() == [0, 0, -1]
    assert period.positions["frequency"].tolist() == [1, 1, -1]
    assert "../core.yaml" in period.files


def test_an_original_term_counts_from_the_start(read):
    book = (
        "id,side,category,balance,rate,rate_type,start,original_months,frequency\n"
        "A,asset,cars,1,5,fixed,2025-01-30,37,1M\n"
    )
    assert days(read(POSITIONS, book=book).positions["maturity"]) == ["2028-02-29"]


def test_an_id_in_two_files_is_a_duplicate(refusal):
    longer = f"{HEADINGS}\nL2,asset,cash,GBP,1,,managed,,,,\nan id of many more letters,asset,cash,GBP,1,,managed,,,,\n"
    message = refusal("positions: [book.csv, more.csv]", book=BOOK, more=longer)
    assert message.startswith("period/more.csv:2: the id 'L2' is a duplicate of that on period/book.csv:3")


def test_a_large_book_with_constants_keeps_its_rows_and_checks_its_total(read):
    book = "id,balance\n" + "".join(f"{number},2\n" for number in range(3000)) + "Total,6000\n"
    period = read(
        "positions: {file: book.csv, constants: {side: asset, category: cash, rate_type: managed}}", book=book
    )
    assert len(period.positions) == 3000


def test_notes_tell_what_was_assumed(read):
    book = (
        "As at 30 June 2026\n"
        + changed(BOOK, ("annuity", ""), ("next_reset", "Line"))
        + "P,asset,provisions,GBP,-9,,non_interest,,,,\n"
    )
    period = read(POSITIONS, book=book)
    for words in (
        "As at 30 June 2026",
        "1 contract with no amortisation",
        "1 negative row",
        "difference of GBP 549,990.75",
    ):
        assert words in " ".join([*period.notes, *(failure.explanation for failure in period.failures)])
    assert "own line" in period.positions


DERIVATIVES = (
    "id,side,category,balance,instrument,rate,rate_type,start,maturity,next_reset,frequency,floating_rate,strike,expiry,"
    "other_currency,other_balance\n"
    "S,receive,hedges,100,Swap,3,,,2031-09-30,2026-12-31,annual,2.5,,,,\n"
    "F,pay,hedges,100,FRA,3,,2027-03-31,2027-09-30,,,,,,,\n"
    "X,receive,hedges,75,FX Forward,,,,2027-09-30,,,,,,usd,100\n"
    "C,receive,hedges,100,cap,,,,2029-09-30,,quarterly,,5,,,\n"
    "O,pay,hedges,100,payer swaption,,,,2032-09-30,,annual,,4,2027-09-30,,\n"
    "U,pay,hedges,100,range accrual,,,,,,,,,,,\n"
)


def test_derivatives(read):
    period = read(f"{POSITIONS}\nfx: {{USD: 0.75}}", book=DERIVATIVES)
    positions = period.positions
    assert positions["instrument"].tolist() == ["swap", "fra", "fx_forward", "cap", "payer_swaption", "range accrual"]
    assert positions["rate_type"].tolist()[:5] == ["fixed", "fixed", "fixed", "floating", "floating"]
    assert (positions["other_balance"][2], positions["floating_rate"][0], positions["strike"][3]) == (75, 0.025, 0.05)
    assert not any("offset" in note for note in period.notes)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("2026-12-31", "", ":2: next_reset is blank"),
        ("2027-03-31", "", ":3: start is blank"),
        ("2027-03-31", "2028-03-31", ":3: maturity is before the start"),
        ("usd,100", "usd,", ":4: other_balance is blank"),
        (",5,", ",,", ":5: strike is blank"),
        ("4,2027-09-30", "4,", ":6: expiry is blank"),
        ("F,pay", "F,asset", ":3: side is 'asset', but the instrument is a derivative"),
    ],
)
def test_a_derivative_needs_its_terms(refusal, old, new, told):
    assert told in refusal(f"{POSITIONS}\nfx: {{USD: 0.75}}", book=changed(DERIVATIVES, (old, new)))


def test_a_leg_alone_is_noted(read):
    period = read(POSITIONS, book=BOOK + "S,pay,hedges,GBP,9,3,fixed,2030-01-31,,annual,\n")
    assert "GBP 0 is received and GBP 9 paid" in period.notes[-1]
