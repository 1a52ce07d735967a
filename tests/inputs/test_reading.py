import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import jsonschema
import pytest

from policyengine.basics.problems import InputError
from policyengine.inputs.period_file import PeriodFile
from policyengine.inputs.reading import read_period
from tests.inputs.samples import BOOK, changed

CHANGES = (
    "id,side,category,balance,rate_type,reason,approver\nA1,liability,Savings,-500,managed,Posted twice,Treasurer\n"
)


def test_facts_alone_stay_as_written(read):
    period = read(
        "format: 1\nscale: Thousands\nfacts: {capital: 52,000, margin: 15 %}\nopinion: Sound.\n"
        "reported:\n  nii_loss: 7\n  eve_loss:\n  - {scenario: parallel_up, value: 12}"
    )
    assert (period.rows, period.scale, period.opinion) == (None, 1000, "Sound.")
    assert (period.facts["capital"].quantity.value, period.facts["margin"].source.line) == (52000, 4)
    assert [(fact.quantity.value, fact.scope) for facts in period.reported.values() for fact in facts] == [
        (7, {}),
        (12, {"scenario": "parallel_up"}),
    ]


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ("positions: bok.csv", "period/period.yaml:2: 'bok.csv' does not exist; did you mean 'book.csv'?"),
        ("positions: {file: book.csv, colums: {}}", "did you mean 'columns'?"),
        ("positions: {file: book.csv, columns: {balance: Balanse}}", "did you mean 'balance'?"),
        ("positions: {file: book.csv, encoding: rot13}", "not an encoding"),
        ("positions: [book.csv, book.csv]", "listed twice"),
        ("positions:", "period/period.yaml:2"),
        ("positions: book.csv\ngap: book.csv", "not both"),
        ("adjustments: book.csv", "no book to adjust"),
        ("fx: {USD: 0}", "above zero"),
        ("fx: {GBP: 2}", "its rate is 1"),
        ("fx: converted", "already_converted"),
        ("curves: {USD: {file: book.csv, quoted_as: yield}}", "quoted_as cannot be 'yield'"),
        ("as_of: 2026-06-30", "given twice"),
    ],
)
def test_faults_in_the_settings(refusal, settings, told):
    assert told in refusal(settings, book=BOOK)


def test_the_faults_of_every_file_come_at_once(refusal):
    message = refusal(
        "positions: book.csv\ncurves: rates.csv",
        book=changed(BOOK, ("1500000", ""), ("2028-11-15", "2028-02-30"), ("D1", "L1")),
        rates="tenor,rate\n1Y,x\n",
    )
    places = [line.split(": ")[0] for line in message.splitlines()]
    assert places == ["period/book.csv:3", "period/book.csv:4", "period/book.csv:5", "period/rates.csv:2"]


def test_adjustments_join_the_book_and_are_listed(read, refusal):
    settings = "positions: book.csv\nadjustments: changes.csv\nscale: thousands"
    period = read(settings, book=BOOK, changes=CHANGES)
    assert period.positions["balance"][period.positions["category"] == "savings"].sum() == 3_999_500_000
    assert [(each.id, each.amount, each.approver, each.source) for each in period.adjustments] == [
        ("A1", -500_000, "Treasurer", "changes.csv:2")
    ]
    assert "changes.csv:2: approver is blank" in refusal(settings, changes=changed(CHANGES, ("Treasurer", "")))
    assert read(settings, changes=CHANGES.splitlines()[0]).adjustments == ()


def test_a_moved_folder_has_the_same_provenance_and_notes(read, folder):
    period = read("positions: .\\book.csv", book=BOOK.replace("annuity", ""))
    moved = read_period(shutil.copytree(folder, Path("elsewhere/q3")) / "period.yaml", "GBP")
    assert (moved.files, moved.notes) == (period.files, period.notes)
    assert list(moved.files) == ["period.yaml", "book.csv"]


@pytest.mark.parametrize("name", ["../book.csv", "link.csv"])
def test_a_confined_period_reads_nothing_outside(read, folder, name):
    (folder.parent / "book.csv").write_text(BOOK)
    (folder / "link.csv").symlink_to("../book.csv")
    assert len(read(f"positions: {name}").positions) == 4
    with pytest.raises(InputError, match="outside the folder"):
        read_period(folder, "GBP", confine_to=folder)


def test_progress_counts_the_bytes_of_every_file(read, folder):
    read("positions: book.csv\nadjustments: changes.csv", book=BOOK, changes=CHANGES)
    told, total = [], len(BOOK) + len(CHANGES)
    read_period(folder, "GBP", progress=lambda *pair: told.append(pair))
    assert told == [(len(BOOK), total), (total, total)]


def test_the_schema_takes_every_form_of_a_setting():
    settings = {
        "as_of": "2026-09-30",
        "positions": ["a.csv", {"file": "b.xlsx", "sheet": "Loans"}],
        "fx": {"USD": 0.75},
    }
    for curves in ("c.csv", {"file": "c.csv"}, {"USD": "c.csv", "EUR": {"file": "c.csv", "quoted_as": "par"}}):
        jsonschema.validate(settings | {"curves": curves}, PeriodFile.model_json_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(settings | {"gap": {"sheet": "Gap"}}, PeriodFile.model_json_schema())


def test_the_model_needs_no_pandas():
    script = "import sys, policyengine.inputs.period_file; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("written", ["30/09/2026", "9/30/2026", "30.09.2026", "30 Sep 2026"])
def test_a_reporting_date_that_means_one_day(read, written):
    assert read("", as_of=written).as_of == date(2026, 9, 30)


def test_a_reporting_date_that_could_be_two_days(refusal):
    assert "expected year, month, day" in refusal("", as_of="01/10/2026")


def test_a_no_break_space_after_a_key(read):
    assert read("scale:\u00a0thousands\ncommentary: None").scale == 1000
