"""A group's book. Expected values are those of single checks, which other tests hold to references, or plain sums."""

import json
import tempfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import policyengine
from policyengine.cli.root import main
from tests.groups.support import control, figures, institution
from tests.support import TODAY, check, finding, measure, problems, write

MORTGAGE = "1,asset,mortgages,EUR,600,4,fixed,2041-03-31,,monthly,annuity,"
SAVINGS = "2,liability,savings,EUR,500,1,managed,,,,,"
BOOK = f"{MORTGAGE}\n{SAVINGS}"
ASSUMED = """
assumptions:
  prepayment: {{mortgages: {}%}}
  deposits: {{savings: {{segment: retail_non_transactional, core: {}%, maturity: 3y}}}}
"""
BY_ENTITY = """
measures:
  held: {method: balance, where: {side: asset}, by: entity}
  largest: {method: row_figure, of: balance, where: {side: asset}, by: id}
limits:
  one-contract: {value: largest, at_most: EUR 500}
"""
UP = {"currency": "EUR", "scenario": "parallel_up"}


def loss(result, **scope):
    return measure(result, "basel-2024/eve_loss", **UP | scope)


contracts = st.lists(
    st.tuples(
        st.sampled_from(["asset,mortgages", "asset,bonds", "liability,savings", "liability,notes"]),
        st.sampled_from(["EUR", "GBP"]),
        st.integers(1, 900),
        st.integers(0, 9),
        st.sampled_from(
            ["fixed,{}-06-30,,monthly,annuity", "floating,{}-03-15,2026-12-15,quarterly,bullet", "managed,,,,"]
        ),
        st.integers(2027, 2050),
    ),
    min_size=1,
    max_size=5,
)


def rows_of(drawn, first=0):
    return "\n".join(
        f"{number},{kind},{currency},{balance},{rate},{terms.format(year)},"
        for number, (kind, currency, balance, rate, terms, year) in enumerate(drawn, first)
    )


few = settings(max_examples=8, deadline=None)
FX = "fx: {GBP: 1.15}"


@few
@given(contracts, st.integers(0, 100))
def test_a_group_of_one_equals_its_member(drawn, core):
    with tempfile.TemporaryDirectory() as folder:
        institution(folder, "bank", ASSUMED.format(6, core), FX, positions=rows_of(drawn))
        result = check(*institution(folder, "group", period=FX, members=["bank"]))
    assert figures(result) == pytest.approx(figures(result.members["bank"]), abs=1e-9)


@few
@given(contracts, contracts)
def test_with_common_assumptions_a_group_equals_its_rows_in_one_book(first, second):
    assumed = ASSUMED.format(6, 50)
    with tempfile.TemporaryDirectory() as folder:
        institution(folder, "bank", assumed, FX, positions=rows_of(first))
        institution(folder, "savings", assumed, f"fx: {{EUR: {1 / 1.2}}}", currency="GBP", positions=rows_of(second))
        group = check(*institution(folder, "group", period=FX, members=["bank", "savings"]))
        one = check(*institution(folder, "one", assumed, FX, positions=f"{rows_of(first)}\n{rows_of(second, 100)}"))
    assert figures(group) == pytest.approx(figures(one), abs=1e-9)


@few
@given(contracts, st.integers(1, 5000), st.sampled_from(["EUR", "GBP"]))
def test_a_matched_pair_of_intragroup_rows_changes_nothing(drawn, amount, currency):
    def checked(lent, borrowed):
        with tempfile.TemporaryDirectory() as folder:
            institution(folder, "bank", period=FX, positions=rows_of(drawn) + lent)
            institution(folder, "savings", period="fx: {GBP: 1.3}", positions=BOOK + borrowed)
            return check(*institution(folder, "group", period=FX, members=["bank", "savings"]))

    terms = f"{currency},{amount},3,fixed,2033-09-30,,annual,bullet"
    paired = checked(f"\n99,asset,loans,{terms},Savings", f"\n99,liability,loans,{terms},bank-id")
    assert figures(paired) == pytest.approx(figures(checked("", "")), abs=1e-9)
    assert control(paired, "intragroup").status == "passed"
    in_euros = pytest.approx(amount * (1.15 if currency == "GBP" else 1))
    assert [(found.member, found.amount) for found in paired.eliminations] == [
        ("bank", in_euros),
        ("savings", in_euros),
    ]


