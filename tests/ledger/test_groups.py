"""A group and its members in one ledger."""

import json
from datetime import date

import pytest

import policyengine
from policyengine import Ledger, service
from policyengine.cli.root import main
from policyengine.ledger.access import Access
from policyengine.ledger.membership import groups_above
from policyengine.ledger.reporting import history
from tests.ledger.group_support import Q1, Q2, Q3, after, lending, refusal


def versions(group, name):
    return [(check.as_of, check.version) for check in group.ledger(name).checks()]


def test_one_command_records_the_group_and_its_members_each_with_its_own_record(group):
    result = group.check(Q1, north=600, south=100)

    for found in (result, group.ledger().report(today=after(Q1))):
        assert (found.status, lending(found).status, lending(found).value) == ("breach", "warning", 0.7)
        assert {name: member.status for name, member in found.members.items()} == {"north": "breach", "south": "within"}
        assert (len(found.notices), len(found.members["north"].notices)) == (0, 1)
    (check,) = group.ledger().checks()
    assert check.status == "breach"
    assert {name: (own.institution, own.version) for name, own in check.members.items()} == {
        "north": ("north-id", 1),
        "south": ("south-id", 1),
    }
    assert [len(group.ledger(name).breaches()) for name in ("holding", "north", "south")] == [0, 1, 0]
    assert group.ledger().verify().faults == ()


def test_several_periods_are_history_for_all_and_a_second_run_records_nothing(group):
    periods = group.whole(Q1, north=600, south=100), group.whole(Q2, north=610, south=110)
    result = group.record("holding", Q2, *periods)
    events = group.ledger().verify().events
    group.record("holding", Q2, *periods)

    assert lending(result.members["north"]).since == Q1
    assert group.ledger().verify().events == events
    (earlier,) = history(Access(group.location, "holding-id"))
    assert (earlier.status, lending(earlier.members["north"]).value) == ("breach", 0.6)


def test_a_dry_run_records_nothing(group):
    assert group.check(Q1, north=600, south=100, dry_run=True).members["north"].provenance.ledger_head is None
    assert Ledger(group.location).institutions() == []


def test_a_member_goes_on_with_its_history_and_is_not_recorded_twice(group):
    group.check_alone("north", Q1, 600)
    group.check_alone("north", Q2, 610)
    north = group.check(Q2, north=610, south=100).members["north"]

    assert (lending(north).since, [notice.id for notice in north.notices]) == (Q1, ["N-1"])
    assert versions(group, "north") == [(Q1, 1), (Q2, 1)]


def test_one_refused_member_leaves_everything_unrecorded_and_all_are_named(group):
    group.policy("east")
    group.policy("holding", members=("east", "north", "south"))
    group.check_alone("north", Q1, 600)
    group.check_alone("south", Q1, 100)
    events = group.ledger("north").verify().events
    message = refusal(group.check, Q1, east=50, north=300, south=110)

    assert "member north-id" in message
    assert "member south-id" in message
    assert group.ledger("north").verify().events == events


def test_restating_the_group_restates_only_the_members_that_changed(group):
    group.check(Q1, north=600, south=100)
    result = group.check(Q1, north=200, south=100, restate="A loan was counted three times")

    assert (result.status, lending(result).value) == ("within", 0.3)
    assert [len(versions(group, name)) for name in ("holding", "north", "south")] == [2, 2, 1]
    first = group.ledger().report(Q1, version=1, today=after(Q1))
    assert (first.status, lending(first.members["north"]).value) == ("breach", 0.6)


def of_members(result):
    return [caution for caution in result.cautions if caution.startswith("The check of the member")]


def test_restating_a_member_cautions_the_group_until_that_is_restated(group):
    group.check(Q1, north=300, south=100)
    group.check(Q2, north=310, south=110)
    group.check_alone("north", Q1, 320, restate="A loan was missing", today=after(Q2))
    stale = group.ledger().report(Q1, today=after(Q2))

    (caution,) = of_members(stale)
    assert "North Bank" in caution
    assert lending(stale.members["north"]).value == 0.3
    assert not of_members(group.ledger().report(Q2, today=after(Q2)))
    period = group.whole(Q1, north="recorded", south="recorded")
    assert "give a reason" in refusal(group.record, "holding", Q2, period)
    restated = group.record("holding", Q2, period, restate="North restated")
    assert (lending(restated).value, of_members(restated)) == (0.42, [])


