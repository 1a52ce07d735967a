"""What a layout can say of a table of contracts, and what a strict one refuses to guess."""

import io
import math

import openpyxl
import pandas as pd
import pytest

import policyengine
from policyengine.inputs.controls import failures_of
from policyengine.rules.language.controls import Thresholds
from tests.inputs.samples import BOOK, HEADINGS, assert_is_the_book, changed, days
from tests.support import check, finding, write_period, write_policy


def strict(settings=""):
    return f"positions: {{file: book.csv, strict: true, {settings}}}"


def with_column(book, heading, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(book.splitlines(), (heading, *cells), strict=True))


def controls(period):
    return [failure.control for failure in period.failures if failure.control != "balance"]


STATUS = with_column(BOOK + "D9,liability,bonds,USD,700,x,fixed,never,,,\n", "Status", *["Open"] * 4, "Closed")
LOANS = "id,balance,rate,rate_type,maturity,next_reset"
AS_LOANS = "constants: {side: asset, category: loans, frequency: monthly}"


def test_our_own_headings_need_no_settings_in_any_case(read):
    period = read(strict(), book=changed(BOOK, (HEADINGS, HEADINGS.upper())))
    assert_is_the_book(period.positions)
    assert period.unread_columns == ()


@pytest.mark.parametrize(
    ("old", "new", "named", "settings"),
    [
        ("maturity", "Maturity Date", "'Maturity Date' is not in the layout", "columns: {maturity: Maturity Date}"),
        ("rate_type", "Rate Type", "'Rate Type' is not in the layout", "columns: {rate_type: rate type}"),
        ("2036-06-30", "30/06/2036", "book.csv:2: maturity", "date_order: day_first"),
        ("2036-06-30", "30-Jun-36", "book.csv:2: maturity", "date_order: day_first"),
        ("2036-06-30", "49856", "day_number", "date_order: day_number"),
        ("2036-06-30", "63036", "book.csv:2: maturity", "date_order: {maturity: month_first}"),
        ("managed", "Administered", "book.csv:4: rate_type", "values: {rate_type: {Administered: managed}}"),
        ("4250000.5", '"4250000,5"', "book.csv:2: balance", None),
        ("\nD1", "\nEnd of loans\nD1", "book.csv:4: side", "remarks: End of *"),
        (
            "\nD1",
            "\nTotal,,,,5750000.5\nD1",
            "book.csv:4: side is blank; a row that the layout does not list under `totals`",
            "totals: Total",
        ),
        ("\nD1", "\n,,,,5750000.5\nD1", "book.csv:4: side", "totals: (blank)"),
        ("\nD1", "\nAverage,,,,2875000\nD1", "book.csv:4: side", "skip: line 4"),
    ],
)
def test_what_inference_would_settle_is_refused_until_the_layout_says(read, refusal, old, new, named, settings):
    book = changed(BOOK, (old, new))
    assert named in refusal(strict(), book=book)
    if settings:
        assert_is_the_book(read(strict(settings), book=book).positions)


@pytest.mark.parametrize("settings", ["columns: {cap: Top}", "keep: Top", "select: {Top: {include: a}}"])
@pytest.mark.parametrize("is_strict", [True, False])
def test_a_heading_that_has_gone_is_refused_by_name(refusal, settings, is_strict):
    assert "no column is headed 'Top'" in refusal(
        f"positions: {{file: book.csv, strict: {is_strict}, {settings}}}", book=BOOK
    )


def test_a_missing_column_lists_the_headings_that_were_not_read(refusal):
    book = changed(BOOK, ("frequency", "Takt"))
    assert "(headings not read: 'Takt')" in refusal("positions: book.csv", book=book)


def test_small_rates_are_percent_unless_the_layout_says_otherwise(read):
    book = f"{LOANS}\nL,100,0.05,fixed,2030-06-30,\n"
    period = read(strict(AS_LOANS), book=book)
    assert period.positions["rate"].tolist() == [0.0005]
    assert any("rates_as" in note for note in period.notes)
    assert read(strict(f"{AS_LOANS}, rates_as: fraction"), book=book).positions["rate"].tolist() == [0.05]
    assert read(strict(f"{AS_LOANS}, rates_per: month"), book=book).positions["rate"].tolist() == [0.006]


