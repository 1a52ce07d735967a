"""Return forms. Expected entries are the regulators' printed ones, or are worked out beside the test."""

import io
import shutil

import openpyxl
import pytest

import policyengine
from policyengine.cli.root import main
from policyengine.evaluation.forms.filling import rounded
from policyengine.reports.folder import report_html
from policyengine.reports.forms import forms_workbook
from tests.support import FIXTURES, TODAY, check, finding, problems, write, write_period, write_policy


def checked(name):
    return check(FIXTURES / name / "policy.yaml", FIXTURES / name / "period")


def entries(result, form, *, table=None, row=None, column=None):
    """The entries of a row or a column, by its code in the rule file."""
    frame = result.forms_frame()
    chosen = frame[frame.form.str.endswith(f"/{form}")]
    for name, code in (("table", table), ("row", row), ("column", column)):
        if code is not None:
            chosen = chosen[chosen[name].str.split(".").str[0] == code]
    return [None if entry != entry else entry for entry in chosen.entry]


def test_the_isle_of_mans_appendix_is_as_printed():
    result = checked("iom-appendix-1")
    assert entries(result, "appendix-1", table="GBP", column="a") == [
        43250,
        -23500,
        -15250,
        -3500,
        -750,
        -200,
        -50,
        0,
        0,
    ]
    assert entries(result, "appendix-1", table="GBP", column="b") == [
        0.08,
        0.32,
        0.72,
        1.43,
        2.77,
        5.45,
        11.57,
        17.84,
        0,
    ]
    assert entries(result, "appendix-1", table="GBP", column="c") == [35, -75, -110, -50, -21, -11, -6, 0, 0, -238]
    assert entries(result, "appendix-1", table="EUR", column="c") == [24, -116, 81, -86, 14, 0, 23, 9, 0, -51]
    # The appendix prints 397 and 686, by adding rounded cells. Unrounded they are 396.075 and 684.675.
    assert sorted(entries(result, "appendix-1", table="Summary", row="3")) == [-238, -51, 396]
    assert entries(result, "appendix-1", table="Summary")[3:] == [685, 3000, 22.82]
    assert result.forms_frame().value.iloc[-1] == finding(result, "iom-2017/economic-loss").value


def test_a_branch_has_no_appendix(tmp_path):
    policy = write_policy(tmp_path, "", "iom-2017", "GBP", "profile: {incorporation: overseas}")
    assert check(policy, FIXTURES / "iom-appendix-1" / "period").forms == ()


def test_ontarios_gap_schedule_is_as_printed():
    result = checked("ontario-schedule-7.9")
    assets = [3500, 1000, 3500, 4000, 7500, 5000, 4500, 4000, 3000, 500, 3500, 40000]
    assert entries(result, "gap-schedule", row="2") == assets
    assert entries(result, "gap-schedule", row="5") == [1000, 0, -500, 500, 4500, -3000, -500, -2000, 1000, 500, -1500]
    assert entries(result, "gap-schedule", row="6") == [71, 100, 88, 88, 40, 63, 90, 67, 67, 0, 70]
    # The manual prints 12 and 37 for 12.5 and 37.5.
    assert entries(result, "gap-schedule", row="7") == [29, 0, 13, 13, 60, 38, 10, 33, 33, 100, 30]
    # The fixture has accrued interest and other assets on one line.
    items = [500, 1000, 3000, 3500, 4000, 4000, 24000]
    assert sorted(entries(result, "gap-schedule", row="1", column="b")) == items


def test_ontarios_shock_test_is_as_printed():
    result = checked("ontario-schedule-7.10")
    assert entries(result, "shock-test", row="D") == [1, 0.875, 0.625, 0.375, 0.125, 0, 0]
    assert entries(result, "shock-test", row="E") == [-5500, -2625, 0, 1875, -50, 0, 0, -6300]
    assert entries(result, "shock-test", column="b")[3:] == [1, -63, 95400, -6.6]
    assert not any("years_left" in measure.name for measure in result.measures)


