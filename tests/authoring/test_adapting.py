"""A regulator adapts a shipped edition, and makes the likely slips."""

import json
import shutil
from pathlib import Path

import pytest

from tests.authoring.samples import write_draft
from tests.support import write, write_period, write_policy

EURO = "EUR: {parallel: 300bp, short: 400bp, long: 250bp}"
KEPT = "table: basel-2024-shock-sizes"
BY_CURRENCY = (
    "limits: {each: {cite: c, force: binding, value: max(eve_loss over scenario) / tier1_capital,"
    " at_most: {currency: {%s}}}}"
)


def lint(run, body):
    write_draft(body, parent="basel-2024")
    return run("rules", "lint", "draft.yaml").out


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (f"tables: {{shock_sizes: {{{EURO}}}}}", "error: nothing reads the table 'shock_sizes'"),
        (f"tables: {{shock-sizes: {{{EURO}}}}}", f" and 12 more; add `{KEPT}` above your rows"),
        (f"tables: {{shock-sizes: {{{KEPT}, EUR: {{parallel: 3%}}}}}}", "leaves out EUR short and EUR long"),
        (f"tables: {{shock-sizes: {{{KEPT}, {EURO.replace('300bp', '300%')}}}}}", "300% is a move of 30,000bp"),
        ("limits: {outliers: {at_most: 12%}}", "no inherited limit is called 'outliers'; did you mean 'outlier'?"),
        ("limits: {outlier: {at_most: 0.12%}}", "0.12% is 125 times smaller than the 15% of basel-2024/outlier"),
        ("limits: {outlier: {at_most: 1200%}}", "1200% is 80 times larger than the 15%"),
        (BY_CURRENCY % "Euro: 3%, otherwise: 10%", "error: 'Euro' is not a currency"),
        (BY_CURRENCY % "EUR: 3%", "warning: in a currency that this table does not list"),
    ],
)
def test_a_slip_is_told(run, body, said):
    assert any(line.startswith("draft.yaml:5: ") and said in line for line in lint(run, body).splitlines())


@pytest.mark.parametrize(
    "body",
    [
        f"tables: {{shock-sizes: {{{KEPT}, {EURO}}}}}",
        f"drops: [shock-sizes]\ntables: {{shock-sizes: {{{EURO}}}}}",
        "limits: {outlier: {value: worst_loss / total_assets, at_most: 0.12%}}",
        BY_CURRENCY % "eur: 3%, otherwise: 10%",
    ],
)
def test_what_is_meant_passes(run, body):
    assert lint(run, body) == "No problem in 1 file.\n"


def test_the_shipped_files_can_be_found_and_a_changed_copy_needs_its_own_id(run):
    listed = run("rules", "list", "--format", "json").json["folders"]
    assert all(listed[each] in run("rules", "list").out for each in ("regimes", "policies", "schemas"))
    assert Path(listed["policies"], "iom.yaml").is_file()
    copy = Path(shutil.copy(Path(listed["regimes"], "iom-2017.yaml"), "mine.yaml"))
    assert run("rules", "lint", "mine.yaml").out == "No problem in 1 file.\n"
    write(copy, copy.read_text("utf-8").replace("at_most: 20%", "at_most: 30%"))
    assert "choose an `id` of your own" in run("rules", "lint", "mine.yaml").out


def test_show_names_the_tables_and_diff_keeps_their_rows_together(run):
    assert "replace these under `tables`: shock-sizes" in run("rules", "show", "basel-2024").words
    write_draft(f"tables: {{shock-sizes: {{{EURO}}}}}", parent="basel-2024")
    said = run("rules", "diff", "basel-2024", "draft.yaml").words
    assert "shock sizes (it bears on outlier): - EUR, parallel: was 225bp, now 300bp. - EUR, short:" in said
    assert said.count("bears on") == 2
    assert "Table shock-sizes" not in said


def test_an_inherited_case_that_fails_says_what_to_do(run):
    write_draft("limits: {outlier: {at_most: 12%}}", parent="basel-2024")
    write(Path("draft.test.yaml"), "format: 1\nextends: basel-2024\n")
    said = run("rules", "test", "draft.yaml").words
    assert "FAILED (inherited) A loss of exactly 15% is within regimes/basel-2016.test.yaml:" in said
    assert "list its name under `drops`" in said


def test_impact_tells_the_drafts_slips_and_each_reason_once(run):
    write_draft(f"tables: {{shock-sizes: {{{EURO}}}}}", parent="basel-2024")
    for name in ("hill", "vale"):
        policy = write_policy(Path("banks", name), "", "basel-2024")
        write(policy, policy.read_text().replace("id: bank, name: Bank", f"id: {name}, name: {name}"))
        write_period(policy.parent, "facts: {tier1_capital: 9}")
    done = run("rules", "impact", "basel-2024", "draft.yaml", "banks", "--out", "out")
    assert done.code == 3
    warning = "draft.yaml:5: warning: this replaces the inherited table"
    assert done.words.index(warning) < done.words.index("Of 2 institutions")
    page = Path("out/impact.html").read_text("utf-8")
    assert page.index(warning) < page.index("Of 2 institutions")
    (problem,) = json.loads(Path("out/impact.json").read_text("utf-8"))["problems"]
    assert (problem["file"], problem["line"], problem["severity"]) == ("draft.yaml", 5, "warning")
    assert "Not evaluated - hill, vale, on outlier" in done.words
    assert "<li>hill, vale, on outlier" in Path("out/impact.html").read_text("utf-8")
