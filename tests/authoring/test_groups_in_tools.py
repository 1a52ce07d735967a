"""What the rule writer's tools make of a group."""

from datetime import date

import pytest

from policyengine.authoring.linting.running import lint
from policyengine.authoring.showing.rulebook import outline_of
from policyengine.cli.root import main
from policyengine.rule_tests.running import run_rule_tests
from tests.ledger.group_support import Q1, Group
from tests.support import write

ROLES = "roles: {board: {name: The board}}\n"


@pytest.fixture
def group(tmp_path):
    return Group(tmp_path, str(tmp_path / "ledger.db"))


def watching(group, step):
    return group.policy(
        "holding", f"{ROLES}escalation: [{{when: breach, notify: board, {step}}}]\n", members=("north", "south")
    )


def test_show_lists_the_members_and_whom_a_step_watches(group):
    outline = outline_of(str(watching(group, "members: south, limits: lending")), Q1)

    assert [line for line in outline.about if "../north/policy.yaml" in line]
    assert outline.escalation[0].title.endswith("lending, at south")


@pytest.mark.parametrize(
    ("step", "expected"),
    [("members: true", []), ("members: true, limits: lendng", ["error"]), ("members: false", ["warning"])],
)
def test_lint_reads_the_members_rules(group, step, expected):
    assert [remark.severity for remark in lint([str(watching(group, step))], Q1).problems] == expected


def test_lint_finds_a_member_whose_policy_is_missing(group):
    policy = watching(group, "members: true")
    group.file("south").unlink()

    assert [(remark.severity, remark.line) for remark in lint([str(policy)], Q1).problems] == [("error", 13)]


@pytest.mark.parametrize(
    ("old", "new", "movement"),
    [("true", "south", "loosened"), ("south", "[north, south]", "tightened"), ("north", "south", "changed")],
)
def test_a_change_in_whom_a_step_watches_is_a_change_of_rule(group, old, new, movement):
    watching(group, f"members: {old}")
    group.govern("holding")
    proposed = group.ledger().propose_policy(watching(group, f"members: {new}"), effective=Q1, by="officer")

    assert proposed.state == "proposed"
    assert [(change.topic, change.change) for change in proposed.changes] == [("escalation", movement)]


def test_a_change_in_the_members_rules_that_a_step_is_for_is_a_change_of_rule(group):
    watching(group, "members: true")
    group.govern("holding")
    policy = watching(group, "members: true, limits: lending")

    assert group.ledger().propose_policy(policy, effective=Q1, by="officer").state == "proposed"


def test_the_policy_document_has_the_members_and_their_step(group, tmp_path):
    watching(group, "members: true")
    group.govern("holding")
    page = group.ledger().document_policy("P-1", tmp_path / "policy.html", today=date(2026, 1, 1)).read_text()

    assert "south-id" in page
    assert "At any member." in page


@pytest.mark.parametrize(
    ("case", "passes"),
    [
        (f"period: {Q1}, expect: {{findings: {{lending: breach}}}}", True),
        (f"period: {Q1}, expect: {{findings: {{lending: not_evaluated}}}}", False),
        (f"as_of: {Q1}, facts: {{capital: 1000}}, expect: {{findings: {{lending: not_evaluated}}}}", False),
    ],
)
def test_a_rule_test_consolidates_a_group_or_fails(group, case, passes):
    policy = watching(group, "members: true")
    group.whole(Q1, north=300, south=300)
    write(policy.with_name("policy.test.yaml"), f"format: 1\ncases:\n  one: {{{case}}}\n")

    assert run_rule_tests([str(policy)]).passed is passes


def test_a_study_refuses_a_group_and_goes_on_with_its_members(group, capsys):
    group.whole(Q1, north=300, south=300)
    arguments = ["rules", "impact", "basel-2016", "basel-2024", str(group.folder), "--format", "json"]
    main(arguments)
    output = capsys.readouterr().out

    assert output.count("is a group") == 1
    assert "north-id" in output
