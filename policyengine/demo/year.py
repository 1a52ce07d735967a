"""Lives through the fictional bank's quarters: each is checked and recorded, and its officers answer what came up."""

from datetime import date, timedelta

from policyengine.demo.bank import DemoBank
from policyengine.evaluation.result import Result
from policyengine.ledger.access import Access
from policyengine.loading import read_inputs
from policyengine.recordkeeping import Ledger
from policyengine.service import record

OFFICER = "Compliance officer"

_CLOSING_THE_BOOKS = timedelta(days=9)


def record_quarters(bank: DemoBank) -> list[Result]:
    """The last quarter's notices, actions and duties are left open, for the user to take up."""
    ledger = Ledger(bank.ledger)
    results: list[Result] = []
    for quarter in read_inputs(bank.policy, bank.periods):
        if results:
            _answer(ledger, results[-1], results[-1].checked_on + timedelta(days=1))
        today = quarter.period.as_of + _CLOSING_THE_BOOKS
        results.append(record(Access(bank.ledger), [quarter], by=OFFICER, today=today).result)
    return results


def _answer(ledger: Ledger, result: Result, today: date) -> None:
    for notice in result.notices:
        if notice.state == "issued":
            ledger.acknowledge(notice.id, by=result.roles[notice.to[0]], today=today, by_hand=True)
    for action in result.actions:
        ledger.update_action(
            action.id,
            by=result.roles[action.owner],
            today=today,
            root_cause="Long fixed-rate lending and bond purchases were funded with short deposits.",
            plan="Close the mortgage campaign, stop buying long bonds, and price a pay-fixed swap.",
        )
    for duty in ledger.duties(today=today):
        if duty.state == "unattested" or (duty.state != "done" and duty.period_end and duty.period_end <= today):
            ledger.attest(duty.rule, note="Done and minuted.", by=OFFICER, today=today, period_end=duty.period_end)
