"""The controls that need rules or earlier checks, and what follows from a failure."""

from dataclasses import replace
from datetime import date

import pytest

import policyengine
from policyengine.authoring.differences.comparing import compare
from policyengine.authoring.needs import needs_of_limits
from policyengine.authoring.showing.rulebook import outline_of
from policyengine.cli.root import main
from policyengine.loading import read_inputs
from policyengine.reports.folder import report_html
from policyengine.reports.sections.verdict import verdict
from policyengine.service import evaluate
from tests.evaluation.doubts import BLOCK, DECEMBER, JUNE, MARCH, RULES, SEPTEMBER, period, statuses
from tests.support import TODAY, check, finding, measure, problems, write, write_period, write_policy

CHANGE = {"change": "failed"}


@pytest.fixture
def policy(tmp_path):
    return write_policy(tmp_path, RULES)


@pytest.mark.parametrize(
    ("now", "fails"),
    [
        ({"cash": 850}, False),
        ({"cash": 851}, True),
        ({"cash": 350}, False),
        ({"cash": 349}, True),
        ({"capital": 199}, False),
        ({"capital": 200}, True),
        ({"capital": 51}, False),
        ({"capital": 50}, True),
        ({"capital": -100}, True),
    ],
)
def test_change_in_assets_of_1000_or_capital_of_100(tmp_path, policy, now, fails):
    result = check(policy, period(tmp_path, JUNE, 400), period(tmp_path, SEPTEMBER, 400, **now))
    assert statuses(result) == (CHANGE if fails else {})


@pytest.mark.parametrize(("bonds", "fails"), [(49, False), (50, True)])
def test_a_category_has_gone(tmp_path, policy, bonds, fails):
    before = period(tmp_path, JUNE, 400, cash=600 - bonds, rows=f"B,asset,bonds,{bonds},3,managed")
    assert statuses(check(policy, before, period(tmp_path, SEPTEMBER, 400))) == (CHANGE if fails else {})


def test_a_filter_has_stopped_choosing_rows(tmp_path):
    rules = RULES.replace("{category: loans}", "{side: asset, rate: {above: 6%}}")
    before = period(tmp_path, JUNE, 400, rows="X,asset,loans,1,7,managed")
    assert statuses(check(write_policy(tmp_path, rules), before, period(tmp_path, SEPTEMBER, 400))) == CHANGE


def test_a_fact_that_nothing_divides_by_may_double(tmp_path):
    policy = write_policy(tmp_path, RULES.replace("loans / capital", "capital / loans"))
    assert statuses(check(policy, period(tmp_path, JUNE, 400), period(tmp_path, SEPTEMBER, 400, capital=300))) == {}


def test_a_lasting_fault_does_not_become_the_norm_until_it_is_accepted(tmp_path, policy):
    march, later = period(tmp_path, MARCH, 600), period(tmp_path, SEPTEMBER, 600, capital=1000)
    result = check(policy, march, period(tmp_path, JUNE, 600, capital=1000), later)
    assert (statuses(result), result.cured, finding(result, "board/loans").since) == (CHANGE, (), date(2026, 3, 31))
    accepted = period(tmp_path, JUNE, 600, capital=1000, settings="accepted: {change: New shares.}")
    assert len(check(policy, march, accepted).cured) == 1
    assert statuses(check(policy, march, accepted, later)) == {}


def test_a_reason_repeated_word_for_word_is_a_caution(tmp_path, policy):
    def accepting(as_of, reason):
        return period(tmp_path, as_of, 400, more=",Note", settings=f"accepted: {{unread-columns: {reason}}}")

    assert check(policy, accepting(JUNE, "Remarks."), accepting(SEPTEMBER, "Remarks only.")).cautions == ()
    result = check(policy, accepting(JUNE, "Remarks."), accepting(SEPTEMBER, "Remarks."))
    assert (len(result.cautions), result.provisional) == (1, False)
    assert "Remarks." in report_html(result).partition("Use of every limit</h2>")[0]


