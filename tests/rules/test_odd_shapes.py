"""Whatever shape stands wherever in a rule file, the outcome is a result or a clear refusal."""

import copy
import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import policyengine
from tests.support import POSITIONS_HEADER, check, write, write_period

FILES = yaml.load(
    """
parent:
  format: 1
  id: code-1
  title: Code
  family: code
  regulator: Authority
  in_force_from: 2020-01-01
  replaced_on: 2030-01-01
  still_governs: {size: small}
  notes: [A note]
  profile: {size: {one_of: [large, small], default: large}}
  classes: {deposits: Money owed}
  tables: {ladder: [{label: Short, up_to: 1y}, {label: Long}], lending: {where: {side: asset}}}
  parameters: {cap: {default: 20%}}
  facts: {capital: {unit: money}}
  measures:
    gap: {method: gap, bands: {table: ladder}}
    loans: {table: lending, method: balance, by: currency}
    share: {formula: sum(loans over currency) / capital, cite: Rule 1}
    spare: {formula: 1%}
  limits:
    share: {value: share, at_most: cap, force: binding, cite: Rule 2, applies_to: {size: large}, covers: value}
    gap: {value: gap / capital, at_most: {band: {Short: 5%, otherwise: 9%}}, force: recommendation, cite: Rule 3}
  requirements: {held: {title: Held, cite: Rule 4, force: expectation, any_of: [value]}}
  duties: {return: {title: Return, cite: Rule 5, every: quarter, within: 30 days, owner: chair}}
  schedules: {form: {title: Form, measures: [gap], across: band}}
  roles: {authority: {name: Authority, outside: true}}
  escalation: [{when: breach, limits: [share], notify: [authority], applies_to: {size: large}}]
heir:
  format: 1
  id: code-2
  title: Draft
  extends: parent.yaml
  drops: [spare]
  measures: {loans: {by: [currency]}}
  limits: {share: {at_most: 15%}}
policy:
  format: 1
  title: Policy
  institution:
    {id: bank, name: Bank, currency: EUR, year_end: June, holidays: {add: [2026-10-23]}, profile: {size: large}}
  approved: {by: board, on: 2026-01-01, review_by: 2027-01-01}
  regimes: [heir.yaml]
  classes: {deposits: [savings]}
  assumptions: {deposits: {savings: {core: 60%, maturity: 3y}}, prepayment: {loans: 6%}, volatility: {EUR: 1%}}
  parameters: {cap: 18%}
  declines: {code-2/gap: We are small}
  facts: {loss: {title: Loss, unit: money}}
  measures: {own: {like: loans, where: {side: asset, category: [loans]}}}
  limits:
    share: {tightens: code-2/share, at_most: 10%, warn_at: 8%, changes: [{from: 2027-01-01, at_most: 9%}]}
    range:
      value: own / capital
      at_least: 1%
      below: 9%
      warn_at: [2%, 8%]
      only_where: own > 0
      unless: loss < 0
      remedies: [{title: Sell, when: own > 0}]
  duties: {review: {title: Review, every: year}}
  schedules: {sheet: {title: Sheet, measures: own}}
  roles: {alco: {name: ALCO, email: alco@example.org}}
  escalation:
    - {when: breach, after: 1 quarter, limits: board, notify: alco, action: {title: Mend, owner: alco, within: 9d}}
""",
    Loader=yaml.BaseLoader,
)
ODD = [
    *("", " ", "word", "0", "-5%", "a/b", "/", "board", "table", "1 / 0", "own", "share", "policy.yaml", "\0"),
    *([], [""], ["word"], [[]], [{}], [["a", "b"]], [{"a": "b"}], ["1%", "2%", "3%"]),
    *({}, {"": ""}, {"a": "b"}, {"a": []}, {"a": {}}, {"a": {"b": {"c": "1%"}}}, {"a": {"otherwise": "1%"}}),
    *({"table": "ladder"}, {"table": "lending"}, {"table": []}, {"like": []}, {"method": {}}, {"formula": []}),
]


def places(node, path=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield (*path, key)
        yield from places(child, (*path, key))


def checked_with(period, edits):
    """Each edit is a place and what is written there; `None` removes it."""
    files = copy.deepcopy(FILES)
    for (*path, last), odd in edits:
        node = files
        for step in path:
            node = node[step]
        if odd is None and path:
            del node[last]
        else:
            node[last] = odd
    for name, tree in files.items():
        write(period.parent / f"{name}.yaml", json.dumps(tree, indent=1))
    return check(period.parent / "policy.yaml", period)


def book_in(folder):
    rows = "A1,asset,loans,EUR,600,4,fixed,2031-09-30,,annual,\nL1,liability,savings,EUR,500,1,managed,,,,"
    return write_period(folder, "facts: {capital: 100, loss: 5}", positions=f"{POSITIONS_HEADER}\n{rows}")


@pytest.fixture(scope="module")
def period(tmp_path_factory):
    return book_in(tmp_path_factory.mktemp("odd"))


def test_the_files_are_sound_as_written(period):
    assert checked_with(period, []).status == "breach"


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(st.sampled_from(list(places(FILES))), st.sampled_from([None, *ODD]))
def test_an_odd_shape_never_crashes(period, place, odd):
    try:
        assert checked_with(period, [(place, odd)]).to_json()
    except policyengine.InputError as refusal:
        assert refusal.problems
        assert all(each.source.file.endswith(".yaml") and each.message for each in refusal.problems)
