"""Set-up and the policy editor, used through their forms."""

import codecs
import re
from datetime import date
from html import unescape

import pytest

from policyengine import Ledger
from policyengine.basics.documents import parse_document
from policyengine.basics.shipped import shipped_folder
from policyengine.basics.trees import plain_tree
from policyengine.editing.editor import SECTIONS
from policyengine.editing.institution import NO_REGULATOR, regime_choices
from tests.web.mapping_support import first_quarter, new_bank
from tests.web.support import BANK, POLICY, TODAY, Site, forms_in, link, words

DRAFT = f"{BANK}/policy/draft"
NEW = "/at/north-bank/policy/draft"
ODD_TEXT = "<b>\"a\": [b], #c & 'd' {{e}} *f \\ é"
ABOUT = {"institution/name": "North Bank", "institution/currency": "eur"}


def tree_at(visitor, draft=DRAFT):
    return plain_tree(parse_document(visitor.get(f"{draft}/files").data, "policy.yaml", "policy.yaml").tree)


def send(visitor, page, fields=None, address=""):
    """Send the page's first form that changes the draft, or the one whose address holds `address`."""
    action, _, shown = next(form for form in forms_in(page) if form[1] == "post" and (address or "/policy/") in form[0])
    return visitor.post(action, **shown | (fields or {}))


def change(visitor, section, entry, fields, draft=DRAFT):
    return send(visitor, visitor.get(f"{draft}/{section}/edit", query_string={"entry": entry}), fields)


def entry_links(page):
    return [unescape(url) for url in re.findall(r'href="([^"]*/edit\?entry=[^"]*)"', page.text)]


def invalid_fields(page):
    return [unescape(name) for name in re.findall(r'id="field-([^"]*)"', page.text)]


def opened(visitor, content):
    return visitor.post(f"{DRAFT}/open", policy=[("policy.yaml", content)])


@pytest.fixture
def newcomer(tmp_path):
    return Site(tmp_path.resolve()).visitor("Owner")


@pytest.fixture
def officer(team):
    return team.visitor("Officer")


@pytest.mark.parametrize("regime", [NO_REGULATOR, *(choice.name for choice in regime_choices(TODAY))])
def test_the_offered_answers_lead_from_an_empty_folder_to_an_approved_policy(newcomer, regime):
    page = send(newcomer, newcomer.get("/"), ABOUT | {"regime": regime}, "/start/new")
    while "/set-up/" in page.request.path:
        first_answers = dict(reversed(re.findall(r'type="radio" name="([^"]*)" value="([^"]*)"', page.text)))
        page = send(newcomer, page, first_answers)
        assert page.status_code == 200, words(page)
    assert "lacks it" not in words(page)
    page = send(newcomer, page, address="/propose")
    page = send(newcomer, page, {"second_person": "Chair", "in_person": "yes"}, "/approve")
    assert link(page, "/uploads/new")
    (version,) = Ledger(newcomer.site.folder / "ledger.db", "north-bank").list_policies(today=TODAY)
    assert (version.state, version.approved.by, version.in_force) == ("approved", "Chair", True)
    assert version.effective == date(2026, 1, 1)
    assert any(change.rule.startswith("board/") for change in version.changes)
    assert not list((newcomer.site.folder / "workbench" / "drafts").iterdir())


def test_set_up_tells_each_bad_answer_beside_its_field_and_keeps_the_rest(newcomer):
    page = send(newcomer, newcomer.get("/"), ABOUT | {"institution/currency": "euro"}, "/start/new")
    assert (page.status_code, invalid_fields(page)) == (422, ["institution/currency", "regime"])
    page = send(newcomer, page, {"institution/currency": "CAD", "regime": "basel"}, "/start/new")
    page = send(newcomer, page, {"value-loss/at_most": "16%", "income-loss/warn_at": "4"})
    assert (page.status_code, invalid_fields(page)) == (422, ["value-loss/at_most", "income-loss/warn_at"])
    send(newcomer, page, {"value-loss/at_most": "12%", "add/income-loss": ""})
    assert tree_at(newcomer, NEW)["limits"] == {
        "value-loss": {"tightens": "basel/outlier", "at_most": "12%", "warn_at": "11%"}
    }
    assert tree_at(newcomer, NEW)["institution"] == {"id": "north-bank", "name": "North Bank", "currency": "CAD"}


def test_a_draft_outlasts_a_restart_and_is_not_begun_twice(newcomer):
    send(newcomer, newcomer.get("/"), ABOUT | {"regime": "basel"}, "/start/new")
    again = Site(newcomer.site.folder).visitor("Owner")
    assert link(again.get("/"), "/policy/draft") == NEW
    assert send(again, again.get("/"), ABOUT | {"regime": NO_REGULATOR}, "/start/new").status_code == 422
    assert tree_at(again, NEW)["regimes"] == ["basel"]