def test_withdrawing_a_members_check_cautions_the_group(group):
    group.check_alone("north", Q1, 300)
    group.check(Q2, north=310, south=100)
    group.ledger("north").withdraw_check(Q2, reason="Wrong date", by="chair", today=after(Q2))

    (caution,) = of_members(group.ledger().report(today=after(Q2)))
    assert "withdrawn" in caution
    assert "no check as of" in refusal(group.check, Q2, north="recorded", south="recorded")


def test_a_control_that_a_member_fails_against_its_own_history_holds_the_groups_cure(group):
    group.policy("holding", members=("north", "south"), limit="60%")
    group.check(Q1, north=450, south=450)
    group.check_alone("north", date(2026, 5, 31), 450)
    result = group.check(Q2, north=50, south=450)

    assert "change" in result.members["north"].judgement.failed
    assert "members" in result.judgement.failed
    assert (len(result.cures_held), result.cured) == (1, ())


def test_a_member_leaving_is_no_cure(group):
    accepted = "accepted: {change: South was sold}"
    group.policy("holding", members=("north", "south"), limit="60%")
    group.check(Q1, north=450, south=450)
    group.policy("holding", members=("north",), limit="60%")
    result = group.record("holding", Q2, group.whole(Q2, settings=accepted, north=460))

    assert (lending(result).status, result.cured) == ("warning", ())
    assert any("not counted as cured" in caution and "South Bank" in caution for caution in result.cautions)
    assert [breach.state for breach in group.ledger().breaches()] == ["limit_changed"]


def test_a_group_inside_a_group_is_recorded_and_replayed(group):
    group.policy("east")
    group.policy("top", members=("holding", "east"), limit="200%")
    north = group.period("north", Q1, 600, owed_by="east")
    result = group.check(Q1, name="top", holding=group.whole(Q1, north=north, south=100), east=50)

    assert (result.status, lending(result).value, lending(result.members["holding"]).value) == ("breach", 0.15, 0.7)
    for name in ("top", "holding", "north"):
        assert group.ledger(name).replay()[0].differences == ()
    with Access(group.location, "north-id").reading(after(Q1)) as ledger:
        assert groups_above(ledger) == ["holding-id", "top-id"]
    group.check_alone("south", Q1, 110, restate="A loan was missing")
    assert len(of_members(group.ledger("top").report(today=after(Q1)))) == 1


def test_replay_and_explain_use_the_members_versions_that_the_group_rests_on(group, tmp_path):
    group.check(Q1, north=600, south=100)
    group.check_alone("north", Q1, 200, restate="A loan was counted three times")

    assert group.ledger().replay()[0].differences == ()
    assert group.ledger().explain("lending").finding.value == 0.7
    (changed,) = group.ledger().replay(group.file("holding"), group.whole(Q1, north=200, south=100))
    assert {text.split(":")[0] for text in changed.differences if text.startswith("member")} == {"member north"}
    saved = {path.relative_to(tmp_path / "out").as_posix() for path in group.ledger().inputs(tmp_path / "out")}
    assert {"period/period.yaml", "members/north/period/positions.csv"} <= saved
    assert "period/positions.csv" not in saved


def test_a_copy_holds_the_whole_group(group, tmp_path):
    group.check(Q1, north=600, south=100)
    group.ledger().copy(tmp_path / "copy.db")

    assert Ledger(tmp_path / "copy.db", "holding-id").report(today=after(Q1)).members["north"].status == "breach"


def test_a_member_keeps_the_very_files_that_its_group_read(group):
    group.check_alone("north", Q1, 300)
    group.check(Q1, north=group.period("north", Q1, 300, owed_by="south"), south=100)

    assert versions(group, "north") == [(Q1, 1), (Q1, 2)]
    assert group.ledger().replay()[0].differences == ()


# Governance.


