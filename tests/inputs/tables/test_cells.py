import math
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policyengine.inputs.formats.dates import parse_date, shown_order
from policyengine.inputs.formats.numbers import parse_number, parse_numbers, shown_mark
from policyengine.inputs.formats.tables import text_array
from policyengine.inputs.infer.titles import scale_in_title

seeded = settings(derandomize=True, deadline=None, max_examples=150)


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("£4,250,000.50", "point", 4250000.5),
        ("4.250.000,50 €", "comma", 4250000.5),
        ("4\u202f250\u00a0000,5", "comma", 4250000.5),
        ("4’250’000.50", "point", 4250000.5),
        ("42,50,000.50", "point", 4250000.5),
        ("(1,500)", "point", -1500),
        ("$ (1,500.00)", "point", -1500),
        ("($1,500)", "point", -1500),
        ("1500-", "point", -1500),
        ("−1500", "point", -1500),
        ("HK$-12", "point", -12),
        ("EUR 12", "comma", 12),
        ("1.5E+06", "point", 1.5e6),
        ("１２３", "point", 123),
        ('="0012"', "point", 12),
        ("-", "point", 0),
        (" $ -   ", "point", 0),
        ("-0-", "point", 0),
    ],
)
def test_numbers(text, mark, number):
    assert parse_number(text, mark) == (number, 0)
    assert parse_numbers(text_array([text]), mark).values.tolist() == [number]


@pytest.mark.parametrize(
    "text", ["1,5", "12,34,5", "1.2.3", "(5", "--5", "-(5)", "5m", "inf", "1e999", "0x10", "1_0", "5 DR"]
)
def test_what_is_not_a_number(text):
    assert parse_numbers(text_array([text]), "point").unreadable.all()


@pytest.mark.parametrize(
    ("texts", "mark"),
    [(["1,500", "2,5"], "comma"), (["1.500", "0.125"], "point"), (["1.500.000"], "comma"), (["1,500", "20"], None)],
)
def test_the_decimal_mark_is_the_columns(texts, mark):
    assert shown_mark(text_array(["7"] * 2000 + texts)) == mark


@seeded
@given(st.integers(-(10**14), 10**14), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]), st.booleans())
def test_a_written_amount_reads_back(cents, marks, in_brackets):
    digits = f"{abs(cents) // 100:,}.{abs(cents) % 100:02}".translate(str.maketrans(",.", marks))
    text = digits if cents >= 0 else f"({digits})" if in_brackets else f"-{digits}"
    values = text_array([text])
    assert parse_numbers(values, shown_mark(values)).values[0] == cents / 100


@seeded
@given(st.text("0123456789.,-+() '$€%eE", max_size=9) | st.text(max_size=12), st.sampled_from(["point", "comma"]))
def test_reading_in_bulk_agrees_with_reading_singly(text, mark):
    bulk = parse_numbers(text_array([text]), mark)
    try:
        number = parse_number(text, mark)[0]
    except ValueError:
        assert bulk.unreadable[0]
    else:
        assert bulk.values[0] == number or (math.isnan(number) and math.isnan(bulk.values[0]))


@pytest.mark.parametrize(
    "text",
    [
        *("2036-06-30", "2036/6/30", "20360630", "2036-06-30 00:00:00", "2036-06-30T23:59:59.000+01:00", "30/06/2036"),
        *("30.06.36", "30-Jun-36", "30JUN2036", "30JUN2036:00:00:00", "30th June 2036", "June 30, 2036", "2036-Jun-30"),
        *(
            "Monday, 30 June 2036",
            "30/6/2036 12:00 AM",
            "30. Juni 2036",
            "30 de junio de 2036",
            "2036年6月30日",
            "49856",
        ),
    ],
)
def test_dates(text):
    assert parse_date(text, "day_first") == date(2036, 6, 30)


def test_a_two_digit_year_looks_back_only_where_the_column_does():
    assert parse_date("1/2/76", "month_first") == date(2076, 1, 2)
    assert parse_date("1/2/90", "month_first", is_past=True) == date(1990, 1, 2)


@seeded
@given(
    st.dates(date(2000, 1, 1), date(2099, 12, 31)), st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%m-%d-%Y", "%d %b %y"])
)
def test_a_written_date_reads_back(day, pattern):
    order = shown_order([day.strftime(pattern), date(2030, 1, 31).strftime(pattern)])[0]
    assert parse_date(day.strftime(pattern), order) == day


@seeded
@given(
    st.text("0123456789/-. :TJun", max_size=14) | st.text(max_size=12),
    st.sampled_from([None, "month_first", "year_first"]),
)
def test_any_text_is_a_date_or_an_error(text, order):
    with suppress(ValueError):
        assert isinstance(parse_date(text, order), date | None)


@pytest.mark.parametrize(
    ("title", "scale"),
    [
        *(
            (title, "thousands")
            for title in ("Matching report ($000's)", "in thousands", "£'000", "HKD'000", "TEUR", "balance_000")
        ),
        *((title, "millions") for title in ("EUR millions", "Balance (£m)", "in Mio. EUR", "$MM")),
        *(
            (title, None)
            for title in ("Loans over 250,000", "Report 2000", "Run 10:00:00.000", "Branch 0001", "Thousand Oaks Bank")
        ),
    ],
)
def test_a_scale_in_a_title(title, scale):
    assert scale_in_title(title) == scale
