"""A group's steps for its members' findings, with a ledger and without."""

from datetime import timedelta

import pandas as pd
import pytest

import policyengine
from policyengine import PeriodData
from policyengine.reports.contents import report_of
from policyengine.reports.page import html_text
from tests.ledger.group_support import Q1, Q2, Q3, Group, after, refusal

ACT = "action: {title: Ask for a plan, owner: risk, within: 30 days}"


def watch(group, *steps, members=("north", "south")):
    text = "escalation:\n" + "".join(f"  - {{{step}}}\n" for step in steps)
    return group.policy("holding", text, members=members, limit="200%")


def told(result):
    return [(notice.id, notice.member, *notice.to) for notice in result.notices]


@pytest.fixture
def unrecorded(tmp_path):
    return Group(tmp_path, None)


def test_a_members_breach_is_raised_once_at_the_group_and_ends_with_its_cure(group):
    watch(group, f"when: breach, members: true, notify: board, {ACT}")
    first = group.check(Q1, north=520, south=100)
    (notice,), (action,) = first.notices, first.actions
    assert (notice.member, notice.rule, notice.scope) == ("north-id", "board/lending", {"member": "North Bank"})
    assert "North Bank" in notice.subject
    assert "52%" in notice.body
    assert (action.member, action.owner, action.due) == ("north-id", "risk", after(Q1) + timedelta(days=30))

    ledger = group.ledger()
    ledger.update_action("A-1", note="Asked", by="officer", today=after(Q1))
    assert "no later check" in refusal(ledger.close_action, "A-1", by="chair", today=after(Q1))
    assert "52%" in ledger.draft_plan("A-1", today=after(Q1))
    assert [item.id for item in group.check(Q2, north=530, south=110).actions] == ["A-1"]
    cured = group.check(Q3, north=480, south=120)
    assert (cured.notices, cured.actions, [item.id for item in cured.actions_to_close]) == ((), (), ["A-1"])
    assert "cured as of 30 September 2026" in ledger.show_notice("N-1", today=after(Q3)).update
    assert ledger.close_action("A-1", by="chair", today=after(Q3)).state == "closed"
    assert ledger.breaches() == []


def test_each_member_and_the_group_itself_are_told_of_apart(group):
    group.policy(
        "holding",
        "escalation: [{when: breach, notify: board}, {when: breach, members: true, notify: board}]\n",
        members=("north", "south"),
    )
    expected = [("N-1", None, "board"), ("N-2", "north-id", "board"), ("N-3", "south-id", "board")]

    assert told(group.check(Q1, north=520, south=510)) == expected
    assert told(group.check(Q2, north=490, south=515)) == [expected[0], expected[2]]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("when: breach, members: true", ["north-id"]),
        ("when: breach, members: south", []),
        ("when: warning, members: [south]", ["south-id"]),
        ("when: warning, members: true", ["north-id", "south-id"]),
        ("when: breach, members: true, limits: lending", ["north-id"]),
        ("when: breach, members: true, limits: board", ["north-id"]),
        ("when: breach, members: true, limits: other", []),
        ("when: breach, members: true, after: 2 quarters", ["north-id"]),
        ("when: breach, members: true, after: 3 quarters", []),
        ("when: warning, members: true, after: 2 quarters", ["north-id"]),
        ("when: breach, members: false", []),
    ],
)
@pytest.mark.parametrize("has_ledger", [False, True])
def test_which_members_a_step_fires_for(unrecorded, tmp_path, step, expected, has_ledger):
    group = unrecorded
    group.policy("south", "  other: {value: lent / capital, at_most: 90%}\n")
    policy = watch(group, f"{step}, notify: board")
    periods = group.whole(Q1, north=520, south=390), group.whole(Q2, north=530, south=410)
    result = policyengine.check(policy, *periods, today=after(Q2), ledger=tmp_path / "l.db" if has_ledger else None)

    assert [notice.member for notice in result.notices] == expected


def test_quarters_that_a_member_recorded_by_itself_count(group):
    watch(group, "when: breach, members: true, after: 2 quarters, notify: board")
    group.check_alone("north", Q1, 520)

    assert told(group.check(Q2, north=530, south=100)) == [("N-1", "north-id", "board")]


def test_a_step_watches_the_members_of_a_member(group):
    group.policy(
        "top", "escalation: [{when: breach, members: holding, notify: board}]\n", members=["holding"], limit="900%"
    )
    period = group.whole(Q1, "top", holding=group.whole(Q1, north=520, south=100))

    assert told(policyengine.check(group.file("top"), period)) == [("N-1", "north-id", "board")]
    assert told(group.record("top", Q1, period)) == [("N-1", "north-id", "board")]


def test_what_is_late_about_a_member_is_chased_once(group):
    watch(group, "when: breach, members: true, notify: risk, within: 2 days", "when: unacknowledged, notify: board")
    group.check(Q1, north=520, south=100)
    late = after(Q1) + timedelta(days=3)

    assert [(item.member, item.to) for item in group.ledger().follow_up(today=late)] == [("north-id", ("board",))]
    assert group.ledger().follow_up(today=late) == []


