import pytest
from pytest import approx

from policyengine import InputError, what_if
from policyengine.explanations.search import Probe, first_reached
from tests.explanations.small_bank import GAP, book_loss, period, policy
from tests.support import FIXTURES, check, finding

OWING = "\nD1,liability,deposits,EUR,900000,0,fixed,2031-09-30,,annual,bullet"


def reverse_stress(*files, **asked):
    return what_if(*files, reverse_stress=True, **asked).reverse_stress


def stressed(folder, limit=None, measures="", more="", **settings):
    limits = [f"  it: {limit}\n"] if limit else []
    (one,) = reverse_stress(
        policy(folder, *limits, measures=measures, more=more), period(folder, **settings), up_to="500bp"
    ).limits
    return one


@pytest.mark.parametrize("gap", [None, GAP])
def test_the_first_whole_basis_point_beyond_the_limit(tmp_path, gap):
    expected = next(size for size in range(500) if book_loss(size / 1e4) > 30_000)
    found = stressed(tmp_path, gap=gap)
    assert (found.up.outcome, found.up.shock, found.up.finding.status) == ("breaks", expected / 1e4, "breach")
    assert (found.down.outcome, found.down.shock) == ("holds", None)


def test_the_floor_is_kept(tmp_path):
    limit = "{value: max(floored over scenario) / capital, at_most: 25%}"
    loose = stressed(tmp_path, limit, "  floored: {like: loss, floor: 0%}\n", rows=OWING)
    assert loose.down.shock == -0.0126  # 900,000 × (exp(-5 × 1.74%) - exp(-5 × 3%)) = 50,372
    assert stressed(tmp_path, limit, "  floored: {like: loss, floor: 2%}\n", rows=OWING).down.outcome == "holds"


def test_a_breach_that_comes_and_goes_between_two_steps_is_found(tmp_path):
    # The loss is EUR 20 for each basis point, so this is beyond its limit at 123 and 124bp only.
    found = stressed(tmp_path, "{value: 'abs(max(income_loss over scenario) - EUR 2470)', at_least: EUR 20}")
    assert found.up.shock == 0.0123


def test_the_search_takes_the_earlier_of_two_crossings():
    def probe(point):
        distance = min(abs(point - 33) - 1, 70 - point)
        return Probe(distance < 0, distance)

    assert first_reached(probe, range(0, 101, 10)) == 33


def test_a_picked_scenario_follows_the_shock(tmp_path):
    found = stressed(tmp_path, "{value: 'pick(income_loss, scenario = down)', at_most: EUR 1000}")
    assert (found.up.shock, found.down.outcome) == (0.0051, "holds")


def test_at_the_rule_s_own_shock_the_figure_is_the_check_s(tmp_path):
    measures = "  run: {like: loss, prepayment_multiplier: {scenario: {up: 0.5, down: 2}}}\n"
    limit = "  it: {value: max(run over scenario) / capital, at_most: 90%}\n"
    files = policy(tmp_path, limit, measures, "assumptions: {prepayment: {loans: 10%}}"), period(tmp_path)
    (found,) = reverse_stress(*files, up_to="2%").limits
    assert found.up.finding.value == approx(finding(check(*files), "board/it").value)


def test_the_credit_union_s_worked_example():
    folder = FIXTURES / "ontario-schedule-7.10"
    limits = reverse_stress(folder / "policy.yaml", folder / "period").limits
    (found,) = (each for each in limits if each.rule == "ontario-76-95/earnings-shock")
    at_one_percent = finding(check(folder / "policy.yaml", folder / "period"), "ontario-76-95/earnings-shock").value
    assert 0 < found.up.shock - 0.01 * 0.0015 / at_one_percent <= 0.0001


def test_what_cannot_be_stressed_says_why(tmp_path):
    assert "no shock in the working" in stressed(tmp_path, "{value: loans / capital, at_most: 1%}").reason
    assert "facts cannot be worked out" in stressed(tmp_path, "{value: capital, at_most: EUR 1}").reason
    reported = "reported: {loss: [{scenario: up, value: 1}, {scenario: down, value: 1}]}"
    assert "reported figure" in stressed(tmp_path, settings=reported).reason
    assert stressed(tmp_path, capital=None).up.outcome == "not_evaluated"


@pytest.mark.parametrize("value", ["sum(weighted over band)", "sum(weighted over band) + max(loss over scenario)"])
def test_a_limit_with_fixed_weights_in_it_is_never_said_to_hold(tmp_path, value):
    measures = "  weighted: {method: gap, weighted: true, bands: [{label: All, weight: 1%}]}\n"
    found = stressed(tmp_path, f"{{value: {value}, at_most: EUR 900000}}", measures)
    assert found.points == [] and "fixed weights" in found.reason


def test_a_range_with_no_unit_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no unit"):
        reverse_stress(policy(tmp_path), period(tmp_path), up_to="500")


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr("policyengine.explanations.reverse_stress.MOST_ROWS_TRIED_FINELY", 2)


def test_a_large_book_breaks_at_the_same_shock_and_says_how_it_was_searched(tmp_path, as_if_large):
    expected = next(size for size in range(500) if book_loss(size / 1e4) > 30_000)
    answer = what_if(policy(tmp_path), period(tmp_path), reverse_stress=True)
    (found,) = answer.reverse_stress.limits
    assert (found.up.shock, found.down.outcome, answer.reverse_stress.step) == (expected / 1e4, "holds", 0.02)
    assert any("200bp" in note for note in answer.notes)


def test_a_large_book_s_narrow_breach_is_found_by_its_dip(tmp_path, as_if_large):
    found = stressed(tmp_path, "{value: 'abs(max(income_loss over scenario) - EUR 2470)', at_least: EUR 20}")
    assert found.up.shock == 0.0123


@pytest.mark.parametrize("bend", [0.5, 1, 2, 8])
@pytest.mark.parametrize("crossing", [1, 199, 200, 201, 777])
def test_closing_in_finds_the_crossing_of_any_curve_in_a_few_trials(bend, crossing):
    tried = []

    def probe(point):
        tried.append(point)
        return Probe(point >= crossing, (crossing - 0.5) ** bend - point**bend)

    assert first_reached(probe, range(0, 1001, 200)) == crossing
    assert len(tried) == len(set(tried)) <= (8 if bend == 1 else 30)
