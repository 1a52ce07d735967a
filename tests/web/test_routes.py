"""Every route in the app's map, as each kind of visitor. A new route fails here until it is given a place below."""

import hashlib
from datetime import date
from functools import wraps

import pytest
from flask import request

from policyengine.planning.kept import KeptPlans
from policyengine.web.forms import done
from policyengine.web.guard import needs
from tests.web.mapping_support import FUNDING, confirm
from tests.web.support import BANK, TEAM, TODAY, add_auditor, link, period

LEAST = {
    "anyone": "asset entrance.open_link entrance.sign_in entrance.check_password",
    "signed in": "entrance.index entrance.institutions entrance.sign_out entrance.password entrance.change_password",
    "reader": """home.board checks.version events.table events.roles events.proof ledger.proof ledger.verify
        home.show checks.findings findings.show what_if.ask what_if.show
        estimates.new estimates.ask estimates.show estimates.document
        layouts.index layouts.show layouts.file findings.rating
        what_if.new what_if.latest notices.index notices.show
        notices.message actions.index actions.show actions.plan exceptions.index exceptions.show duties.index
        duties.calendar checks.index checks.show checks.report checks.start_replay checks.replay
        rules.show rules.policy checks.rules events.evidence events.index events.verify policy.index
        policy.show policy.document policy.files notices.offenders actions.offenders findings.offenders
        outlook.index outlook.show outlook.report outlook.plan_file
        checks.return_forms groups.members groups.index""",
    "auditor": "events.bundle",
    "officer": """notices.mail notices.send_test outlook.edit outlook.save outlook.open_file outlook.remove
        estimates.add_to_draft
        start.show start.blank_policy start.upload uploads.new uploads.template uploads.receive uploads.show
        uploads.accept mapping.files mapping.add_files mapping.remove_file mapping.table mapping.map_table
        mapping.leave_out mapping.read_again mapping.period mapping.fill_period layouts.revise layouts.retire
        uploads.record uploads.discard findings.open_action findings.request_exception notices.follow_up notices.send
        notices.acknowledge actions.update exceptions.withdraw duties.attest policy.propose policy.proposed
        policy.withdraw start.begin drafts.index drafts.show drafts.section drafts.edit drafts.save drafts.remove
        drafts.usual_limits drafts.add_usual_limits drafts.set_up drafts.save_step drafts.files drafts.propose
        drafts.discard drafts.copy_version drafts.open_file groups.consolidate""",
    "approver": """notices.release checks.withdraw checks.confirm actions.close exceptions.approve exceptions.decline
        policy.approve policy.decline groups.join groups.leave""",
}
RANKS = list(LEAST)
LEAST_FOR = {endpoint: least for least, endpoints in LEAST.items() for endpoint in endpoints.split()}


@pytest.fixture
def routes(team, monkeypatch):
    """Each with a path at which something exists."""
    monkeypatch.delenv("POLICYENGINE_SMTP_HOST", raising=False)
    officer, acting = team.visitor("Officer"), {"by": "Officer", "today": TODAY}
    team.ledger.update_action("A-1", evidence={"minute.txt": b"Agreed."}, **acting)
    team.ledger.request_exception("value-loss", ceiling="20%", until=date(2026, 9, 30), reason="A swap.", **acting)
    team.ledger.propose_policy(team.folder / "policy.yaml", effective=date(2027, 1, 1), **acting)
    finding = officer.finding()
    values = {
        "institution": "sample-bank",
        "version": "P-1",
        "number": 1,
        "form": "html",
        "section": "roles",
        "step": "limits",
        "as_of": date(2026, 6, 30),
        "finding": finding.rpartition("/")[2],
        "answer": officer.post(f"{finding}/what-if", fact="capital", fact_value="200").request.path.rpartition("/")[2],
        "upload": link(officer.upload(period()), "/record").split("/")[-2],
        "sha256": hashlib.sha256(b"Agreed.").hexdigest(),
        **{"notice": "N-2", "action": "A-1", "exception": "E-1", "kind": "json", "name": "icon.svg", "secret": "wrong"},
    }
    mapped = confirm(officer, officer.upload(("book.csv", FUNDING))).request.path.split("/")[-2]
    values |= {"table": 1, "layout": 1, "rating": "none"}
    values["plan"] = KeptPlans(team.folder, "sample-bank").save(b"format: 1\ntitle: Flat\nhorizon: 1y").id
    totals = [("totals.csv", "date,category,balance\n2026-06-30,savings,100\n")]
    values["estimation"] = officer.post(f"{BANK}/estimates", history=totals).request.path.rpartition("/")[2]
    in_mapping = values | {"upload": mapped}
    urls = team.app.url_map.bind("localhost")
    last = {"outlook.remove": 1, "entrance.sign_out": 2}  # each takes away what other routes need
    rules = sorted(team.app.url_map.iter_rules(), key=lambda rule: last.get(rule.endpoint, 0))
    return [
        (
            rule,
            method,
            urls.build(
                rule.endpoint,
                {name: (in_mapping if "mapping." in rule.endpoint else values)[name] for name in rule.arguments}
                | ({"plan": values["plan"]} if rule.endpoint == "outlook.show" else {}),
            ),
        )
        for rule in rules
        for method in rule.methods - {"HEAD"}
    ]


