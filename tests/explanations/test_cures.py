from math import exp

import pytest
from pytest import approx

from policyengine import InputError, what_if
from policyengine.metrics.eve.sensitivity import Duration
from policyengine.metrics.flows import ladder
from policyengine.metrics.method import Method
from tests.explanations.small_bank import GAP, POSITIONS, VALUE_LIMIT, book_loss, period, policy, unit_loss
from tests.support import FIXTURES, check, finding

EXCESS = book_loss() - 0.15 * 200_000


def cure(*files, rule=True, **asked):
    return what_if(*files, cure=rule, **asked)


def only(answer):
    (one,) = answer.cures
    return one


def test_the_swap_for_a_gap_schedule_and_the_capital_are_the_least_round_amounts(tmp_path):
    found = only(cure(policy(tmp_path), period(tmp_path, gap=GAP)))
    (swap,), (capital,) = found.swaps, found.capital
    assert (swap.side, swap.currency, swap.after.status, swap.side_effects) == ("pay", "EUR", "within", ())
    assert 0 <= swap.notional - EXCESS / (unit_loss(5) - unit_loss(0.25)) < 100
    assert 0 <= capital.amount - EXCESS / 0.15 < 100


def test_the_swap_is_at_par_and_holds_up_when_booked_in_the_file(tmp_path):
    (swap,) = only(cure(policy(tmp_path), period(tmp_path), tenor="5y")).swaps
    assert swap.fixed_rate == approx(4 * (exp(0.03 / 4) - 1), abs=1e-6)
    rate = swap.fixed_rate * 100
    for notional, status in ((swap.notional, "within"), (swap.notional * 0.999, "breach")):
        legs = (
            f"S1,pay,swaps,EUR,{notional},{rate},fixed,2031-09-30,,quarterly,bullet\n"
            f"S2,receive,swaps,EUR,{notional},{rate},floating,2031-09-30,2026-12-31,quarterly,bullet\n"
        )
        assert finding(check(policy(tmp_path), period(tmp_path, rows=POSITIONS + legs)), "board/value").status == status


def test_a_book_that_loses_when_rates_fall_receives_fixed_in_its_own_currency(tmp_path):
    rows = "\nD1,liability,deposits,USD,900000,0,fixed,2031-09-30,,annual,bullet\nL1,asset,loans,EUR,9,0,managed,,,,"
    measures = "  each: {like: loss, by: currency}\n"
    limit = "  value: {value: max(sum(abs(each) over currency) over scenario) / capital, at_most: 15%}\n"
    files = policy(tmp_path, limit, measures), period(tmp_path, rows=rows, settings="fx: {USD: 0.5}")
    (swap,) = only(cure(*files, tenor="5y")).swaps
    assert (swap.side, swap.currency) == ("receive", "USD")
    assert f"USD {swap.notional * 2:,.0f} worth EUR {swap.notional:,.0f}" in swap.description


def test_a_limit_that_the_swap_would_break_is_named(tmp_path):
    limits = VALUE_LIMIT + "  hedges: {value: paid, at_most: EUR 1000}\n"
    found = only(
        cure(policy(tmp_path, limits, "  paid: {method: balance, where: {side: pay}}\n"), period(tmp_path, gap=GAP))
    )
    (swap,) = found.swaps
    assert [(each.rule, each.effect) for each in swap.side_effects] == [("board/hedges", "breaks")]
    assert found.capital[0].side_effects == ()


def test_a_larger_swap_that_breaks_nothing_is_offered_too(tmp_path):
    measures = "  long: {method: balance, where: {side: pay, remaining_term: {above: 5y}}}\n"
    limits = VALUE_LIMIT + "  long: {value: long, at_most: 0}\n"
    smallest, harmless = only(cure(policy(tmp_path, limits, measures), period(tmp_path))).swaps
    assert (smallest.tenor, smallest.breaks_another, harmless.tenor, harmless.side_effects) == (10, True, 5, ())
    assert smallest.notional < harmless.notional


def test_a_narrow_window_of_notionals_is_not_stepped_over(tmp_path):
    limit = "  income: {value: max(income_loss over scenario), at_most: EUR 1}\n"
    (swap,) = only(cure(policy(tmp_path, limit), period(tmp_path, gap=GAP))).swaps
    assert swap.notional == 799_600  # 400 × 1% × a quarter of a year is the EUR 1 allowed


@pytest.mark.parametrize("as_ratio", [True, False])
def test_a_duration_is_cured_from_its_parts_or_on_the_book_itself(tmp_path, monkeypatch, as_ratio):
    if not as_ratio:
        monkeypatch.setattr(Duration, "as_ratio", Method.as_ratio)
    measures = "  years: {method: duration, kind: macaulay, bands: {table: three-bands}}\n"
    files = policy(tmp_path, "  duration: {value: years, at_most: 10y}\n", measures), period(tmp_path, gap=GAP)
    (swap,) = only(cure(*files, tenor="5y")).swaps

    def duration(notional):
        flows = {5: 900_000 - notional, 1: 100_000, 0.25: notional - 800_000}
        values = {years: amount * exp(-0.03 * years) for years, amount in flows.items()}
        return sum(years * value for years, value in values.items()) / sum(values.values())

    assert duration(swap.notional) <= 10 < duration(swap.notional - 100)