def test_the_same_book_at_any_earlier_date_in_any_order_and_at_any_exchange_rate(tmp_path, policy):
    rows = [
        "L,asset,loans,EUR,400.10,managed",
        "C,asset,cash,USD,600.33,managed",
        "D,liability,savings,EUR,850,managed",
    ]

    def with_rows(as_of, listed, rate):
        book = "\n".join(["id,side,category,currency,balance,rate_type", *listed])
        return write_period(tmp_path, f"facts: {{capital: 100}}\nfx: {{USD: {rate}}}", as_of, positions=book)

    june = with_rows(JUNE, [rows[0].replace("400.10", "400.11"), *rows[1:]], 0.9)
    assert statuses(check(policy, with_rows(MARCH, rows, 0.9), june)) == {}
    result = check(policy, with_rows(MARCH, rows, 0.9), june, with_rows(SEPTEMBER, rows[::-1], 0.87))
    assert statuses(result) == {"stale": "failed"}


@pytest.mark.parametrize(
    ("old", "new", "fails"), [(0.75, 1.31, True), (0.92, 1.09, True), (0.97, 1.03, False), (0.5, 0.8, False)]
)
def test_an_exchange_rate_upside_down(tmp_path, policy, old, new, fails):
    periods = [
        period(tmp_path, day, 400, settings=f"fx: {{USD: {rate}}}") for day, rate in ((JUNE, old), (SEPTEMBER, new))
    ]
    assert statuses(check(policy, *periods)) == ({"exchange-rates": "failed"} if fails else {})


@pytest.mark.parametrize(
    ("before", "now", "is_cured"),
    [
        ({}, {}, True),
        ({"more": ",Name"}, {"more": ",Name"}, True),
        ({"more": ",Name,Note"}, {"more": ",Note"}, True),
        ({"more": ",Name"}, {"more": ",Name,Note"}, False),
        (
            {"rows": "X,asset,cash,1,4,non_interest"},
            {"rows": "Z,asset,cash,1,2,managed\nX,asset,cash,1,4,non_interest"},
            True,
        ),
        ({"rows": "X,asset,cash,1,4,non_interest"}, {"rows": "Y,asset,cash,1,4,non_interest"}, False),
        ({}, {"more": ",Name", "settings": "accepted: {unread-columns: Only names.}"}, True),
    ],
)
def test_only_a_new_failure_holds_back_a_cure(tmp_path, policy, before, now, is_cured):
    result = check(policy, period(tmp_path, JUNE, 600, **before), period(tmp_path, SEPTEMBER, 400, **now))
    assert (len(result.cured), len(result.cures_held)) == (is_cured, not is_cured)
    assert (result.status, finding(result, "board/loans").since) == ("within", None if is_cured else date(2026, 6, 30))


def test_a_failure_stays_new_until_the_breach_is_found_with_it(tmp_path, policy):
    periods = [period(tmp_path, MARCH, 600), *(period(tmp_path, day, 400, more=",Note") for day in (JUNE, SEPTEMBER))]
    assert len(check(policy, *periods).cures_held) == 1
    assert len(check(policy, *periods, period(tmp_path, DECEMBER, 400)).cured) == 1


def test_a_quarter_whose_cure_was_held_counts_as_unchecked(tmp_path, policy):
    periods = [
        period(tmp_path, MARCH, 600),
        period(tmp_path, JUNE, 400, more=",Note"),
        period(tmp_path, SEPTEMBER, 600),
    ]
    found = finding(check(policy, *periods), "board/loans")
    assert (found.since, found.course) == (date(2026, 3, 31), "continuing")
    assert JUNE in found.explanation


@pytest.mark.parametrize(("loans", "status"), [(400, "not_evaluated"), (490, "not_evaluated"), (600, "breach")])
def test_a_policy_blocks_all_but_a_breach(tmp_path, loans, status):
    policy, doubtful = write_policy(tmp_path, RULES + BLOCK), period(tmp_path, JUNE, loans, more=",Note")
    assert check(policy, doubtful).status == status
    assert policyengine.explain(policy, doubtful, rule="loans").finding.status == status
    assert policyengine.what_if(policy, doubtful, facts={"capital": 100.5}).status == status


def test_the_terminal_gives_the_reason_for_blocking_once(tmp_path, capsys):
    rules = RULES.replace("limits:", "limits:\n  size: {value: total_assets, at_most: EUR 5000}") + BLOCK
    assert main(["check", str(write_policy(tmp_path, rules)), str(period(tmp_path, JUNE, 400, more=",Note"))]) == 3
    assert " ".join(capsys.readouterr().out.split()).count("Every column is accounted for") == 1


