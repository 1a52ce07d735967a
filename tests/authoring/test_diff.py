from pathlib import Path

import pytest
import yaml

from tests.authoring.samples import write_draft, write_regime
from tests.support import ROOT, write, write_policy

BY_CURRENCY = "measures: {held: {method: balance, by: currency, where: {side: asset}}}\n"


def limit(settings):
    return f"limits: {{own: {{cite: c, force: binding, value: share, {settings}}}}}"


def table(rows):
    own = f"own: {{cite: c, force: binding, value: held / capital, at_most: {rows}}}"
    return f"{BY_CURRENCY}limits: {{{own}}}"


def step(settings):
    return f"escalation: [{{when: breach, {settings}}}]"


def shocks(settings, more=""):
    return f"measures: {{hit: {{method: value_loss, {settings}}}}}\n{more}"


def differences(run, old, new):
    write_regime()
    write_draft(old, "old/draft.yaml", "../code.yaml")
    write_draft(new, "new/draft.yaml", "../code.yaml")
    return between(run, "old/draft.yaml", "new/draft.yaml")


def between(run, old, new):
    done = run("rules", "diff", old, new, "--format", "json")
    assert done.code == 0, done.err
    return [(each["effect"], each["explanation"]) for each in done.json["differences"]]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (limit("at_most: 20%"), limit("at_most: 1500bp")),
        (limit("at_most: 20%"), limit("below: 20%")),
        (limit("at_most: loss / capital"), limit("below: loss / capital")),
        (limit("at_least: -20%"), limit("at_least: -10%")),
        (limit("at_most: 20%"), limit("at_most: 20%, at_least: 1%")),
        (limit("at_most: 20%"), limit("at_most: 20%, warn_at: 15%")),
        (limit("at_least: 5%, warn_at: 6%"), limit("at_least: 5%, warn_at: 7%")),
        (limit("at_most: 20%"), limit("at_most: 20%, changes: [{from: 2030-01-01, at_most: 9%}]")),
        (
            limit("at_most: 20%, changes: [{from: 2031-01-01, at_most: 9%}]"),
            limit("at_most: 20%, changes: [{from: 2030-01-01, at_most: 9%}]"),
        ),
        (limit("at_most: 20%, unless: loss > 0"), limit("at_most: 20%")),
        (limit("at_most: 20%, applies_to: {size: large}"), limit("at_most: 20%")),
        (limit("at_most: 20%, applies_to: {size: large}"), limit("at_most: 20%, applies_to: {size: [large, small]}")),
        (limit("at_most: 20%").replace("binding", "recommendation"), limit("at_most: 20%")),
        ("", limit("at_most: 20%")),
        (table("{currency: {EUR: 9%, otherwise: 5%}}"), table("{currency: {EUR: 8%, otherwise: 5%}}")),
        (table("{currency: {EUR: 9%, otherwise: 5%}}"), table("5%")),
        ("", step("notify: a")),
        (step("notify: a"), step("notify: [a, b]")),
        (step("notify: a, within: 2 weeks"), step("notify: a, within: 2 business days")),
        (step("notify: a, within: 1 day"), step("notify: a")),
        (step("notify: a, after: 3 quarters"), step("notify: a, after: 2 quarters")),
        (step("action: {title: Act, owner: a}"), step("action: {title: Act, owner: a, within: 9 months}")),
        ("duties: {d: {title: D, cite: c, every: year}}", "duties: {d: {title: D, cite: c, every: quarter}}"),
        (shocks("scenarios: {down: -1%}"), shocks("scenarios: {down: -2%}")),
        (shocks("scenarios: {up: 1%}"), shocks("scenarios: {up: 1%, down: -1%}")),
        (
            shocks("scenarios: {up: {parallel: 1}}, shock_sizes: {EUR: {parallel: 200bp}}"),
            shocks("scenarios: {up: {parallel: 1}}, shock_sizes: {EUR: {parallel: 225bp}}"),
        ),
        (
            shocks("scenarios: {up: move, down: -move}", "parameters: {move: {default: 1%}}"),
            shocks("scenarios: {up: move, down: -move}", "parameters: {move: {default: 2%}}"),
        ),
    ],
)
def test_tighter_one_way_is_looser_the_other(run, old, new):
    assert [effect for effect, _ in differences(run, old, new)] == ["tighter"]
    assert [effect for effect, _ in between(run, "new/draft.yaml", "old/draft.yaml")] == ["looser"]


