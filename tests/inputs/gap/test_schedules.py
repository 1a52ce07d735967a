import pytest

from tests.inputs.samples import amounts, changed

GAP = "gap: gap.csv"
WIDE = """side,category,Variable,Up to 1 year,Over 1 year,Non-interest
asset,Loans,1000,2500,4000,
asset,Premises,,,,500
liability,Deposits,3000,4200,,
equity,Capital,,,,800
"""
EXPECTED = {
    ("asset", "Loans", "GBP", "Variable"): 1000,
    ("asset", "Loans", "GBP", "Up to 1 year"): 2500,
    ("asset", "Loans", "GBP", "Over 1 year"): 4000,
    ("asset", "Premises", "GBP", "Non-interest"): 500,
    ("liability", "Deposits", "GBP", "Variable"): 3000,
    ("liability", "Deposits", "GBP", "Up to 1 year"): 4200,
    ("equity", "Capital", "GBP", "Non-interest"): 800,
}
PRINTED = """Matching report

,Variable,Up to 1 year,Over 1 year,Non-interest,Total
Loans,"1,000","2,500","4,000",-,"7,500"
Premises,,,,500,500
Total Assets,"1,000","2,500","4,000",500,"£8,000"
Deposits,"3,000","4,200",-0-,,"7,200"
Capital,,,,800,800
Total Liabilities & Equity,"3,000","4,200",,800,"8,000"
Gap,"(2,000)","(1,700)","4,000",(300),0
Cumulative gap,"(2,000)","(3,700)",300,0,
Gap as % of assets,-25%,-21%,50%,#DIV/0!,
Prepared by the treasurer
"""
LAID_OUT = {
    "units under the headings": changed(WIDE, ("\nasset,Loans", "\n,-,£,£,£,£\nasset,Loans")),
    "wide": WIDE,
    "long": "side,category,band,amount\n"
    + "".join(f"{side},{category},{band},{amount}\n" for (side, category, _, band), amount in EXPECTED.items())
    + "Total,,,16000\n",
    "printed": PRINTED,
    "printed with tabs": PRINTED.replace(",", "\t")
    .replace('\t000"', ',000"')
    .replace('\t500"', ',500"')
    .replace('\t200"', ',200"')
    .replace("\t000)", ",000)")
    .replace("\t700)", ",700)"),
    "sections": "Item,Variable,Up to 1 year,Over 1 year,Non-interest\nASSETS\nLoans,1000,2500,4000\n"
    "Total loans,1000,2500,4000\n"
    "Premises,,,,500\nLIABILITIES\nDeposits,3000,4200\nTotal,3000,4200\nEQUITY\nCapital,,,,800\n",
    "equity after the totals": changed(
        PRINTED,
        (
            'Capital,,,,800,800\nTotal Liabilities & Equity,"3,000","4,200",,800,"8,000"',
            "Total liabilities,3000,4200,,,7200\nCapital,,,,800,800",
        ),
    ),
    "negative liabilities": changed(WIDE, ("3000,4200", "-3000,(4200)"), ("800", "-800")),
    "headings on two rows": changed(
        WIDE,
        (
            "side,category,Variable,Up to 1 year,Over 1 year,Non-interest",
            ",,,Up to,Over,\nside,category,Variable,1 year,1 year,Non-interest",
        ),
    ),
    "down the side": "Band,Loans,Premises,Total assets,Deposits,Capital,Total liabilities and equity\n"
    "Variable,1000,,1000,3000,,3000\n"
    "Up to 1 year,2500,,2500,4200,,4200\nOver 1 year,4000,,4000,,,\nNon-interest,,500,500,,800,800\n"
    "Total,7500,500,8000,7200,800,8000\n",
}


@pytest.mark.parametrize("content", LAID_OUT.values(), ids=LAID_OUT)
def test_every_layout_gives_the_same_schedule(read, content):
    period = read(GAP, gap=content)
    assert amounts(period.gap) == EXPECTED
    assert [band.label for band in period.gap.bands] == ["Variable", "Up to 1 year", "Over 1 year", "Non-interest"]
    assert not any("balance" in note for note in period.notes)


REFUSED = [
    (changed(PRINTED, ("\nLoans", "\n,£000,£000,£000,£000,£000\nLoans")), "'£000' says that amounts are in thousands"),
    (WIDE + "Figures in millions\n", ":6: 'Figures in millions' says"),
    ("band,assets,liabilities\nGBP\n0-1y,1,2\nUSD\n0-1y,3,4\n", "'0-1y' is listed twice"),
    (changed(WIDE, ("asset,Premises", ",Premises")), "nothing shows which side 'Premises' is on"),
    (
        changed(PRINTED, ('"2,500","4,000",-,"7,500"', '"2,600","4,000",-,"7,600"')),
        ":6: 'Total Assets' is 2,500 in 'Up to 1 year'",
    ),
    (changed(PRINTED, ('"7,500"', '"7,900"')), ":4: 'Loans' is 7,900 in total"),
    (changed(PRINTED, ("(1,700)", "(1,200)")), ":10: 'Gap' is -1,200"),
    (changed(PRINTED, ("(3,700)", "(3,100)")), ":11: 'Cumulative gap'"),
    (changed(PRINTED, ("Matching report", "Matching report (£000s)")), "scale: thousands"),
    (changed(WIDE, ("Over 1 year", "Later on")), "cannot read 'Later on' as a band"),
    (changed(WIDE, ("Over 1 year", "Fixed rate")), "cannot read 'Fixed rate' as a band"),
    (changed(WIDE, ("Over 1 year", "Up to 1 year")), "two columns are headed"),
    (changed(WIDE, ("2500", "tbc")), ":2: the amount in 'Up to 1 year' is 'tbc'"),
    (changed(WIDE, ("2500", "#REF!")), "#REF!"),
    (changed(WIDE, ("2500", "2,500")), "gap.csv:2"),
    (changed(WIDE, (",,,,500", ",,,,,500")), "gap.csv:3"),
    (changed(WIDE, ("4200", "-4200")), "against the sign"),
    (changed(WIDE, ("liability", "liabilty")), "did you mean 'liability'?"),
    ("band,net\nOvernight,5\nOver 1 year,-3\n", "`net: assets_minus_liabilities`"),
    ("side,band,amount\nasset,,5\nasset,Overnight,5\n", ":2: cannot read '' as a band"),
    ("side,band,amount\nasset,1-2 years,\nasset,Overnight,5\n", ":2: amount is blank"),
    ("currency,side,band,amount\nUSD,asset,Overnight,5\n", "USD has no exchange rate"),
    (WIDE.splitlines()[0], "has no amounts"),
]


