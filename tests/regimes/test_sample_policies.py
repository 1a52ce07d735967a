"""The sample policies, with their periods."""

from datetime import date, timedelta

import pytest

from policyengine import check
from policyengine.authoring.linting.running import lint
from tests.support import FIXTURES, ROOT

STATUSES = {"iom": "warning", "ontario": "breach", "hkma": "warning", "eba": "warning", "nbrm": "warning"}
STATUSES |= {"eu-simplified": "warning", "osfi": "within", "pra": "warning", "ncua": "warning"}


@pytest.mark.parametrize("name", STATUSES)
def test_each_period_passes_every_control_and_has_every_rule_evaluated(name):
    policy, periods = ROOT / f"policies/{name}.yaml", sorted((FIXTURES / f"sample-{name}").iterdir())
    today = date.fromisoformat(periods[-1].name) + timedelta(days=22)
    results = [check(policy, *periods[: count + 1], today=today) for count in range(len(periods))]
    for result in results:
        assert (result.provisional, result.cautions) == (False, ())
        assert [note for note in result.notes if "does not balance" in note] == []
        assert [each.explanation for each in result.findings if each.status == "not_evaluated"] == []
    assert results[-1].status == STATUSES[name]


@pytest.mark.parametrize("name", STATUSES)
def test_it_lints_clean_on_its_reporting_date(name):
    as_of = date.fromisoformat(max((FIXTURES / f"sample-{name}").iterdir()).name)
    assert lint([str(ROOT / f"policies/{name}.yaml")], as_of).problems == ()
