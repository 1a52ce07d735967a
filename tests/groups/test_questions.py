"""Explain and what-if in a group. Expected values are those of plain checks of files that hold the same change."""

import json

import pytest

import policyengine
from policyengine.cli.root import main
from tests.groups.support import HEADER, institution
from tests.groups.test_consolidation import ASSUMED, BOOK, MORTGAGE, SAVINGS, loss
from tests.support import check, finding, write

OUTLIER = "basel-2024/outlier"
BOND = "9,asset,bonds,EUR,200,3,fixed,2036-09-30,,annual,bullet,"
SWAP = {"kind": "swap", "fixed": "pay", "amount": "100", "term": "10y"}


def group(folder, bank=None, savings=None, policy="", period="", as_of="2026-09-30"):
    """Return the files of a group of `bank`, and of `savings` inside the group `thrifts`."""
    for name, given, speed in (("bank", bank, 4), ("savings", savings, 12)):
        settings = {"policy": ASSUMED.format(speed, 50), "positions": BOOK} | (given or {})
        institution(folder, name, as_of=as_of, **settings)
    institution(folder, "thrifts", members=["savings"], as_of=as_of)
    return institution(folder, "group", policy, period, members=["bank", "thrifts"], as_of=as_of)


def outliers(answer):
    """Return the outlier ratio after the changes, at the group, bank, thrifts and savings."""
    levels = answer.with_all_members()
    return [next(change.after.value for change in level.limits if change.rule == OUTLIER) for level in levels]


def checked(files):
    return pytest.approx([finding(level, OUTLIER).value for level in check(*files).with_all_members()])


def test_a_groups_figure_divides_by_member_unasked(tmp_path):
    files = group(tmp_path)
    result, explained = check(*files), policyengine.explain(*files, rule=OUTLIER)
    assert next(iter(explained.contributions)) == "entity"
    expected = {name: loss(member) / 1000 for name, member in result.members.items()}
    assert {part.label: part.value for part in explained.contributions["entity"]} == pytest.approx(expected)
    assert list(policyengine.explain(*files, rule=OUTLIER, breakdown="member").contributions) == ["entity"]


@pytest.mark.parametrize("name", ["thrifts/savings", "thrifts › savings", "SAVINGS", "savings-id"])
def test_a_members_own_figure_is_explained(tmp_path, name):
    explained = policyengine.explain(*group(tmp_path), rule=OUTLIER, member=name)
    alone = check(tmp_path / "savings/policy.yaml", tmp_path / "savings/2026-09-30")
    assert (explained.institution, explained.value) == ("savings-id", finding(alone, OUTLIER).value)


def test_a_members_recorded_figure_is_explained_from_the_ledger(tmp_path, capsys):
    ledger = tmp_path / "ledger.db"
    result = policyengine.check(*group(tmp_path), ledger=ledger, by="officer")
    asked = ["--institution", "group-id", "--member", "savings", "--format", "json"]
    main(["ledger", "explain", OUTLIER, "--ledger", str(ledger), *asked])
    expected = finding(result.members["thrifts"].members["savings"], OUTLIER).value
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(expected)


def test_movement_gives_a_members_new_assumption_to_assumptions_and_its_new_rows_to_the_book(tmp_path):
    alike = {"policy": ASSUMED.format(4, 50)}
    earlier_policy, earlier = group(tmp_path / "then", as_of="2026-06-30")
    between = group(tmp_path / "between", bank={"positions": f"{BOOK}\n{BOND}"})
    policy, later = group(tmp_path / "now", bank={"positions": f"{BOOK}\n{BOND}"}, savings=alike)
    values = [finding(check(*files), OUTLIER).value for files in ((earlier_policy, earlier), between, (policy, later))]
    moved = policyengine.explain(policy, earlier, later, rule=OUTLIER, earlier_policy=earlier_policy).movement
    parts = {part.causes[0]: part.value for part in moved.parts}
    expected = {"book": values[1] - values[0], "assumptions": values[2] - values[1], "curves": 0, "capital": 0}
    assert parts == pytest.approx(expected)


def test_a_members_failed_control_blocks_an_answer_as_it_does_a_check(tmp_path):
    faulty = {"positions": f"{BOOK}\n3,asset,cash,EUR,5,3,non_interest,,,,,"}
    files = group(tmp_path, savings=faulty, policy="on_failed_control: block")
    assert policyengine.explain(*files, rule=OUTLIER).finding.status == "not_evaluated"
    answer = policyengine.what_if(*files, shift="10bp")
    assert answer.provisional and "within" not in {found.status for found in answer.findings_after}


@pytest.mark.parametrize(
    ("asked", "bank", "savings"),
    [
        ({"member": "savings", "remove": "2"}, None, {"positions": MORTGAGE}),
        ({"remove": "thrifts/savings/2"}, None, {"positions": MORTGAGE}),
        ({"remove_categories": "savings"}, {"positions": MORTGAGE}, {"positions": MORTGAGE}),
        ({"member": "bank", "facts": {"tier1_capital": 50}}, {"period": "facts: {tier1_capital: 50}"}, None),
        ({"member": "bank", "assumptions": {"prepayment.mortgages": "12%"}}, {"policy": ASSUMED.format(12, 50)}, None),
        ({"assumptions": {"prepayment.bank › mortgages": "9%"}}, {"policy": ASSUMED.format(9, 50)}, None),
        ({"assumptions": {"prepayment.mortgages": "9%"}}, *[{"policy": ASSUMED.format(9, 50)}] * 2),
    ],
)
def test_a_change_shows_at_every_level_as_a_check_of_the_changed_files_would(tmp_path, asked, bank, savings):
    answer = policyengine.what_if(*group(tmp_path / "before"), **asked)
    changed = group(tmp_path / "after", bank, savings)
    assert outliers(answer) == checked(changed)
    assert answer.status == check(*changed).status


