"""Every limit of every catalogue can be added to a policy under its regime, and is then evaluated."""

import pytest

from policyengine.basics.documents import read_document
from policyengine.basics.shipped import shipped_folder
from policyengine.basics.trees import plain_tree
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.loading import load_policy, load_regime
from policyengine.starter.usual_limits import catalogue_for, usual_limits
from policyengine.starter.wording import yaml_text
from tests.starter.filling import AS_OF, fill_folder, init
from tests.support import check, finding, write_policy

CATALOGUES = sorted((shipped_folder("policies") / "usual-limits").glob("*.yaml"))


def offers_to(path):
    tree = plain_tree(read_document(path).tree)
    return tree, usual_limits(compile_rulebook(load_policy(path), AS_OF, built_in_methods()), tree)


def policy_under(folder, regimes):
    editions = [load_regime(name).model for name in regimes]
    questions = {name: question for edition in editions for name, question in edition.profile.items()}
    profile = {name: question.default or question.one_of[0] for name, question in questions.items()}
    tree = {
        "format": "1",
        "institution": {"id": "bank", "name": "Bank", "currency": "USD", "profile": profile},
        "regimes": regimes,
        "classes": {name: ["savings"] for edition in editions for name in edition.classes},
    }
    (folder / "policy.yaml").write_text(yaml_text(tree), encoding="utf-8")
    return folder / "policy.yaml"


def checked_with_every_offer(path):
    tree, offers = offers_to(path)
    for offer in offers:
        tree = offer.added_to(tree)
    path.write_text(yaml_text(tree), encoding="utf-8")
    assert init("--policy", path) == 0
    fill_folder(path.parent / "period")
    return offers, check(path, path.parent / "period")


@pytest.mark.parametrize("edition", shipped_editions())
def test_every_edition_has_a_catalogue_that_tightens_only_its_limits(edition):
    regime = load_regime(edition).model
    (path,) = (path for path in CATALOGUES if path.stem == catalogue_for(regime))
    tightened = {limit.get("tightens") for limit in read_document(path).tree.get("usual_limits", {}).values()}
    assert tightened - {None} <= regime.limits.keys()


@pytest.mark.parametrize("path", CATALOGUES, ids=lambda path: path.stem)
def test_a_catalogue_has_only_known_keys(path):
    document = read_document(path)
    assert not document.problems.found
    assert document.tree.keys() <= {"format", "includes", "drops", "usual_limits", "usual_facts", "usual_measures"}


@pytest.mark.parametrize(
    "regimes", [[], *([name] for name in shipped_editions()), ["basel-2024", "hkma-2026", "nbrm-mr1"]], ids="+".join
)
def test_every_offer_is_evaluated_and_together_they_meet_the_requirements(tmp_path, regimes):
    offers, result = checked_with_every_offer(policy_under(tmp_path, regimes))
    assert any(offer.is_suggested for offer in offers)
    for offer in offers:
        assert offer.about.endswith(".") and offer.rule.limit.warn_at, offer.name
        findings = [found for found in result.findings if found.rule == f"board/{offer.name}"]
        # A back-test waits for a second period; tests/metrics/test_backtests.py gives it one.
        unknown = [found.reason for found in findings if found.status == "not_evaluated"]
        assert findings and [reason for reason in unknown if "check that period too" not in reason] == []
    for requirement in (requirement for offer in offers for requirement in offer.meets):
        # The book is too small for a requirement that applies above a size.
        status = "not_applicable" if requirement.requirement.applies_when else "within"
        assert finding(result, requirement.id).status == status
    assert offers_to(tmp_path / "policy.yaml")[1] == []


def test_an_offer_never_takes_over_a_name_of_the_policys_own(tmp_path):
    body = """
measures: {net_fixed_assets: {method: balance, where: {side: equity}}}
limits: {net-fixed-assets: {value: net_fixed_assets / total_assets, at_most: 50%}}
"""
    _, result = checked_with_every_offer(write_policy(tmp_path, body))
    assert finding(result, "board/net-fixed-assets").value == pytest.approx(100 / 1000)
    assert finding(result, "board/net-fixed-assets-2").value == pytest.approx((900 - 300) / 1000)
