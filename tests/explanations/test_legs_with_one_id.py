"""A derivative whose two legs share an id is one contract wherever ids are used."""

import pytest
from pytest import approx

from policyengine import InputError, explain, what_if
from tests.explanations.small_bank import POSITIONS, book_loss, deal, period, policy, unit_loss
from tests.metrics.harness import derivative, fixed, run

PAY = "S1,pay,swaps,EUR,400000,0,fixed,2031-09-30,,annual,bullet"
RECEIVE = "S1,receive,swaps,EUR,400000,0,floating,2031-09-30,2026-12-31,quarterly,bullet"
HEDGED = f"\n{PAY}{POSITIONS}{RECEIVE}\n"
SWAP_LOSS = 400_000 * (unit_loss(0.25) - unit_loss(5))
FIXED_LEG = derivative("swap", 60, id="S1", side="pay", rate=0.03, rate_type="fixed", balance=600)
FLOATING_LEG = FIXED_LEG | {"side": "receive", "rate_type": "floating", "next_reset": "2026-12-31"}
WHOLE_SWAP = FIXED_LEG | {"floating_rate": 0.02, "next_reset": "2026-12-31"}
FRA = derivative("fra", 12, id="S1", rate=0.03, start="2027-03-31")


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        ([FIXED_LEG, FIXED_LEG], 3),
        ([FIXED_LEG, FLOATING_LEG, FLOATING_LEG], 4),
        ([FIXED_LEG, fixed(12, id="S1")], 3),
        ([fixed(12, id="S1"), FIXED_LEG], 3),
        ([WHOLE_SWAP, FLOATING_LEG], 3),
        ([FLOATING_LEG, WHOLE_SWAP], 3),
        ([FRA, FRA | {"side": "pay"}], 3),
    ],
)
def test_no_other_rows_may_share_an_id(tmp_path, rows, line):
    with pytest.raises(InputError) as caught:
        run(tmp_path, "rows: {method: row_count}", rows)
    assert [(problem.source.line, "duplicate" in problem.message) for problem in caught.value.problems] == [
        (line, True)
    ]


def test_the_legs_count_once_wherever_they_stand(tmp_path):
    measures = """
    rows: {method: row_count}
    sides: {method: row_count, by: side}
    notional: {method: derivative_notional, by: id}
    top: {method: largest, of: id, count: 2, where: {side: [asset, receive, pay]}}
    """
    rows = [FIXED_LEG, fixed(12, id="A", balance=700), fixed(12, id="B", balance=800), FLOATING_LEG]
    measured = run(tmp_path, measures, rows)
    assert measured("rows") == 3
    assert measured.all("sides") == {("asset",): 2, ("receive",): 1, ("pay",): 1}
    assert measured.all("notional") == {("S1",): 600}
    assert measured.all("top") == {("S1",): 1200, ("B",): 800}


def test_an_explanation_gives_the_notional_once_and_the_effect_of_both_legs(tmp_path):
    found = explain(policy(tmp_path), period(tmp_path, rows=HEDGED), rule="value", contracts="S1").contracts
    (swap,) = found.asked
    assert (swap.balance, swap.line, swap.value) == (400_000, 2, approx(SWAP_LOSS / 200_000))


def test_a_what_if_adds_and_removes_both_legs(tmp_path):
    added = what_if(policy(tmp_path), period(tmp_path), add=deal(tmp_path, PAY, RECEIVE))
    assert added.limits[0].after.value == approx((book_loss() + SWAP_LOSS) / 200_000)
    removed = what_if(policy(tmp_path), period(tmp_path, rows=HEDGED), remove="S1")
    assert removed.limits[0].after.value == approx(book_loss() / 200_000)
    assert all(" 1 contract:" in answer.changes[0] for answer in (added, removed))
