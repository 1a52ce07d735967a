"""Gap schedules under a strict layout."""

import openpyxl
import pytest

from tests.inputs.samples import amounts, changed

EXPECTED = {
    ("asset", "Loans", "GBP", "0-1y"): 100,
    ("asset", "Loans", "GBP", "1-5y"): 900,
    ("liability", "Deposits", "GBP", "0-1y"): 700,
    ("liability", "Deposits", "GBP", "1-5y"): 250,
}
ACROSS = "side,category,0-1y,1-5y\nasset,Loans,100,900\nliability,Deposits,700,250\n"
PRINTED = """Gap report
Item,0-1y,1-5y,Sum
Aktiva
Loans,100,900,1000
Summe Aktiva,100,900,1000
Passiva
Deposits,700,250,950
Lücke,-600,650,50
Kumuliert,-600,50,
Quote,0.14,3.6,
Seite 1
"""
SECTIONS = (
    "columns: {category: Item}, sections: {Aktiva: {side: asset}, Passiva: {side: liability}}, "
    "totals: [Summe Aktiva, Lücke, Kumuliert, Sum], skip: Quote, remarks: Seite *"
)
SHAPES = {
    "across": (ACROSS, ""),
    "printed": (PRINTED, SECTIONS),
    "negative liabilities": (changed(ACROSS, ("700,250", "-700,-250")), ""),
    "a list": (
        "S,category,Term,Sum\nA,Loans,0-1y,100\nA,Loans,1-5y,900\nP,Deposits,0-1y,700\nP,Deposits,1-5y,250\n",
        "columns: {side: S, band: Term, amount: Sum}, values: {side: {A: asset, P: liability}}",
    ),
    "down": (
        "band,Loans,Deposits,Gap\n0-1y,100,700,-600\n1-5y,900,250,650\nAll,1000,950,50\n",
        "items: {Loans: {side: asset}, Deposits: {side: liability}}, totals: [Gap, All]",
    ),
    "sides by label": (
        "Item,0-1y,1-5y\nLoans,100,900\nDeposits,700,250\nC,1,1\n",
        "columns: {category: Item, side: Item}, values: {side: {Loans: asset, Deposits: liability}}, "
        "select: {Item: {include: [Loans, Deposits], exclude: C}}",
    ),
    "bands named": (changed(ACROSS, ("0-1y,1-5y", "B1,B2")), "columns: {0-1y: B1, 1-5y: B2}"),
    "two rows of headings": (
        changed(ACROSS, ("side,category,0-1y,1-5y", "side,,0-1y,1-5y\n,category,0-1y,")),
        "heading_rows: 2",
    ),
    "another table below": (f"{ACROSS}\nShock,100bp\nLoans,12\n", "range: 'A1:D3'"),
    "a column of notes": (changed(ACROSS, ("1-5y\n", "1-5y,Yield\n"), ("900", "900,#REF!")), "ignore: Yield"),
}


def strict(settings=""):
    return f"gap: {{file: gap.csv, strict: true, {settings}}}"


@pytest.mark.parametrize(("table", "settings"), SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_schedule(read, table, settings):
    period = read(strict(settings), gap=table)
    assert amounts(period.gap) == EXPECTED
    assert (period.unread_columns, [failure for failure in period.failures if failure.control != "balance"]) == ((), [])


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        (changed(ACROSS, ("category", "Product")), "", "gap.csv:1: the column 'Product' is not in the layout"),
        (changed(ACROSS, ("asset,", "Assets,")), "", "gap.csv:2: side cannot be 'Assets'"),
        (changed(ACROSS, ("asset,", ",")), "", "gap.csv:2: nothing shows which side 'Loans' is on"),
        (changed(ACROSS, ("900", "-900")), "", "gap.csv:2: '-900' is against the sign"),
        (changed(ACROSS, ("100,", "2,500,")), "range: 'A1:D'", "gap.csv:2: has more cells"),
        (changed(ACROSS, ("\nliab", "\nasset,Total,100,900\nliab")), "", "gap.csv:3: 'Total' is the sum"),
        (changed(PRINTED, ("Loans,100", "Loans,150")), SECTIONS, "gap.csv:5: 'Summe Aktiva' is 100"),
        (changed(PRINTED, ("Passiva", "Mittel")), SECTIONS, "gap.csv:6: 'Mittel' has no amounts"),
        ("band,Loans\n0-1y,1\n", "", "'Loans' is not in the layout or under `items`"),
        ("side,band,amount\nasset,0-1y,\nasset,1-5y,1\n", "", "gap.csv:2: amount is blank"),
    ],
)
def test_what_the_layout_does_not_explain_is_refused(refusal, table, settings, words):
    assert words in refusal(strict(settings), gap=table)


