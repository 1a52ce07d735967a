"""Looking a figure up by label, inside a formula."""

import pytest

from tests.support import POSITIONS_HEADER, check, finding, problems, write, write_period, write_policy

BOOK = f"""{POSITIONS_HEADER},desk
A,asset,loans,EUR,1000,3,fixed,2028-09-30,,annual,bullet,North Side
B,asset,loans,USD,400,3,fixed,2028-09-30,,annual,bullet,South
"""
RULES = """tables:
  headed: {currency: {EUR: 10%, otherwise: 50%}}
  bare-weights: {EUR: 10%, USD: 50%}
  grid: {EUR: {North Side: 10%, otherwise: 90%}, otherwise: 50%}
  wide: {EUR: {up: 10%, down: 1%}, USD: {up: 50%, down: 2%}}
measures:
  lent: {method: balance, by: [currency, desk]}
"""


def checked(tmp_path, limit, run=check):
    policy = write_policy(tmp_path, f"{RULES}limits:\n  weighted:\n    {limit}")
    return run(policy, write_period(tmp_path, "fx: already_converted", positions=BOOK))


@pytest.mark.parametrize(
    ("weight", "total"),
    [
        ("headed", 300),
        ("{table: headed}", 300),
        ("lookup(headed, currency)", 300),
        ("lookup(bare-weights, currency)", 300),
        ("lookup(grid, currency, desk)", 300),
        ("lookup(wide, currency, up)", 300),
        ("lookup(wide, currency, 'down')", 18),
        ("{currency: {EUR: 10%, otherwise: max(50%, 20%)}}", 300),
        ("{desk: {North Side: {currency: {EUR: 10%}}, 'South': 50%}}", 300),
        ("{currency: {EUR: EUR 1,000, USD: EUR 5,000}} / EUR 10,000", 300),
        ("lookup(basel-2024-shock-sizes, currency, parallel)", 1000 * 0.0225 + 400 * 0.02),
    ],
)
def test_a_formula_looks_a_weight_up(tmp_path, weight, total):
    result = checked(tmp_path, f'value: "sum(lent * {weight} over currency and desk)"\n    at_most: EUR 1')
    assert finding(result, "board/weighted").value == pytest.approx(total)


def test_a_bound_may_be_a_named_table(tmp_path):
    result = checked(tmp_path, "value: lent / total_assets\n    at_most: {table: headed}")
    assert {found.scope["currency"]: found.at_most for found in result.findings} == {"EUR": 0.1, "USD": 0.5}


def test_a_label_that_the_table_lacks_is_unknown(tmp_path):
    result = checked(
        tmp_path, 'value: "sum(lent * {currency: {EUR: 1%}} over currency and desk)"\n    at_most: EUR 900'
    )
    assert result.status == "not_evaluated"


@pytest.mark.parametrize(
    ("weight", "words"),
    [
        ("lookup(hedded, currency)", "'headed'"),
        ("bare_weights", "lookup(bare-weights, currency)"),
        ("lookup(wide, currency)", "up, down"),
        ("lookup(wide, currency, 'upp')", "'up'"),
        ("{currency: {EUR: 10%, USD: 3y}}", "cannot list together"),
        ("{currency: {EUR: 10%, eur: 1%}}", "twice"),
        ("{EUR: 10%, USD: 1%}", "what it is looked up by"),
        ("{currency: {EUR: 10%}", "do not pair up"),
        ("lookup(3, 4)", "not used that way"),
    ],
)
def test_a_faulty_table_is_refused_at_the_formulas_line(tmp_path, weight, words):
    (problem,) = checked(tmp_path, f'value: "lent * {weight}"\n    at_most: EUR 1', problems)
    assert problem.startswith("policy.yaml:13:")
    assert words in problem


def test_an_edition_replaces_a_table_that_an_inherited_formula_reads(tmp_path):
    first = """
        format: 1
        id: code-1
        title: First
        tables: {weights: {currency: {otherwise: 10%}}}
        measures: {lent: {method: balance, by: currency}}
        limits: {weighted: {cite: Rule 1, force: binding, value: sum(lent * weights over currency), at_most: EUR 200}}
    """
    write(tmp_path / "first.yaml", first)
    write(
        tmp_path / "second.yaml",
        "format: 1\nid: code-2\ntitle: Second\nextends: first.yaml\ntables: {weights: {currency: {otherwise: 20%}}}",
    )
    result = check(
        write_policy(tmp_path, "", "second.yaml"), write_period(tmp_path, "fx: already_converted", positions=BOOK)
    )
    assert finding(result, "code-2/weighted").value == pytest.approx(280)