def test_an_officer_sets_up_only_an_institution_of_their_own_that_has_no_policy(team, officer):
    for taken in ("sample-bank", "other-bank", "north-bank"):
        assert officer.post("/start/new", **ABOUT, regime="basel", at=taken).status_code == 422
    team.bench.accounts.grant("Officer", "officer", "north-bank")
    page = officer.get(NEW)
    assert send(officer, page, ABOUT | {"regime": "basel"}, "/start/new").request.path == f"{NEW}/set-up/limits"


def test_saving_every_form_untouched_changes_no_byte(officer):
    text = (shipped_folder("policies") / "iom.yaml").read_text(encoding="utf-8")
    content = codecs.BOM_UTF8 + re.sub(r"(?m)^  id: .*", "  id: sample-bank", text).replace("\n", "\r\n").encode()
    opened(officer, content)
    for section in SECTIONS:
        listing = officer.get(f"{DRAFT}/{section}")
        for page in [officer.get(url) for url in entry_links(listing) if "%2B" not in url] or [listing]:
            if any("/edit" in form[0] and form[1] == "post" for form in forms_in(page)):
                assert send(officer, page).status_code == 200, page.request.url
    assert officer.get(f"{DRAFT}/files").data == content


def test_a_change_touches_one_line_and_shows_what_it_would_do(team, officer):
    extra = "\n# Agreed in March\nschedules: {figures: {title: NO, measures: [capital]}}\n"
    opened(officer, POLICY + extra)
    change(officer, "limits", "value-loss", {"at_most": "25%"})
    assert officer.get(f"{DRAFT}/files").text == POLICY.replace("at_most: 15%", "at_most: 25%") + extra
    review = officer.get(DRAFT)
    assert re.search("Loosened .* at most 15% at most 25%.* Breach .* against at most 25%", words(review))
    assert team.ledger.list_policies() == []
    send(officer, review, address="/propose")
    (version,) = team.ledger.list_policies()
    assert (version.effective, version.changes[0].change) == (date(2026, 7, 1), "loosened")


def test_every_kind_of_entry_can_be_added_with_any_text_and_removed(officer):
    additions = [
        ("figures", "facts/+", {"title": ODD_TEXT}),
        ("figures", "measures/+", {"title": ODD_TEXT, "formula": "capital * 2"}),
        ("figures", "measures/+total", {"title": ODD_TEXT, "more": f"{ODD_TEXT}\r\nloans"}),
        ("limits", "+", {"title": ODD_TEXT, "value": "capital", "at_least": "EUR 1,000", "note": f"a\r\n{ODD_TEXT}"}),
        ("controls", "+", {"title": ODD_TEXT, "value": "capital", "at_least": "0"}),
        ("duties", "+", {"title": ODD_TEXT, "every": "year", "cite": ODD_TEXT}),
        ("classes", "+", {"name": ODD_TEXT, "more": ODD_TEXT}),
        ("assumptions", f"category/{ODD_TEXT}", None),
        ("escalation", "+", {"when": "overdue", "action/title": ODD_TEXT, "action/owner": "treasurer"}),
    ]
    added = []
    for section, entry, fields in additions:
        known = entry_links(officer.get(f"{DRAFT}/{section}"))
        form = officer.get(f"{DRAFT}/{section}/edit", query_string={"entry": entry})
        page = send(officer, form, fields or {re.search('name="(prepayment/[^"]*)"', form.text)[1]: "6%"})
        assert (page.status_code, ODD_TEXT in words(page), '<b>"a"' in page.text) == (200, True, False), section
        added.append([url for url in entry_links(page) if url not in known][-1])
    tree = tree_at(officer)
    assert tree["assumptions"] == {"prepayment": {ODD_TEXT: "6%"}} and tree["classes"] == {ODD_TEXT: [ODD_TEXT]}
    assert tree["limits"]["b-a-b-c-d-e-f-é"]["note"] == f"a\n{ODD_TEXT}"
    assert tree["measures"]["b_a_b_c_d_e_f_é_3"] == {
        "title": ODD_TEXT,
        "method": "balance",
        "where": {"category": [ODD_TEXT, "loans"]},
    }
    assert '<b>"a"' not in officer.get(DRAFT).text
    for url in added:
        assert send(officer, officer.get(url), address="/remove").status_code == 200
    assert officer.get(f"{DRAFT}/files").text == POLICY


