import pytest

from tests.inputs.samples import days

POSITIONS = "positions: book.csv"


def maturing(*cells):
    rows = (f"L{number},asset,loans,100,4,fixed,annual,{cell}" for number, cell in enumerate(cells))
    return "\n".join(["id,side,category,balance,rate,rate_type,frequency,maturity", *rows])


@pytest.mark.parametrize(
    "cells",
    [
        ["63036"],
        ["63036", "20327", "111528"],
        ["63036", "20327", "63236"],
        ["63036", "2030-01-31"],
        ["360630"],
        ["63036", "63021"],
    ],
)
def test_numbers_that_could_be_dates_without_their_slashes_are_asked_about_once(refusal, cells):
    (told,) = refusal(POSITIONS, book=maturing(*cells)).splitlines()
    assert "`date_order: day_number`" in told


@pytest.mark.parametrize(
    ("order", "cells", "expected"),
    [
        ("month_first", ["63036", "10327", "111528"], ["2036-06-30", "2027-01-03", "2028-11-15"]),
        ("day_first", ["30636", "150227"], ["2036-06-03", "2027-02-15"]),
        ("year_first", ["360630"], ["2036-06-30"]),
        ("year_first", ["27-Feb-15", "15 Feb 2028"], ["2027-02-15", "2028-02-15"]),
        ("day_number", ["51136"], ["2040-01-01"]),  # 140 years with 34 leap days, from day 2
    ],
)
def test_the_setting_says_what_such_numbers_are(read, order, cells, expected):
    period = read(f"positions: {{file: book.csv, date_order: {order}}}", book=maturing(*cells))
    assert days(period.positions["maturity"]) == expected


def test_day_numbers_that_mostly_spell_no_date_need_no_setting(read):
    positions = read(POSITIONS, book=maturing("49856", "47484", "51136")).positions
    assert days(positions["maturity"]) == ["2036-06-30", "2030-01-01", "2040-01-01"]


@pytest.mark.parametrize("cell", ["31/04/2030", "29/02/2030", "00/05/2030", "15/13/2030", "15/00/2030"])
def test_a_day_that_the_calendar_lacks_is_refused_among_sound_ones(refusal, cell):
    told = refusal("positions: {file: book.csv, date_order: day_first}", book=maturing("29/02/2028", cell, "1.3.2030"))
    assert [line.split(":")[1] for line in told.splitlines()] == ["3"]