def test_a_band_that_the_horizon_cuts_is_weighted_as_the_finding_weights_it(tmp_path):
    # Half of 1,200 reprices from 6 to 12 months, and earns for a quarter of a year: 150.
    gap = "side,category,Up to 6 months,6 to 18 months,Over 18 months\nasset,loans,0,1200,0\nliability,savings,0,0,1200"
    period = write_period(tmp_path, "scale: thousands\ngap: {file: gap.csv, spread_wide_bands: true}", gap=gap)
    result = check(write_policy(tmp_path, "", "ontario-76-95"), period)
    assert entries(result, "shock-test", row="E", column="b") == [150]
    assert finding(result, "ontario-76-95/earnings-shock").value == pytest.approx(1.5 / 1200)


SCENARIOS = ("parallel_up", "parallel_down", "steepener", "flattener", "short_up", "short_down")


def reported_period(folder, as_of, losses, income, capital):
    def listed(figures):
        return ", ".join(
            f"{{currency: EUR, scenario: {name}, value: {figure}}}"
            for name, figure in zip(SCENARIOS, figures, strict=False)
        )

    reported = f"reported: {{eve_loss: [{listed(losses)}], nii_loss: [{listed(income)}]}}"
    return write_period(folder, f"scale: thousands\nfacts: {{tier1_capital: {capital}}}\n{reported}", as_of)


@pytest.fixture
def two_years(tmp_path):
    last = reported_period(tmp_path, "2025-09-30", (90, -80, 30, 10, 40, -35), (12, -11), 900)
    this = reported_period(tmp_path, "2026-09-30", (120.5, -100, 130, 20, 50, -45), (-14, 15), 1000)
    return write_policy(tmp_path, "", "basel"), last, this


def test_irrbb1_shows_last_year_as_the_edition_then_in_force_had_it(two_years):
    result = check(*two_years)
    assert entries(result, "irrbb1", column="a") == [121, 0, 130, 20, 50, 0, 130, 1000]
    assert entries(result, "irrbb1", column="b") == [90, 0, 30, 10, 40, 0, 90, 900]
    assert entries(result, "irrbb1", column="c") == [-14, 15, 15]
    assert entries(result, "irrbb1", column="d") == [12, -11, 12]
    assert result.forms_frame().rests_on_reported.tolist().count(False) == 2  # the capital


def test_an_unknown_cell_is_never_zero(two_years):
    policy, _, this = two_years
    result = check(policy, this)
    assert entries(result, "irrbb1", column="b") == [None] * 8
    sheet = openpyxl.load_workbook(io.BytesIO(forms_workbook(result)))["irrbb1"]
    rows = {line[1]: line[2:6] for line in sheet.iter_rows(values_only=True)}
    assert rows["Parallel up"] == (121, "unknown", -14, "unknown")
    assert rows["Steepener"] == (130, "unknown", None, None)
    assert any("2025-09-30" in str(line[0]) for line in sheet.iter_rows(values_only=True))
    assert "11 cells are unknown" in report_html(result)


def test_checking_again_takes_in_a_year_that_was_recorded_later(two_years, tmp_path):
    policy, last, this = two_years

    def recorded(period):
        return policyengine.check(policy, period, today=TODAY, ledger=tmp_path / "ledger.db", by="officer")

    assert entries(recorded(this), "irrbb1", row="7", column="b") == [None]
    recorded(last)
    assert entries(recorded(this), "irrbb1", row="7", column="b") == [90]


@pytest.mark.parametrize(
    ("value", "decimals", "rounding", "expected"),
    [
        (2.675, 2, "nearest", 2.68),
        (-2.5, 0, "nearest", -3),
        (0.1 + 0.2, 1, "up", 0.3),
        (-1.9, 0, "down", -1),
        (-1.1, 0, "up", -2),
    ],
)
def test_rounding_is_as_on_paper(value, decimals, rounding, expected):
    assert rounded(value, decimals, rounding) == expected


FORM = """
measures:
  lent: {{method: balance, where: {{side: asset}}, by: category}}
limits:
  size: {{value: total_assets, at_most: EUR 1 billion}}
forms:
  return:
    title: "=HYPERLINK(1)"
    cite: Board minute 4
    layout_seen: true
    {settings}
    columns:
      a: {{title: Amount}}
    rows:
      1: {row}
"""
BOOK = "id,side,category,balance,rate_type\nA,asset,=loans,1250,non_interest\nB,asset,bonds,3750,non_interest"


