"""Tables whose entry is chosen by an answer in the profile, and forms that only some institutions owe."""

import pytest

import policyengine
from policyengine.cli.root import main
from policyengine.compliance.rule_terms import terms_of
from tests.metrics.harness import calculator_of
from tests.support import check, finding, write, write_period, write_policy

BOUND = "{profile.kind: {international: 15%, domestic: 20%}}"
REGIME = """
format: 1
id: code-1
title: Code
profile: {kind: {one_of: [international, domestic]%s}}
facts: {loss: {unit: ratio}}
limits:
  loss:
    title: Loss
    cite: Rule 1
    force: binding
    value: loss
    at_most: %s
%s
"""


def files(tmp_path, answer="", bound=BOUND, default="", more="", board=""):
    write(tmp_path / "code.yaml", REGIME % (default and f", default: {default}", bound, more))
    profile = f"profile: {{{answer and f'kind: {answer}'}}}"
    return write_policy(tmp_path, board, "code.yaml", institution=profile), write_period(tmp_path, "facts: {loss: 18%}")


def unanswered(result):
    return next(control.status for control in result.controls if control.name == "unanswered")


@pytest.mark.parametrize(("answer", "headroom"), [("international", -0.03), ("Domestic", 0.02)])
@pytest.mark.parametrize(
    ("bound", "more"),
    [
        (BOUND, ""),
        ("{profile.kind: {international: 15%, otherwise: 20%}}", ""),
        ('"10% + {profile.kind: {international: 5%, domestic: 10%}}"', ""),
        ("caps", f"tables: {{caps: {BOUND}}}"),
        ("lookup(caps, profile.kind)", "tables: {caps: {international: 15%, domestic: 20%}}"),
    ],
)
def test_the_answer_chooses_the_bound(tmp_path, answer, headroom, bound, more):
    found = finding(check(*files(tmp_path, answer, bound, more=more)), "code-1/loss")
    assert (found.headroom, found.scope) == (pytest.approx(headroom), {})


def test_the_default_stands_for_an_answer(tmp_path):
    assert finding(check(*files(tmp_path, default="international")), "code-1/loss").status == "breach"


@pytest.mark.parametrize("bound", [BOUND, "{profile.kind: {international: 15%, otherwise: 20%}}"])
def test_an_open_question_passes_nothing(tmp_path, bound):
    result = check(*files(tmp_path, bound=bound))
    assert (finding(result, "code-1/loss").status, unanswered(result)) == ("not_evaluated", "failed")


def test_an_open_question_does_not_matter_to_a_rule_that_does_not_apply(tmp_path):
    result = check(*files(tmp_path, more="    applies_when: loss > 50%"))
    assert (finding(result, "code-1/loss").status, unanswered(result) == "failed") == ("not_applicable", False)


@pytest.mark.parametrize(
    ("bound", "told"),
    [
        ("{profile.knd: {international: 15%, domestic: 20%}}", "did you mean 'kind'"),
        ("{profile.kind: {internatonal: 15%, otherwise: 20%}}", "did you mean 'international'"),
        ("{profile.kind: {international: 15%}}", "no entry for 'domestic'"),
        ("{kind: {international: 15%, domestic: 20%}}", "`profile.kind`"),
        ("15% if kind == 1 else 20%", "`profile.kind`"),
    ],
)
def test_a_table_that_does_not_fit_its_question_is_refused(tmp_path, bound, told):
    with pytest.raises(policyengine.InputError, match=told):
        check(*files(tmp_path, "domestic", bound))


@pytest.mark.parametrize("own", ["tightens: code-1/loss", "value: loss"])
@pytest.mark.parametrize(("answer", "exit_code"), [("domestic", 0), ("international", 1)])
def test_a_board_is_held_only_to_the_bound_for_its_own_answer(tmp_path, own, answer, exit_code):
    policy, _ = files(tmp_path, answer, board=f"limits: {{own: {{{own}, at_most: 19%}}}}")
    assert main(["rules", "lint", str(policy)]) == exit_code


def test_a_changed_answer_is_a_changed_limit(tmp_path):
    def terms(answer):
        policy, period = files(tmp_path, answer)
        return terms_of(calculator_of(policy, period).rulebook).by_lineage["code-1/loss"].basis

    assert terms("domestic") != terms("international")


def test_the_working_shows_the_entry_that_was_chosen(tmp_path):
    explanation = policyengine.explain(*files(tmp_path, "domestic"), rule="code-1/loss")
    assert {working.of: working.filled_in for working in explanation.workings}["at_most"] == "20%"


FORM = """
forms:
  losses:
    title: Losses
    cite: Annex
    layout_seen: true
    %s
    columns: {a: {title: Loss, value: loss}}
    rows: {1: {title: All}}
"""


@pytest.mark.parametrize(
    ("test", "is_filled", "is_doubted"),
    [
        ("applies_when: loss > 17%", True, False),
        ("applies_when: loss > 18%", False, False),
        ("applies_when: total_assets > EUR 1 million", True, True),
        ("applies_to: {kind: domestic}", True, True),
    ],
)
def test_a_form_is_left_out_only_where_it_is_known_not_to_apply(tmp_path, test, is_filled, is_doubted):
    result = check(*files(tmp_path, bound="20%", more=FORM % test))
    assert [cell.entry for form in result.forms for *_, cell in form.cells()] == [18] * is_filled
    assert any(form.note for form in result.forms) == any("Losses" in note for note in result.notes) == is_doubted
