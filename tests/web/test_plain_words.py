"""The workbench tells a director what the report does, in the same words."""

import re

import policyengine
from tests.support import write_period
from tests.web.support import BANK, POLICY, TODAY, link, words


def record(site, as_of, facts):
    period = write_period(site.folder, f"scale: millions\nfacts: {{{facts}}}", as_of)
    policyengine.check(site.folder / "policy.yaml", period, ledger=site.folder / "ledger.db", today=TODAY)


def test_a_figure_within_its_limit_has_not_reached_its_warning_level(laptop):
    (laptop.folder / "policy.yaml").write_text(POLICY.replace("at_most: 15%", "at_most: 15%\n    warn_at: 12%"))
    record(laptop, "2026-07-10", "value_loss: 5, capital: 100")
    owner = laptop.visitor("Owner")
    page = words(owner.get(link(owner.get(f"{BANK}/checks/2026-07-10"), "/findings/")))
    assert "Within Short of the 12% warning level" in page


def test_codes_are_kept_under_technical_detail(laptop):
    record(laptop, "2026-07-10", "capital: 100")
    owner = laptop.visitor("Owner")
    for path in (f"{BANK}/checks/2026-07-10", owner.finding()):
        plain, _, technical = words(owner.get(path)).partition("Technical detail")
        assert "does not give “Worst loss of value”" in plain
        assert not re.search(r"\w_\w|`|board/", plain)
        assert "does not give value_loss" in technical


def test_a_check_shows_the_breaches_and_actions_that_ended_before_it(laptop):
    record(laptop, "2026-07-05", "value_loss: 5, capital: 100")
    laptop.ledger.update_action("A-1", note="Hedged", by="Treasurer", today=TODAY)
    laptop.ledger.close_action("A-1", note="The swap is in place.", by="Auditor", today=TODAY)
    record(laptop, "2026-07-10", "value_loss: 5, capital: 100")
    page = words(laptop.visitor("Owner").get(f"{BANK}/checks/2026-07-10"))
    assert "In breach in the last three months, and not now" in page
    assert re.search(r"Closed by Auditor, 14 Jul 2026: .*The swap is in place\.", page)