@pytest.mark.parametrize(("content", "told"), REFUSED, ids=[told for _, told in REFUSED])
def test_refusals(refusal, content, told):
    assert told in refusal(GAP, gap=content)


def test_sides_as_columns_with_currencies(read):
    gap = "currency,bucket,Assets,Liabilities,Net gap\nGBP,O/N,5,7,-2\nGBP,>1Y,9,,9\nUSD,O/N,4,0,4\n"
    assert amounts(read(f"{GAP}\nfx: {{USD: 0.75}}\nscale: thousands", gap=gap).gap) == {
        ("asset", "Assets", "GBP", "O/N"): 5000,
        ("asset", "Assets", "GBP", ">1Y"): 9000,
        ("liability", "Liabilities", "GBP", "O/N"): 7000,
        ("asset", "Assets", "USD", "O/N"): 3000,
    }


def test_a_block_for_each_currency_with_items_named_like_derived_rows(read):
    block = "Assets\nLoans over 80%,4,\nLiabilities\nCumulative preference shares,,2\nGap,4,-2\n"
    assert amounts(read(f"{GAP}\nfx: {{USD: 0.5}}", gap=f",0-1y,1-2y\nGBP\n{block}USD\n{block}").gap) == {
        ("asset", "Loans over 80%", "GBP", "0-1y"): 4,
        ("asset", "Loans over 80%", "USD", "0-1y"): 2,
        ("liability", "Cumulative preference shares", "GBP", "1-2y"): 2,
        ("liability", "Cumulative preference shares", "USD", "1-2y"): 1,
    }


def test_derivatives_are_off_the_balance_sheet_only_outside_its_sections(read):
    gap = read(GAP, gap=",0-1y,1-2y\nDerivatives,1,\nTotal assets,1,\nSwaps,20,-20\nNet gap,21,-20\n").gap
    assert gap.rows[["side", "balance"]].to_numpy().tolist() == [["asset", 1], ["receive", 20], ["pay", 20]]


def test_a_list_too_long_to_be_a_schedule(refusal):
    assert "over 30,000 rows" in refusal(GAP, gap="side,band,amount\n" + "asset,O/N,1\n" * 30_000)


def test_totals_with_no_rows_behind_them_are_the_schedule(read):
    gap = ",0-1y,1-2y\nTotal assets,5,6\nTotal liabilities,7,1\nGap,-2,5\n"
    assert list(amounts(read(GAP, gap=gap).gap).values()) == [5, 6, 7, 1]


@pytest.mark.parametrize(
    ("net", "long_side"), [("assets_minus_liabilities", "asset"), ("liabilities_minus_assets", "liability")]
)
def test_net_positions_take_their_declared_sign(read, net, long_side):
    gap = read(
        f"gap: {{file: gap.csv, net: {net}}}", gap="band,net,cumulative\nOvernight,-5,-5\nOver 1 year,3,-2\n"
    ).gap
    assert gap.is_net
    assert dict(zip(gap.rows["balance"], gap.rows["side"] == long_side, strict=True)) == {5: False, 3: True}


def test_settings_labels_and_own_columns(read):
    settings = (
        "gap: {file: gap.csv, spread_wide_bands: true, last_band_ends: 30y, values: {band: {Später: Over 1 year}}}"
    )
    gap = read(settings, gap="side,category,Entity,0-1y,Später,Over 5y\nasset,loans,North,1,2,\n").gap
    assert [(band.label, band.lower) for band in gap.bands] == [("0-1y", 0), ("Später", 12), ("Over 5y", 60)]
    assert (gap.spread_wide_bands, gap.last_band_ends, gap.rows["entity"].tolist()) == (True, 360, ["North"] * 2)


def test_an_adjustment_uses_the_books_bands(read):
    period = read(
        f"{GAP}\nadjustments: changes.csv",
        gap="side,Up to 3 months,Up to 1 year\nasset,5,6\n",
        changes="side,category,band,amount,reason,approver\nasset,loans,Up to 1 year,-2,Repaid,Treasurer\n",
    )
    assert [(band.lower, band.upper) for band in period.gap.bands] == [(0, 3), (3, 12)]
    assert period.gap.rows.groupby("band")["balance"].sum().tolist() == [5, 4]
    assert [(each.amount, each.reason) for each in period.adjustments] == [(-2, "Repaid")]
