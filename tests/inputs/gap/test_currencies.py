"""However a schedule tells its currencies apart, they are kept apart or asked about."""

import pytest

CONVERTED = "gap: gap.csv\nfx: already_converted"
AT_HALF = "gap: gap.csv\nfx: {USD: 0.5}"
IN_ONE = "gap: {file: gap.csv, constants: {currency: GBP}}"
BANDS = ",0-1y,1-5y\n"
FIRST = "Loans,0,900\nTotal assets,0,900\nDeposits,700,0\nTotal liabilities,700,0\n"
SECOND = "Placements,300,0\nTotal assets,300,0\nNotes,0,100\nTotal liabilities,0,100\n"
COLUMNS = {
    "listed": "{},side,band,amount\n{},asset,0-1y,1600\n{},liability,0-1y,400\n",
    "across": "{},side,category,0-1y,1-5y\n{},asset,Loans,1600,0\n{},liability,Notes,400,0\n",
    "before the names": "{},,0-1y,1-5y\n{},Assets,1600,0\n{},Liabilities,400,0\n",
    "down": "{},band,Assets,Liabilities\n{},0-1y,1600,0\n{},0-1y,0,400\n",
}


def by_currency(period):
    return period.gap.rows.groupby("currency", observed=True)["balance"].sum().to_dict()


def stacked(first, second, bands=BANDS):
    return f"{first}\n{BANDS}{FIRST}\n{second}\n{bands}{SECOND}"


@pytest.mark.parametrize("layout", COLUMNS)
@pytest.mark.parametrize(
    "cells", [("ccy_cd", "EUR", "USD"), ("Währung", "eur", "usd"), ("F2", "Euro", "US dollars"), ("FX", "€", "US$")]
)
def test_a_column_of_currencies_is_known_by_its_values(read, layout, cells):
    period = read(CONVERTED, gap=COLUMNS[layout].format(*cells))
    assert by_currency(period) == {"EUR": 1600, "USD": 400}
    assert f"gap.csv: '{cells[0]}' is read as the currency." in period.notes


@pytest.mark.parametrize("layout", ["listed", "across", "down"])
@pytest.mark.parametrize(
    "cells", [("Valuta", "A", "B"), ("F2", "GBP", "Other"), ("F2", "LCY", "FCY"), ("Original currency", "EUR", "USD")]
)
def test_a_column_that_may_hold_them_is_asked_about(refusal, layout, cells):
    assert "looks like the currency" in refusal(CONVERTED, gap=COLUMNS[layout].format(*cells))


@pytest.mark.parametrize("layout", ["listed", "across", "down"])
def test_any_other_column_that_tells_rows_apart_is_kept_with_a_note(read, layout):
    period = read(CONVERTED, gap=COLUMNS[layout].format("Branch", "LON", "MAN"))
    assert period.gap.rows["branch"].tolist() == ["LON", "MAN"]
    assert "gap.csv: kept for filters and grouping, with all their rows added together: 'Branch'." in period.notes


def test_a_second_column_under_one_of_our_names_is_kept_too(read):
    period = read(
        "gap: {file: gap.csv, columns: {category: Line}}", gap="side,Line,Category,0-1y\nasset,Loans,Retail,5\n"
    )
    assert period.gap.rows["own category"].tolist() == ["Retail"]


@pytest.mark.parametrize(
    ("first", "second", "currencies"),
    [
        ("Gap report - EUR", "Gap report - USD", ("EUR", "USD")),
        ("Euro", "Repricing analysis: US dollars", ("EUR", "USD")),
        ("£", "€", ("GBP", "EUR")),
        ("Domestic currency", "Canadian dollar book", ("GBP", "CAD")),
        ("USD book (GBP equivalent)", "Sterling", ("USD", "GBP")),
        ("EUR\n£", "USD\n£", ("EUR", "USD")),
    ],
)
@pytest.mark.parametrize("bands", [BANDS, ""])
def test_blocks_take_the_currency_of_their_headings(read, first, second, currencies, bands):
    period = read(CONVERTED, gap=stacked(first, second, bands))
    assert by_currency(period) == dict(zip(currencies, (1600, 400), strict=True))


def test_a_sign_with_a_scale(read):
    period = read(f"{CONVERTED}\nscale: thousands", gap=stacked("€'000", "US$'000"))
    assert by_currency(period) == {"EUR": 1_600_000, "USD": 400_000}