def test_each_row_keeps_its_members_assumptions_and_the_group_applies_its_own_caps(tmp_path):
    institution(tmp_path, "bank", ASSUMED.format(4, 100), positions=BOOK)
    institution(tmp_path, "savings", ASSUMED.format(12, 20), positions=BOOK)
    institution(tmp_path, "plain", positions=MORTGAGE)
    result = check(*institution(tmp_path, "group", ASSUMED.format(50, 50), members=["bank", "savings", "plain"]))
    # Together their core share is 60%, under the cap of 70% that cuts the bank's own 100%.
    assert measure(result, "basel-2024/core_share", currency="EUR") == pytest.approx(0.6)
    free = check(*institution(tmp_path, "free", ASSUMED.format(4, 60), positions=BOOK))
    other = check(*institution(tmp_path, "other", ASSUMED.format(12, 60), positions=BOOK))
    assert loss(result) == pytest.approx(loss(free) + loss(other) + loss(result.members["plain"]))
    assert sum("reach no row" in note for note in result.notes) == 1


def test_a_scenario_that_changes_an_assumption_reaches_every_member(tmp_path):
    institution(tmp_path, "bank", "assumptions: {prepayment: {mortgages: 4%}}", positions=MORTGAGE)
    institution(tmp_path, "savings", "assumptions: {prepayment: {mortgages: 12%}}", positions=MORTGAGE)
    slow = """
        measures:
          slow:
            method: economic_value
            timing: exact_dates
            behavioural: true
            by: entity
          loss:
            like: slow
            method: value_loss
            scenarios: {stopped: {assumptions: {prepayment: {mortgages: 0%}}}}
    """
    result = check(*institution(tmp_path, "group", slow, members=["bank", "savings"]))
    bank, savings = (
        measure(result, "board/slow", entity=name) - measure(result, "board/loss", entity=name)
        for name in ("bank", "savings")
    )
    assert bank == pytest.approx(savings)
    assert measure(result, "board/slow", entity="bank") > measure(result, "board/slow", entity="savings")


def test_ids_may_collide_and_a_members_own_entity_column_is_kept(tmp_path):
    own = "id,side,category,balance,rate_type,entity\n1,asset,cash,300,non_interest,branch"
    institution(tmp_path, "bank", positions=own)
    institution(tmp_path, "savings", period="scale: thousands", positions=own.replace("300", "0.6"))
    policy = BY_ENTITY.replace("limits:", "  branches: {method: balance, where: {own entity: branch}}\nlimits:")
    result = check(
        *institution(tmp_path, "group", policy, members=["bank", "savings"], positions=own.replace("300", "7"))
    )
    assert [measure(result, "board/held", entity=name) for name in ("bank", "savings", "group-id")] == [300, 600, 7]
    assert measure(result, "board/branches") == 907
    breaches = [
        found.scope for found in result.findings if (found.rule, found.status) == ("board/one-contract", "breach")
    ]
    assert breaches == [{"id": "savings/1"}]


def test_classes_are_each_members_own_and_one_that_a_member_lacks_is_not_guessed(tmp_path):
    lent = "measures: {lent: {method: balance, where: {class: loans}}}"
    book = f"{MORTGAGE}\n3,asset,bonds,EUR,40,4,fixed,2030-03-31,,annual,bullet,"
    institution(tmp_path, "bank", "classes: {loans: [mortgages, bonds]}", positions=book)
    institution(tmp_path, "savings", "classes: {loans: [mortgages]}", positions=book)
    assert measure(check(*institution(tmp_path, "group", lent, members=["bank", "savings"])), "board/lent") == 1240
    institution(tmp_path, "savings", positions=book)
    assert measure(check(*institution(tmp_path, "group", lent, members=["bank", "savings"])), "board/lent") is None


