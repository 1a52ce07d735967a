"""What the rule writer's tools make of ratings, conditions and datasets."""

import csv
from pathlib import Path

import pytest

from tests.authoring.samples import write_draft, write_regime
from tests.authoring.test_impact import bank, study
from tests.support import write, write_policy

RATINGS = """ratings:
  share: {cite: Code 2, value: share, grades: {low: {below: 10%}, moderate: {at_most: 15%}, high: otherwise}}
  overall: {cite: Code 3, worst_of: share, warn_at: high}
duties:
  plan: {title: Plan, cite: Code 4, every: year, applies_while: {overall: high}}
"""
LINES = """  line: {cite: Code 5, force: binding, value: line / capital, at_most: 25%}
datasets:
  lines: {title: Lines, by: name, columns: {line: money}}
"""


def grades(low="below: 10%", moderate="at_most: 15%"):
    return f"ratings: {{share: {{grades: {{low: {{{low}}}, moderate: {{{moderate}}}, high: otherwise}}}}}}\n"


def write_with_lines():
    path = write_regime(LINES)
    path.write_text(path.read_text().replace("measures:\n", "measures:\n  line: {dataset: lines, column: line}\n"))


def test_show_lists_ratings_and_what_rests_on_each_input(run):
    write_regime(RATINGS)
    outline = run("rules", "show", "code.yaml", "--format", "json").json
    assert [entry["id"] for entry in outline["ratings"]] == ["code/share", "code/overall"]
    assert "moderate: at most 15%." in outline["ratings"][0]["text"]
    assert "code/plan" in next(entry for entry in outline["period_data"] if entry["id"] == "capital")["text"][1]
    write_with_lines()
    outline = run("rules", "show", "code.yaml", "--format", "json").json
    assert "code/line" in next(entry for entry in outline["period_data"] if entry["id"] == "lines")["text"][1]


@pytest.mark.parametrize(
    ("draft", "effect", "path"),
    [
        (grades(low="below: 8%"), "tighter", ["share", "grades", "low"]),
        (grades(low="at_most: 10%"), "looser", ["share", "grades", "low"]),
        (grades(moderate="at_most: 1500bp"), "reworded", ["share", "grades", "moderate"]),
        ("ratings: {overall: {warn_at: moderate}}", "tighter", ["overall", "warn_at"]),
        ("ratings: {share: {breach_at: high}}", "tighter", ["share", "breach_at"]),
        ("ratings: {overall: {applies_when: capital > EUR 5}}", "looser", ["overall", "applies_when"]),
        ("ratings: {share: {value: 2 * share}}", "changed", ["share", "value"]),
    ],
)
def test_diff_says_which_way_a_rating_moves(run, draft, effect, path):
    write_regime(RATINGS)
    write_draft(draft)
    found = run("rules", "diff", "code.yaml", "draft.yaml", "--format", "json").json["differences"]
    ratings = [change for change in found if change["path"][0] == "ratings" and change["path"][-1] != "cite"]
    assert [(change["effect"], change["path"][1:]) for change in ratings] == [(effect, path)]


def test_diff_says_which_limits_a_dataset_bears_on(run):
    write_with_lines()
    write_draft("datasets: {lines: {by: desk}}")
    found = run("rules", "diff", "code.yaml", "draft.yaml", "--format", "json").json["differences"]
    assert [change["limits"] for change in found if change["path"][0] == "datasets"] == [["draft/line"]]


@pytest.mark.parametrize(
    ("more", "line"),
    [
        ("ratings: {r: {cite: c, value: share, grades: {low: {below: 10%}, high: {above: 10%}}}}", 13),
        ("ratings: {r: {cite: c, value: share, grades: {low: {below: 10%}, high: {at_least: 10%}}}}", None),
        ("ratings: {r: {cite: c, value: share, grades: {a: {below: 0.1%}, b: {below: 20%}, c: otherwise}}}", 13),
        (RATINGS + "roles: {a: {name: A}}\nescalation: [{when: warning, limits: share, notify: a, cite: c}]", 19),
        ("datasets: {lines: {by: name, columns: {line: money}}}", 13),
        (RATINGS, None),
    ],
)
def test_lint_warns_of_what_could_never_work(run, more, line):
    write_regime(more)
    found = run("rules", "lint", "code.yaml", "--format", "json").json["problems"]
    assert [(problem["severity"], problem["line"]) for problem in found] == ([("warning", line)] if line else [])