def test_a_floating_row_needs_a_reset_or_the_layouts_word(read, refusal):
    book = f"{LOANS}\nL,100,4,floating,2030-06-30,2026-12-31\nM,100,4,floating,2030-06-30,\n"
    message = refusal(strict(AS_LOANS), book=book)
    assert "book.csv:3" in message and "floating_without_reset" in message and "book.csv:2" not in message
    positions = read(strict(f"{AS_LOANS}, floating_without_reset: overnight"), book=book).positions
    assert days(positions["next_reset"]) == ["2026-12-31", ""]


@pytest.mark.parametrize("is_strict", [True, False])
def test_ignored_columns_are_never_parsed_and_kept_ones_are_for_filters(read, is_strict):
    book = with_column(with_column(BOOK, "spread", "#REF!", "x", "", ""), "Branch", "North", "north", "South", "")
    period = read(f"positions: {{file: book.csv, strict: {is_strict}, ignore: spread, keep: Branch}}", book=book)
    assert_is_the_book(period.positions)
    assert "spread" not in period.positions
    assert period.positions["branch"].tolist()[:3] == ["North", "North", "South"]
    assert period.unread_columns == ()


@pytest.mark.parametrize("is_strict", [True, False])
def test_select_leaves_rows_out_unread_and_says_how_much(read, is_strict):
    choice = "select: {Status: {include: open, exclude: [Closed, Written off]}}"
    period = read(f"scale: thousands\npositions: {{file: book.csv, strict: {is_strict}, {choice}}}", book=STATUS)
    assert period.positions["id"].tolist() == ["L1", "L2", "D1", "D2"]
    assert "book.csv: `select` on 'Status' leaves out 1 row, with a balance of USD 700,000." in period.notes
    assert period.unread_columns == ()


def test_a_value_that_select_does_not_list_is_refused_at_its_line(refusal):
    assert "book.csv:6: 'Status' is 'Closed'" in refusal(strict("select: {Status: {include: Open}}"), book=STATUS)
    blank = STATUS.replace("Closed", "")
    assert "book.csv:6: 'Status' is blank" in refusal(strict("select: {Status: {include: '*'}}"), book=blank)
    assert "both included and excluded" in refusal(strict("select: {Status: {include: a, exclude: A}}"), book=STATUS)


@pytest.mark.parametrize(("total", "agrees"), [(10950701.25, True), (10950001.25, True), (10950401.25, False)])
def test_a_total_may_count_the_rows_that_are_left_out_or_not(read, refusal, total, agrees):
    settings = strict("select: {Status: {include: Open, exclude: Closed}}, totals: Total")
    book = f"{STATUS}Total,,,,{total},,,,,,,\n"
    if agrees:
        assert_is_the_book(read(settings, book=book).positions)
    else:
        assert "book.csv:7: 'Total' is 10,950,401.25" in refusal(settings, book=book)


def test_a_remarks_label_never_hides_a_row_with_an_amount(read):
    assert_is_the_book(read(strict("remarks: mortgages"), book=BOOK).positions)


def as_rows(text):
    return [line.split(",") for line in text.splitlines()]


SURROUNDED = "Loans,,99\n\n" + "".join(f"x,{line},y\n" for line in BOOK.splitlines()) + "\nRates,4\n"


def test_a_range_finds_the_table_in_text_and_in_a_workbook(read, folder):
    assert_is_the_book(read(strict("range: 'B3:L7'"), book=SURROUNDED).positions)
    workbook = openpyxl.Workbook()
    for row in as_rows(SURROUNDED):
        workbook.active.append(row)
    workbook.save(folder / "book.xlsx")
    period = read("positions: {file: book.xlsx, strict: true, range: 'B3:L7'}")
    assert_is_the_book(period.positions)
    assert (period.positions["line"].tolist(), controls(period)) == ([4, 5, 6, 7], [])


def test_a_range_that_the_table_has_outgrown_fails_a_control(read):
    assert controls(read(strict("range: 'A1:K4'"), book=BOOK)) == ["unread-rows"]
    assert controls(read(strict("range: 'A1:K5'"), book=BOOK + "Total,,,,10950001.25\n")) == []