def own_form(folder, row, settings=""):
    return write_policy(folder, FORM.format(row=row, settings=settings)), write_period(folder, positions=BOOK)


@pytest.mark.parametrize(
    ("row", "settings", "expected"),
    [
        ("{title: All, value: lent, sum_over: category}", "scale: thousands", [5]),
        ("{title: Bonds, value: lent, at: {category: BONDS}, decimals: 1}", "scale: thousands", [3.8]),
        ("{title: Bonds, value: lent, at: {category: bonds}}", "sign: reversed", [-3750]),
        ("{title: Bonds, value: lent / total_assets, at: {category: bonds}}", "ratios_as: basis_points", [7500]),
        ("{title: Misspelt, value: lent, at: {category: bnods}}", "", [None]),
    ],
)
def test_a_policy_can_have_a_form(tmp_path, row, settings, expected):
    assert entries(check(*own_form(tmp_path, row, settings)), "return") == expected


def test_users_text_stays_text_on_a_sheet(tmp_path):
    result = check(*own_form(tmp_path, "{for_each: category, value: lent}"))
    book = openpyxl.load_workbook(io.BytesIO(forms_workbook(result)))
    cells = {cell.value: cell.data_type for line in book["return"].iter_rows() for cell in line}
    assert (cells["=loans"], cells["=HYPERLINK(1)"], cells[1250]) == ("s", "s", "n")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("{title: All, value: lent}", "varies by category"),
        ("{title: All, value: lnet}", "unknown name 'lnet'"),
        ("{title: All, value: total_assets > 0}", "a condition"),
        ("{title: All, value: lent / total_assets, sum_over: category}", "cannot be added up"),
        ("{title: Up, value: total_assets, at: {scenario: up}}", "varies by 'scenario'"),
        ("{title: All, cells: {b: total_assets}}", "unknown column 'b'"),
        ("{value: total_assets}", "no `title`"),
    ],
)
def test_a_faulty_form_is_refused_with_its_line(tmp_path, row, words):
    (told,) = problems(*own_form(tmp_path, row))
    assert words in told
    assert told.split(":")[1] in ("9", "10", "17")


def test_an_inherited_form_that_no_longer_fits_stops_nothing(tmp_path, capsys):
    write(tmp_path / "own.yaml", "format: 1\nid: own-1\ntitle: Own\nextends: basel-2024\ndrops: [nii_loss, scenarios]")
    result = check(write_policy(tmp_path, "", "own.yaml"), write_period(tmp_path, "facts: {tier1_capital: 1}"))
    assert result.forms == ()
    assert sum("IRRBB1" in note for note in result.notes) == 1
    assert main(["rules", "lint", str(tmp_path / "own.yaml")]) == 0
    assert "irrbb1" in capsys.readouterr().out


def test_the_rule_tools_know_forms(tmp_path, capsys):
    heir = write(
        tmp_path / "own.yaml",
        "format: 1\nid: own-1\ntitle: Own\nextends: iom-2017\nforms: {appendix-1: {scale: units}}",
    )
    main(["rules", "diff", "iom-2017", str(heir)])
    assert "appendix-1, scale: was thousands, now units" in capsys.readouterr().out
    main(["rules", "show", str(heir)])
    assert "own-1/appendix-1" in capsys.readouterr().out
    shutil.copytree(FIXTURES / "iom-appendix-1" / "period", tmp_path / "period")
    cases = """
        format: 1
        cases:
          The sterling total:
            currency: GBP
            period: period
            expect:
              forms:
                appendix-1: [{{row: 2, column: c, currency: GBP, entry: {}}}]
    """
    write(tmp_path / "own.test.yaml", cases.format(-237910))
    assert main(["rules", "test", str(heir)]) == 0
    write(tmp_path / "own.test.yaml", cases.format(-237911))
    assert main(["rules", "test", str(heir)]) == 1
    assert "found -237,910" in capsys.readouterr().out
