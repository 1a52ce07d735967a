"""A bank whose loans may be at most 500% of its capital, for tests of the controls. Deposits fund 90% of assets."""

from tests.support import write_period

MARCH, JUNE, SEPTEMBER, DECEMBER = "2026-03-31", "2026-06-30", "2026-09-30", "2026-12-31"

RULES = """
facts: {capital: {title: Capital, unit: money}}
measures: {loans: {method: balance, where: {category: loans}}}
limits:
  loans: {title: Loans, value: loans / capital, at_most: 500%, warn_at: 480%}
escalation:
  - {when: breach, notify: alco, within: 2 days, action: {title: Reduce it, owner: treasurer, within: 400 days}}
  - {when: breach, after: 2 quarters, notify: board}
"""
BLOCK = "on_failed_control: block\n"


def period(folder, as_of, loans, *, cash=None, capital=100, settings="", more="", rows="", rate=None):
    """`more` names further columns. The savings rate is the month's number, so that no two dates have one book."""
    cash = 1000 - loans if cash is None else cash
    extra = ",x" * more.count(",")
    book = (
        f"id,side,category,balance,rate,rate_type{more}\n"
        f"L,asset,loans,{loans},5,managed{extra}\n"
        f"C,asset,cash,{cash},2,managed{extra}\n"
        f"D,liability,savings,{(loans + cash) * 0.9},{rate or int(as_of[5:7])},managed{extra}\n{rows}"
    )
    return write_period(folder, f"facts: {{capital: {capital}}}\n{settings}", as_of, positions=book)


def statuses(result):
    """Those of the controls that did not pass."""
    return {control.name: control.status for control in result.controls if control.status != "passed"}