def test_the_forms_for_one_part_write_its_settings(officer):
    change(officer, "roles", "", {"%2B/name": ODD_TEXT, "%2B/email": "audit@example.org"})
    change(
        officer, "institution", "", {"institution/country": "CA", "institution/country/region": "on", "title": ODD_TEXT}
    )
    change(officer, "controls", "*", {"on_failed_control": "block", "control_thresholds/stale/matured": "9%"})
    change(officer, "limits", "value-loss", {"changes/0/from": "2028-01-01", "changes/0/at_most": "14%"})
    tree = tree_at(officer)
    assert tree["roles"]["b_a_b_c_d_e_f_é"] == {"name": ODD_TEXT, "email": "audit@example.org"}
    assert (tree["institution"]["country"], tree["title"]) == ("CA-ON", ODD_TEXT)
    assert (tree["on_failed_control"], tree["control_thresholds"]) == ("block", {"stale": {"matured": "9%"}})
    assert tree["limits"]["value-loss"]["changes"] == [{"from": "2028-01-01", "at_most": "14%"}]


@pytest.mark.parametrize(
    ("section", "entry", "fields", "at_fault"),
    [
        ("limits", "value-loss", {"at_most": "15 percnt"}, "at_most"),
        ("limits", "value-loss", {"warn_at": "16%"}, "warn_at"),
        ("limits", "value-loss", {"at_most": "{currency: "}, "at_most"),
        ("limits", "value-loss", {"value": "value_los / capital"}, "value"),
        ("limits", "value-loss", {"changes/0/at_most": "14%"}, "changes/0/from"),
        ("assumptions", "category/savings", {"deposits/savings/core": "160%"}, "deposits/savings/core"),
        ("assumptions", "category/savings", {"deposits/savings/core": "60%"}, "deposits/savings/maturity"),
        ("escalation", "+", {"when": "breach", "notify/treasurer": "yes", "within": "soon"}, "within"),
        ("escalation", "+", {"when": "breach", "action/title": "Act"}, "action/owner"),
        ("roles", "", {"treasurer/email": "nobody"}, "treasurer/email"),
        ("roles", "", {"treasurer/name": "", "treasurer/email": ""}, "treasurer/name"),
        (
            "institution",
            "",
            {"institution/country": "CA", "institution/country/region": "ZZ"},
            "institution/country/region",
        ),
    ],
)
def test_an_error_stands_beside_its_field_and_keeps_what_was_typed(officer, section, entry, fields, at_fault):
    page = change(officer, section, entry, fields)
    assert (page.status_code, invalid_fields(page)) == (422, [at_fault])
    shown = next(form[2] for form in forms_in(page) if "/edit" in form[0])
    assert {name: shown[name].strip() for name in fields} == {name: text.strip() for name, text in fields.items()}
    assert officer.get(f"{DRAFT}/files").text == POLICY


def test_two_people_notice_each_others_changes(team, officer):
    approver, url = team.visitor("Approver"), f"{DRAFT}/limits/edit?entry=value-loss"
    first, second, review = officer.get(url), approver.get(url), approver.get(DRAFT)
    send(officer, first, {"at_most": "14%"})
    assert send(approver, second, {"at_most": "16%"}).status_code == 409
    assert send(approver, second, address="/remove").status_code == 409
    assert send(approver, review, address="/propose").status_code == 409
    send(approver, second, {"note": "As agreed"})
    assert tree_at(officer)["limits"]["value-loss"].items() >= {"at_most": "14%", "note": "As agreed"}.items()
    assert opened(approver, POLICY).status_code == 409
    assert team.ledger.list_policies() == []


def test_a_step_is_found_again_after_an_earlier_one_is_removed(team, officer):
    approver, steps = team.visitor("Approver"), tree_at(officer)["escalation"]
    first, second = map(officer.get, entry_links(officer.get(f"{DRAFT}/escalation"))[:2])
    send(approver, approver.get(first.request.full_path), address="/remove")
    send(officer, second, {"within": "9 days"})
    change(approver, "escalation", "+", {"when": "overdue", "notify/treasurer": "yes"})
    assert send(officer, first, {"after": "2 quarters"}).status_code == 409
    assert tree_at(officer)["escalation"][:-1] == [steps[1] | {"within": "9 days"}, *steps[2:]]


def test_a_form_sent_twice_does_its_work_once(team, officer):
    form = officer.get(f"{DRAFT}/duties/edit?entry=%2B")
    for _ in range(2):
        send(officer, form, {"title": "Once"})
    assert [duty["title"] for duty in tree_at(officer)["duties"].values()].count("Once") == 1
    review = officer.get(DRAFT)
    for _ in range(2):
        send(officer, review, address="/propose")
    assert len(team.ledger.list_policies()) == 1


