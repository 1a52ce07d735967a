"""Where labels do not show what a line is, the schedule's arithmetic must, or else the user is asked."""

import pytest

from tests.inputs.samples import changed

GAP = "gap: gap.csv"
BANDS = "Item,0-3 months,3-12 months,Over 1 year,Non-interest\n"
ASSETS = "Loans,1100,2300,3700,\nCash,540,,,360\n"
LIABILITIES = "Deposits,3900,1250,800,\nBonds,200,,950,\n"
CAPITAL = "Capital,,,,900\n"
ASSET_SUMS, LIABILITY_SUMS = ",1640,2300,3700,360\n", ",4100,1250,1750,\n"
OPEN = f"{BANDS}Assets\n{ASSETS}Liabilities\n{LIABILITIES}"
BALANCED = OPEN + CAPITAL
TOTALLED = f"{BANDS}Assets\n{ASSETS}Total assets{ASSET_SUMS}Liabilities\n{LIABILITIES}Total liabilities{LIABILITY_SUMS}"
WITH_GAP = f"{TOTALLED}Gap,-2460,1050,1950,360\n"
COMPLETE = f"{TOTALLED}{CAPITAL}Gap,-2460,1050,1950,-540\n"
BOOK = {"asset": 8000, "liability": 7100}
WHOLE = BOOK | {"equity": 900}
NET = ",1500,-500,-1000,\n"
LEGS = "{},1500,,,\n{},,500,1000,\n"
HEDGED = WHOLE | {"receive": 1500, "pay": 1500}


def by_side(period):
    return period.gap.rows.groupby("side", observed=True)["balance"].sum().to_dict()


@pytest.mark.parametrize(
    "heading", ["Financial {}", "{} (£000)", "{} £'000", "{} at 30 September 2026", "{} - GBP", "Less: {}"]
)
def test_a_sides_heading_may_say_more(read, heading):
    content = changed(OPEN, ("Assets", heading.format("assets")), ("Liabilities", heading.format("liabilities")))
    assert by_side(read(f"{GAP}\nscale: thousands", gap=content)) == {"asset": 8_000_000, "liability": 7_100_000}


def test_a_sides_heading_for_another_date_is_refused(refusal):
    assert "another date" in refusal(GAP, gap=changed(OPEN, ("Assets", "Assets at 30 June 2026")))


@pytest.mark.parametrize("heading", ["Shares and borrowings", "Passiva", "Sterling liabilities"])
@pytest.mark.parametrize(
    "content",
    [
        OPEN,
        f"{OPEN}Equity\n{CAPITAL}",
        changed(TOTALLED, ("Total assets", "Total"), ("Total liabilities", "Total")),
        f"{OPEN}Grand total,5740,3550,5450,360\n",
        f"{BANDS}{ASSETS}Liabilities\n{LIABILITIES}Total liabilities{LIABILITY_SUMS}",
    ],
    ids=["no totals", "equity below", "bare totals", "a grand total", "no heading for the assets"],
)
def test_no_side_is_carried_across_an_unknown_heading(refusal, content, heading):
    assert f"'{heading}' is not a heading that shows a side" in refusal(
        GAP, gap=changed(content, ("Liabilities", heading))
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (changed(BALANCED, ("Bonds", "Wholesale\nBonds")), WHOLE),
        (changed(TOTALLED, ("Bonds", "Wholesale\nBonds")), BOOK),
        (changed(OPEN, ("Bonds", "Wholesale\nBonds")) + "Gap,-2460,1050,1950,360\n", BOOK),
        (changed(OPEN, ("Cash", "Liquidity\nCash"), ("Deposits", "Retail\nDeposits")), BOOK),
        (changed(OPEN, ("Cash", "Floating\nCash"), ("Bonds", "Floating\nBonds")), BOOK),
        (changed(OPEN, ("Bonds", f"\nPage 2\n{BANDS}Bonds")), BOOK),
        (changed(OPEN, ("Bonds", "\nBonds")), BOOK),
        (OPEN.replace("\n", "\n\n").replace("Bonds", "Repos"), BOOK),
        (changed(TOTALLED, ("Total assets", "Total"), ("Liabilities\n", "Passiva\n")), BOOK),
        (changed(TOTALLED, ("Cash", "Derivative financial instruments\nCash")), BOOK),
        (f"{BANDS}Assets\n{ASSETS}{ASSET_SUMS}Liabilities\n{LIABILITIES}{CAPITAL},4100,1250,1750,900\n", WHOLE),
    ],
)
def test_unless_the_figures_or_the_shape_bear_it_out(read, content, expected):
    assert by_side(read(GAP, gap=content)) == expected


