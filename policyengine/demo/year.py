"""Lives through the fictional bank's year: its board approves the policy, and each quarter is checked and answered."""

from datetime import date, timedelta

from policyengine.basics.dates import add_months, long_date
from policyengine.demo.bank import DemoBank
from policyengine.evaluation.result import Result
from policyengine.ledger.access import Access
from policyengine.ledger.proposals import propose
from policyengine.recordkeeping import Ledger
from policyengine.rules.reading.loading import load_kept_policy

OFFICER, CHAIR = "Compliance officer", "Board chair"

_CLOSING_THE_BOOKS = timedelta(days=9)
#: The board adopts the policy, and a year later tightens one limit to what the folder's policy.yaml says.
_ADOPTED_ON, _CHANGED_ON = date(2025, 6, 26), date(2026, 6, 25)
_LIMIT_BEFORE, _LIMIT_NOW = "at_most: 50%", "at_most: 45%"


def record_quarters(bank: DemoBank) -> list[Result]:
    """Return each quarter's result. The last one's notices, actions and duties are left open for the user."""
    ledger, policy = Ledger(bank.ledger), bank.policy.read_text(encoding="utf-8")
    first = policy.replace(_LIMIT_NOW, _LIMIT_BEFORE).replace(str(_CHANGED_ON), str(_ADOPTED_ON))
    _adopt(bank, first, _ADOPTED_ON, "The annual review of the policy.")
    results: list[Result] = []
    for period in bank.periods:
        if results:
            _answer(ledger, results[-1], results[-1].checked_on + timedelta(days=1))
        today = date.fromisoformat(period.name) + _CLOSING_THE_BOOKS
        if today > _CHANGED_ON and len(ledger.list_policies()) == 1:
            _adopt(bank, policy, _CHANGED_ON, "Fixed-rate lending has grown quickly, and should be held back sooner.")
        results.append(ledger.record(period, by=OFFICER, today=today))
    return results


def _adopt(bank: DemoBank, text: str, meeting: date, reason: str) -> None:
    """The officer proposes the policy a week before the board meets, and it has effect from the next month."""
    version = propose(
        Access(bank.ledger),
        load_kept_policy({bank.policy.name: text.encode()}),
        effective=add_months(meeting.replace(day=1), 1),
        reason=reason,
        by=OFFICER,
        today=meeting - timedelta(days=7),
    )
    minute = f"Board meeting of {long_date(meeting)}, item 4."
    Ledger(bank.ledger).approve_policy(version.id, by=CHAIR, today=meeting, minute=minute)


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