def test_where_there_is_no_cure_it_says_why(tmp_path):
    found = only(cure(policy(tmp_path, "  mix: {value: loans / total_assets, at_most: 50%}\n"), period(tmp_path)))
    assert (found.swaps, found.no_swap) == ((), "a swap does not change what the limit measures")
    assert (found.capital, found.no_capital) == ((), "the limit is not measured against capital")
    assert "no single swap of 0.5 years" in only(cure(policy(tmp_path), period(tmp_path), tenor="6m")).no_swap


def test_negative_capital_in_thousands_is_made_good_first(tmp_path):
    files = policy(tmp_path, "  size: {value: loans / capital, at_most: 100%}\n")
    folder = period(tmp_path, capital=-100, rows=POSITIONS.replace("00000", "00"), settings="scale: thousands")
    assert only(cure(files, folder)).capital[0].amount == 800_000


def test_the_island_s_worked_example():
    found = only(cure(FIXTURES / "iom-appendix-1/policy.yaml", FIXTURES / "iom-appendix-1/period"))
    assert found.capital[0].amount == 423_400  # 684,675 / 20% - 3,000,000 = 423,375
    assert found.swaps[0].notional == 752_700  # 84,675 / (11.57% - 0.32%) = 752,667
    assert found.swaps[0].fixed_rate is None


def test_a_cure_starts_from_the_changed_period(tmp_path):
    files = policy(tmp_path), period(tmp_path, capital=1_000_000, gap=GAP)
    assert cure(*files).cures == ()
    assert only(what_if(*files, facts={"capital": 200_000}, cure="value")).finding.status == "breach"


def test_no_cure_is_proven_on_a_reported_figure_that_the_change_has_left_behind(tmp_path):
    reported = "reported: {loss: [{scenario: up, value: 90000}, {scenario: down, value: 1}]}"
    files = policy(tmp_path), period(tmp_path, settings=reported)
    assert only(cure(*files)).capital[0].amount == 400_000  # 90,000 / 15% - 200,000
    changed = cure(*files, remove="D1")
    assert (changed.status, changed.cures) == ("not_evaluated", ())
    assert any("may need a cure" in note for note in changed.notes)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"rule": "loss"}, "no limit is called"),
        ({"tenor": "7m"}, "quarters"),
        ({"rule": False, "tenor": "5y"}, "only for a cure"),
    ],
)
def test_an_unknown_limit_or_term_is_refused(tmp_path, asked, message):
    with pytest.raises(InputError, match=message):
        cure(policy(tmp_path), period(tmp_path), **asked)


@pytest.mark.parametrize("limit", [VALUE_LIMIT, "  duration: {value: years, at_most: 10y}\n"])
def test_the_book_is_projected_only_once_for_a_cure(tmp_path, monkeypatch, limit):
    projected, project = [], ladder.project

    def counting(rows, as_of, edges, pool_of_row, *rest, **named):
        projected.extend(rows["id"][pool_of_row >= 0])
        return project(rows, as_of, edges, pool_of_row, *rest, **named)

    monkeypatch.setattr(ladder, "project", counting)
    years = "  years: {method: duration, bands: {table: three-bands}}\n"
    assert only(cure(policy(tmp_path, limit, years), period(tmp_path))).swaps
    assert projected.count("L1") == 1


@pytest.mark.parametrize(
    "limit",
    [
        "{value: 'pick(loss, scenario = UP) / capital', at_most: 15%}",
        "{value: 'sum(max(loss, 0) over scenario) / capital', at_most: 15%}",
        "{value: '-max(loss over scenario)', at_least: -15% * capital}",
        "{value: 'max(loss over scenario) if capital > 0 and not loans < 0 else 0', at_most: EUR 30000}",
        "{value: 'otherwise(max(loss over scenario), capital)', at_most: EUR 30000}",
        "{value: capital, at_least: max(loss over scenario) / 15%}",
        "{value: 'max(loss over scenario) / capital', at_most: 1%, unless: 'max(loss over scenario) <= EUR 30000'}",
    ],
)
def test_the_same_limit_in_other_words_has_the_same_swap(tmp_path, limit):
    (plain,) = only(cure(policy(tmp_path), period(tmp_path), tenor="5y")).swaps
    (reworded,) = only(cure(policy(tmp_path, f"  value: {limit}\n"), period(tmp_path), tenor="5y")).swaps
    assert (reworded.side, reworded.notional) == (plain.side, plain.notional)
