"""Fills in what `init` wrote, as its comments say."""

import csv
import re
from datetime import date, timedelta

import openpyxl

from policyengine.cli.root import main

AS_OF = date(2026, 9, 30)
CONTRACTS = [
    ("L1", "asset", "mortgages", "", 900, 4.5, "fixed", date(2031, 6, 30), "", "monthly", "annuity"),
    ("L2", "asset", "loans", "", 100, 5, "floating", date(2029, 6, 30), date(2026, 12, 30), "quarterly"),
    ("D1", "liability", "savings", "", 600, 1.5, "managed"),
    ("D2", "liability", "term deposits", "", 300, 3, "fixed", date(2027, 6, 30), "", "annual"),
    ("E1", "equity", "capital", "", 100),
]
ANSWERS = {"id": "bank", "name": "Bank", "currency": "EUR", "on": "2026-06-25", "at_most": "2bp", "as_of": str(AS_OF)}


def init(*arguments):
    return main(["init", *map(str, arguments)])


def answer_to(described):
    return "2%" if "such as 2%" in described else "3y" if "such as 3y" in described else 100


def fill_policy(path, floors=False, **answers):
    def filled(blank):
        return f"{blank[1]}{blank[2]}: {(ANSWERS | answers).get(blank[2], '[savings]')}"

    text = re.sub(r"(?m)^( *)(\w[\w -]*):  # FILL IN", filled, path.read_text())
    if floors:  # the example's own lines, switched on
        text = re.sub(r"(?m)^( *)# ?( *(?:assumptions:|rate_floor: .*))$", r"\1\2", text)
    path.write_text(text)


def rows_for(key, headings):
    """Under these headings, from the first row on."""
    if key == "positions":
        own = [{"counterparty": "A", "book": "banking"}.get(heading, "") for heading in headings]
        return [[*row, *own[len(row) :]] for row in CONTRACTS]
    if key == "gap":
        lead = [""] * (len(headings) - 6)
        return [
            ["asset", "mortgages", *lead, 400, 600, "", ""],
            ["liability", "savings", *lead, 900, "", "", ""],
            ["equity", "capital", *lead, "", "", "", 100],
        ]
    if key == "curves":
        return [[tenor, 3, ""] for tenor in ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")]
    days = (AS_OF - timedelta(days=back) for back in range(1900))
    return [[day, "", *[3 + day.day % 5 / 100] * (len(headings) - 2)] for day in days if day.weekday() < 5]


def fill_folder(folder):
    def filled(blank):
        described = re.sub(r"[#\s]+", " ", blank[1])
        return f"{blank[1]}{blank[2]}: {ANSWERS.get(blank[2]) or answer_to(described)}"

    settings = folder / "period.yaml"
    settings.write_text(re.sub(r"(?m)^((?: *# .*\n)+ *)(\w+):  # FILL IN", filled, settings.read_text()))
    for path in folder.glob("*.csv"):
        headings = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
        with path.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows([headings, *rows_for(path.stem, headings)])


def fill_workbook(path):
    workbook = openpyxl.load_workbook(path)
    workbook["period"]["B2"] = AS_OF
    for _, value, described in list(workbook["facts"].rows)[1:] if "facts" in workbook else ():
        value.value = None if described.value.startswith("Optional") else answer_to(described.value)
    for sheet in (workbook[key] for key in ("positions", "gap", "curves", "rate_history") if key in workbook):
        for line, row in enumerate(rows_for(sheet.title, [cell.value for cell in sheet[1]]), 2):
            for column, value in enumerate(row, 1):
                sheet.cell(line, column, value or None)
    workbook.save(path)
