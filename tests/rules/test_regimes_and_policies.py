"""`extends`, `tightens`, families, parameters and declined recommendations, on a regime of the test's own."""

from pathlib import Path

import pytest

from policyengine import InputError
from policyengine.rules.reading.loading import load_policy
from tests.support import check, finding, problems, write, write_period, write_policy

BASE = """
    format: 1
    id: base-1
    title: Base
    profile: {size: {one_of: [large, small], default: large}}
    parameters: {stress: {default: 100%}}
    facts: {loss: {unit: money}, capital: {unit: money}}
    measures:
      stressed: {formula: loss * stress}
    limits:
      loss: {cite: "Act, s. 1", force: binding, value: stressed / capital, at_most: 20%, applies_to: {size: large}}
      advice: {cite: "Act, s. 2", force: recommendation, value: loss / capital, below: 10%}
    requirements:
      own-limit: {title: A limit on value, cite: "Act, s. 3", force: binding, any_of: [value]}
"""


@pytest.fixture
def period(tmp_path):
    write(tmp_path / "rules/base.yaml", BASE)
    return write_period(tmp_path, "facts: {loss: 18, capital: 100}")


def policy_under(tmp_path, body="", regime="rules/base.yaml", **more):
    return write_policy(tmp_path, body, regimes=regime, **more)


def heir(tmp_path, body):
    write(tmp_path / "rules/heir.yaml", f"format: 1\nid: heir-2\ntitle: Draft\nextends: base.yaml\n{body}")
    return policy_under(tmp_path, regime="rules/heir.yaml")


def test_an_heir_replaces_only_the_keys_that_it_gives(tmp_path, period):
    result = check(heir(tmp_path, "limits: {loss: {below: 18%}}"), period)
    changed = finding(result, "heir-2/loss")
    assert (changed.status, changed.bounds, changed.force) == ("breach", {"below": 0.18}, "binding")
    assert changed.cite == "Act, s. 1, as amended by Draft"
    assert finding(result, "heir-2/advice").cite == "Act, s. 2"
    assert {"rules/base.yaml", "rules/heir.yaml", "policy.yaml"} <= result.provenance.files.keys()


def test_an_heir_can_drop_a_rule(tmp_path, period):
    assert [each.rule for each in check(heir(tmp_path, "drops: [advice, own-limit]"), period).findings] == [
        "heir-2/loss"
    ]


def test_an_heirs_fault_names_the_heirs_line(tmp_path, period):
    assert problems(heir(tmp_path, "limits:\n  loss:\n    at_most: 15"), period)[0].startswith("heir.yaml:7: ")


def test_a_regime_cannot_extend_itself(tmp_path, period):
    write(tmp_path / "rules/base.yaml", BASE + "    extends: heir.yaml")
    assert "extends itself" in problems(heir(tmp_path, ""), period)[0]


def test_a_regimes_limit_needs_its_citation_and_force(tmp_path, period):
    found = problems(heir(tmp_path, "limits: {new: {value: loss / capital, at_most: 1%}}"), period)
    assert ["citation" in found[0], "force" in found[1]] == [True, True]


def test_a_confined_policy_reads_nothing_outside_its_folder(tmp_path, period):
    policy = write_policy(tmp_path / "upload", regimes="../rules/base.yaml")
    assert load_policy(policy).regimes[0].editions[0].model.id == "base-1"
    with pytest.raises(InputError, match="outside the folder"):
        load_policy(policy, confine_to=Path(policy).parent)


def test_a_board_limit_stands_beside_the_one_it_tightens(tmp_path, period):
    result = check(policy_under(tmp_path, "limits: {own: {tightens: base-1/loss, at_most: 15%}}"), period)
    assert [finding(result, rule).status for rule in ("base-1/loss", "board/own")] == ["within", "breach"]


def test_a_board_may_add_only_a_warning_level(tmp_path, period):
    own = finding(check(policy_under(tmp_path, "limits: {own: {tightens: loss, warn_at: 18%}}"), period), "board/own")
    assert (own.status, own.at_most) == ("warning", 0.2)


@pytest.mark.parametrize(
    "limit",
    [
        "tightens: base-1/loss, at_most: 21%",
        "tightens: base-1/advice, at_most: 10%",
        "tightens: base-1/loss, at_most: 15%, changes: [{from: 2030-01-01, at_most: 25%}]",
    ],
)
def test_a_looser_board_limit_is_refused(tmp_path, period, limit):
    assert "is looser than" in problems(policy_under(tmp_path, f"limits: {{own: {{{limit}}}}}"), period)[0]