def test_a_word_in_place_of_an_amount_is_noted(read):
    period = read(strict(), gap=changed(ACROSS, ("700,", "NaN,")))
    assert sum(amounts(period.gap).values()) == 100 + 900 + 250
    assert "gap.csv: read as no amount: 'NaN', on line 3." in period.notes


def test_a_translated_band_keeps_its_label_as_typed(read):
    gap = read(strict("values: {band: {Corto: 0-1y}}"), gap=changed(ACROSS, ("0-1y", "Corto"))).gap
    assert [(band.label, band.upper) for band in gap.bands] == [("Corto", 12), ("1-5y", 60)]


def test_a_sheets_name_may_give_its_currency(read, folder):
    workbook = openpyxl.Workbook()
    for sheet in map(workbook.create_sheet, ("Home", "Abroad")):
        for line in ACROSS.splitlines():
            sheet.append(line.split(","))
    workbook.save(folder / "gap.xlsx")
    settings = "sheet: [Home, Abroad], columns: {currency: (sheet)}, values: {currency: {Home: GBP, Abroad: USD}}"
    found = amounts(read(f"fx: {{USD: 0.5}}\ngap: {{file: gap.xlsx, strict: true, {settings}}}").gap)
    assert (found["asset", "Loans", "GBP", "1-5y"], found["asset", "Loans", "USD", "1-5y"]) == (900, 450)


def test_a_file_may_be_listed_for_each_side_but_no_amount_is_counted_twice(read, refusal):
    def listed(*parts):
        entry = (
            "  - {{file: gap.csv, strict: true, columns: {{amount: {0}}}, ignore: {1}, constants: {{side: {2}, "
            "category: {3}}}}}"
        )
        return "\n".join(["gap:", *(entry.format(*part.split()) for part in parts)])

    table = "band,A,L\n0-1y,100,700\n1-5y,900,250\n"
    assert amounts(read(listed("A L asset Loans", "L A liability Deposits"), gap=table).gap) == EXPECTED
    assert "would be counted twice" in refusal(listed("A L asset Loans", "A L asset Bonds"), gap=table)


def test_select_ignore_and_range_need_no_strict(read):
    table = (
        "Note\nside,category,Case,0-1y,1-5y,Memo\nasset,Loans,Actual,100,900,1\n"
        "liability,Deposits,Actual,700,250,2\nasset,Loans,Budget,5,5,3\n\nShock,1\n"
    )
    settings = "range: 'A2:F5', ignore: Memo, select: {Case: {include: Actual, exclude: Budget}}"
    period = read(f"gap: {{file: gap.csv, {settings}}}", gap=table)
    assert amounts(period.gap) == EXPECTED
    assert "gap.csv: `select` on 'Case' leaves out 1 row, with a balance of GBP 10." in period.notes


def test_a_column_that_is_only_kept_is_reported_to_the_controls(read):
    table = changed(ACROSS, ("category,", "category,Desk,"), ("Loans,", "Loans,A,"), ("Deposits,", "Deposits,B,"))
    assert [column.heading for column in read("gap: gap.csv", gap=table).unread_columns] == ["Desk"]
    assert read("gap: {file: gap.csv, keep: Desk}", gap=table).unread_columns == ()


def test_a_total_may_stand_above_its_parts(read, refusal):
    table = changed(
        ACROSS, ("liability,Deposits,700,250", "liability,All,700,250\nliability,A,600,50\nliability,B,100,200")
    )
    assert sum(amounts(read(strict("totals: All"), gap=table).gap).values()) == 1950
    assert "gap.csv:3: 'All' is" in refusal(strict("totals: All"), gap=changed(table, ("600", "500")))