def test_controls_do_not_judge_what_a_what_if_makes(tmp_path):
    periods = [period(tmp_path, JUNE, 600), period(tmp_path, SEPTEMBER, 600)]
    answer = policyengine.what_if(write_policy(tmp_path, RULES + BLOCK), *periods, remove="D", facts={"capital": 500})
    assert (answer.status, answer.provisional) == ("within", False)


def test_a_provisional_verdict_is_not_green(tmp_path, policy, capsys):
    doubtful = period(tmp_path, JUNE, 400, more=",Note")
    result = check(policy, doubtful)
    assert main(["check", str(policy), str(doubtful)]) == 0
    assert verdict(result).status == "warning"
    for text in (capsys.readouterr().out, report_html(result)):
        assert "Provisional" in text
        assert "within every limit" not in text


@pytest.mark.parametrize(
    ("loans", "more", "flags", "code"),
    [(400, "", ["caution"], 0), (400, ",Note", ["caution"], 3), (600, ",Note", ["caution"], 1),
     (490, ",Note", ["caution"], 3), (490, ",Note", ["caution", "warning"], 1), (400, ",Note", ["warning"], 0)],
)  # fmt: skip
def test_fail_on(tmp_path, policy, loans, more, flags, code):
    arguments = [str(policy), str(period(tmp_path, JUNE, loans, more=more)), *(f"--fail-on={flag}" for flag in flags)]
    assert main(["check", *arguments]) == main(["what-if", *arguments, "--fact", "capital=100.5"]) == code


OWN = "controls: {ledger: {value: abs(total_assets - ledger_assets) / ledger_assets, at_most: 0.5%}}\n"
WITH_OWN = RULES.replace("facts: {", "facts: {ledger_assets: {unit: money}, ") + OWN


@pytest.mark.parametrize(
    ("fact", "passes"), [(", ledger_assets: 1005", True), (", ledger_assets: 1006", False), ("", False)]
)
def test_the_boards_own_control_always_blocks(tmp_path, fact, passes):
    result = check(write_policy(tmp_path, WITH_OWN), period(tmp_path, JUNE, 400, capital=f"100{fact}"))
    assert (result.status, statuses(result)) == (
        ("within", {}) if passes else ("not_evaluated", {"board/ledger": "failed"})
    )
    assert [found.rule for found in result.findings] == ["board/loans"]


@pytest.mark.parametrize(
    "written",
    ["controls: {loans: {value: loans / capital, at_most: 1%}}", "controls: {x: {at_most: 1%}}",
     "controls: {x: {value: loans / capital}}", "controls: {x: {value: lones, at_most: 1%}}",
     "control_thresholds: {balance: {difference: 2}}", "control_thresholds: {change: {fact_multiple: 1}}",
     "control_thresholds: {balanse: {}}", "on_failed_control: stop"],
)  # fmt: skip
def test_a_fault_in_a_policys_controls_has_its_line(tmp_path, written):
    (told,) = problems(write_policy(tmp_path, f"{written}{RULES}"), period(tmp_path, JUNE, 400))
    assert told.startswith("policy.yaml:4:")


def test_a_change_in_the_policys_controls_is_a_caution(tmp_path):
    results = []
    for day, rules in ((JUNE, RULES + BLOCK), (SEPTEMBER, RULES)):
        (given,) = read_inputs(write_policy(tmp_path, rules), [period(tmp_path, day, 400)])
        results.append(evaluate(given.rulebook, given.period, TODAY, results))
    assert [len(result.cautions) for result in results] == [0, 1]