def test_each_institution_is_checked_under_its_own_version_with_no_policy_files(group):
    for name in ("north", "south", "holding"):
        group.govern(name)
    group.policy("north", limit="45%")
    group.govern("north", date(2026, 4, 1))
    periods = group.whole(Q1, north=480, south=100), group.whole(Q2, north=490, south=110)
    for name in ("north", "south", "holding"):
        group.file(name).unlink()
    result = group.ledger().record(*periods, by="officer", today=after(Q2))

    assert [checked.policy_version.id for checked in result.with_all_members()] == ["P-1", "P-2", "P-1"]
    assert [check.status for check in group.ledger("north").checks()] == ["warning", "breach"]
    assert not [text for checked in result.with_all_members() for text in checked.cautions if "same bank" in text]
    assert group.ledger().replay()[0].differences == ()


def test_a_governed_members_file_with_other_rules_is_refused(group):
    group.govern("north")
    assert not any(checked.cautions for checked in group.check(Q1, north=300, south=100).with_all_members())
    group.policy("north", limit="90%")

    assert "member north-id: its rules differ from those of P-1" in refusal(group.check, Q2, north=310, south=100)


def test_a_version_pins_which_institutions_the_members_are(group):
    assert group.govern("holding").members == {"north": "north-id", "south": "south-id"}
    group.check(Q1, north=300, south=100)
    group.file("south").write_text(group.file("south").read_text().replace("south-id", "other-id"))

    assert "other-id" in refusal(group.check, Q2, north=310, south=110)
    proposed = group.ledger().propose_policy(group.file("holding"), effective=Q2, by="officer", today=Q2)
    assert proposed.state == "proposed"
    assert [(change.before, change.after) for change in proposed.changes] == [("south-id", "other-id")]


def test_naming_the_same_members_by_id_changes_no_rule(group):
    group.govern("holding")
    group.policy("holding", members=("north", "south"), limit="100%", by_id=True)

    assert group.ledger().propose_policy(group.file("holding"), effective=Q1, by="officer").state == "reworded"


def test_a_proposal_is_tried_on_the_groups_latest_check(group):
    group.check(Q1, north=300, south=350)
    group.policy("holding", members=("north", "south"), limit="60%")
    (effect,) = group.ledger().propose_policy(group.file("holding"), effective=Q2, by="officer").trial.effects

    assert (effect.before, effect.after) == ("warning", "breach")


def test_a_member_with_no_version_is_checked_under_the_policy_of_its_last_check(group):
    group.govern("holding")
    assert "holds no policy for 'north-id'" in refusal(group.ledger().record, group.whole(Q1, north=300, south=100))
    group.check(Q1, north=450, south=100)
    result = group.ledger().record(group.whole(Q2, north=510, south=110), by="officer", today=after(Q2))

    assert lending(result.members["north"]).status == "breach"


def test_what_a_member_accepts_holds_the_groups_cure_until_a_second_person_confirms_it(group):
    group.policy("holding", members=("north", "south"), limit="80%")
    group.govern("north")
    group.check(Q1, north=390, south=450)
    sold = group.period("north", Q2, 250, "accepted: {change: Loans were sold}")
    result = group.check(Q2, north=sold, south=451)
    assert (result.provisional, len(result.cures_held)) == (False, 1)

    group.ledger("north").confirm_controls(by="chair", today=after(Q2))
    assert [breach.state for breach in group.ledger().breaches()] == ["cured"]


# Members by id, and periods as recorded.


@pytest.fixture
def by_id(group):
    group.policy("holding", members=("north", "south"), limit="100%", by_id=True)
    group.govern("holding")
    group.check_alone("north", Q1, 600)
    group.check_alone("south", Q1, 100)
    return group


def join(group, *names):
    for name in names:
        group.ledger(name).join_group("holding-id", by="chair", today=Q1)


def test_a_group_takes_the_periods_of_members_that_have_joined(by_id):
    period = by_id.whole(Q1, north="recorded", south="recorded")
    join(by_id, "south")
    assert "'north-id' has not joined" in refusal(by_id.ledger().record, period)
    north, south = by_id.ledger().members(Q1)
    assert (north.joined, north.check, north.institution_name) == (None, None, None)
    assert (south.check.by, south.check.on, south.is_consolidated) == ("officer", after(Q1), False)
    assert [(own.group, own.name, own.is_member) for own in by_id.ledger("north").groups()] == [
        ("holding-id", "north", False)
    ]

    join(by_id, "north")
    result = by_id.ledger().record(period, by="officer", today=after(Q1))
    assert (result.status, lending(result).value) == ("breach", 0.7)
    assert versions(by_id, "north") == [(Q1, 1)]
    assert [member.is_consolidated for member in by_id.ledger().members()] == [True, True]
    assert [member.check for member in by_id.ledger().members(Q2)] == [None, None]