@pytest.mark.parametrize("between", ["", "\n", BANDS, "Passiva,-,-,-,-\n", f"Total{ASSET_SUMS}"])
def test_liabilities_with_no_heading_are_not_taken_for_assets(refusal, between):
    content = changed(OPEN, ("Liabilities\n", between), ("Deposits", "Einlagen" if between else "Deposits"))
    assert "would be read among the assets" in refusal(GAP, gap=content)


def test_a_second_currencys_assets_do_not_join_the_firsts_liabilities(refusal):
    content = f"{OPEN}USD\nAktiva\n{ASSETS}Liabilities\n{LIABILITIES}"
    assert "'Aktiva' is not a heading" in refusal(f"{GAP}\nfx: already_converted", gap=content)


def test_liabilities_that_run_on_under_assets_are_refused(refusal):
    assert "'Total liabilities' is 4,100" in refusal(
        GAP, gap=changed(OPEN, ("Liabilities\n", "")) + f"Total liabilities{LIABILITY_SUMS}"
    )


@pytest.mark.parametrize("name", ["High-ratio insured", "Gap funding loans", "Weighted basket"])
def test_a_product_named_like_a_ratio_is_read_or_asked_about(read, refusal, name):
    assert by_side(read(GAP, gap=changed(TOTALLED, ("Loans", name)))) == BOOK
    assert by_side(read(GAP, gap=changed(BALANCED, ("Loans", name)))) == WHOLE
    assert "could be principal" in refusal(GAP, gap=changed(OPEN, ("Loans", name)))


def test_a_total_tells_a_product_from_a_weighted_figure_beside_it(read):
    content = changed(TOTALLED, ("Loans", "Weighted amount,110,230,370,\nHigh-ratio insured"))
    assert by_side(read(GAP, gap=content)) == BOOK


REMARKS = [
    "Prepared by,Treasurer,Date,14/10/2026",
    "Capital base,1200",
    "Limit +/-,3000,3000,3000",
    "RAG,Green,Amber,Green",
    "NII impact +100bp,-24,-4,3",
    "Prior quarter,-2400,1000,1900,-500",
    "1,Savings are shown at first repricing",
]


@pytest.mark.parametrize("remark", REMARKS)
@pytest.mark.parametrize(("above", "expected"), [(COMPLETE, WHOLE), (f"{BALANCED}\n", WHOLE), (WITH_GAP, BOOK)])
def test_lines_below_a_complete_schedule_are_named_and_not_read(read, above, expected, remark):
    period = read(GAP, gap=above + remark)
    assert by_side(period) == expected
    assert f"gap.csv: below the end of the schedule, so not read: '{remark.split(',')[0]}'." in period.notes


@pytest.mark.parametrize(
    "content",
    [
        f"{BALANCED}Board view,300,310,320,",
        f"{OPEN}\nBoard view,300,310,320,",
        f"{OPEN}Total{LIABILITY_SUMS}Board view,300,310,320,",
        f"{OPEN}Limit +/-,3000,3000,3000,",
        f"{OPEN}Prior quarter,300,310,320,",
        f"{TOTALLED}Board view,300,310,320,",
        f"{WITH_GAP}Members' stake,,,,900",
        f"{COMPLETE}Subsidiary loans,300,310,320,",
        f"{COMPLETE}Overlay{NET}",
        f"{COMPLETE}Overlay,5,-2,-3,",
        f"{COMPLETE}Receive fixed,,,700,",
        f"{COMPLETE}Change from swaps{NET}",
        f"{COMPLETE}Including swaps{NET}",
        f"{COMPLETE}Gap after hedging,-960,550,950,-540",
        f"{COMPLETE}Memorandum items\nInterest rate swaps{NET}",
        COMPLETE + LEGS.format("First", "Second"),
    ],
)
def test_a_line_that_may_be_principal_is_asked_about_and_memo_answers(read, refusal, content):
    told = refusal(GAP, gap=content)
    assert "'Memo'" in told
    assert "net:" not in told
    above, last = content.rstrip().rsplit("\n", 1)
    assert by_side(read(GAP, gap=f"{above}\nMemo: {last}".replace("\nFirst", "\nMemo: First"))) in (BOOK, WHOLE)