def test_added_contracts_are_read_in_the_members_scale_and_move_the_groups_stated_assets(tmp_path):
    thousands = {"period": "scale: thousands"}
    share = "limits: {size: {value: total_assets, at_most: EUR 1}}"
    stated = "facts: {tier1_capital: 1000, total_assets: 5000}"
    added = write(tmp_path / "new.csv", f"{HEADER}\n{BOND}")
    files = group(tmp_path / "before", savings=thousands, policy=share, period=stated)
    answer = policyengine.what_if(*files, member="savings", add=added)
    assert outliers(answer) == checked(group(tmp_path / "after", savings=thousands | {"positions": f"{BOOK}\n{BOND}"}))
    assert next(change.after.value for change in answer.limits if change.rule == "board/size") == 205_000


def test_a_shift_moves_everyones_curves(tmp_path):
    files = group(tmp_path)
    alone = policyengine.what_if(tmp_path / "bank/policy.yaml", tmp_path / "bank/2026-09-30", shift="100bp")
    top, bank, thrifts, _ = outliers(policyengine.what_if(*files, member="savings", shift={"eur": "100bp"}))
    assert bank == outliers(alone)[0] != finding(check(*files).members["bank"], OUTLIER).value
    assert top == pytest.approx(bank + thrifts)


def test_one_side_of_a_balance_within_the_group_is_doubted(tmp_path):
    added = write(tmp_path / "new.csv", f"{HEADER}\n{BOND}savings")
    answer = policyengine.what_if(*group(tmp_path), member="bank", add=added)
    assert answer.provisional and {change.effect for change in answer.limits} == {"unchanged"}


@pytest.mark.parametrize(
    ("asked", "source"),
    [
        ({"deals": SWAP}, "member"),
        ({"member": "thrifts", "deals": SWAP}, "member"),
        ({"member": "bnak", "shift": "1bp"}, "member"),
        ({"remove": "1"}, "remove"),
        ({"remove": "bank/7"}, "remove"),
        ({"remove_categories": "bonds"}, "remove"),
        ({"assumptions": {"prepayment.bonds": "1%"}}, "assumptions"),
        ({"shift": {"USD": "1bp"}}, "shift"),
    ],
)
def test_a_change_that_would_reach_nobody_is_refused(tmp_path, asked, source):
    with pytest.raises(policyengine.InputError) as refusal:
        policyengine.what_if(*group(tmp_path), **asked)
    assert [problem.source.file for problem in refusal.value.problems] == [source]


def test_a_members_breach_decides_the_exit_code_and_is_cured_in_its_own_book(tmp_path, capsys):
    files = group(tmp_path, bank={"period": "facts: {tier1_capital: 100}"})
    asked = ["what-if", *map(str, files), "--format", "json"]
    assert main([*asked, "--cure"]) == 1
    shown = json.loads(capsys.readouterr().out)
    assert (shown["cures"], shown["members"]["thrifts"]["cures"]) == ([], None)
    (cure,) = shown["members"]["bank"]["cures"]
    capital = 100 + cure["capital"][0]["amount"]
    assert main([*asked, "--member", "bank", "--fact", f"tier1_capital={capital}"]) == 0
    assert main([*asked, "--member", "bank", "--fact", "tier1_capital=90", "--fail-on", "worsening"]) == 1
    assert main([*asked, "--member", "savings", "--fact", "tier1_capital=900", "--fail-on", "worsening"]) == 0


def test_a_limit_on_one_members_share_is_cured_by_a_swap_booked_there(tmp_path):
    by_member = """
        measures: {loss: {method: value_loss, timing: exact_dates, scenarios: {up: 200bp}, by: entity}}
        limits: {share: {value: loss, at_most: EUR 40}}
    """
    files = group(tmp_path, savings={"positions": SAVINGS}, policy=by_member)
    (cure,) = policyengine.what_if(*files, cure="share", tenor="10y").cures
    (swap,) = cure.swaps
    assert swap.booked_as["entity"] == "bank"
    hedged = policyengine.what_if(*files, member="bank", deals=SWAP | {"amount": swap.notional})
    assert max(found.value for found in hedged.findings_after if found.rule == "board/share") == pytest.approx(40, 0.01)


def test_reverse_stress_is_of_the_level_that_is_named(tmp_path):
    files = group(tmp_path)
    alone = policyengine.what_if(tmp_path / "bank/policy.yaml", tmp_path / "bank/2026-09-30", reverse_stress=True)
    answer = policyengine.what_if(*files, member="bank", reverse_stress=True)
    assert (answer.reverse_stress, answer.members["bank"].reverse_stress) == (None, alone.reverse_stress)
    assert policyengine.what_if(*files, reverse_stress=True).reverse_stress.limits