def test_the_same_settings_read_parquet_and_a_dataframe(read, folder):
    frame = pd.read_csv(io.StringIO(STATUS), dtype=str).assign(Name=[b"\xff"] * 5)
    frame.to_parquet(folder / "book.parquet")
    settings = {"strict": True, "ignore": ["Name"], "select": {"Status": {"include": "Open", "exclude": "Closed"}}}
    assert_is_the_book(read(f"positions: {settings | {'file': 'book.parquet'}}").positions)
    policy = write_policy(
        folder,
        "measures: {all: {method: balance, where: {side: asset}}}\nlimits: {size: {value: all, at_most: GBP 1}}",
        currency="GBP",
    )
    data = policyengine.PeriodData("2026-09-30", positions=frame, layouts={"positions": settings}, partial_book=True)
    assert finding(check(policy, data), "board/size").value == 5750000.5


def test_columns_go_by_letter_where_headings_are_missing_or_repeated(read, refusal):
    letters = ", ".join(
        f"{name}: column {letter}" for name, letter in zip(HEADINGS.split(","), "ABCDEFGHIJK", strict=True)
    )
    rows = BOOK.split("\n", 1)[1].replace(",", "~")
    assert_is_the_book(read(strict(f"heading_rows: 0, separator: '~', columns: {{{letters}}}"), book=rows).positions)
    twice = with_column(BOOK, "balance", 1, 2, 3, 4)
    assert "`column E` or `column L`" in refusal(strict(), book=twice)
    assert_is_the_book(read(strict("ignore: column L"), book=twice).positions)


@pytest.mark.parametrize(("scale", "size"), [("cents", 0.01), ("lakhs", 1e5), ("Crore", 1e7)])
def test_a_file_or_a_period_may_be_in_cents_lakhs_or_crores(read, scale, size):
    for settings in (f"scale: {scale}\npositions: book.csv", strict(f"scale: {scale}")):
        assert read(settings, book=BOOK).positions["balance"][1] == 1500000 * size


def test_a_title_with_another_scale_fails_a_control_and_changes_nothing(read):
    period = read(strict(), book=f"Amounts in thousands\n{BOOK}")
    assert_is_the_book(period.positions)
    assert controls(period) == ["scale"]
    assert controls(read(strict("scale: units"), book=f"Amounts in thousands\n{BOOK}")) == []


def test_a_column_may_hold_for_some_rows_only_and_feed_two_of_ours(read):
    book = (
        "id,balance,rate,rate_type,maturity,Other\nF,1,4,fixed,2030-06-30,n.a.a.\n"
        "V,1,4,floating,2030-06-30,2027-03-31\nN,1,4,managed,,2026-11-30\n"
    )
    settings = (
        "columns: {next_reset: Other, earliest: Other}, only_for: {next_reset: {rate_type: floating}, "
        "earliest: {rate_type: managed}}"
    )
    positions = read(strict(f"{AS_LOANS}, {settings}"), book=book).positions
    assert days(positions["next_reset"]) == ["", "2027-03-31", ""]
    assert days(positions["earliest"]) == ["", "", "2026-11-30"]


@pytest.mark.parametrize(
    ("years", "day"), [(2, "2028-09-30"), (0.25, "2026-12-31"), (0.02, "2026-10-07"), (2.37, "2029-02-13")]
)
def test_a_term_may_be_in_fractional_years(read, years, day):
    """2.37 years are 28 months, to 31 January 2029, and 0.44 of a month, which is 13 days."""
    book = f"id,balance,rate,rate_type,WAM\nL,1,4,fixed,{years}\n"
    assert days(read(strict(f"{AS_LOANS}, columns: {{years_to_maturity: WAM}}"), book=book).positions["maturity"]) == [
        day
    ]


def test_a_unit_in_a_heading_must_be_in_a_strict_layout_too(read, refusal):
    book = f"{LOANS},Margin (bps)\nL,1,4,floating,2030-06-30,2026-12-31,15\n"
    settings = f"{AS_LOANS}, columns: {{spread: Margin (bps)}}"
    assert "units: {spread: basis_points}" in refusal(strict(settings), book=book)
    assert read(strict(f"{settings}, units: {{spread: basis_points}}"), book=book).positions["spread"][0] == 0.0015


def test_a_floating_rate_may_be_an_index_plus_a_margin(read, refusal):
    rows = ["A,1,,floating,SONIA,1.5,", "B,1,0,floating,Base,2,7", "C,1,3,floating,Base,2,", "D,1,6,fixed,,,"]
    book = "id,balance,rate,rate_type,Index,spread,floor\n" + "\n".join(rows)
    constants = AS_LOANS.replace("}", ", maturity: 2030-06-30, next_reset: 2026-12-31}")
    settings = f"{constants}, columns: {{index: Index, index_rate: Index}}, values: {{index_rate: {{SONIA: 4"
    assert "index_rate ('Index') is 'Base'" in refusal(strict(settings + "}}"), book=book)
    positions = read(strict(settings + ", Base: 4.25}}"), book=book).positions
    assert positions["rate"].tolist() == pytest.approx([0.055, 0.07, 0.03, 0.06])


