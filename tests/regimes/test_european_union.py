"""The simplified methodology against its Annex, and a check that was recorded before `eu-2024` was corrected."""

import shutil
from datetime import date

import pytest

from policyengine import Ledger, check
from policyengine.basics import shipped
from policyengine.rules.reading import catalogue, loading
from tests import support
from tests.support import ROOT, write_period, write_policy

#: Point 5 of the Annex to Delegated Regulation (EU) 2024/857: the per cent in each band, from overnight on.
ANNEX = {
    "base_core": {
        "retail_transactional": "30.77 1.15 2.31 3.46 3.46 3.46 6.92 6.92 13.85 13.85 13.85",
        "retail_non_transactional": "46.15 1.00 2.00 2.99 2.99 2.99 5.98 5.98 11.97 11.97 5.98",
        "non_retail": "61.54 0.80 1.60 2.40 2.40 2.40 4.81 4.81 9.62 9.62",
    },
    "falling_core": {
        "retail_transactional": "10.00 1.50 3.00 4.50 4.50 4.50 9.00 9.00 18.00 18.00 18.00",
        "retail_non_transactional": "30.00 1.30 2.59 3.89 3.89 3.89 7.78 7.78 15.55 15.55 7.78",
        "non_retail": "50.00 1.04 2.08 3.12 3.12 3.12 6.25 6.25 12.51 12.51",
    },
    "rising_core": {
        "retail_transactional": "51.54 0.81 1.62 2.42 2.42 2.42 4.85 4.85 9.69 9.69 9.69",
        "retail_non_transactional": "62.31 0.70 1.39 2.09 2.09 2.09 4.19 4.19 8.38 8.38 4.19",
        "non_retail": "73.08 0.56 1.12 1.68 1.68 1.68 3.37 3.37 6.73 6.73",
    },
}


@pytest.mark.parametrize("core", ANNEX)
def test_the_simplified_edition_gives_the_shares_in_the_annex(tmp_path, core):
    segments = ANNEX[core]
    body = f"""
        assumptions: {{deposits: {{{", ".join(f"{name}: {{segment: {name}}}" for name in segments)}}}}}
        measures:
          slotted: {{like: deposits_by_band, prescribed: {{deposits: {{core: {core}, run_off_over: core_term}}}}}}
    """
    gap = "side,category,band,amount\n" + "".join(f"liability,{name},Overnight,100\n" for name in segments)
    result = support.check(write_policy(tmp_path, body, regimes="eu-2024-simplified"), write_period(tmp_path, gap=gap))
    for segment, printed in segments.items():
        shares = [float(share) for share in printed.split()]
        found = [
            figure.value
            for figure in result.measures
            if figure.name == "board/slotted" and figure.scope["segment"] == segment
        ]
        # The Annex bends a last digit here and there, so that each line adds up to 100.
        assert found == pytest.approx(shares + [0] * (19 - len(shares)), abs=0.0101)


def forget_shipped_rules():
    for module in (catalogue, loading):
        for cached in vars(module).values():
            getattr(cached, "cache_clear", lambda: None)()


def recorded_before(tmp_path, monkeypatch, old_text, new_text):
    """Return how the EU's sample replays, once recorded by a release whose `eu-2024` had other words."""
    earlier = shutil.copytree(ROOT / "regimes", tmp_path / "earlier" / "regimes") / "eu-2024.yaml"
    assert new_text in earlier.read_text()
    earlier.write_text(earlier.read_text().replace(new_text, old_text))
    files, ledger = (ROOT / "policies/eba.yaml", ROOT / "fixtures/sample-eba/2026-09-30"), tmp_path / "ledger.db"
    try:
        with monkeypatch.context() as patch:
            patch.setattr(shipped, "_PACKAGE", tmp_path / "earlier" / "policyengine")
            forget_shipped_rules()
            check(*files, ledger=ledger, today=date(2026, 10, 9))
    finally:
        forget_shipped_rules()
    (replayed,) = Ledger(ledger).replay()
    return replayed.differences


def test_a_replay_starts_by_saying_how_the_edition_was_corrected(tmp_path, monkeypatch):
    reason, *figures = recorded_before(tmp_path, monkeypatch, "", "    prepayment_multiplier: prepayment_multiplier\n")
    assert "regimes/eu-2024.yaml" in reason and "follow the scenario" in reason
    assert any(line.startswith("eu-2024/outlier was") for line in figures)


def test_a_revision_that_moves_no_figure_is_no_difference(tmp_path, monkeypatch):
    assert recorded_before(tmp_path, monkeypatch, "# --- Its rules ---", "# --- What the rules ask ---") == ()
