"""What may make the verdict wrong is told as a caution, and little else is."""

from pathlib import Path

import pytest

import policyengine

BOOK = "id,side,category,balance,rate_type\nA,asset,loans,1000,managed\n"
POLICY = """format: 1
institution: {id: bank, name: Bank, currency: GBP}
regimes: []
facts: {capital: {title: Capital, unit: money}}
limits:
  gearing: {title: Gearing, value: capital / total_assets, at_least: 5%}
"""


@pytest.mark.parametrize(
    ("title", "is_caution"),
    [
        ("Loans as at 31 March 2026", True),
        ("Loans as at 31 December 2026", True),
        ("Loans for the quarter ended 30/06/2026", True),
        ("Loan book - March 2026", True),
        ("Printed 2 April 2026", True),
        ("Loans as at 29 September 2026", False),
        ("Loans as at 30 September 2026\nRates as at 1 September 2026", False),
        ("Loan book - September 2026\nForm of March 2026", False),
        ("Printed 14 October 2026", False),
        ("Previous report 30 June 2026", False),
        ("Base rate 4.00% from 7 August 2026", False),
        ("Return under the rules of March 2017", False),
    ],
)
def test_a_title_for_another_date(read, title, is_caution):
    period = read("positions: book.csv", book=f"{title}\n{BOOK}")
    caution = f"book.csv: its title says '{title}', but the period is 30 September 2026."
    assert [failure.explanation for failure in period.failures] == [caution] * is_caution


@pytest.mark.parametrize(("name", "count"), [("loans_2026-06-30", 1), ("loans_20260930", 0), ("report_4012", 0)])
def test_a_file_named_for_an_earlier_date(read, name, count):
    assert len(read(f"positions: {name}.csv", **{name: BOOK}).failures) == count


def test_a_caution_reaches_the_result_once(read, folder):
    (failure,) = read("positions: book.csv\nfacts: {capital: 100}", book=f"As at 31 March 2026\n{BOOK}").failures
    caution = failure.explanation
    Path("policy.yaml").write_text(POLICY)
    result = policyengine.check("policy.yaml", folder)
    assert caution in result.cautions
    assert result.notes.count(caution) == 1


@pytest.mark.parametrize("written", ["£17,500,000", "£ 17.5 million", "17500000£"])
def test_a_fact_may_have_the_sign_of_the_institutions_currency(read, written):
    quantity = read(f"facts:\n  capital: {written}").facts["capital"].quantity
    assert (quantity.value, quantity.currency) == (17_500_000, "GBP")


@pytest.mark.parametrize("written", ["$100", "€100", "HK$100"])
def test_but_not_that_of_another(read, folder, written):
    read(f"positions: book.csv\nfacts:\n  capital: {written}", book=BOOK)
    Path("policy.yaml").write_text(POLICY)
    with pytest.raises(policyengine.InputError, match="not in the institution's currency"):
        policyengine.check("policy.yaml", folder)


def test_a_file_in_thousands_is_offered_its_own_scale_first(refusal):
    told = refusal("positions: book.csv", book=f"Loans (£000)\n{BOOK}")
    assert told.index("`{file: book.csv, scale: thousands}`") < told.index("the period's `scale`")