def test_sections_and_filling_down_give_what_is_written_once(read):
    book = "category,id,balance\nOur assets,,\nLoans,1,10\n,2,20\nOur debts,,\nSavings,3,25\n"
    settings = (
        "constants: {rate_type: managed}, fill_down: category, sections: {Our assets: {side: asset}, "
        "Our debts: {side: liability}}"
    )
    positions = read(strict(settings), book=book).positions
    assert positions[["side", "category", "balance"]].to_numpy().tolist() == [
        ["asset", "Loans", 10],
        ["asset", "Loans", 20],
        ["liability", "Savings", 25],
    ]


@pytest.mark.parametrize(
    ("treatment", "side", "balance"),
    [("deducted", "liability", -5), ("other_side", "asset", 5), ("positive", "liability", 5)],
)
def test_the_layout_says_what_a_negative_balance_means(read, refusal, treatment, side, balance):
    book = "id,side,category,balance,rate_type\n1,liability,current,20,managed\n2,liability,current,-5,managed\n"
    assert "negative_balances" in refusal(strict(), book=book)
    positions = read(strict(f"negative_balances: {treatment}"), book=book).positions
    assert (positions["side"][1], positions["balance"].tolist()) == (side, [20, balance])


def test_one_file_is_listed_for_each_leg_but_never_read_twice_onto_one_side(read, refusal):
    def listed(second):
        leg = (
            "  - {{file: book.csv, strict: true, columns: {{rate: {}}}, ignore: {}, constants: {{side: {}, "
            "category: swaps, rate_type: managed}}}}"
        )
        return "\n".join(["positions:", leg.format("Pay", "Rec", "pay"), leg.format("Rec", "Pay", second)])

    book = "id,balance,Pay,Rec\nS1,400,2.5,2\n"
    positions = read(listed("receive"), book=book).positions
    assert positions[["id", "side", "rate"]].to_numpy().tolist() == [["S1", "pay", 0.025], ["S1", "receive", 0.02]]
    assert "duplicate" in refusal(listed("pay"), book=book)


def test_a_column_of_reporting_dates_is_held_to_the_period(read, refusal):
    book = with_column(BOOK, "Run", *["2026-09-30"] * 3, "2026-06-30")
    assert "book.csv:5: as_of is '2026-06-30'" in refusal(strict("columns: {as_of: Run}"), book=book)
    assert_is_the_book(read(strict("columns: {as_of: Run}"), book=book.replace(",2026-06-30", ",Sep-26")).positions)


def test_a_shared_layout_is_added_to(read, folder):
    (folder / "shared.yaml").write_text("strict: true\nignore: [Name]\n")
    book = with_column(with_column(BOOK, "Name", *"abcd"), "Street", *"efgh")
    assert_is_the_book(read("positions: {file: book.csv, layout: shared.yaml, ignore: [Street]}", book=book).positions)


@pytest.mark.parametrize(
    ("heading", "cell", "settings", "is_ours"),
    [
        ("balloon", "1000000", "", True),
        ("Balloon", "Y", "", False),
        ("balloon", "1", "", False),
        ("balloon", "25", "", False),
        ("balloon", "25%", "", False),
        ("balloon", "9000000", "", False),
        ("Flag", "Y", "columns: {balloon: Flag}", False),
        ("Rest", "1000000", "columns: {balloon: Rest}", True),
    ],
)
def test_a_column_called_balloon_that_holds_something_else_stays_the_users(read, heading, cell, settings, is_ours):
    period = read(f"positions: {{file: book.csv, {settings}}}", book=with_column(BOOK, heading, cell, "", "", ""))
    assert period.positions["balloon"][0] == (float(cell) if is_ours else cell)
    assert len(period.unread_columns) == (not (is_ours or settings))


@pytest.mark.parametrize(("cell", "value"), [("31/03/2031", pd.Timestamp("2031-03-31")), ("60", "60")])
def test_so_does_one_called_interest_only_until(read, cell, value):
    book = with_column(BOOK, "interest_only_until", cell, "", "", "")
    assert read("positions: book.csv", book=book).positions["interest_only_until"][0] == value