def test_a_members_breach_is_the_groups_status_and_exit_code(tmp_path, capsys):
    institution(tmp_path, "bank", period="facts: {tier1_capital: 100}", positions=BOOK)
    files = institution(tmp_path, "group", members=["bank"])
    assert main(["check", *map(str, files), "--format", "json"]) == 1
    shown = json.loads(capsys.readouterr().out)
    assert {found["status"] for found in shown["findings"]} == {"within", "not_applicable"}
    assert (shown["status"], shown["members"]["bank"]["status"]) == ("breach", "breach")
    assert "evidence" not in shown["members"]["bank"]
    main(["check", *map(str, files)])
    assert "Among the members, Bank is in breach." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("borrowed", "status", "assets"),
    [
        ("liability,loans,EUR,99.5,3,managed,,,,,bank", "passed", 1200),
        ("equity,shares,EUR,100,0,non_interest,,,,,bank", "passed", 1200),
        ("liability,loans,EUR,98,3,managed,,,,,bank", "failed", 1200),
        ("liability,loans,EUR,100,3,managed,,,,,", "failed", 1200),
        ("asset,loans,EUR,100,3,managed,,,,,bank", "failed", 1200),
        ("asset,loans,EUR,100,3,managed,,,,,bnak", "failed", 1300),
        ("asset,loans,EUR,100,3,managed,,,,,savings", "failed", 1300),
    ],
)
def test_the_two_sides_must_agree_and_a_name_must_be_a_members(tmp_path, borrowed, status, assets):
    institution(tmp_path, "bank", positions=f"{BOOK}\n3,asset,loans,EUR,100,3,managed,,,,,savings")
    institution(tmp_path, "savings", positions=f"{BOOK}\n3,{borrowed}")
    result = check(*institution(tmp_path, "group", members=["bank", "savings"]))
    assert (control(result, "intragroup").status, measure(result, "total_assets")) == (status, assets)
    assert measure(result.members["bank"], "total_assets") == 700
    assert not result.members["bank"].provisional


def test_a_members_failed_control_makes_the_group_provisional(tmp_path):
    institution(tmp_path, "bank", positions=f"{BOOK}\n3,asset,cash,EUR,5,3,non_interest,,,,,")
    result = check(*institution(tmp_path, "group", "on_failed_control: block", members=["bank"]))
    assert [found.name for found in result.controls if found.status == "failed"] == ["members"]
    assert finding(result, "basel-2024/outlier").status == "not_evaluated"


def test_groups_nest_and_a_balance_is_left_out_at_the_first_level_that_holds_both_sides(tmp_path):
    lent = "{},asset,loans,EUR,{},3,managed,,,,,{}".format
    owed = "{},liability,loans,EUR,{},3,managed,,,,,{}".format
    institution(tmp_path, "bank", positions=f"{BOOK}\n{lent(3, 10, 'savings')}\n{lent(4, 20, 'broker')}")
    institution(tmp_path, "savings", positions=f"{BOOK}\n{owed(3, 10, 'bank')}")
    institution(tmp_path, "broker", positions=f"{BOOK}\n{owed(3, 20, 'banks')}")
    institution(tmp_path, "banks", members=["bank", "savings"])
    result = check(*institution(tmp_path, "group", BY_ENTITY, members=["banks", "broker"]))
    banks = result.members["banks"]
    assert [measure(level, "total_assets") for level in (banks.members["bank"], banks, result)] == [630, 1220, 1800]
    assert measure(result, "board/held", entity="banks") == 1200
    assert not result.provisional


GAP = """
side,category,Overnight,1 day to 1 month,4 to 5 years,Non-interest
asset,loans,0,50,400,30
liability,notes,100,200,0,0
"""
COARSE = "side,category,Overnight,1 to 5 years\nasset,loans,0,400\nliability,notes,100,0"


@pytest.mark.parametrize(
    "other", [{"positions": BOOK}, {"gap": GAP.replace("4 to 5", "2 to 3")}], ids=["positions", "gap"]
)
def test_a_gap_schedule_joins_the_others_books(tmp_path, other):
    assumed = "assumptions: {prepayment: {loans: 30%}}"
    institution(tmp_path, "bank", **other)
    institution(tmp_path, "savings", assumed, "fx: {EUR: 0.5}", currency="GBP", gap=GAP)
    result = check(*institution(tmp_path, "group", period="fx: {GBP: 1.25}", members=["bank", "savings"]))
    bank, savings = result.members.values()
    assert loss(result) == pytest.approx(loss(bank))
    assert loss(result, currency="GBP") == pytest.approx(1.25 * loss(savings, currency="GBP"))
    assert measure(result, "total_assets") == pytest.approx(measure(bank, "total_assets") + 1.25 * 480)


