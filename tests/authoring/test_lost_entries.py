"""A draft changes one row of an inherited list or table, and so loses the others."""

import pytest

from tests.authoring.samples import write_draft, write_regime

PARENT = """
    measures:
      gap: {method: gap, by: [currency, entity], bands: [{label: A, up_to: 1y}, {label: B, up_to: 5y}, {label: C}]}
      hit: {method: value_loss, behavioural: true, scenarios: {up: 2%, down: -2%}}
      shaped: {method: value_loss, scenarios: {table: six-shocks}}
    limits:
      loss: {changes: [{from: 2040-01-01, at_most: 15%}, {from: 2041-01-01, at_most: 10%}]}
      hit: {cite: c, force: binding, value: hit / capital, at_most: {scenario: {up: 9%, down: 8%}}}
    roles: {a: {name: A}, b: {name: B}}
    escalation:
      - {when: breach, notify: [a, b], cite: c}
      - {when: warning, notify: a, cite: c}
"""
ON_WARNING = "{when: warning, notify: a, cite: c}"


def said(run, body):
    write_regime()
    write_draft(PARENT, "parent.yaml")
    write_draft(body, parent="parent.yaml")
    return [each for each in run("rules", "lint", "draft.yaml").out.splitlines() if each.startswith("draft.yaml:")]


@pytest.mark.parametrize(
    ("body", "lost"),
    [
        ("measures: {gap: {bands: [{label: C}]}}", "`bands` of gap, and leaves out 'A' and 'B'; write them here too"),
        ("measures: {gap: {by: currency}}", "leaves out 'entity';"),
        ("measures: {hit: {scenarios: {up: 3%}}}", "leaves out down;"),
        ("measures: {shaped: {scenarios: {table: two-parallel-shocks}}}", "steepener, flattener, short_up and short_d"),
        ("measures: {hit: {method: earnings_loss, horizon: 1y, scenarios: {up: 2%, down: -2%}}}", "out behavioural;"),
        ("tables: {six-shocks: {parallel_up: {parallel: 1}}}", "table 'six-shocks', and leaves out parallel_down,"),
        ("limits: {hit: {below: {scenario: {up: 7%}}}}", "leaves out scenario down;"),
        ("limits: {loss: {changes: [{from: 2041-01-01, at_most: 9%}]}}", "leaves out 'from 2040-01-01';"),
        ("escalation: [{when: breach, after: 2 quarters, notify: a, cite: c}]", "out 'on breach' and 'on warning';"),
        (f"escalation: [{{when: breach, notify: a, cite: c}}, {ON_WARNING}]", "leaves out notify 'b' of 'on breach';"),
    ],
)
def test_what_is_lost_is_named(run, body, lost):
    (line,) = (line for line in said(run, body) if "the table has no entry" not in line)
    assert line.startswith("draft.yaml:5: warning: this replaces the inherited ")
    assert lost in line


def test_a_key_left_blank_is_not_taken_as_meant(run):
    assert said(run, "escalation:\n")


@pytest.mark.parametrize(
    "body",
    [
        "measures: {gap: {bands: [{label: A, up_to: 2y}, {label: Renamed, up_to: 5y}, {label: C}]}}",
        "drops: [gap]\nmeasures: {gap: {method: gap, bands: [{label: C}]}}",
        "measures: {hit: {scenarios: {down: -3%, up: 3%, far: 5%}}}",
        "measures: {gap: {formula: capital}}",
        "limits: {hit: {at_most: 5%}, loss: {changes: []}}",
        "escalation: []",
        "drops: [escalation]",
        f"drops: [escalation]\nescalation: [{ON_WARNING}]",
        f"escalation: [{ON_WARNING}, {{when: overdue, notify: a, cite: c}}, {{when: breach, notify: [b, a], cite: d}}]",
    ],
)
def test_what_loses_nothing_unawares_passes(run, body):
    assert said(run, body) == []
