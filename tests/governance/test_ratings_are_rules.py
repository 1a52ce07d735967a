"""A change to a rating, a condition or a dataset is a change of rule, and a change of their wording is not."""

from datetime import date

import pytest

from policyengine.governance.changes import changes_between
from policyengine.rules.reading.loading import load_policy
from tests.support import write_policy

RULES = """
facts: {cover: {unit: ratio}}
tables: {weights: {name: {otherwise: 10%}}}
datasets: {lines: {title: Lines, by: name, columns: {line: money}}}
measures: {line: {dataset: lines, column: line}, floor: {formula: 2%}}
limits: {line: {value: line * weights, at_most: EUR 5}}
ratings:
  cover: {title: Cover, value: cover, grades: {low: {above: 7%}, moderate: {above: 4%}, high: otherwise}, warn_at: high}
duties: {plan: {title: Plan, applies_when: cover < floor}}
"""


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("above: 4%", "above: 3%", "loosened"),
        ("warn_at: high", "warn_at: moderate", "tightened"),
        (", warn_at: high", "", "loosened"),
        ("  cover: {title", "  other: {title", "added"),
        ("cover < floor", "cover < 0", "changed"),
        ("formula: 2%", "formula: 1%", "changed"),
        ("otherwise: 10%", "otherwise: 1%", "changed"),
        ("by: name", "by: [name, desk]", "changed"),
        ("title: Cover", "title: Margin", None),
        ("title: Lines", "title: Approved lines", None),
        ("above: 4%", "above: 400bp", None),
    ],
)
def test_what_counts_as_a_change_of_rule(tmp_path, old, new, change):
    before = load_policy(write_policy(tmp_path / "a", RULES))
    after = load_policy(write_policy(tmp_path / "b", RULES.replace(old, new)))
    found = [told.change for told in changes_between(before, after, date(2026, 1, 1)) if told.is_rule]
    assert change in found if change else found == []
