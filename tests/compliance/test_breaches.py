"""The states of a breach, which are the same whether its history is a list of periods or a ledger."""

import pytest

from policyengine import service
from policyengine.compliance.breaches import advance
from policyengine.compliance.history import PeriodHistory
from policyengine.compliance.procedure import procedure_of
from policyengine.evaluation.evaluator import measure
from policyengine.ledger.access import Access
from policyengine.ledger.review import LedgerHistory
from tests.ledger.support import RULES, Bank, day

LOOSER = RULES.replace("at_most: 15%", "at_most: 20%")
#: Each check's date, loss and rules, and the state in which it leaves the breach of a limit of 15.
COURSE = [
    ("2022-03-31", 10, RULES, None),
    ("2022-06-30", 16, RULES, "new"),
    ("2022-09-30", 17, RULES, "continuing"),
    ("2022-12-31", None, RULES, "not_evaluated"),
    ("2023-03-31", 14, RULES, "cured"),
    ("2023-06-30", 13, RULES, "past"),
    ("2023-09-30", 16, RULES, "recurring"),
    ("2023-12-31", 17, LOOSER, "cure_doubted"),
    ("2026-03-31", 16, RULES, "new"),
]


def state_in(history):
    transitions = advance(history.breaches(), history.now, history.latest_first(), history.restated_away())
    return transitions["board/loss"].state if transitions else None


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path, str(tmp_path / "ledger.db"))


def recorded_state(bank, as_of):
    with Access(bank.location).reading() as ledger:
        return state_in(LedgerHistory(ledger, day(as_of)))


def test_periods_and_a_ledger_take_a_breach_through_the_same_states(bank):
    earlier = []
    for as_of, loss, rules, expected in COURSE:
        bank.adopt(rules=rules)
        (given,) = bank.inputs(as_of, loss)
        bank.check(as_of, loss)
        measured = measure(given.rulebook, given.period, day(as_of), earlier)
        from_periods = state_in(PeriodHistory(measured, procedure_of(given.rulebook), earlier))
        assert (from_periods, recorded_state(bank, as_of)) == (expected, expected), as_of
        earlier.append(service.evaluate(given.rulebook, given.period, day(as_of), earlier))


def test_a_breach_that_a_restatement_ends_is_not_cured(bank):
    bank.check("2026-03-31", 16), bank.check("2026-06-30", 16)
    assert bank.check("2026-06-30", 10, restate="A typing error.").cured == ()
    assert recorded_state(bank, "2026-06-30") == "restated"
