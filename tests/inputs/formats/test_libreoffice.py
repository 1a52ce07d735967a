"""The template of `init --workbook`, filled in and saved by LibreOffice in each of its formats.

The saved files are kept, so that the tests need no LibreOffice. To make them again, run
`python -m tests.inputs.formats.test_libreoffice`.
"""

import subprocess
import tempfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from policyengine.cli.root import main
from policyengine.inputs.formats.cells import ZERO_OR_TEXT, tidy
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.formats.workbooks import Workbook
from policyengine.inputs.reading import read_period
from tests.inputs.samples import days

SAVED = Path(__file__).absolute().parent / "libreoffice"
ENDINGS = ("xlsx", "ods", "xls")
TYPED_IN = {
    "period": {"B3": "thousands", "B4": "zero", "B5": "Rates rose.\nMargins held."},
    "facts": {"B2": "=400+125.5"},
    "fx": {"A2": "USD", "B2": 0.75},
    "positions": {"IV65536": "oops"},
}
POSITIONS = [
    ["007", "asset", "prêts", "GBP", 4250.5, 0.045, "fixed", date(2036, 6, 30), None, "monthly", "annuity"],
    ["L2", "asset", "loans", "USD", "=2*500", 0.0525, "floating", "=DATE(2029,2,3)", date(2026, 11, 3), "quarterly"],
    ["D1", "liability", "savings", "GBP", 4000, 0.0125, "managed"],
]
#: Each formula, with its result as text. They stand on a hidden sheet in the percent format, each in two rows.
FORMULAS = {
    '=IF(1=1,"",0.05)': "",
    '=IF(Y9=0,"none",Y9)': "none",
    '=IFERROR(1/0,"")': "",
    '=CHOOSE(2,1,"",3)': "",
    '=IF(Y9="",0,Y9)': "0%",
    '=SUMIF(Y1:Y9,"x",Z1:Z9)': "0%",
    "=A24": "0%",
    '=IF(1=2,"",0.05)': "5%",
    "=1/0": "#DIV/0!",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_figures_are_those_that_were_typed_in(ending):
    period = read_period(SAVED / f"period.{ending}", "GBP")
    positions = period.positions
    assert (period.as_of, period.fx) == (date(2026, 9, 30), {"USD": 0.75})
    assert period.commentary.split() == ["Rates", "rose.", "Margins", "held."]
    assert period.facts["tier1_capital"].quantity.value == 525.5
    assert positions["id"].tolist() == ["007", "L2", "D1"]
    assert positions["category"].tolist() == ["prêts", "loans", "savings"]
    assert positions["balance"].tolist() == [4_250_500, 750_000, 4_000_000]
    assert positions["rate"].tolist() == pytest.approx([0.045, 0.0525, 0.0125], rel=1e-14)
    assert days(positions["maturity"]) == ["2036-06-30", "2029-02-03", ""]
    assert days(positions["next_reset"]) == ["", "2026-11-03", ""]
    assert positions["line"].tolist() == [2, 3, 4]
    assert list(period.curves["GBP"].rates[:3]) == pytest.approx([0.03, 0.031, 0.032], rel=1e-14)
    assert any("IV65536 ('oops')" in note for note in period.notes)
    assert not any("sheets not read" in note for note in period.notes)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_formula_that_gives_a_blank_is_never_taken_for_zero(ending):
    workbook = Workbook((SAVED / f"period.{ending}").read_bytes(), Place("period", "period"))
    expected = list(FORMULAS.values())
    if ending == "xls":
        expected = [text if text not in ("", "none") else ZERO_OR_TEXT for text in expected]
    assert [list(map(tidy, row)) for row in workbook.grid(workbook.sheets[-1]).rows] == [expected] * 2


def save_again():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "bank")
        options = ["--regime", "eu", "--workbook", "--as-of", "2026-09-30", "--name", "Sample", "--currency", "GBP"]
        assert main(["init", str(folder), *options]) == 0
        workbook = openpyxl.load_workbook(folder / "2026-09-30.xlsx")
        for name, cells in TYPED_IN.items():
            for cell, value in cells.items():
                workbook[name][cell] = value
        for row, values in enumerate(POSITIONS, 2):
            for column, value in enumerate(values, 1):
                workbook["positions"].cell(row, column, value)
            workbook["positions"].cell(row, 6).number_format = "0.00%"
            workbook["positions"].cell(row, 8).number_format = "yyyy-mm-dd"
        for step, (_, rate, currency) in enumerate(workbook["curves"].iter_rows(min_row=2, max_col=3)):
            rate.value, currency.value = (30 + step) / 10, "GBP"
        workings = workbook.create_sheet("workings")
        workings.sheet_state = "hidden"
        for row in (1, 2):
            for column, formula in enumerate(FORMULAS, 1):
                workings.cell(row, column, formula).number_format = "0.00%"
        workbook.properties.creator = ""
        workbook.save(folder / "period.xlsx")
        for ending in ENDINGS:
            profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
            command = ["soffice", profile, "--headless", "--convert-to", ending, "--outdir", SAVED]
            subprocess.run([*command, folder / "period.xlsx"], check=True)


if __name__ == "__main__":
    save_again()