def test_a_member_that_has_left_is_not_taken_back_by_recording_its_period(by_id):
    join(by_id, "north", "south")
    by_id.ledger("north").leave_group("holding-id", reason="Sold", by="chair", today=Q2)

    assert "has left" in refusal(by_id.check, Q3, north=610, south=110)


def test_someone_who_acts_only_for_the_group_cannot_record_for_a_member(group):
    group.check_alone("north", Q1, 600)
    access = Access(group.location, "holding-id")
    inputs = service.read_for_ledger(access, group.file("holding"), [group.whole(Q1, north=300, south=100)])
    message = refusal(service.record, access, inputs, by="officer", dry_run=True)

    assert "you may not record a period for 'north-id'" in message
    assert "60%" not in message


def test_without_a_ledger_an_id_or_a_recorded_period_is_refused_where_it_is_written(group):
    message = refusal(policyengine.check, group.file("holding"), group.whole(Q1, north="recorded", south=100))
    assert "period.yaml:" in message
    assert "needs a ledger" in message
    policy = group.policy("holding", members=("north",), by_id=True)
    message = refusal(policyengine.check, policy, group.whole(Q1, north=300))
    assert "policy.yaml:" in message
    assert "needs a ledger" in message


def test_an_institution_that_two_policies_in_the_ledger_bring_in_is_refused(group):
    group.check(Q1, north=300, south=100)
    group.policy("top", members=("holding", "north"), by_id=True)
    for name in ("holding", "north"):
        group.ledger(name).join_group("top-id", by="chair", today=after(Q1))

    assert "'north-id' is already" in refusal(group.check, Q1, name="top", holding="recorded", north="recorded")


def test_an_inner_group_that_recorded_by_itself_replays_inside_the_outer_one(group):
    group.policy("east")
    group.policy("top", members=("holding", "east"), limit="200%")
    group.check(Q1, north=group.period("north", Q1, 300, owed_by="east"), south=100)
    group.ledger().join_group("top-id", by="chair", today=after(Q1))
    group.check(Q1, name="top", holding="recorded", east=50)

    assert versions(group, "holding") == [(Q1, 1)]
    assert group.ledger("top").replay()[0].differences == ()


def test_a_groups_movement_is_explained_across_a_member_joining(group):
    group.policy("holding", members=["north"], limit="100%")
    group.check(Q1, north=300)
    group.policy("holding", members=("north", "south"), limit="100%")
    result = group.check(Q2, north=310, south=100)
    explanation = group.ledger().explain("lending")

    assert explanation.value == pytest.approx(0.41)
    assert explanation.movement is not None
    assert any("South Bank has joined" in caution for caution in result.cautions)


def test_the_commands_record_list_and_report_a_group(group, capsys, tmp_path):
    def run(*arguments, institution="holding-id"):
        chosen = ["--institution", institution] * (arguments[0] == "ledger")
        return main([*map(str, arguments), "--ledger", group.location, *chosen]), capsys.readouterr().out

    assert run("check", group.file("holding"), group.whole(Q1, north=600, south=100), "--today", Q1)[0] == 1
    assert run("ledger", "report", "--out", tmp_path / "report", "--today", Q1)[0] == 1
    assert "north-id" in run("ledger", "checks", "--format", "csv")[1]
    assert (
        run("ledger", "leave-group", "holding-id", "--reason", "Sold", "--by", "chair", institution="south-id")[0] == 0
    )
    members = json.loads(run("ledger", "members", "--format", "json")[1])
    assert [member["check"] and member["check"]["status"] for member in members] == ["breach", None]
    assert run("ledger", "join-group", "holding-id", "--by", "chair", institution="south-id")[0] == 0
    assert "chair" in run("ledger", "groups", institution="south-id")[1]