def test_a_cure_on_doubtful_data_leaves_the_groups_action_standing(group):
    watch(group, f"when: breach, members: true, {ACT}")
    group.check(Q1, north=1500, south=100)
    result = group.check(Q2, north=100, south=110)

    assert result.members["north"].cures_held
    assert [action.id for action in result.actions] == ["A-1"]


def test_restating_corrects_the_notice_or_voids_it_and_cures_nothing(group):
    watch(group, f"when: breach, members: true, notify: board, {ACT}")
    group.check(Q1, north=520, south=100)
    (corrected,) = group.check(Q1, north=540, south=100, restate="A loan was missing").notices
    assert corrected.body.startswith("CORRECTION")
    assert "54%" in corrected.body

    group.check(Q1, north=300, south=100, restate="Loans were counted twice")
    assert [notice.state for notice in group.ledger().notices()] == ["void"]
    group.ledger().update_action("A-1", note="Asked", by="officer", today=after(Q1))
    assert "restated" in refusal(group.ledger().close_action, "A-1", by="chair", today=after(Q1))


def test_a_member_that_leaves_in_breach_is_not_cured(group):
    step = f"when: breach, members: true, notify: board, {ACT}"
    watch(group, step)
    group.check(Q1, north=520, south=100)
    watch(group, step, members=["south"])
    result = group.check(Q2, south=110)
    group.ledger().update_action("A-1", note="Asked", by="officer", today=after(Q2))

    assert [action.id for action in result.actions_to_close] == ["A-1"]
    assert "left the group" in refusal(group.ledger().close_action, "A-1", by="chair", today=after(Q2))
    assert "no longer in the group" in group.ledger().show_notice("N-1", today=after(Q2)).update


def test_weakening_the_steps_for_members_is_a_caution(group):
    watch(group, "when: breach, members: true, notify: board")
    group.check(Q1, north=300, south=100)
    watch(group, "when: breach, members: south, notify: board")

    assert any("at a member no longer tells Board" in text for text in group.check(Q2, north=310, south=110).cautions)


def test_a_rule_that_a_governed_groups_members_lack_is_a_caution(group):
    for name in ("north", "south"):
        group.govern(name)
    watch(group, "when: breach, members: true, limits: gone, notify: board")
    group.govern("holding")
    result = group.ledger().record(group.whole(Q1, north=300, south=100), by="officer", today=after(Q1))

    assert any("'gone'" in caution for caution in result.cautions)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("when: breach, members: nroth", "north"),
        ("when: breach, members: true, limits: lendng", "lending"),
        ("when: overdue, members: true", "not overdue"),
    ],
)
def test_a_step_that_could_never_fire_is_refused_at_its_line(unrecorded, step, words):
    policy = watch(unrecorded, f"{step}, notify: board")
    message = refusal(policyengine.check, policy, unrecorded.whole(Q1, north=300, south=100))

    assert "policy.yaml:10" in message
    assert words in message


def test_only_a_group_has_steps_for_members(unrecorded):
    policy = unrecorded.policy("north", "escalation: [{when: breach, members: true, notify: board}]\n")

    assert "policy of a group" in refusal(policyengine.check, policy, unrecorded.period("north", Q1, 300))


def test_the_groups_report_gives_a_members_rule_its_own_title_and_status(group):
    group.file("north").write_text(group.file("north").read_text().replace("title: Lending", "title: Loan book"))
    watch(group, f"when: breach, members: true, {ACT}")
    group.check(Q1, north=520, south=100)
    group.ledger().update_action("A-1", note="Asked", by="officer", today=after(Q1))
    group.ledger().close_action("A-1", reason="Left to its board", by="chair", today=after(Q1))
    page = html_text(report_of(group.ledger().report(today=after(Q1)), []))

    assert "on Loan book, at North Bank, which is still in breach" in page


def test_a_members_findings_can_be_taken_together_from_periods_built_in_python(group):
    def period(*balances):
        rows = {"id": [f"L{balance}" for balance in balances], "balance": balances}
        terms = {"side": "asset", "category": "loans", "currency": "EUR", "rate": 4, "rate_type": "managed"}
        return PeriodData(as_of=Q1, facts={"capital": 1000}, positions=pd.DataFrame(rows | terms), partial_book=True)

    measures = "measures:\n  size: {method: balance, by: id}\n"
    group.policy("north", "  large: {value: size / capital, at_most: 10%}\n")
    group.file("north").write_text(group.file("north").read_text().replace("measures:\n", measures))
    watch(group, f"when: breach, members: true, limits: large, together: true, notify: board, {ACT}")
    members = {"north": period(110, 120, 90), "south": period(50)}
    result = group.record("holding", Q1, PeriodData(as_of=Q1, facts={"capital": 1000}, members=members))

    (notice,), (action,) = result.notices, result.actions
    assert notice.offenders.scope == action.offenders.scope == {"id": ("L120", "L110")}
    assert group.ledger().replay()[0].differences == ()
