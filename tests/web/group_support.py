"""A group with two members and an outsider. Each limit is on loans as a share of capital.

North is in EUR and lends 400, and 100 more to South. South is in GBP, at 1.25 EUR, and lends 160 GBP and 100 USD.
"""

from datetime import date

from policyengine import Ledger
from policyengine.web.accounts import ROLES, Accounts
from tests.web.mapping_support import answer, confirm
from tests.web.support import CHEAP, PASSWORD, TODAY, Site

JUNE = date(2026, 6, 30)
NAMES = {"holding": "Alpine Holding", "north": "Alpine North", "south": "Alpine South", "other": "Outside Savings"}
GROUP, NORTH, SOUTH = "/at/holding", "/at/north", "/at/south"
RULES = """regimes: []
facts: {capital: {title: Own funds, unit: money}}
measures:
  lent: {title: Loans, method: balance, where: {side: asset}}
limits:
  lending: {title: Lending, value: lent / capital, at_most: 60%}
escalation:
  - {when: breach, notify: board, action: {title: Lend less, owner: treasurer}}
"""
_HEADINGS = "id,side,category,currency,balance,rate,rate_type,frequency,maturity,intragroup\n"


def policy(institution, members=(), rules=RULES):
    currency = "GBP" if institution == "south" else "EUR"
    listed = "".join(f"  {member.title()}: {{institution: {member}}}\n" for member in members)
    head = f"format: 1\ninstitution: {{id: {institution}, name: {NAMES[institution]}, currency: {currency}}}\n"
    of_a_group = f"  - {{when: breach, members: true, notify: board}}\nmembers:\n{listed}"
    return head + rules + (of_a_group if members else "")


def book(*rows):
    """Each row is its id, side, currency, balance and the member that it is with."""
    lines = (
        f"{name},{side},term {side},{code},{amount},4.5,fixed,annual,2031-06-15,{other}\n"
        for name, side, code, amount, other in rows
    )
    return _HEADINGS + "".join(lines)


def north_book(lent=400, to_south=100):
    funding = ("N3", "liability", "EUR", lent + to_south, "")
    return book(("N1", "asset", "EUR", lent, ""), ("N2", "asset", "EUR", to_south, "south"), funding)


def south_book(owed=100):
    lent = (("S1", "asset", "GBP", 160, ""), ("S2", "asset", "USD", 100, ""))
    return book(*lent, ("S3", "liability", "EUR", owed, "north"), ("S4", "liability", "GBP", 150, ""))


def period_files(institution, as_of=JUNE, rows=None, more=""):
    rates = "fx: {USD: 0.7, EUR: 0.8}\n" if institution == "south" else ""
    capital = 200 if institution == "south" else 1000
    settings = f"as_of: {as_of}\nfacts: {{capital: {capital}}}\npositions: book.csv\n{rates}{more}"
    return {"period.yaml": settings, "book.csv": rows or (south_book() if institution == "south" else north_book())}


def record(visitor, institution, as_of=JUNE, rows=None, more="", **fields):
    preview = visitor.upload(*period_files(institution, as_of, rows, more).items(), at=f"/at/{institution}")
    return visitor.submit(preview, "/record", **fields)


def govern(folder, institution, text, *, effective=date(2026, 1, 1), approve=True):
    path = folder / "policies" / f"{institution}.yaml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    ledger = Ledger(folder / "ledger.db", institution)
    version = ledger.propose_policy(path, effective=effective, by="Drafter", today=TODAY)
    if approve:
        ledger.approve_policy(version.id, by="Chair", today=TODAY)


def new_group(folder, *, joined=("north", "south"), rules=RULES):
    """Return a team's workbench with approved policies and no check. Its people are called like `north officer`."""
    accounts = Accounts(folder, CHEAP)
    for institution in NAMES:
        govern(folder, institution, policy(institution, ("north", "south") * (institution == "holding"), rules))
        for role in ROLES:
            accounts.add(f"{institution} {role}", PASSWORD)
            accounts.grant(f"{institution} {role}", role, institution, "Administrator")
    for member in joined:
        Ledger(folder / "ledger.db", member).join_group("holding", by=f"{member} approver", today=TODAY)
    return Site(folder.resolve())


def record_members(site, as_of=JUNE):
    for member in ("north", "south"):
        record(site.visitor(f"{member} officer"), member, as_of)


def consolidation(officer, as_of=JUNE, answers=None, **fields):
    """Return the group's preview, with capital of 1,379 and the dollar at 0.895."""
    form = officer.submit(officer.get(f"{GROUP}/members?as_of={as_of}"), "/consolidate", **fields)
    while "Confirm the layout" in form.text:
        form = confirm(officer, form)
    usual = {"Own funds": "1379", "EUR for one GBP": "1.25", "EUR for one USD": "0.895"}
    return answer(officer, form, usual | (answers or {}))


def ledger_of(site, institution):
    return Ledger(site.folder / "ledger.db", institution)


def lending(result):
    return next(finding for finding in result.findings if finding.rule == "board/lending")
