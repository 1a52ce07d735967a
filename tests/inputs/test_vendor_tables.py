"""Reported figures from a vendor's own table."""

import io
import json

import openpyxl
import pandas as pd
import pytest

import policyengine
from policyengine.inputs.reading import files_named_by
from tests.inputs.samples import changed
from tests.support import check, finding, measure, write, write_policy

TABLE = (
    'Market value summary\nItem,Down 200,Base,Up 200\nAssets,"112,400","104,000","96,100"\n'
    'Equity,"13,900","12,000","9,600"\n'
)
ROW = {"file": "vendor.csv", "row": "Equity", "across": "scenario", "labels": {"Up 200": "up", "Down 200": "down"}}
LEVELS = ROW | {"as": "level", "base": "Base"}
RULES = """
facts: {capital: {unit: money}}
measures: {loss: {method: value_loss, scenarios: {up: 200bp, down: -200bp}}}
limits: {value: {value: max(loss over scenario) / capital, at_most: 15%}}
"""


def reported(settings, more=""):
    return f"{more}\nreported: {{loss: {json.dumps(settings)}}}"


def figures(period):
    return {tuple(fact.scope.values()): fact.quantity.value * period.scale for fact in period.reported["loss"]}


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (TABLE, LEVELS),
        (TABLE, LEVELS | {"strict": True}),
        ('Item,Down 200,Up 200\nEquity,"1,900","(2,400)"\n', ROW | {"as": "change"}),
        ("Item,Down 200,Up 200\nEquity,-1.9,2.4\n", ROW | {"as": "loss", "scale": "thousands"}),
        ("Item;Down 200;Up 200\nEquity;-1.900,0;2.400,0\n", ROW | {"as": "loss"}),
        (
            "Line,Item,Down 200,Up 200\n7,Equity,-1900,2400\n",
            ROW | {"as": "loss", "columns": {"label": "Item"}, "ignore": "Line"},
        ),
        ("Item,down,up\nEquity,-1900,2400\n", ROW | {"as": "loss", "labels": {}}),
        (f"{TABLE}\nItem,Up 200,Base,Down 200\nEquity,1,2,3\n", LEVELS | {"range": "A2:D4"}),
    ],
)
def test_levels_changes_and_losses_all_give_the_loss(read, table, settings):
    period = read(reported(settings), vendor=table)
    assert figures(period) == pytest.approx({("up",): 2400, ("down",): -1900})
    assert period.unread_columns == ()


def test_the_periods_scale_covers_the_table_unless_it_has_its_own(read):
    assert figures(read(reported(LEVELS, "scale: thousands"), vendor=TABLE))["up",] == 2_400_000
    assert figures(read(reported(LEVELS | {"scale": "units"}, "scale: thousands"), vendor=TABLE))[
        "up",
    ] == pytest.approx(2400)


def test_a_list_covers_a_sheet_for_each_currency(read, folder):
    workbook = openpyxl.Workbook()
    for name, level in (("GBP", 90), ("USD", 60)):
        sheet = workbook.create_sheet(name)
        sheet.append([None, "Base", "Up 200", "Down 200"])
        sheet.append(["Equity", 100, level, 105])
    workbook.save(folder / "vendor.xlsx")
    entries = [LEVELS | {"file": "vendor.xlsx", "sheet": code, "scope": {"currency": code}} for code in ("GBP", "USD")]
    entries[1]["constants"] = {"currency": "USD"}
    expected = {("GBP", "up"): 10, ("GBP", "down"): -5, ("USD", "up"): 20, ("USD", "down"): -2.5}
    assert figures(read(reported(entries, "fx: {USD: 0.5}"))) == expected
    assert files_named_by(folder / "period.yaml") == ["vendor.xlsx"] * 2


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        (TABLE, ROW, "`as` is missing"),
        (TABLE, ROW | {"as": "level"}, "needs `base`"),
        (TABLE, LEVELS | {"row": "Equty"}, "did you mean 'Equity'?"),
        ("Line,Item,Down 200,Base,Up 200\n7,Equity,3,2,1\n", LEVELS, "say `columns: {label: Item}`"),
        (changed(TABLE, ("Up 200", "Up 250")), LEVELS, "no column is headed 'Up 200'"),
        (changed(TABLE, ('"9,600"', "")), LEVELS, "vendor.csv:4: the figure under 'Up 200' is blank"),
        (changed(TABLE, ('"9,600"', "#REF!")), LEVELS, "vendor.csv:4: the figure under 'Up 200' holds"),
        (changed(TABLE, ('"9,600"', "-20%")), LEVELS, "vendor.csv:4: is not in the unit of the base"),
        (changed(TABLE, ('"9,600"', "€9600")), LEVELS, "is not in GBP"),
        (changed(TABLE, ("summary", "in thousands")), LEVELS, "scale: thousands"),
        (f"{TABLE}Equity,1,2,3\n", LEVELS, "'Equity' is the label of lines 4-5"),
        (
            f"{TABLE}Item,Up 200,Flat,Down 200\nIncome,1,2,3\n",
            LEVELS | {"row": "Income"},
            "vendor.csv:5: another table",
        ),
        (TABLE, LEVELS | {"labels": {"Up 200": "up"}, "strict": True}, "'Down 200' is not in the layout"),
        (TABLE, [LEVELS, {"scenario": "up", "value": 1}], "given twice"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(refusal, table, settings, words):
    assert words in refusal(reported(settings), vendor=table)


def test_the_figures_reach_the_result_from_a_file_with_a_shared_layout_and_from_a_dataframe(tmp_path):
    policy = write_policy(tmp_path, RULES)
    write(tmp_path / "vendor.csv", TABLE)
    write(tmp_path / "shared.yaml", json.dumps({name: value for name, value in LEVELS.items() if name != "file"}))
    text = "as_of: 2026-09-30\nfacts: {capital: 12000}" + reported({"file": "vendor.csv", "layout": "shared.yaml"})
    frame = pd.read_csv(io.StringIO(TABLE), skiprows=1, thousands=",")
    data = policyengine.PeriodData("2026-09-30", facts={"capital": 12000}, reported={"loss": LEVELS | {"file": frame}})
    for period in (write(tmp_path / "period.yaml", text), data):
        result = check(policy, period)
        assert (finding(result, "board/value").value, measure(result, "board/loss", scenario="down")) == (0.2, -1900)
