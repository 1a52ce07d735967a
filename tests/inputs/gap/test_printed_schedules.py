"""Schedules as treasurers keep them, with lines that must not be added and lines that must not be lost."""

import pytest

from policyengine.inputs.read.bands import parse_bands
from tests.inputs.samples import changed

GAP = "gap: gap.csv"
HEADINGS = "Item,0-3 months,3-12 months,Over 1 year,Non-interest\n"
LOANS, CASH = "Loans,1000,2000,3000,\n", "Cash,500,,,500\n"
DEPOSITS, CAPITAL = "Deposits,4000,1000,1000,\n", "Capital,,,,1000\n"
ASSETS, LIABILITIES = ",1500,2000,3000,500\n", ",4000,1000,1000,\n"
PARTS = "Mortgages,600,1000,3000,\nPersonal,400,1000,,\n"
BODY = f"Assets\n{LOANS}{CASH}Liabilities\n{DEPOSITS}{CAPITAL}"
SECTIONS = HEADINGS + BODY
SIDES = {"asset": [1500, 2000, 3000, 500], "liability": [4000, 1000, 1000, 0], "equity": [0, 0, 0, 1000]}
GAPS = ",-2500,1000,2000,-500\n"
WIDE = """Item,0-3 months,3-12 months,{},Over 1 year,Non-interest
Assets,1500,2000,3500,3000,500
Liabilities,4000,1000,5000,1000,
Equity,,,,,1000
"""


def sides(period, currency="GBP"):
    rows = period.gap.rows[period.gap.rows["currency"] == currency]
    return {
        side: [own["balance"][own["band"] == band].sum() for band in range(len(period.gap.bands))]
        for side, own in rows.groupby("side", observed=True)
    }


def after(line, extra, text=SECTIONS):
    return changed(text, (line, line + extra))


SAME = {
    "subtotals with no label": after(DEPOSITS, LIABILITIES, after(CASH, ASSETS)),
    "subtotals named for their side": after(CASH, f"Rate sensitive assets{ASSETS}"),
    "a parent over its parts, shown by a total": after(CASH, f"Total assets{ASSETS}", after(LOANS, PARTS)),
    "totals above their items": f"{HEADINGS}Total assets{ASSETS}{LOANS}{CASH}"
    f"Total liabilities{LIABILITIES}{DEPOSITS}{CAPITAL}",
    **{
        name: f"{HEADINGS}{LOANS}{CASH}Total assets{ASSETS}{DEPOSITS}{CAPITAL}"
        f"Total liabilities and equity,4000,1000,1000,1000\n{name}{GAPS}"
        for name in ("Excess (deficiency)", "Net assets", "Net repricing", "A - L")
    },
    "a share beside the total": "Item,0-3 months,3-12 months,Over 1 year,NIB,Total,% of total,Share of total\n"
    "Assets,1500,2000,3000,500,7000,100%,100\nLiabilities,4000,1000,1000,,6000,86%,86\nEquity,,,,1000,1000,14%,14\n",
    "a pivot table": f"{HEADINGS}Asset{ASSETS}{CASH}{LOANS}Equity,,,,1000\n{CAPITAL}Liability{LIABILITIES}{DEPOSITS}",
    "each side written once": f"Side,{HEADINGS}Assets,{LOANS},{CASH}Liabilities,{DEPOSITS},{CAPITAL}",
    "uses and sources": changed(SECTIONS, ("Assets", "Uses of funds"), ("Liabilities", "Sources of funds")),
    "of which": after(LOANS, "of which: fixed,,500,3000,\n"),
    "memorandum items": f"{SECTIONS}Memorandum items\nUndrawn facilities,800,,,\n",
    "rates in a section": after(
        DEPOSITS, "Average rate,2.1,3,4,\nDuration,0.1%,0.6%,2%,\nNumber of accounts,812,9,4,\n"
    ),
    "a product named like a ratio": changed(SECTIONS, ("Loans", "High ratio mortgages")),
    "a product named with a percentage": changed(SECTIONS, ("Loans", "Loans at 0% risk weight")),
    "principal named like a rate": changed(SECTIONS, ("Loans", "Interest rate")),
    "a column for the first year": WIDE.format("Within 1 year"),
    "a total for the first year": WIDE.format("Total within 1 year"),
    "a carrying amount and a rate": "Item,Carrying amount,Effective interest rate,"
    "0-3 months,3-12 months,Over 1 year,NIB\n"
    f"Assets,7000,4.5{ASSETS}Liabilities,6000,2{LIABILITIES}Equity,1000,,,,,1000\n",
    **{
        name: f"{changed(SECTIONS, (CAPITAL, 'Equity' + chr(10) + CAPITAL))}{name}{GAPS}"
        for name in ("Net assets/(liabilities)", "Surplus/(deficit)", "Net exposure", "Assets - liabilities")
    },
}


