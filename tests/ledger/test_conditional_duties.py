"""A duty that applies only while a limit is in breach is owed for just those periods."""

from datetime import date

import pytest

import policyengine
from tests.support import write_period, write_policy

RULES = """
facts: {loss: {unit: ratio}}
limits: {outlier: {value: loss, at_most: 15%}}
duties: {plan: {title: Plan, every: quarter, within: 30 days, applies_while: {outlier: breach}}}
"""
QUARTERS = [date(2025, 12, 31), date(2026, 3, 31), date(2026, 6, 30), date(2026, 9, 30)]


def recorded(tmp_path, losses):
    for as_of, loss in zip(QUARTERS, losses, strict=False):
        today = date.fromordinal(as_of.toordinal() + 10)
        period = write_period(tmp_path, f"facts: {{loss: {loss}%}}", str(as_of))
        result = policyengine.check(write_policy(tmp_path, RULES), period, ledger=tmp_path / "ledger.db", today=today)
    return result


@pytest.mark.parametrize(
    ("losses", "owed"),
    [
        ([10, 10, 10, 10], []),
        ([10, 10, 10, 20], [(3, "due")]),
        ([10, 20, 10, 10], [(1, "overdue")]),
        ([20, 10, 10, 20], [(0, "overdue"), (3, "due")]),
    ],
)
def test_it_is_owed_for_the_quarters_in_which_it_applied(tmp_path, losses, owed):
    result = recorded(tmp_path, losses)
    assert [(QUARTERS.index(duty.period_end), duty.state) for duty in result.duties] == owed
    assert not any("duties no longer" in caution for caution in result.cautions)


def test_it_can_be_attested_after_it_has_stopped_applying(tmp_path):
    result = recorded(tmp_path, [20, 10])
    assert [found.rule for found in result.findings if found.kind == "duty"] == ["board/plan"]
    ledger, today = policyengine.Ledger(tmp_path / "ledger.db"), date(2026, 4, 20)
    assert ledger.attest("plan", note="Sent", by="Officer", today=today).period_end == QUARTERS[0]
    assert [duty.state for duty in ledger.duties(today=today)] == ["done"]
