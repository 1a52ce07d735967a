import pytest

import policyengine
from tests.explanations.test_deals import BOOK, CURVES, LEGS, OTHER_LEG, POLICY
from tests.support import write_period, write_policy
from tests.web.support import TODAY, Site, words

LOAN = {"deal1_kind": "loan", "deal1_amount": "90", "deal1_term": "5y", "deal1_rate": "4", "deal1_category": "loans"}


@pytest.fixture
def owner(tmp_path):
    files = write_policy(tmp_path / "files", POLICY), write_period(tmp_path / "files", positions=BOOK, curves=CURVES)
    policyengine.check(*files, ledger=tmp_path / "ledger.db", today=TODAY)
    return Site(tmp_path.resolve()).visitor("Owner")


def tried(owner, page=None, **fields):
    return owner.submit(page or owner.get("/at/bank/what-if"), "/what-if", **fields)


def test_a_loan_with_its_funding_and_a_hedge(owner):
    hedge = {"deal2_kind": "swap", "deal2_amount": "30", "deal2_term": "5y"}
    answer = tried(owner, **LOAN, deal1_funded_by="savings", **hedge)
    # Short: 100, less 30 of new savings, plus the swap's floating leg of 30.
    assert "EUR 900 EUR 990" in words(answer)
    assert "EUR 100 EUR 100" in words(answer).partition("(short)")[2].partition("at most")[0]
    assert "EUR 900 EUR 945" in words(tried(owner, answer, deal1_amount="45"))


def test_faults_stand_beside_their_fields_and_nothing_typed_is_lost(owner):
    marked = '"><script>alert(1)</script>'
    refused = tried(owner, **LOAN | {"deal1_amount": marked, "deal1_term": "soon", "deal1_counterparty": marked})
    assert refused.status_code == 422
    assert 'id="field-deal1_amount"' in refused.text and 'id="field-deal1_term"' in refused.text
    answer = tried(owner, refused, deal1_amount="90", deal1_term="5y", deal1_category=marked)
    assert marked in words(answer)
    assert marked not in refused.text + answer.text


def test_an_added_file_survives_another_try_until_it_is_unticked(owner):
    first = tried(owner, add=[("hedge.csv", LEGS + OTHER_LEG)])
    refused = tried(owner, first, fact_value="1")
    second = tried(owner, refused, fact_value="", **LOAN)
    assert "EUR 100 EUR 150" in words(first) and "EUR 100 EUR 150" in words(second)
    assert "EUR 100 EUR 150" not in words(tried(owner, second, keep=None))
    assert owner.site.uploads() == []


def test_a_swap_with_one_leg_is_questioned(owner):
    answer = words(tried(owner, add=[("hedge.csv", LEGS)]))
    assert "Provisional" in answer and "Is a leg of a swap missing?" in answer
