from itertools import pairwise
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policyengine.inputs.read.bands import BandError, parse_bands, parse_tenor


@pytest.mark.parametrize(
    ("labels", "edges"),
    [
        ("Under 30 days|30-60|60-90|90-365|1-2 yr.|Over 2 years", [0, 1, 2, 3, 12, 24, inf]),
        ("Sight to one month|One to three months|Three to twelve months|Over one year", [0, 1, 3, 12, inf]),
        ("O/N – 3M|3M – 6M|6M – 1Y|>1Y", [0, 3, 6, 12, inf]),
        ("< 1 Mo.|1 - 3 Mos.|3 - 12 Mos.|> 1 Year", [0, 1, 3, 12, inf]),
        ("0-30 days|31-90 days|91-180 days|181-365 days|1 year +", [0, 1, 3, 6, 12, inf]),
        ("0-3 months|4-6 months|7-12 months|13-24 months|25+ months", [0, 3, 6, 12, 24, inf]),
        ("Up to 1 month|Up to 3 months|Up to 1 year|1 year and over", [0, 1, 3, 12, inf]),
        ("1M|3M|1Y|1.5Y|1.5Y+", [0, 1, 3, 12, 18, inf]),
        ("Not more than 3 months|More than 3 months but not more than 1 year|More than 1 year", [0, 3, 12, inf]),
        ("3 months or less|Over 3 months through 12 months|>1y <=1,5y", [0, 3, 12, 18]),
        ("0-3|3-6|6-12 months|1-2|2-5|5-10 years|10+", [0, 3, 6, 12, 24, 60, 120, inf]),
        ("Next day to 1 month|1 month < t ≤ 3 months", [0, 1, 3]),
        ("Up to 1 year|1-5 years|6-10 years", [0, 12, 60, 120]),
    ],
)
def test_schedules(labels, edges):
    bands = list(parse_bands(labels.split("|")).values())
    expected = list(pairwise(edges))
    assert [(band.lower, band.upper) for band in bands] == expected
    assert [band.label for band in bands] == labels.split("|")


@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        ("Variable Rate|Overnight|O/N|On demand|At call|1 day|Floating", "overnight"),
        ("Non-Interest Bearing|non_interest|Non-rate sensitive|Not interest sensitive|NIB", "non_interest"),
    ],
)
def test_bands_with_no_term(labels, kind):
    assert {band.kind for band in parse_bands(labels.split("|")).values()} == {kind}


def test_up_to_starts_at_zero_where_bands_overlap():
    bands = parse_bands(["Up to 3 months", "3-12 months", "1-3 years", "Up to 3 years", "Up to 1 year"])
    assert (bands["Up to 3 years"].lower, bands["Up to 1 year"].lower) == (0, 0)


def test_a_band_left_out_stays_out():
    assert parse_bands(["Up to 6 months", "6-12 months", "2-3 years"])["2-3 years"].lower == 24


@pytest.mark.parametrize("labels", [["1-3"], ["6-1 years"], ["soon"], ["0 days"], ["01-Mar"]])
def test_labels_that_cannot_be_read(labels):
    with pytest.raises(BandError) as caught:
        parse_bands(labels)
    assert list(caught.value.faults) == labels


def test_tenors():
    assert [parse_tenor(text) for text in ("3M", "1.5 Month", "10 Yr", "1Y6M", "7")] == [0.25, 0.125, 10, 1.5, None]


PIECES = ["0", "1", "3", "30", "1.5", "-", " to ", " ", "up to ", "over ", "+", "d", " months", "y", "O/N", "<"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=5).map("".join) | st.text(max_size=8), max_size=3))
def test_any_labels_are_bands_or_an_error(labels):
    try:
        bands = parse_bands(labels)
    except BandError as error:
        assert error.faults.keys() <= set(labels)
    else:
        assert all(0 <= band.lower < band.upper for band in bands.values() if band.kind == "term")