@pytest.mark.parametrize("other", [{"positions": BOOK}, {"gap": COARSE}], ids=["positions", "gap"])
def test_a_wide_band_is_spread_only_if_its_own_member_says_so(tmp_path, other):
    spread = "gap: {file: gap.csv, spread_wide_bands: true}"
    institution(tmp_path, "bank", period=spread * ("gap" in other), **other)
    institution(tmp_path, "savings", gap=COARSE)
    files = institution(tmp_path, "group", members=["bank", "savings"])
    assert "savings" in finding(check(*files), "basel-2024/outlier").reason
    institution(tmp_path, "savings", period=spread, gap=COARSE)
    result = check(*files)
    assert loss(result) == pytest.approx(sum(map(loss, result.members.values())))


def test_what_needs_each_contract_is_not_evaluated_if_a_member_has_only_a_schedule(tmp_path):
    needing = """
        measures:
          income: {method: earnings, horizon: 12m}
          fixed: {method: balance, where: {side: asset, rate_type: fixed}}
          long: {method: balance, where: {side: asset, remaining_term: {above: 1y}}}
          ladder: {method: gap, at: maturity, bands: {table: basel-bands}}
    """
    institution(tmp_path, "bank", positions=BOOK)
    institution(tmp_path, "savings", gap=GAP)
    result = check(*institution(tmp_path, "group", needing, members=["bank", "savings"]))
    assert [measure(result, f"board/{name}") for name in ("income", "fixed", "long", "ladder")] == [None] * 4


def test_a_member_with_no_book_leaves_the_group_with_none(tmp_path):
    institution(tmp_path, "bank", positions=BOOK)
    institution(tmp_path, "savings")
    outlier = finding(check(*institution(tmp_path, "group", members=["bank", "savings"])), "basel-2024/outlier")
    assert outlier.status == "not_evaluated" and "savings" in outlier.reason


def test_problems_in_all_members_come_at_once_each_with_its_name(tmp_path):
    institution(tmp_path, "bank", positions=BOOK.replace("600", "six"))
    institution(tmp_path, "savings", "limits: {size: {value: nothing, at_most: 1%}}", positions=BOOK)
    institution(tmp_path, "late", positions=BOOK, as_of="2026-06-30")
    institution(tmp_path, "absent", positions=BOOK)
    policy, period = institution(tmp_path, "group", members=["bank", "savings", "late", "absent", "lost"])
    text = (
        (period / "period.yaml").read_text().replace("late/2026-09-30", "late/2026-06-30").replace("absent:", "abesnt:")
    )
    write(period / "period.yaml", text)
    told = problems(policy, period)
    assert len(told) == 6
    for words in (
        "member bank:",
        "member savings:",
        "member late:",
        "the member absent",
        "member 'abesnt'",
        "member lost:",
    ):
        assert sum(words in line for line in told) == 1, words


def test_a_currency_with_no_rate_at_the_group_is_refused(tmp_path):
    institution(tmp_path, "savings", period="", currency="GBP", positions=BOOK.replace("EUR", "GBP"))
    (told,) = problems(*institution(tmp_path, "group", members=["savings"]))
    assert "member savings" in told and "GBP" in told


@pytest.mark.parametrize("inner", [["bank"], ["group"], ["banks"]], ids=["twice", "a cycle", "itself"])
def test_no_institution_is_in_a_group_twice(tmp_path, inner):
    institution(tmp_path, "bank", positions=BOOK)
    institution(tmp_path, "banks", members=inner)
    (told,) = problems(*institution(tmp_path, "group", members=["bank", "banks"]))
    assert told.startswith("policy.yaml:4:") and f"'{inner[0]}-id' is already" in told


def test_each_member_has_its_own_history_and_python_can_give_its_period(tmp_path):
    institution(tmp_path, "bank", positions=BOOK)
    policy, _ = institution(tmp_path, "group", members=["bank"])

    def period(as_of, balance):
        rows = pd.DataFrame({"side": ["asset"], "category": "cash", "balance": balance, "rate_type": "non_interest"})
        member = policyengine.PeriodData(as_of, positions=rows, partial_book=True)
        return policyengine.PeriodData(as_of, members={"bank": member})

    result = policyengine.check(policy, period("2026-06-30", 100), period("2026-09-30", 200), today=TODAY)
    assert control(result.members["bank"], "change").status == control(result, "change").status == "failed"
