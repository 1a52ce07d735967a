"""A small group in a ledger. Each limit is on loans as a share of capital, which is 1,000 unless a period says."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pytest

import policyengine
from policyengine import InputError, Ledger
from tests.support import POSITIONS_HEADER, write, write_period

Q1, Q2, Q3, Q4 = date(2026, 3, 31), date(2026, 6, 30), date(2026, 9, 30), date(2026, 12, 31)
RULES = """
regimes: []
facts: {capital: {unit: money}}
measures:
  lent: {method: balance, where: {side: asset}}
limits:
  lending: {title: Lending, value: lent / capital, at_most: LIMIT, warn_at: 40%}
"""
TELL_THE_BOARD = "escalation:\n  - {when: breach, notify: board, action: {title: Lend less, owner: treasurer}}\n"


def after(day):
    return day + timedelta(days=5)


@dataclass
class Group:
    """`holding` has the members `north` and `south`. A member may lend 500, and the group 1,000."""

    folder: Path
    location: str

    def __post_init__(self):
        self.policy("north")
        self.policy("south")
        self.policy("holding", members=("north", "south"), limit="100%")

    def policy(self, name, more=TELL_THE_BOARD, *, members=(), limit="50%", by_id=False):
        places = {
            member: f"{{institution: {member}-id}}" if by_id else f"../{member}/policy.yaml" for member in members
        }
        text = f"format: 1\ninstitution: {{id: {name}-id, name: {name.title()} Bank, currency: EUR}}"
        text += RULES.replace("LIMIT", limit) + more
        text += "members:\n" * bool(members) + "".join(f"  {member}: {place}\n" for member, place in places.items())
        return write(self.folder / name / "policy.yaml", text)

    def file(self, name):
        return self.folder / name / "policy.yaml"

    def period(self, name, day, lent, settings="", owed_by=""):
        rows = f"{POSITIONS_HEADER},intragroup\n" + row(day, "asset", lent, owed_by) + row(day, "liability", 2000)
        text = f"facts: {{capital: 1000}}\npartial_book: true\n{settings}"
        return write_period(self.folder / name, text, str(day), positions=rows)

    def whole(self, day, name="holding", settings="", **members):
        """A member is given by what it lends, by its period, or as `recorded`."""
        paths = {
            member: self.period(member, day, given) if isinstance(given, int) else given
            for member, given in members.items()
        }
        listed = "".join(f"  {member}: {path}\n" for member, path in paths.items())
        text = f"facts: {{capital: 1000}}\npartial_book: true\n{settings}\nmembers:\n{listed}"
        return write_period(self.folder / name, text, str(day))

    def check(self, day, *, name="holding", restate=None, dry_run=False, **members):
        period = self.whole(day, name, **members)
        return self.record(name, day, period, restate=restate, dry_run=dry_run)

    def check_alone(self, name, day, lent, settings="", **options):
        return self.record(name, day, self.period(name, day, lent, settings), **options)

    def record(self, name, day, *periods, **options):
        options = {"by": "officer", "today": after(day), "ledger": self.location} | options
        return policyengine.check(self.file(name), *periods, **options)

    def ledger(self, name="holding"):
        return Ledger(self.location, f"{name}-id")

    def govern(self, name, effective=date(2026, 1, 1)):
        version = self.ledger(name).propose_policy(self.file(name), effective=effective, by="officer", today=effective)
        return self.ledger(name).approve_policy(version.id, by="chair", today=effective)


def row(day, side, balance, owed_by=""):
    cells = dict.fromkeys(POSITIONS_HEADER.split(","), "")
    cells |= {"id": side, "side": side, "category": f"term {side}", "currency": "EUR", "balance": str(balance)}
    cells |= {"rate": "4", "rate_type": "fixed", "frequency": "annual", "maturity": f"2031-{day:%m}-15"}
    return ",".join([*cells.values(), owed_by]) + "\n"


def refusal(act, *arguments, **options):
    with pytest.raises(InputError) as raised:
        act(*arguments, **options)
    return str(raised.value)


def lending(result):
    (found,) = (finding for finding in result.findings if finding.rule == "board/lending")
    return found
