from datetime import date

import pytest

from tests.metrics.harness import LABELS, band_of, close, derivative, fixed, flows, managed, non_interest, refusal, run

NON_INTEREST = "Non-interest bearing"
GAP = "gap: {method: gap, bands: BANDS}"


def by_band(measured, name="gap", *scope):
    return [measured(name, *scope, label) for label in LABELS]


def test_principal_falls_in_the_band_of_its_date(tmp_path):
    rows = [
        fixed(3),
        fixed(3, maturity=date(2027, 1, 1), balance=50.0),
        fixed(84, frequency=1, amortisation="annuity"),
        fixed(60, side="liability", frequency=6, amortisation="linear", balance=700.0),
        fixed(120, rate_type="floating", next_reset=date(2026, 11, 15), frequency=3),
        managed(balance=300.0),
    ]
    expected = [0.0] * len(LABELS)
    for day, principal, _ in (flow for row in rows for flow in flows(row)):
        expected[band_of(day)] += principal
    others = [non_interest(balance=80.0), non_interest(side="equity", balance=200.0)]
    measured = run(tmp_path, f"{GAP}\nowed: {{like: gap, of: liabilities, non_interest: false}}", rows + others)
    assert by_band(measured) == close(expected)
    assert measured("gap", NON_INTEREST) == -120
    assert sum(measured.all("owed").values()) == close(1000)


def test_weights_betas_and_earliest_withdrawal(tmp_path):
    measures = """
        weighted: {method: gap, weighted: true, bands: [{label: a, up_to: 1y, weight: 1%}, {label: b, weight: 5%}]}
        beta: {method: gap, bands: BANDS, beta_adjusted: true}
        early: {method: gap, bands: BANDS, liabilities_at: earliest}
    """
    rows = [fixed(24), fixed(24, side="liability", balance=400.0, earliest=date(2026, 11, 1)), managed(balance=600.0)]
    measured = run(tmp_path, measures, rows, "assumptions: {pass_through: {Savings: 40%}}")
    assert [measured("weighted", "a"), measured("weighted", "b")] == close([-6, 30])
    assert by_band(measured, "beta") == close([-240, 0, 0, 600, 0, 0])
    assert by_band(measured, "early") == close([-600, -400, 0, 1000, 0, 0])
    assert measured.noted("Savings at 40%")


def test_derivatives_are_legs_and_options_are_said_to_be_left_out(tmp_path):
    rows = [
        derivative("swap", 60, side="pay", rate=0.03, floating_rate=0.02, next_reset=date(2026, 12, 31)),
        derivative("fra", 6, rate=0.03, start=date(2026, 12, 31), balance=200.0),
        derivative("cap", 24, strike=0.03),
        non_interest(balance=1.0),
    ]
    measured = run(tmp_path, GAP, rows)
    assert by_band(measured) == close([0, 800, 200, 0, -1000, 0])
    assert measured.noted("gaps leave them out")


def test_an_overdue_contract_is_noted_only_where_it_counts(tmp_path):
    rows = [fixed(-1), fixed(12, category="bonds")]
    assert run(tmp_path, GAP, rows).noted("Treated as overnight: 1 contract")
    assert not run(tmp_path, "gap: {method: gap, bands: BANDS, where: {category: bonds}}", rows).noted("overnight")


def test_a_schedules_bands_go_into_those_that_hold_them(tmp_path):
    gap = "side,category,Overnight,Up to 1 month,1-3 months,3-12 months,1-2 years,Over 5 years\nasset,a,1,2,4,8,16,32\n"
    assert by_band(run(tmp_path, GAP, gap=gap)) == [1, 6, 8, 16, 0, 32]


WIDE = "side,category,Up to 1 year,Over 1 year\nasset,a,365,900\n"


def test_a_wide_band_is_spread_only_when_the_period_says_so(tmp_path):
    assert "spread_wide_bands" in run(tmp_path, GAP, gap=WIDE).reason("gap")
    spread = "gap: {file: gap.csv, spread_wide_bands: true%s}"
    assert "last_band_ends" in run(tmp_path, GAP, gap=WIDE, settings=spread % "").reason("gap")
    measured = run(tmp_path, GAP, gap=WIDE, settings=spread % ", last_band_ends: 10y")
    assert by_band(measured) == close([1, 365 / 4 - 1, 365 * 3 / 4, 300, 100, 500])
    assert measured.noted("spread evenly")
    assert measured.noted("'Over 1 year' was taken to end at 10 years")


def test_the_line_that_is_offered_for_a_wide_band_is_all_that_is_needed(tmp_path):
    line = run(tmp_path, GAP, gap=WIDE).reason("gap").split("`")[3]
    settings = line.replace("<its file>", "gap.csv").replace("<a term such as 30y>", "10y")
    assert sum(by_band(run(tmp_path, GAP, gap=WIDE, settings=settings))) == close(365 + 900)


def test_a_schedule_keeps_its_own_bands_unless_they_are_prescribed(tmp_path):
    measured = run(tmp_path, "gap: {method: gap, default_bands: BANDS}", gap=WIDE)
    assert measured.all("gap") == {("Up to 1 year",): 365, ("Over 1 year",): 900, (NON_INTEREST,): 0}


def test_a_net_schedule_has_no_sides(tmp_path):
    gap = "band,amount\nUp to 1 year,-50\nOver 1 year,80\n"
    measured = run(
        tmp_path,
        "gap: {method: gap}\nassets: {like: gap, of: assets}",
        gap=gap,
        settings="gap: {file: gap.csv, net: assets_minus_liabilities}",
    )
    assert measured("gap", "Up to 1 year") == -50
    assert "net positions only" in measured.reason("assets")


@pytest.mark.parametrize(
    ("classes", "under", "expected"),
    [
        ("classes: {deposits: [savings]}", "0%", {"EUR": -70, "other": -30}),
        ("classes: {deposits: [savings]}", "5%", {"EUR": -70, "other": -29}),
        ("", "5%", {"EUR": -70, "USD": -25, "GBP": -4, "JPY": -1}),
    ],
)
def test_small_currencies_share_a_ladder(tmp_path, classes, under, expected):
    groups = f"{{share_of: {{class: deposits}}, stand_alone: {{above: 25%}}, left_out_under: {under}}}"
    sizes = {"EUR": 70, "USD": 25, "GBP": 4, "JPY": 1}
    if classes and under == "5%":
        sizes |= {"USD": 24, "GBP": 5}
    rows = [non_interest(), *(managed(currency=currency, balance=size) for currency, size in sizes.items())]
    measures = f"gap: {{method: gap, bands: BANDS, by: currency, currency_groups: {groups}}}"
    measured = run(tmp_path, measures, rows, classes, "fx: already_converted")
    assert {scope[0]: value for scope, value in measured.all("gap").items() if scope[1] == "night"} == expected


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ("{method: gap, weighted: true, bands: BANDS}", "each with a `weight`"),
        ("{method: gap, bands: [{label: a, up_to: 1y}]}", "no `up_to`"),
        ("{method: gap, bands: [{label: a, up_to: 1y}, {label: b, up_to: 6m}, {label: c}]}", "overlaps"),
        ("{method: gap, bands: [{label: a, up_to: 1y, midpoint: 2y}, {label: b}]}", "outside it"),
        ("{method: gap, bands: BANDS, default_bands: BANDS}", "keep one"),
        ("{method: gap, deposit_caps: {core_share: 50%}}", "add `behavioural: true`"),
    ],
)
def test_settings_that_cannot_hold_are_refused(tmp_path, measure, words):
    assert words in refusal(tmp_path, measure)