@pytest.mark.parametrize("name", SAME)
def test_each_amount_is_counted_once(read, name):
    assert sides(read(GAP, gap=SAME[name])) == SIDES


ASKED = {
    "equals the sum of 'Mortgages' and 'Personal'": after(LOANS, PARTS),
    "a second schedule seems to start": f"2026\n{SECTIONS}\n2025\n{SECTIONS}",
    "'Loans' is here again": SECTIONS + BODY,
    "may be cumulative": "Cumulative\nItem,Up to 3 months,Up to 1 year\nAssets,1500,3500\nLiabilities,4000,5000\n",
    "is not the sum of '0-3 months' and '3-12 months'": changed(WIDE.format("Total within 1 year"), ("3500", "3600")),
    "against the sign": f"{changed(SECTIONS, (CAPITAL, 'Equity' + chr(10) + CAPITAL))}Liquidity{GAPS}",
    "could be a liability or a net position": f"{SECTIONS}Interest rate swaps,-100,,100,\n",
    "which side 'Undrawn facilities'": f"{SECTIONS}Commitments\nUndrawn facilities,800,,,\n",
    "scale: lakhs": f"Amounts in lakhs\n{SECTIONS}",
    "in millions": changed(SECTIONS, ("0-3 months", "0-3 months £m")),
}


@pytest.mark.parametrize("told", ASKED)
def test_what_could_be_counted_twice_or_wrongly_is_asked(refusal, told):
    assert told in refusal(GAP, gap=ASKED[told])


@pytest.mark.parametrize(
    ("title", "scale"),
    [("x 1,000", "thousands"), ("in GBP 1000", "thousands"), ("GBP ths", "thousands"), ("Amounts in K", "thousands"),
     ("£ Mil", "millions"), ("Amounts in MM", "millions"), ("£b", "billions")],
)  # fmt: skip
def test_a_scale_in_the_title_is_noticed(refusal, title, scale):
    assert f"are in {scale}" in refusal(GAP, gap=f"{title}\n{SECTIONS}")


def test_an_item_that_a_total_confirms_stays_although_it_equals_others(read):
    period = read(GAP, gap=after(CASH, "Total assets,2500,4000,6000,500\n", after(LOANS, PARTS)))
    assert sides(period)["asset"] == [2500, 4000, 6000, 500]


def test_a_leg_named_as_paid_is_paid(read):
    swaps = "Off-balance sheet\nSwaps - receive fixed,,,100,\nSwaps - pay floating,100,,,\n"
    assert sides(read(GAP, gap=SECTIONS + swaps)) == SIDES | {"receive": [0, 0, 100, 0], "pay": [100, 0, 0, 0]}


