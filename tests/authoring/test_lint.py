from pathlib import Path

import pytest
import yaml

from tests.authoring.samples import write_draft, write_regime
from tests.support import ROOT, write, write_policy

NEEDS_GAP = "requirements:\n  gaps: {title: A gap limit, cite: Code 2, force: %s, any_of: gap}\n"
SHOCKED = "measures:\n  hit: {method: gap_earnings_loss, horizon: 1y, scenarios: {up: 1%}}\n"


def problems(run, name):
    done = run("rules", "lint", name, "--today", "2026-10-22", "--format", "json")
    found = [f"{each['line']} {each['severity']} {each['message']}" for each in done.json["problems"]]
    assert done.code == any(" error " in each for each in found)
    return found


def test_exit_codes(run, tmp_path):
    assert run("rules", "lint").code == 2
    assert run("rules", "lint", "absent.yaml").code == 2
    write_regime()
    write(Path("period.yaml"), "as_of: 2026-09-30\nfacts: {capital: 1}\n")
    assert run("rules", "lint", "--fail-on", "warning").out == "No problem in 1 file.\n"
    write_policy(tmp_path, "facts: {spare: {unit: money}}", "code.yaml")
    assert [run("rules", "lint", *flag).code for flag in ([], ["--fail-on", "warning"])] == [0, 1]
    write(Path("sub/broken.yaml"), "format: 1\nlimits: {a: [\n")
    done = run("rules", "lint")
    assert done.code == 1
    assert "broken.yaml:2: error: " in done.out or "broken.yaml:3: error: " in done.out


@pytest.mark.parametrize(
    ("body", "start", "words"),
    [
        ("limits: {loss: {value: shar}}", "5 error", "unknown name 'shar'"),
        ("limits: {loss: {at_most: 3y}}", "5 error", "expected a ratio"),
        ("measures: {a: {formula: b}, b: {formula: a}}", "5 error", "circle"),
        ("limits: {loss: {warn_at: 25%}}", "5 error", "beyond the limit"),
        ("limits: {other: {force: binding, value: share, at_most: 1%}}", "5 error", "no citation"),
        ("measures: {g: {method: gap, bands: [{label: a, up_to: 2y}, {label: b, up_to: 1y}]}}", "5 error", "band"),
        (SHOCKED + "  one: {formula: 'pick(hit, scenario = upp)'}", "7 error", "no scenario 'upp'; did you mean 'up'?"),
        ("escalation: [{when: breach, notify: board, cite: c}]", "5 warning", "role 'board' is not defined"),
        ("roles: {a: {name: A}}\nescalation: [{when: breach, notify: a}]", "6 warning", "no citation"),
        ("parameters: {spare: {default: 1%}}", "5 warning", "reads 'spare'"),
        ("measures: {b: {method: balance, where: {class: loans}}}", "5 warning", "class 'loans' is not defined"),
        ("drops: [loss, share, capital]", "1 warning", "no limit"),
    ],
)
def test_a_regime_alone(run, body, start, words):
    write_regime()
    write_draft(body)
    (problem,) = problems(run, "draft.yaml")
    assert problem.startswith(start)
    assert words in problem


@pytest.mark.parametrize(
    ("regime", "body", "start", "words"),
    [
        ("", "limits: {own: {tightens: loss, at_most: 21%}}", "4 error", "looser than code/loss"),
        ("", "limits: {own: {value: share, at_most: 21%}}", "4 error", "on the same figure"),
        ("", "roles: {alco: {name: A}}\nescalation: [{when: breach, notify: alko}]", "5 error", "did you mean 'alco'?"),
        ("", "limits: {own: {tightens: loss, at_most: 0.2%}}", "4 warning", "100 times smaller than the 20% of code/"),
        ("", "limits: {own: {value: share, at_most: 10bp}}", "4 warning", "200 times smaller"),
        ("", "limits: {own: {tightens: loss, at_most: 12%, warn_at: 0.1%}}", "4 warning", "the 12% of its limit"),
        ("", "duties: {report: {title: Report, owner: cfo}}", "4 error", "role 'cfo'"),
        ("", "roles: {b: {name: B}}\napproved: {by: b, on: 2025-01-01, review_by: 2026-10-21}", "5 warning", "review"),
        ("", "roles: {b: {name: B}}\napproved: {by: b, on: 2027-01-01, review_by: 2026-12-01}", "5 error", "before"),
        (NEEDS_GAP % "binding", "", "3 error", "code/gaps is not met"),
        (NEEDS_GAP % "recommendation", "", "3 warning", "covers gap"),
        ("replaced_on: 2020-01-01\n", "", "3 warning", "was replaced on 2020-01-01"),
        (
            "  later: {cite: c, force: binding, value: loss / capital, at_most: 9%, "
            "changes: [{from: 2031-01-01, at_most: 5%}]}\n",
            "limits: {own: {tightens: later, at_most: 8%}}",
            "4 error on 2031-01-01",
            "looser than code/later",
        ),
    ],
)
def test_a_policy(run, tmp_path, regime, body, start, words):
    write_regime(regime)
    write_policy(tmp_path, body, "code.yaml")
    (problem,) = problems(run, "policy.yaml")
    assert problem.startswith(start)
    assert words in problem


@pytest.mark.parametrize("bound", ["0%", "1%"])
def test_a_board_may_forbid_a_risk_or_be_much_stricter(run, tmp_path, bound):
    write_regime()
    write_policy(tmp_path, f"limits: {{own: {{tightens: loss, at_most: {bound}}}}}", "code.yaml")
    assert problems(run, "policy.yaml") == []


def test_a_rule_file_in_a_folder_is_found_whatever_the_case_of_its_ending(run):
    write_regime()
    write(Path("POLICY.YAML"), "format: 1\nlimits: {a: [\n")
    assert "POLICY.YAML" in run("rules", "lint").out


def test_a_declined_recommendation_and_a_review_due_today_pass(run, tmp_path):
    write_regime(NEEDS_GAP % "recommendation")
    body = (
        "declines: {gaps: Too small}\nroles: {b: {name: B}}\napproved: {by: b, on: 2025-01-01, review_by: 2026-10-22}"
    )
    write_policy(tmp_path, body, "code.yaml")
    assert problems(run, "policy.yaml") == []


def test_a_family_is_tried_in_each_edition_since_the_approval(run, tmp_path):
    def faults(approved):
        body = "limits: {own: {value: tier1_capital / total_assets, at_least: 5%}}\nroles: {b: {name: B}}\n"
        write_policy(tmp_path, body + f"approved: {{by: b, on: {approved}}}", "hkma")
        return [each for each in problems(run, "policy.yaml") if "unknown name" in each]

    (fault,) = faults("2010-01-01")
    assert fault.startswith("4 warning on 2010-01-01, under hkma-2002: unknown name 'tier1_capital'")
    assert faults("2019-01-01") == []


def test_the_hooks_run_commands_that_exist(run):
    write_regime()
    hooks = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    codes = {hook["id"]: run(*hook["entry"].split()[1:]).code for hook in hooks}
    assert codes == {"policyengine-lint": 0, "policyengine-test": 1}