def test_every_route_has_a_place_here(team):
    assert {rule.endpoint for rule in team.app.url_map.iter_rules()} == LEAST_FOR.keys()


@pytest.mark.parametrize("name", [None, *TEAM, "Auditor"])
def test_every_route_admits_only_those_it_should(team, routes, name):
    add_auditor(team)
    visitor = team.visitor(name)
    visitor.get("/sign-in")
    role, institution = (TEAM | {"Auditor": ("auditor", "sample-bank")}).get(name, ("anyone", None))
    before = team.ledger.events()
    for rule, method, path in routes:
        response = (visitor.post if method == "POST" else visitor.get)(path, follow=False)
        least = LEAST_FOR[rule.endpoint]
        if least != "anyone" and name is None:
            assert (response.status_code, response.location.partition("?")[0]) == (303, "/sign-in"), path
        elif "institution" in rule.arguments and institution != "sample-bank":
            assert response.status_code == 404, path
            assert "Sample Bank" not in response.text
        elif RANKS.index(role) < RANKS.index(least):
            assert response.status_code == 403, path
        elif rule.endpoint.endswith((".offenders", ".return_forms", ".rating", ".members", ".consolidate")):
            assert response.status_code == 404, path  # nothing in this ledger has a list, a rating, a form or members
        else:
            assert response.status_code in (
                (200, 302) if method == "GET" and least != "anyone" else (200, 302, 303, 409, 422)
            )
            assert "/sign-in" not in (response.location or "") or rule.endpoint == "entrance.sign_out", path
        policy = response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    if name in (None, "Reader", "Auditor", "Outsider"):
        assert team.ledger.events() == before


def test_no_form_is_taken_without_its_own_token(team, routes):
    approver, before = team.visitor("Approver"), team.ledger.events()
    anothers = team.visitor("Officer").token()
    for path in (path for _, method, path in routes if method == "POST"):
        for forged in (
            {"token": ""},
            {"token": "é"},
            {"token": anothers},
            {"headers": {"Sec-Fetch-Site": "same-site"}},
        ):
            assert approver.post(path, follow=False, **forged).status_code == 400, path
    assert team.ledger.events() == before


def test_no_form_reaches_its_view_twice(team, routes):
    approver, calls = team.visitor("Approver"), []
    forms = [(rule, path) for rule, method, path in routes if method == "POST" and "entrance." not in rule.endpoint]
    for rule, path in forms:

        def view(**_):
            calls.append(request.path)
            return done("Saved.", f"/outcome/{len(calls)}")

        team.app.view_functions[rule.endpoint] = wraps(team.app.view_functions[rule.endpoint])(view)
        # A double click keeps the form's id, and going Back gets a new one.
        answers = [approver.post(path, follow=False, form_id=form_id, note="The same.") for form_id in "112"]
        assert {answer.location for answer in answers} == {f"/outcome/{len(calls)}"}, path
    assert calls == [path for _, path in forms]


def test_no_route_answers_to_another_host(team, routes):
    approver = team.visitor("Approver")
    for _, method, path in routes:
        response = approver.client.open(path, method=method, headers={"Host": "localhost.example.org"})
        assert (response.status_code, response.text) == (400, "The workbench does not answer to this name.\n")


def test_another_banks_things_are_not_reached_through_ones_own(team, routes):
    outsider = team.visitor("Outsider")
    for rule, method, path in routes:
        if (
            rule.arguments & {"upload", "plan", "layout", "answer", "sha256", "exception", "version"}
            and rule.endpoint != "policy.proposed"
        ):
            send = outsider.post if method == "POST" else outsider.get
            assert send(path.replace(BANK, "/at/other-bank")).status_code == 404, path


def test_a_view_that_names_no_role_is_closed(team):
    team.app.add_url_rule("/forgotten", "forgotten", lambda: "open")
    team.app.add_url_rule("/marked", "marked", needs("session")(lambda: "open"))
    approver = team.visitor("Approver")
    assert [approver.get(each).status_code for each in ("/forgotten", "/marked")] == [403, 200]