def test_a_board_limit_is_held_against_each_row_of_a_table(tmp_path, period):
    policy = write_policy(tmp_path, "limits: {own: {tightens: hkma-2018/core-share, at_most: 60%}}", "hkma-2018")
    (found,) = problems(policy, period)
    assert "at_most 50% for non_retail" in found


def test_a_rule_for_another_profile_does_not_apply(tmp_path, period):
    result = check(policy_under(tmp_path, institution="profile: {size: Small}"), period)
    assert finding(result, "base-1/loss").status == "not_applicable"


def test_a_policy_sets_a_regimes_parameter(tmp_path, period):
    result = check(policy_under(tmp_path, "parameters: {stress: 150%}"), period)
    assert finding(result, "base-1/loss").value == pytest.approx(0.27)


def test_a_declined_recommendation_warns(tmp_path, period):
    assert finding(check(policy_under(tmp_path), period), "base-1/advice").status == "breach"
    declined = finding(check(policy_under(tmp_path, "declines: {base-1/advice: We hedge}"), period), "base-1/advice")
    assert (declined.status, "We hedge" in declined.explanation) == ("warning", True)


def test_only_a_recommendation_can_be_declined(tmp_path, period):
    assert "only a recommendation" in problems(policy_under(tmp_path, "declines: {base-1/loss: No}"), period)[0]


@pytest.mark.parametrize(("covers", "status"), [("value", "within"), ("earnings", "breach")])
def test_a_requirement_looks_for_a_board_limit_of_its_kind(tmp_path, period, covers, status):
    policy = policy_under(tmp_path, f"limits: {{own: {{value: stressed / capital, at_most: 50%, covers: {covers}}}}}")
    assert finding(check(policy, period), "base-1/own-limit").status == status


def test_a_name_that_two_regimes_share_must_be_qualified(tmp_path, period):
    heir(tmp_path, "parameters: {stress: {default: 200%}}")
    both = "rules/base.yaml, rules/heir.yaml"
    limit = "limits: {own: {value: %s / capital, at_most: 50%%}}"
    assert "base-1/stressed or heir-2/stressed" in problems(write_policy(tmp_path, limit % "stressed", both), period)[0]
    assert finding(check(write_policy(tmp_path, limit % "heir-2/stressed", both), period), "board/own").value == 0.36


@pytest.mark.parametrize(("as_of", "edition"), [("2025-12-31", "hkma-2018"), ("2026-01-01", "hkma-2026")])
def test_a_family_gives_the_edition_in_force(tmp_path, as_of, edition):
    policy = write_policy(tmp_path, "limits: {own: {tightens: hkma/outlier, at_most: 10%}}", regimes="hkma")
    result = check(policy, write_period(tmp_path, as_of=as_of))
    assert finding(result, f"{edition}/outlier").lineage == "hkma/outlier"


def test_a_replaced_edition_named_outright_is_used_with_a_note(tmp_path):
    result = check(write_policy(tmp_path, regimes="hkma-2018"), write_period(tmp_path))
    assert "hkma-2018 was replaced on 2026-01-01 by hkma-2026." in result.notes


def test_a_family_says_when_it_has_no_edition(tmp_path):
    (found,) = problems(write_policy(tmp_path, regimes="hkma"), write_period(tmp_path, as_of="1990-12-31"))
    assert "no shipped edition of 'hkma' was in force on 1990-12-31" in found


def test_an_heirs_misspelt_table_is_refused_rather_than_leaving_the_old_one_in_force(tmp_path):
    draft = "format: 1\nid: draft-1\ntitle: Draft\nextends: hkma-2018\ntables: {shock_sizes: {EUR: {parallel: 3%}}}"
    write(tmp_path / "draft.yaml", draft)
    (found,) = problems(write_policy(tmp_path, regimes="draft.yaml"), write_period(tmp_path))
    assert found.startswith("draft.yaml:5: ")
    assert "did you mean 'shock-sizes'" in found


def test_when_a_fallback_is_missing_too_both_remedies_are_given(tmp_path):
    body = "facts: {a: {unit: ratio}, b: {unit: ratio}}\nlimits:\n  own: {value: 'otherwise(a, b)', at_most: 5%}"
    reason = finding(check(write_policy(tmp_path, body), write_period(tmp_path)), "board/own").reason
    assert "does not give a;" in reason
    assert "does not give b;" in reason