@pytest.mark.parametrize(("name", "cautions"), [("Jersey branch", 1), ("Limit +/-", 0)])
def test_amounts_left_out_by_their_place_alone_are_a_caution(read, name, cautions):
    assert len(read(GAP, gap=f"{COMPLETE}{name},300,310,320,").failures) == cautions


def test_a_currency_given_below_the_schedule_is_not_passed_over(refusal):
    assert "'Currency'" in refusal(GAP, gap=f"{COMPLETE}Currency,USD")


def test_a_section_that_nothing_closes_gets_a_note(read):
    assert "gap.csv: no total closes its last section, which is read down to 'Bonds'." in read(GAP, gap=OPEN).notes


@pytest.mark.parametrize(
    "lines",
    [
        *(name + NET for name in ("Off-balance sheet gap", "Net swap position", "Impact of derivative instruments")),
        f"Overlay{NET}Net gap,-960,550,950,-540",
        f"Swaps{NET}Gap after hedging,-960,550,950,-540",
        f"Swaps{NET}Net off-balance sheet position{NET}",
        LEGS.format("Off-balance sheet assets", "Off-balance sheet liabilities"),
        *(
            f"Derivatives\n{LEGS.format(*names)}{foot}"
            for names in (("Swap assets", "Swap liabilities"), ("Inflows", "Outflows"), ("Assets", "Liabilities"))
            for foot in ("", f"Derivative gap{NET}", f"Total derivatives{NET}")
        ),
        f"Derivatives\nSwaps{NET}NII impact +100bp,-24,-4,3",
        f"Derivatives\nSwaps{NET}Net gap,-960,550,950,-540\nBoard view,300,-310,320",
        f"Swaps{NET}Swap rate,4.1,4.2,4.3",
        "Off-balance sheet\nAssets\nSwaps,1500,,,\nLiabilities\nSwaps,,500,1000,",
        "Derivatives\nFloating leg,1500,,,\nFixed leg,,-500,-1000,",
    ],
)
def test_a_hedge_is_counted_once_and_the_right_way_round(read, lines):
    assert by_side(read(GAP, gap=COMPLETE + lines)) == HEDGED


@pytest.mark.parametrize("names", [("Bought", "Sold"), ("Floating leg", "Fixed leg"), ("Receive fixed", "Other leg")])
def test_legs_that_do_not_cancel_are_asked_about(refusal, names):
    told = refusal(GAP, gap=f"{COMPLETE}Derivatives\n{LEGS.format(*names)}")
    assert f"whether '{names[1]}' is received or paid" in told


def test_a_stray_line_among_derivatives_is_asked_about(refusal):
    content = f"{COMPLETE}Derivatives\nSwaps{NET}Board view,300,-310,320,"
    assert "cancel out without 'Board view'" in refusal(GAP, gap=content)


def test_a_net_position_that_is_not_its_legs_is_refused(refusal):
    content = f"{COMPLETE}Derivatives\n{LEGS.format('Receive', 'Pay')}Net swap position,1500,-500,-900,"
    assert "is not what the other derivatives come to" in refusal(GAP, gap=content)


def test_net_positions_with_their_hedges(read):
    content = f"{BANDS}On-balance sheet gap,100,-200,300,\nOff-balance sheet gap,50,-50,,\nTotal gap,150,-250,300,\n"
    period = read("gap: {file: gap.csv, net: assets_minus_liabilities}", gap=content)
    assert by_side(period) == {"asset": 450, "liability": 250}


def test_net_is_not_used_where_both_sides_are_shown(read):
    period = read("gap: {file: gap.csv, net: assets_minus_liabilities}", gap=COMPLETE)
    assert (by_side(period), period.gap.is_net) == (WHOLE, False)


@pytest.mark.parametrize("settings", [GAP, "gap: {file: gap.csv, constants: {currency: GBP}}"])
def test_a_summary_below_the_detail_is_not_added(read, settings):
    content = f"{COMPLETE}\nSummary\n{BANDS}Assets{ASSET_SUMS}Liabilities{LIABILITY_SUMS}"
    assert by_side(read(settings, gap=content)) == WHOLE