def test_a_dollar_is_the_only_one_that_the_period_has(read, refusal):
    assert by_currency(read("gap: gap.csv\nfx: {USD: 0.5}", gap=stacked("Sterling", "$"))) == {"GBP": 1600, "USD": 200}
    assert "'$' does not say which currency" in refusal("gap: gap.csv\nfx: {USD: 0.5, CAD: 0.4}")


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (stacked("Domestic currency", "Foreign currency"), "'Foreign currency' does not say which"),
        (stacked("GBP", "Other currencies"), "'Other currencies' does not say which"),
        (stacked("Dollar", "Euro"), "'Dollar' does not say which"),
        (f"{BANDS}USD bonds,5,0\n{FIRST.replace('s,0,900', 's,5,900').replace('Loans,5', 'Loans,0')}", "names USD"),
        (f"{BANDS}Assets\nLoans,1,2\nHeld in New York in USD\nBonds,4,8\nTotal assets,5,10\n", "names USD"),
        (f"{BANDS}Assets\nLoans,1,2\nEuro deposits with banks,4,8\n", "names EUR"),
    ],
)
def test_the_rest_are_asked_about_and_a_constant_answers(read, refusal, content, told):
    assert told in refusal(CONVERTED, gap=content)
    assert by_currency(read(IN_ONE)).keys() == {"GBP"}


@pytest.mark.parametrize("settings", [CONVERTED, IN_ONE])
@pytest.mark.parametrize(
    "content", [stacked("Inland", "Ausland"), stacked("Inland", "Ausland", bands=""), f"{BANDS}{FIRST}{BANDS}{SECOND}"]
)
def test_a_second_schedule_is_not_added_whatever_its_currency(refusal, settings, content):
    told = refusal(settings, gap=content)
    assert "a second schedule seems to start" in told
    assert "constants" not in told


def test_the_constant_that_is_offered_is_the_books_own_currency(refusal):
    assert "`{currency: GBP}`" in refusal(CONVERTED, gap=f"{BANDS}Assets\nLoans,1,2\nEuro medium term notes,4,8\n")


@pytest.mark.parametrize("placed", ["{}\n" + BANDS, BANDS + "{}\n"], ids=["above", "below the bands"])
@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Excludes USD book", {"GBP": 1600}),
        ("Exchange rate: USD 1.33", {"GBP": 1600}),
        ("GBP/USD 1.33", {"GBP": 1600}),
        ("USD positions are reported separately", {"GBP": 1600}),
        ("USD interest rate sensitivity statement", {"USD": 800}),
        ("Gap report - USD (excluding EUR)", {"USD": 800}),
        ("Repricing of the treasury book in USD", {"USD": 800}),
    ],
)
def test_a_title_gives_a_currency_only_where_it_says_so(read, placed, title, expected):
    assert by_currency(read(AT_HALF, gap=placed.format(title) + FIRST)) == expected


@pytest.mark.parametrize("title", ["Funded partly by USD loans", "Gap including swaps USD", "See the USD annex"])
def test_any_other_mention_is_asked_about(read, refusal, title):
    assert "mentions USD" in refusal(AT_HALF, gap=f"{title}\n{BANDS}{FIRST}")
    assert by_currency(read(IN_ONE)) == {"GBP": 1600}


@pytest.mark.parametrize(
    "title", ["USD positions in GBP thousands", "USD (GBP eq.)", "USD book\n£'000", "USD\nConverted at 0.5"]
)
def test_amounts_already_converted_are_not_converted_again(read, refusal, title):
    assert "`fx: already_converted`" in refusal(f"{AT_HALF}\nscale: thousands", gap=f"{title}\n{BANDS}{FIRST}")
    assert by_currency(read(f"{CONVERTED}\nscale: thousands")) == {"USD": 1_600_000}


def test_blocks_each_in_their_own_unit_are_converted(read):
    period = read(f"{AT_HALF}\nscale: thousands", gap=stacked("£'000", "US$'000"))
    assert by_currency(period) == {"GBP": 1_600_000, "USD": 200_000}


def test_items_that_each_name_a_currency(read):
    content = "band,Assets (EUR),Assets (USD),Liabilities (EUR)\n0-1y,1000,400,0\n1-5y,0,0,600\n"
    assert by_currency(read(CONVERTED, gap=content)) == {"EUR": 1600, "USD": 400}


def test_a_currency_written_once_over_its_rows_is_asked_about(refusal):
    content = "currency,side,0-1y\nEUR,asset,1\n,liability,2\nUSD,asset,4\n,liability,8\n"
    assert "currency is blank" in refusal(CONVERTED, gap=content)


@pytest.mark.parametrize(
    "content",
    [
        f"Sterling Savings Bank\n{BANDS}{FIRST}Includes loans of USD 5m and EUR 2m\n",
        f"{BANDS}Assets\nLoans,0,900\nPage 2\n{BANDS}Liabilities\nDeposits,700,0\n",
        f"{BANDS}Assets\nLoans,0,800\nLiabilities\nDeposits,700,0\nFixed rate\nAssets\nBonds,100,0\n",
        f"side,item{BANDS}asset,Loans,0,800\nliability,Deposits,700,0\nside,item{BANDS}asset,Bonds,100,0\n",
        "band,Assets,Liabilities\n0-1y,900,0\n1-5y,0,700\nIncludes loans of USD 5m\n",
    ],
)
def test_pages_footnotes_and_sections_start_no_other_currency(read, content):
    assert by_currency(read(CONVERTED, gap=content)) == {"GBP": 1600}
