"""Forms that are sent twice, and forms whose record changed while they were open."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import pytest

from policyengine import web
from policyengine.web.forms import done
from policyengine.web.guard import needs
from policyengine.web.resending import SOON_SECONDS
from tests.web.support import BANK, TODAY, Site, forms_in, words

ACTION = f"{BANK}/actions/A-1"
NEW_ACTION = {"title": "Hedge", "due": "2026-09-30"}


def notes(site):
    return [update.note for update in site.ledger.actions()[0].updates]


def fields_of(page, address):
    return next(fields for action, _, fields in forms_in(page) if action.endswith(address))


def test_no_template_writes_a_form_of_its_own():
    templates = (Path(web.__file__).parent / "templates").rglob("*.html")
    assert [path.name for path in templates if 'method="post"' in path.read_text(encoding="utf-8")] == ["forms.html"]


def test_a_form_sent_many_times_at_once_opens_one_action(team):
    officer = team.visitor("Officer")
    page, before = officer.get(officer.finding()), len(team.ledger.actions())
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: officer.submit(page, "/open-action", False, **NEW_ACTION), range(6)))
    assert len(team.ledger.actions()) == before + 1
    assert {answer.location for answer in answers} == {f"{BANK}/actions/A-{before + 1}"}


def test_going_back_and_sending_again_adds_one_note(team):
    officer = team.visitor("Officer")
    for _ in range(2):
        page = officer.submit(officer.get(ACTION), "/update", note="Asked.", evidence=[("quote.txt", "4.1%")])
    assert notes(team) == ["Asked."] and "taken once" in words(page)


def test_going_back_to_a_record_that_has_changed_still_adds_one_note(team):
    officer = team.visitor("Officer")
    officer.submit(officer.get(ACTION), "/update", plan="Pay fixed.", note="Asked.")
    officer.submit(officer.get(ACTION), "/update", note="Asked.")
    assert len(notes(team)) == 1
    officer.submit(officer.get(ACTION), "/update", plan="Sell bonds.", note="Asked.")
    assert team.ledger.actions()[0].plan == "Sell bonds."


def test_the_same_words_are_taken_with_another_file_from_another_person_or_later(team):
    officer, approver = team.visitor("Officer"), team.visitor("Approver")
    for visitor, quote in ((officer, "4.1%"), (officer, "4.2%"), (approver, "4.2%")):
        visitor.submit(visitor.get(ACTION), "/update", note="Asked.", evidence=[("quote.txt", quote)])
    team.now += SOON_SECONDS + 1
    approver.submit(approver.get(ACTION), "/update", note="Asked.", evidence=[("quote.txt", "4.2%")])
    assert notes(team) == ["Asked."] * 4


def test_going_back_past_another_form_opens_no_second_action_or_exception(team):
    officer, before = team.visitor("Officer"), len(team.ledger.actions())
    finding, asked = officer.finding(), {"ceiling": "20%", "until": "2026-09-30", "reason": "A swap is coming."}
    for _ in range(2):
        officer.submit(officer.get(finding), "/open-action", **NEW_ACTION)
        officer.submit(officer.get(finding), "/request-exception", **asked)
    assert (len(team.ledger.actions()), len(team.ledger.exceptions())) == (before + 1, 1)
    officer.post(f"{BANK}/exceptions/E-1/withdraw", reason="Too soon.")
    assert officer.submit(officer.get(finding), "/request-exception", **asked).request.path.endswith("E-2")


def test_a_restart_forgets_no_form(team):
    officer = team.visitor("Officer")
    page = officer.get(ACTION)
    officer.submit(page, "/update", note="Asked.")
    with (team.folder / "workbench" / "sent-forms.jsonl").open("a") as cut_short:
        cut_short.write('\n{"person": "Off')
    officer = Site(team.folder).visitor("Officer")
    assert officer.submit(page, "/update", False, note="Asked.").location == ACTION
    assert officer.submit(page, "/update", False, note="Never sent before.").status_code == 400
    assert notes(team) == ["Asked."]


def test_a_refused_form_marks_its_field_and_can_be_corrected(team):
    officer = team.visitor("Officer")
    page = officer.get(ACTION)
    refused = officer.submit(page, "/update", note="Moved.", due="soon")
    assert refused.status_code == 422 and 'id="field-due" aria-invalid' in refused.text
    assert fields_of(refused, "/update")["note"] == "Moved."
    assert officer.submit(page, "/update", note="Moved.", due="2026-12-01").status_code == 200
    assert team.ledger.actions()[0].due == date(2026, 12, 1)


@pytest.mark.parametrize("is_first_refused", [False, True])
def test_one_persons_plan_and_anothers_note_both_stand(team, is_first_refused):
    officer, approver = team.visitor("Officer"), team.visitor("Approver")
    officer.submit(officer.get(ACTION), "/update", plan="Wait.\r\nAnd see.")
    first, second = officer.get(ACTION), approver.get(ACTION)
    owner = next(role for role in team.ledger.report(today=TODAY).roles if role != team.ledger.actions()[0].owner)
    officer.submit(first, "/update", plan="Pay fixed.", owner=owner, due="2026-12-01", note="Planned.")
    if is_first_refused:
        second = approver.submit(second, "/update", evidence=[("empty.txt", "")])
        assert second.status_code == 422
    approver.submit(second, "/update", note="Seen.")
    action = team.ledger.actions()[0]
    assert (action.plan, action.owner, action.due) == ("Pay fixed.", owner, date(2026, 12, 1))
    assert notes(team)[-2].endswith("Planned.") and notes(team)[-1] == "Seen."


def test_a_clash_shows_both_and_saves_nothing_until_it_is_sent_again(team):
    officer, approver = team.visitor("Officer"), team.visitor("Approver")
    first, second = officer.get(ACTION), approver.get(ACTION)
    officer.submit(first, "/update", plan="<b>Pay</b> 'fixed'.", root_cause="Long loans.")
    clash = approver.submit(second, "/update", plan="Sell bonds.", note="Mine.")
    assert clash.status_code == 409 and "<b>Pay</b> 'fixed'." in words(clash) and len(notes(team)) == 1
    shown = fields_of(clash, "/update")
    assert (shown["plan"], shown["note"], shown["root_cause"]) == ("Sell bonds.", "Mine.", "Long loans.")
    approver.submit(clash, "/update")
    action = team.ledger.actions()[0]
    assert (action.plan, action.root_cause) == ("Sell bonds.", "Long loans.")


def test_an_action_is_not_closed_on_a_plan_that_its_closer_never_saw(team):
    officer, approver = team.visitor("Officer"), team.visitor("Approver")
    officer.submit(officer.get(ACTION), "/update", plan="Pay fixed.")
    read = approver.get(ACTION)
    officer.submit(officer.get(ACTION), "/update", plan="Do nothing.")
    refused = approver.submit(read, "/close", reason="Agreed.")
    assert refused.status_code == 409 and not team.ledger.actions()[0].closed
    approver.submit(refused, "/close")
    assert team.ledger.actions()[0].closed.note == "Agreed."


def test_a_view_cannot_forget_to_compare(team):
    team.app.add_url_rule("/edit", "edit", needs("officer")(lambda: done("Saved.", "/")), methods=["POST"])
    with pytest.raises(RuntimeError, match="must call edited"):
        team.visitor("Officer").post("/edit", opened_with='{"plan": ""}')