def test_what_another_part_needs_is_not_removed(officer):
    page = send(officer, officer.get(f"{DRAFT}/figures/edit?entry=facts/capital"), address="/remove")
    assert (page.status_code, tree_at(officer)["facts"].keys()) == (422, {"capital", "value_loss"})


def test_a_usual_limit_brings_its_figures_and_takes_them_away(officer):
    send(officer, officer.get(f"{DRAFT}/usual-limits"), {"add/income-to-budget": "yes"})
    tree = tree_at(officer)
    assert ("budgeted_income" in tree["facts"], list(tree["measures"])) == (True, ["income_at_risk"])
    send(officer, officer.get(f"{DRAFT}/limits/edit?entry=income-to-budget"), address="/remove")
    assert officer.get(f"{DRAFT}/files").text == POLICY


def test_a_new_regulator_lists_what_must_follow_and_holds_the_proposal_back(newcomer):
    send(newcomer, send(newcomer, newcomer.get("/"), ABOUT | {"regime": "basel"}, "/start/new"))
    review = change(newcomer, "regulator", "", {"regimes/basel": "", "regimes/hkma": "yes"}, NEW)
    assert entry_links(review)[0].endswith("limits/edit?entry=value-loss")
    assert newcomer.post(f"{NEW}/propose", effective="2026-01-01").status_code == 422
    change(newcomer, "limits", "value-loss", {"tightens": "hkma/outlier"}, NEW)
    assert send(newcomer, newcomer.get(NEW), address="/propose").request.path.endswith("/P-1")


def test_only_its_proposer_withdraws_a_version(team, officer):
    team.ledger.propose_policy(team.folder / "policy.yaml", effective=TODAY, by="officer", today=TODAY)
    url = f"{BANK}/policy/versions/P-1"
    assert team.visitor("Approver").post(f"{url}/withdraw", reason="No").status_code == 422
    send(officer, officer.get(url), {"reason": ODD_TEXT}, "/withdraw")
    declined = team.ledger.show_policy("P-1").declined
    assert (declined.by, declined.note) == ("Officer", ODD_TEXT)


def test_rules_shows_what_changed(team, officer):
    def changes():
        return re.findall(
            r"(Loosened|Tightened) .*? at most (\d+%) at most (\d+%)", words(officer.get(f"{BANK}/rules"))
        )

    assert changes() == []
    path = team.folder / "policy.yaml"
    path.write_text(POLICY.replace("at_most: 15%", "at_most: 25%"), encoding="utf-8")
    assert changes() == [("Loosened", "15%", "25%")]
    for number, bound in enumerate(("25%", "14%"), 1):
        path.write_text(POLICY.replace("at_most: 15%", f"at_most: {bound}"), encoding="utf-8")
        team.ledger.propose_policy(path, effective=date(2026, 7, number), by="Officer", today=TODAY)
        team.ledger.approve_policy(f"P-{number}", by="Approver", today=TODAY)
    assert changes() == [("Tightened", "25%", "14%")]


@pytest.mark.parametrize(("regimes", "told"), [("[]", "no limit to check"), ("[basel]", "no limit of its own")])
def test_a_policy_whose_only_limit_is_commented_out_is_not_called_sound(newcomer, regimes, told):
    policy = f"format: 1\ninstitution: {{id: north-bank, name: N, currency: EUR}}\nregimes: {regimes}\n#limits:\n"
    page = newcomer.post("/start", policy=[("policy.yaml", policy + "#  loss: {value: total_assets, at_most: 0}\n")])
    assert told in words(page) and "sound" not in words(page)
    send(newcomer, page, address="/open")
    review = newcomer.get(NEW)
    assert told in words(review)
    assert any("/propose" in form[0] for form in forms_in(review)) == (regimes != "[]")


def test_a_book_that_is_only_previewed_gives_the_editor_its_categories(tmp_path):
    _, owner = new_bank(tmp_path)
    first_quarter(owner)
    offered = [url.rpartition("/")[2] for url in entry_links(owner.get(f"{DRAFT}/assumptions"))]
    assert offered[:3] == ["Haus", "Auto", "savings"]
    change(owner, "assumptions", "floors", {"savings": "0%"})
    change(owner, "classes", "+", {"name": "secured", "classes/%2B/Haus": "yes"})
    tree = tree_at(owner)
    assert (tree["assumptions"], tree["classes"]) == ({"rate_floor": {"savings": "0%"}}, {"secured": ["Haus"]})