@pytest.mark.parametrize(
    ("table", "severity"),
    [
        ("Short: 1%, Lnog: 2%, otherwise: 0%", "error"),
        ("Short: 1%, Long: 2%", "warning"),
        ("Short: 1%, otherwise: 2%", None),
    ],
)
def test_lint_holds_a_table_against_the_bands(run, table, severity):
    regime = f"""
        format: 1
        id: code
        title: The code
        tables: {{weights: {{band: {{{table}}}}}}}
        measures: {{gap: {{method: gap, bands: [{{label: Short, up_to: 1y}}, {{label: Long}}]}}}}
        limits: {{gap: {{cite: c, force: binding, value: sum(gap * weights over band), at_most: EUR 5}}}}
    """
    write(Path("code.yaml"), regime)
    found = run("rules", "lint", "code.yaml", "--format", "json").json["problems"]
    assert [(problem["severity"], problem["line"]) for problem in found] == ([(severity, 4)] if severity else [])


def test_lint_warns_of_an_open_question_that_a_rule_waits_on(run):
    regime = write_regime()
    regime.write_text(regime.read_text().replace(", default: large", ""))
    found = run("rules", "lint", write_policy(Path(), regimes="code.yaml"), "--format", "json").json["problems"]
    assert [(problem["severity"], problem["line"]) for problem in found] == [("warning", 2)]


def test_lint_warns_of_a_dataset_that_shares_no_column_with_the_book(run):
    policy = write_policy(
        Path(),
        """
        datasets: {lines: {by: name, columns: {line: money}}}
        measures: {placed: {method: balance, by: counterparty}, line: {dataset: lines, column: line}}
        limits: {lines: {value: placed / line, at_most: 100%}}
    """,
    )
    found = run("rules", "lint", policy, "--format", "json").json["problems"]
    assert [(problem["severity"], problem["line"]) for problem in found] == [("warning", 6)]


def run_cases(run, cases):
    write(
        Path("code.test.yaml"), f"format: 1\ndefaults: {{as_of: 2026-09-30, facts: {{capital: 100}}}}\ncases:\n{cases}"
    )
    return run("rules", "test", "code.yaml", "--format", "json").json["files"][0]


def test_cases_expect_grades_and_duties_and_coverage_asks_for_each(run):
    write_regime(RATINGS)
    cases = """
  low: {facts: {loss: 9}, expect: {ratings: {share: {grade: low, value: 9%}}, duties: {plan: not_applicable}}}
  high: {facts: {loss: 16}, expect: {ratings: {overall: high}, duties: {plan: applies}}}
  unknown: {expect: {ratings: {overall: not_evaluated}}}
  wrong: {facts: {loss: 10}, expect: {ratings: {share: low}}}
"""
    outcome = run_cases(run, cases)
    assert [case["passed"] for case in outcome["cases"]] == [True, True, True, False]
    assert {rule["rule"]: rule["missing"] for rule in outcome["coverage"] if rule["kind"] != "limit"} == {
        "code/share": ["moderate", "high"],
        "code/overall": ["low", "moderate"],
        "code/plan": [],
    }


def test_a_case_gives_a_dataset_whose_faults_are_told_at_their_lines(run):
    write_with_lines()
    case = "  {name}:\n    scale: thousands\n    datasets:\n      lines: |\n        name,line\n        North,{line}\n"
    expect = "    expect: {findings: {line: {name: North, status: breach, value: 26%}}}\n"
    outcome = run_cases(run, case.format(name="a", line=26) + expect + case.format(name="b", line="2x") + expect)
    assert [[problem["line"] for problem in case["problems"]] for case in outcome["cases"]] == [[], [16]]


def test_impact_counts_moves_between_grades_and_into_warning(run):
    for name, loss in {"a": "5", "b": "9", "c": "13", "d": "14", "e": "16"}.items():
        bank(name, loss)
    _, report, found = study(run, grades("below: 8%", "at_most: 12%"), "--out", "out", regime=RATINGS)
    assert (report["outcomes"]["no_breach"], report["warnings"]) == (5, {"newly_in_warning": 2, "out_of_warning": 0})
    assert [tuple(pair.values()) for pair in report["ratings"][0]["counts"]] == [
        ("low", "low", 1),
        ("low", "moderate", 1),
        ("moderate", "high", 2),
        ("high", "high", 1),
    ]
    assert [rating["move"] for rating in found["b"]["ratings"]] == ["worse", "worse"]
    with Path("out/impact.csv").open(encoding="utf-8-sig") as file:
        rows = {(row["institution"], row["rule_name"]): row for row in csv.DictReader(file)}
    assert [rows["c", "overall"][key] for key in ("current_grade", "draft_grade", "warning_move")] == [
        "moderate",
        "high",
        "newly_in_warning",
    ]


def test_impact_is_incomplete_while_an_institution_has_no_grade(run):
    bank("a", "5")
    draft = (
        "facts: {new: {unit: ratio}}\nratings: {extra: {cite: c, value: new, grades: {a: {below: 1%}, b: otherwise}}}"
    )
    code, report, _ = study(run, draft)
    assert (code, report["ratings"][0]["moves"]["not_graded"]) == (3, 1)