@pytest.mark.parametrize(
    ("old", "new", "effects"),
    [
        (limit("at_most: 20%"), limit("at_most: 20%"), []),
        (step("notify: a"), step("notify: [a]"), []),
        (limit("at_most: 20%"), limit("at_most: 2000bp"), ["reworded"]),
        (limit("at_most: 20%"), limit("at_most: 20%, title: New"), ["reworded"]),
        (limit("at_most: 20%"), limit("at_most: loss / capital"), ["changed"]),
        (limit("at_most: 20%"), limit("at_most: 10%").replace("share", "share / 2"), ["changed", "changed"]),
        (table("{currency: {EUR: 9%}}"), table("{currency: {EUR: 9%, USD: 5%}}"), ["changed"]),
        (table("{currency: {EUR: 9%, USD: 5%}}"), table("{currency: {EUR: 8%, USD: 6%}}"), ["tighter", "looser"]),
        (step("notify: a, within: 6 days"), step("notify: a, within: 5 business days"), ["changed"]),
        (step("notify: a"), step("notify: b"), ["changed"]),
        (shocks("scenarios: {move: 1%}"), shocks("scenarios: {move: -2%}"), ["changed"]),
        ("tables: {spare: {a: 1}}", "tables: {spare: {a: 2}}", ["changed"]),
    ],
)
def test_what_cannot_be_decided_is_still_told(run, old, new, effects):
    assert [effect for effect, _ in differences(run, old, new)] == effects


def test_a_bound_is_followed_into_the_measure_that_holds_it(run):
    old, new = (f"measures: {{cap: {{formula: {cap}}}}}\n{limit('at_most: cap')}" for cap in ("9%", "8%"))
    assert ("tighter", "Limit own, bound: was at most 9%, now at most 8%.") in differences(run, old, new)


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, part in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(part, (*path, key))
    else:
        yield path, tree


def test_no_altered_figure_of_a_real_regime_goes_unreported(run):
    text = (ROOT / "regimes" / "iom-2017.yaml").read_text("utf-8")
    figures = [(path, leaf) for path, leaf in leaves(yaml.load(text, yaml.CBaseLoader)) if leaf.endswith("%")]
    figures = [(path, leaf) for path, leaf in figures if leaf[0].isdigit() and " " not in leaf]
    assert len(figures) > 8
    for path, leaf in figures:
        part = tree = yaml.load(text, yaml.CBaseLoader)
        for key in path[:-1]:
            part = part[key]
        part[path[-1]] = altered = f"{float(leaf[:-1]) + 0.011:g}%"
        write(Path("altered.yaml"), yaml.dump(tree, Dumper=yaml.CSafeDumper, sort_keys=False))
        assert any(altered in words for _, words in between(run, "iom-2017", "altered.yaml")), path


def test_two_versions_of_a_policy(run, tmp_path):
    advice = "  advice: {cite: c, force: recommendation, value: share, at_most: %s}\n"
    write_regime(advice % "30%", "old/code.yaml")
    write_regime(advice % "31%", "new/code.yaml")
    write_policy(tmp_path / "old", "limits: {own: {tightens: loss, warn_at: 9%}}", "code.yaml")
    body = "limits: {own: {tightens: loss, warn_at: 8%}}\ndeclines: {advice: No need}\nclasses: {loans: [cars]}"
    write_policy(tmp_path / "new", body, "code.yaml")
    found = between(run, "old/policy.yaml", "new/policy.yaml")
    assert found[:3] == [
        ("tighter", "Limit own, warning level: was 9%, now 8%."),
        ("looser", "Declining advice: added (No need)."),
        ("changed", "Class loans: added (cars)."),
    ]
    assert "whose own file differs" in found[3][1]
    assert "two of a kind" in run("rules", "diff", "old/policy.yaml", "old/code.yaml").err
