import pytest

from tests.authoring.samples import write_draft, write_regime
from tests.support import ROOT, write_policy


def test_list_names_every_edition(run):
    editions = {path.stem for path in (ROOT / "regimes").glob("*.yaml") if "." not in path.stem}
    assert {each["id"] for each in run("rules", "list", "--format", "json").json["editions"]} == editions
    assert editions <= set(run("rules", "list").out.split())


def test_a_draft_is_shown_with_all_that_it_inherits_and_the_data_it_needs(run):
    write_regime("escalation: [{when: breach, notify: board, within: 2 days, applies_to: {size: small}}]\n")
    write_draft("limits: {loss: {below: 15%, warn_at: 12%}}\nmeasures: {gap: {method: gap}}")
    words = run("rules", "show", "draft.yaml").words
    for expected in (
        "It must be below 15%, with a warning at 12%. This is binding. It applies only where size is large.",
        "Source: Code 1, as amended by The draft",
        "Only where size is small. Tell Board within 2 days.",
        "Capital [capital] An amount, under `facts`. Needed by draft/loss.",
        "A gap schedule Optional: every rule can be checked without it.",
        "A ratio: loss / capital",
    ):
        assert expected in words


def test_a_policy_is_shown_as_it_applies_on_a_date(run, tmp_path):
    write_regime()
    own = "{title: '[red]Own\\e', value: share, at_most: 9%, changes: [{from: 2030-01-01, at_most: 5%}]}"
    write_policy(tmp_path, f"limits: {{own: {own}}}", "code.yaml", institution="profile: {size: small}")
    theirs, ours = run("rules", "show", "policy.yaml", "--as-of", "2030-01-01", "--format", "json").json["limits"]
    assert theirs["text"][-1].startswith("It does not apply here")
    assert "It must be at most 5%." in ours["text"]
    words = run("rules", "show", "policy.yaml", "--as-of", "2029-12-31").words
    assert "[red]Own" in words
    assert "It must be at most 9%. From 1 January 2030: at most 5%." in words


def test_a_family_or_a_near_miss_is_refused_with_a_remedy(run):
    assert "name one edition" in run("rules", "show", "hkma").err
    done = run("rules", "show", "iom-2071")
    assert done.code == 2
    assert "did you mean 'iom-2017'?" in done.err


CURVES, OPTIONS = "A curve for each currency", "A curve for each currency that has options, if there are any"
EITHER, HISTORY = "Positions or a gap schedule", "A rate history for each currency"
LOSS = "horizon: 1y, scenarios: {up: 1%}"


@pytest.mark.parametrize(
    ("measure", "needs"),
    [
        ("method: economic_value", [EITHER, CURVES]),
        ("method: economic_value, discount_at: own_yield", ["Positions", OPTIONS]),
        ("method: economic_value, discount_at: own_yield, of: flows", ["Positions"]),
        ("method: value_loss, scenarios: {a: {replay: {from: 2020-01-01, to: 2021-01-01}}}", [EITHER, CURVES, HISTORY]),
        (f"method: earnings_loss, {LOSS}, floor: 0%", ["Positions", CURVES]),
        (f"method: earnings_loss, {LOSS}, gap_fallback: true", [EITHER]),
        (f"method: gap_earnings_loss, {LOSS}", ["A gap schedule"]),
        ("method: gap, default_bands: {table: basel-bands}", [EITHER]),
    ],
)
def test_the_data_needed_follows_a_measures_settings(run, measure, needs):
    write_regime()
    write_draft(f"measures: {{it: {{{measure}}}}}")
    shown = run("rules", "show", "draft.yaml", "--format", "json").json["period_data"]
    assert [each["title"] for each in shown if not each["id"]] == needs
