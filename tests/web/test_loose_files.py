"""Finding the period among files that a browser sent without their folders."""

import io

import openpyxl
import pytest

from tests.web.support import BANK, period, words, zipped

ROWS = [["id", "side", "category", "Owed", "rate_type"], ["L1", "asset", "loans", 40, "non_interest"]]
BOOK = "id,side,category,balance,rate_type\nL1,asset,loans,40,non_interest\n"
LAYOUT = ("ours.yaml", "columns: {balance: Owed}\n")
FILE, LAYOUT_PATH = "../../exports/ours.xlsx", "../layouts/ours.yaml"


def workbook(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(stream := io.BytesIO())
    return stream.getvalue()


def naming(positions, name="period.yaml"):
    return name, f"{period()[1]}positions: {positions}\n"


EXPORT = ("ours.xlsx", workbook(Loans=ROWS))
SETTINGS = [["as_of", "2026-09-30"], ["scale", "millions"], ["facts.value_loss", 17], ["facts.capital", 100]]


@pytest.mark.parametrize(
    "settings",
    [
        naming(f"{{file: {FILE}, layout: {LAYOUT_PATH}}}"),
        naming(r"{file: exports\ours.xlsx, layout: ours.yaml}", "September.yaml"),
        ("September.xlsx", workbook(period=[*SETTINGS, ["positions.file", FILE], ["positions.layout", LAYOUT_PATH]])),
    ],
    ids=lambda settings: settings[0],
)
def test_a_period_its_layout_and_its_export_are_read_recorded_and_replayed(laptop, settings):
    owner = laptop.visitor("Owner")
    preview = owner.upload(settings, LAYOUT, EXPORT, ("spare.csv", "x"))
    assert "Total assets EUR 40,000,000" in words(preview) and "Not read: spare.csv." in words(preview)
    (upload,) = laptop.uploads()
    assert all(each.is_relative_to(upload / "period") for each in laptop.folder.parent.rglob("ours.*"))
    assert "is recorded" in words(owner.record(preview))
    assert "give the recorded figures" in words(owner.post(f"{BANK}/checks/2026-09-30/replay"))
    assert "Total assets EUR 40,000,000" in words(owner.upload(latest="yes"))


@pytest.mark.parametrize(
    ("positions", "told"),
    [
        ("[east/book.csv, west/book.csv]", "names 'east/book.csv' and 'west/book.csv', and a browser sends no folders"),
        (r"C:\exports\book.csv", "a place on your computer; write just 'book.csv' there"),
        ("[../east/book.csv, more.csv]", "period.yaml Where What is wrong Line 4 'more.csv' does not exist"),
    ],
)
def test_a_file_that_cannot_be_placed_or_did_not_come_is_told(laptop, positions, told):
    page = words(laptop.visitor("Owner").upload(naming(positions), ("book.csv", BOOK)))
    assert told in page and "(folder)" not in page


def test_a_zip_files_folders_are_taken_as_they_are(laptop):
    files = {"q3/period.yaml": naming("../q2/book.csv")[1], "q3/book.csv": BOOK}
    assert "'../q2/book.csv' does not exist" in words(laptop.visitor("Owner").upload(zipped(files)))


def test_a_rival_to_the_period_is_refused_as_by_the_command_unless_it_is_its_table(laptop):
    owner = laptop.visitor("Owner")
    rival = ("period.xlsx", workbook(period=[["as_of", "2026-12-31"]]))
    assert "could be the period as well as period.yaml" in words(owner.upload(period(), rival))
    table = ("period.xlsx", EXPORT[1])
    assert "Record the period" in words(owner.upload(naming("{file: period.xlsx, layout: ours.yaml}"), LAYOUT, table))