@pytest.mark.parametrize("content", [f"{SECTIONS}US dollars\n{BODY}", f"Gap report (US$)\n{SECTIONS}"])
def test_a_currency_in_words_or_by_its_sign(read, content):
    assert sides(read(f"{GAP}\nfx: {{USD: 0.5}}", gap=content), "USD")["asset"] == [750, 1000, 1500, 250]


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("RSA/RSL,0.38,2.00,3.00,", "checked and not added"),
        ("Cumulative gap as % of assets,-35.7%,-21.4%,7.1%,0%", "checked and not added"),
        ("RSA/RSL,0.38,2.50,3.00,", "nor a ratio that follows from the items"),
    ],
)
def test_a_ratio_is_compared_with_the_items(read, row, told):
    (note,) = read(GAP, gap=SECTIONS + row).notes
    assert told in note


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("Month 1|Months 2-12|Year 2|Thereafter", [0, 1, 12, 24]),
        ("Up to 13 weeks|13-26 weeks|27-52 weeks|Over 52 weeks", [0, 3, 6, 12]),
        ("0-91 days|92-364 days|Over 364 days", [0, 3, 12]),
        ("0_3m|3m_12m|12m_plus", [0, 3, 12]),
        ("1-3 months|4-6 months|7-12 months|Over 1 year", [0, 3, 6, 12]),
        ("01. 0-1M|02. 1-3M|03. >3M", [0, 1, 3]),
        ("Up to 1 month (1)|1-3 months¹|3 months and greater", [0, 1, 3]),
        ("Due in one year or less|Due after one year through five years|Due after five years", [0, 12, 60]),
        ("t ≤ 1M|(1M,3M]|t > 3M", [0, 1, 3]),
        ("Up to twenty-four months $'000|Over twenty four months (£000)", [0, 24]),
    ],
)
def test_labels_with_ornaments(labels, edges):
    bands = parse_bands(labels.split("|")).values()
    assert [(band.lower, band.upper) for band in bands] == list(zip(edges, [*edges[1:], float("inf")], strict=True))


def test_a_listed_row_with_no_category_is_no_subtotal(read):
    listed = "side,category,band,amount\nasset,Loans,0-3 months,500\nasset,,0-3 months,500\n"
    assert sides(read(GAP, gap=listed)) == {"asset": [1000]}


@pytest.mark.parametrize(
    "content",
    [
        "side,category,currency,0-1y,1-2y\nasset,Loans,ＧＢＰ,1,2\nasset,Loans,USD,4,8\nasset,Loans,Total,5,10\n",
        "side,category,region,0-1y,1-2y\nasset,Loans,North,1,2\nasset,Loans,South,4,8\nasset,Loans,UK Total,5,10\n",
        "currency,band,side,amount\nGBP,0-1y,asset,5\nGBP,1-2y,asset,10\nTotal,,,15\n",
    ],
)
def test_a_total_is_known_in_whichever_column_it_is_written(read, content):
    assert read("gap: gap.csv\nfx: already_converted", gap=content).gap.rows["balance"].sum() == 15


LISTED = "side,category,0-1y,1-2y\nasset,Mortgages,50,600\nasset,Cars,70,300\nasset,{},120,900\nliability,Shares,9,9\n"


def as_a_list(wide):
    rows = [row.split(",") for row in wide.splitlines()]
    cells = (f"{row[0]},{row[1]},{rows[0][at]},{row[at]}\n" for at in (2, 3) for row in rows[1:])
    return "side,category,band,amount\n" + "".join(cells)


@pytest.mark.parametrize("arrange", [str, as_a_list])
@pytest.mark.parametrize("label", ["Gross loans", "All loans", "Rate sensitive assets"])
def test_a_subtotal_with_a_side_of_its_own_is_not_added(read, label, arrange):
    assert sides(read(GAP, gap=arrange(LISTED.format(label))))["asset"] == [120, 900]


@pytest.mark.parametrize("arrange", [str, as_a_list])
@pytest.mark.parametrize("label", ["Lending", "All other loans"])
def test_one_whose_name_does_not_show_it_is_asked_about(refusal, label, arrange):
    assert "equals the sum of 'Cars' and 'Mortgages'" in refusal(GAP, gap=arrange(LISTED.format(label)))


def test_a_gross_figure_that_is_no_sum_is_an_item(read):
    assert sides(read(GAP, gap=changed(LISTED.format("Gross loans"), ("900", "950"))))["asset"] == [240, 1850]


@pytest.mark.parametrize(("amount", "counted"), [(300, 300), (450, 750)])
def test_the_currency_all_is_a_total_only_if_it_adds_up_the_others(read, amount, counted):
    content = f"currency,side,band,amount\nGBP,asset,0-1y,100\nUSD,asset,0-1y,200\nALL,asset,0-1y,{amount}\n"
    assert read(f"{GAP}\nfx: already_converted", gap=content).gap.rows["balance"].sum() == counted