def test_the_rule_tools_know_controls(tmp_path):
    old = write_policy(tmp_path / "old", WITH_OWN + BLOCK)
    looser = WITH_OWN.replace("0.5%", "1%") + "control_thresholds: {stale: {matured: 2%}, change: {total: 40%}}"
    differences = compare(str(old), str(write_policy(tmp_path / "new", looser)), TODAY).differences
    assert {difference.path[:2]: difference.effect for difference in differences} == {
        ("controls", "ledger"): "looser",
        ("on_failed_control",): "looser",
        ("control_thresholds", "change"): "looser",
        ("control_thresholds", "stale"): "tighter",
    }
    assert outline_of(str(old), TODAY).controls[0].id == "board/ledger"
    assert "ledger_assets" in needs_of_limits(read_inputs(old, [period(tmp_path, JUNE, 400)])[0].rulebook).facts
    case = """
        format: 1
        cases:
          Out:
            period: ../2026-06-30
            facts: {ledger_assets: 900}
            accepted: {change: Grown.}
            partial_book: true
            expect: {controls: {ledger: STATUS, balance: passed}}
    """
    for status, code in (("failed", 0), ("passed", 1)):
        write(old.with_name("policy.test.yaml"), case.replace("STATUS", status))
        assert main(["rules", "test", str(old)]) == code


@pytest.mark.parametrize(
    ("ours", "theirs", "fails"),
    [(400, 400, False), (400, 320, False), (400, 319, True), (400, -400, True), (510, 470, True), (470, 485, True)],
)
def test_a_reported_figure_against_ours(tmp_path, policy, ours, theirs, fails):
    result = check(policy, period(tmp_path, JUNE, ours, settings=f"reported: {{loans: {theirs}}}"))
    found = finding(result, "board/loans")
    assert statuses(result) == ({"reported": "failed"} if fails else {})
    assert (found.value, found.ours, found.rests_on_reported) == (theirs / 100, ours / 100, True)
    assert [(figure.value, figure.ours) for figure in result.measures if figure.reported] == [(theirs, ours)]


def test_a_reported_figure_with_the_wrong_sign_cures_nothing(tmp_path, policy):
    result = check(
        policy, period(tmp_path, JUNE, 600), period(tmp_path, SEPTEMBER, 600, settings="reported: {loans: -600}")
    )
    assert (result.cured, len(result.cures_held)) == ((), 1)
    assert "Book: 600%" in report_html(result)


def test_a_reported_figure_with_no_book_has_nothing_beside_it(tmp_path, policy):
    result = check(policy, write_period(tmp_path, "facts: {capital: 100}\nreported: {loans: 400}"))
    found = finding(result, "board/loans")
    assert (result.provisional, found.rests_on_reported, found.ours) == (False, True, None)


def test_arithmetic_on_other_reported_figures_is_no_figure_from_the_book(tmp_path):
    rules = "measures: {loss: {method: pv01}, twice: {formula: 2 * loss}}\nlimits: {x: {value: twice, at_most: EUR 9}}"
    with_no_curve = period(tmp_path, JUNE, 400, settings="reported: {loss: 1, twice: 5}")
    result = check(write_policy(tmp_path, rules), with_no_curve)
    assert (result.provisional, [figure.ours for figure in result.measures if figure.reported]) == (False, [None, None])


@pytest.mark.parametrize(
    ("name", "value"),
    [("loss", 7), ("gain", -7), ("change", -7), ("worst", 7), ("halved", -7), ("loans", None), ("size", None)],
)
def test_a_vendors_loss_takes_the_measures_own_sign(tmp_path, name, value):
    measures = """measures:
      loans: {method: balance, where: {category: loans}}
      loss: {method: pv01, by: currency}
      gain: {method: embedded_gain, by: currency}
      change: {formula: -sum(loss over currency)}
      worst: {formula: 'max(sum(loss over currency), 0)'}
      halved: {formula: 50% * change}
      size: {formula: abs(change)}
    """
    rules = f"{measures.rstrip()}\nlimits: {{any: {{value: loans, at_most: EUR 1}}}}"
    figure = "[{currency: EUR, value: 7}]" if name in ("loss", "gain") else "7"
    (given,) = read_inputs(write_policy(tmp_path, rules), [write_period(tmp_path, f"reported: {{{name}: {figure}}}")])
    from_table = replace(given.period, reported={name: (replace(given.period.reported[name][0], is_loss=True),)})
    if value is None:
        with pytest.raises(policyengine.InputError, match=f"period.yaml:2: .*board/{name}"):
            evaluate(given.rulebook, from_table, TODAY)
    else:
        assert measure(evaluate(given.rulebook, from_table, TODAY), f"board/{name}") == value
