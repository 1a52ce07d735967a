"""Which edits of a policy are changes of rule, and how each is described."""

import shutil
from datetime import date

import pytest

from policyengine.basics.shipped import shipped_folder
from policyengine.governance.changes import changes_between
from policyengine.governance.substance import parts_that_differ
from policyengine.rules.reading.loading import load_kept_policy, load_policy

START = date(2026, 1, 1)
SAMPLES = [
    path for path in sorted((shipped_folder("regimes").parent / "policies").glob("*.yaml")) if "." not in path.stem
]
POLICY = """\
format: 1
title: Rate risk policy
institution: {id: bank, name: The Bank, currency: EUR}
regimes: [rules/island.yaml]
assumptions:
  prepayment: {mortgages: 6%}
facts:
  capital: {unit: money}
  spare: {unit: money}
measures:
  loans: {title: Loans, method: balance, where: {category: [mortgages, cards], note: watch}}
  unread: {formula: spare * 2}
limits:
  loans: {title: Loans to capital, value: loans / capital, at_most: 15%, warn_at: 12%}
  floor: {title: Capital, value: capital, at_least: EUR 100}
controls:
  ledger: {title: Agrees, value: capital / total_assets, at_most: 50%}
duties:
  review: {title: Review it, every: year}
roles:
  alco: {name: ALCO, email: alco@example.org}
  board: {name: Board, email: board@example.org}
escalation:
  - {when: breach, notify: [alco, board], within: 2 days, action: {title: Reduce it, owner: alco}}
  - {when: warning, notify: alco}
"""
HEIR = "format: 1\nid: island\ntitle: Island rules\nextends: ../../base.yaml\n"
BASE = """\
format: 1
id: base
title: Base rules
facts: {loss: {unit: money}}
limits:
  loss: {title: Loss, value: loss, at_most: EUR 20, force: binding, cite: Rule 1}
escalation:
  - {when: breach, notify: supervisor, within: 5 days}
"""


def load(folder, *edits):
    """Each edit is a pair of texts, and is made in whichever file has the first."""
    texts = {"bank/policy.yaml": POLICY, "bank/rules/island.yaml": HEIR, "base.yaml": BASE}
    for old, new in edits:
        (name,) = (name for name, text in texts.items() if old in text)
        texts[name] = texts[name].replace(old, new, 1)
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return load_policy(folder / "bank/policy.yaml")


def changes(tmp_path, *edits):
    return changes_between(load(tmp_path / "old"), load(tmp_path / "new", *edits), START)


@pytest.mark.parametrize(
    "edit",
    [
        ("title: Rate risk policy", "# A comment\ntitle: Another name"),
        ("name: The Bank", "name: The New Bank"),
        ("title: Loans to capital", "title: Lending, note: As agreed"),
        ("loans / capital, at_most: 15%", "(loans/capital), at_most: 1500bp"),
        ("[mortgages, cards]", "[cards, mortgages]"),
        ("[alco, board]", "[board, alco]"),
        ("title: Reduce it", "title: Bring it down"),
        ("title: Review it", "title: Look it over"),
        ("name: ALCO", "name: The committee"),
        ("board@example.org", "chair@example.org"),
        ("spare * 2", "spare * 3"),
        ("  unread: {formula: spare * 2}\n", ""),
        ("regimes:", "approved: {by: board, on: 2026-05-20}\non_failed_control: caution\nregimes:"),
        ("cite: Rule 1", "cite: Rule 2"),
        ("title: Island rules", "title: The island's rules"),
    ],
)
def test_names_addresses_wording_and_unread_measures_are_not_rules(tmp_path, edit):
    assert not [change for change in changes(tmp_path, edit) if change.is_rule]


def test_the_order_of_steps_is_not_a_rule(tmp_path):
    step = "  - {when: warning, notify: alco}\n"
    first = "  - {when: breach, notify: [alco"
    assert not [change for change in changes(tmp_path, (step, ""), (first, step + first)) if change.is_rule]


@pytest.mark.parametrize(
    ("edit", "topic", "change"),
    [
        (("at_most: 15%", "at_most: 20%"), "limit", "loosened"),
        (("at_most: 15%", "below: 15%"), "limit", "tightened"),
        (("warn_at: 12%", "warn_at: 13%"), "limit", "loosened"),
        (("at_least: EUR 100", "at_least: EUR 200"), "limit", "tightened"),
        (("at_most: 15%", "at_most: 15%, changes: [{from: 2027-01-01, at_most: 30%}]"), "limit", "loosened"),
        (("  floor: {title: Capital, value: capital, at_least: EUR 100}\n", ""), "limit", "dropped"),
        (("  floor:", "  more: {value: spare, at_most: EUR 1}\n  floor:"), "limit", "added"),
        (("loans / capital", "capital / loans"), "limit", "changed"),
        (("at_most: 15%", "at_most: 15%, unless: capital > EUR 5"), "limit", "changed"),
        (("[mortgages, cards]", "[mortgages]"), "limit", "changed"),
        (("note: watch", "note: sound"), "limit", "changed"),
        (("at_most: EUR 20", "at_most: EUR 30"), "limit", "loosened"),
        (("[rules/island.yaml]", "[]"), "limit", "dropped"),
        (("mortgages: 6%", "mortgages: 9%"), "assumption", "changed"),
        (("[alco, board]", "[alco]"), "escalation", "loosened"),
        (("within: 2 days", "within: 9 days"), "escalation", "loosened"),
        (("within: 2 days", "within: 2 days, together: true"), "escalation", "added"),
        (("within: 5 days", "within: 9 days"), "escalation", "loosened"),
        (("name: Board,", "name: Board, outside: true,"), "escalation", "added"),
        (("at_most: 50%", "at_most: 60%"), "control", "loosened"),
        (("regimes:", "on_failed_control: block\nregimes:"), "control", "tightened"),
        (("regimes:", "control_thresholds: {change: {total: 90%}}\nregimes:"), "control", "loosened"),
        (("every: year", "every: quarter"), "duty", "tightened"),
        (("currency: EUR}", "currency: EUR, year_end: March}"), "other", "added"),
    ],
)
def test_a_change_of_rule_is_found_and_described(tmp_path, edit, topic, change):
    first = changes(tmp_path, edit)[0]
    assert (first.topic, first.change) == (topic, change)


def test_a_moved_bound_is_told_once_by_its_title(tmp_path):
    (change,) = changes(tmp_path, ("at_most: 15%", "at_most: 20%"))
    assert change.explanation == "Loans to capital: loosened, from at most 15% to at most 20%."


@pytest.mark.parametrize("is_absolute", [False, True])
def test_a_kept_policy_needs_none_of_its_files(tmp_path, is_absolute):
    edits = [("../../base.yaml", (tmp_path / "a/base.yaml").as_posix())] if is_absolute else []
    policy = load(tmp_path / "a", *edits)
    shutil.rmtree(tmp_path / "a")
    assert [content.decode()[:30] for content in policy.contents.values()] == [POLICY[:30], HEIR[:30], BASE[:30]]
    assert parts_that_differ(policy, load_kept_policy(policy.contents), START) == []


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_each_sample_policy_has_its_own_rules(path):
    policy = load_policy(path)
    assert changes_between(policy, load_kept_policy(policy.contents), date(2026, 6, 30)) == []