def test_a_balloon_that_contradicts_its_row(read, refusal):
    assert "book.csv:2: balloon is '9000000'" in refusal(
        strict(), book=with_column(BOOK, "balloon", 9000000, "", "", "")
    )
    assert "book.csv:2: balloon is 'Y'" in refusal(strict(), book=with_column(BOOK, "balloon", "Y", "", "", ""))
    period = read(strict(), book=with_column(BOOK, "balloon", "", 5000, "", ""))
    assert [failure.key for failure in failures_of(period, Thresholds()) if failure.control == "terms"] == [
        "bullet that amortises L2"
    ]


def test_one_files_balloon_may_be_ours_and_anothers_the_users(read):
    flagged = with_column(BOOK.replace("\nL", "\nM").replace("\nD", "\nE"), "balloon", *"YNNN")
    positions = read(
        "positions: [a.csv, b.csv]", a=with_column(BOOK, "balloon", 1000000, "", "", ""), b=flagged
    ).positions
    assert (positions["balloon"][0], positions["own balloon"][4]) == (1000000, "Y")
    assert math.isnan(positions["balloon"][4])


def test_a_rule_that_compares_balloons_with_a_bare_number_still_does(tmp_path):
    rules = (
        "measures: {some: {method: balance, where: {balloon: {above: 500000}}}}\n"
        "limits: {size: {value: some, at_most: GBP 1}}"
    )
    period = write_period(tmp_path, positions=with_column(BOOK, "balloon", 1000000, 0, 0, 0))
    assert finding(check(write_policy(tmp_path, rules, currency="GBP"), period), "board/size").value == 4250000.5


@pytest.mark.parametrize(
    ("old", "new", "unread"),
    [
        ("next_reset", "Note", [("Note", None)]),
        (",rate,", ",Interest Rate (% per month),", [("Interest Rate (% per month)", "rate")]),
        (",rate,", ",Interest Rate (%),", []),
        ("maturity", "Maturity Date", []),
    ],
)
def test_the_controls_are_told_of_columns_that_no_layout_names(read, old, new, unread):
    period = read("positions: book.csv", book=changed(BOOK, (old, new)))
    assert [(column.heading, column.taken_for) for column in period.unread_columns] == unread


def test_a_total_that_has_gone_fails_a_control(read):
    whole = f"{BOOK}Total,,,,10950001.25\n"
    assert controls(read(strict("totals: Total"), book=whole)) == []
    (failure,) = read(strict("totals: Total"), book=BOOK).failures
    assert failure.control == "unread-rows"
    assert "no row is labelled 'Total'" in failure.explanation


@pytest.mark.parametrize(("title", "failed"), [("In thousands", []), ("In millions", ["scale"])])
def test_a_title_is_held_against_the_layouts_own_scale(read, title, failed):
    assert controls(read(strict("scale: thousands"), book=f"{title}\n{BOOK}")) == failed


def test_rates_may_have_implied_decimals(read, refusal):
    book = f"{LOANS}\nL1,100,04250,fixed,2036-06-30,\n"
    period = read(strict(f"{AS_LOANS}, implied_decimals: {{rate: 3}}"), book=book)
    assert period.positions["rate"].tolist() == pytest.approx([0.0425])
    assert "`scale: cents`" in refusal(strict(f"{AS_LOANS}, implied_decimals: {{balance: 2}}"), book=book)


@pytest.mark.parametrize(("rate", "curve", "fails"), [(0.06, 4, True), (0.06, 0.2, False), (6, 4, False)])
def test_a_file_of_rates_far_below_the_curve_fails_a_control(read, rate, curve, fails):
    period = read(
        f"{strict(AS_LOANS)}\ncurves: rates.csv",
        book=f"{LOANS}\nL1,100,{rate},fixed,2036-06-30,\n",
        rates=f"currency,tenor,rate\nGBP,1Y,{curve}%\nGBP,5Y,{curve}%\n",
    )
    assert ("rate-units" in [failure.control for failure in failures_of(period, Thresholds())]) == fails


@pytest.mark.parametrize(("balance", "failed"), [(100, ["unread-rows"]), (101, [])])
def test_a_second_copy_of_a_file_with_no_ids_fails_a_control(read, balance, failed):
    rows = "side,category,balance,rate_type\nasset,cash,{},non_interest\n".format
    assert controls(read("positions: [book.csv, copy.csv]", book=rows(100), copy=rows(balance))) == failed
