"""Who sees what in a group: every route, in every role, at the group, its two members and an outsider."""

import io
import re
import shutil
import zipfile
from datetime import date

import pytest

from policyengine.web.accounts import ROLES
from policyengine.web.records import finding_id
from tests.web.group_support import (
    GROUP,
    JUNE,
    NAMES,
    NORTH,
    SOUTH,
    consolidation,
    govern,
    ledger_of,
    lending,
    new_group,
    period_files,
    policy,
    record,
    record_members,
    south_book,
)
from tests.web.support import TODAY, Site, words, zipped
from tests.web.test_routes import LEAST_FOR

#: What North must never be shown: its sister, who acts there or at the group, and the group's capital and figure.
NOT_FOR_NORTH = re.compile(
    r"Alpine South|/at/south|'south'|south officer|holding officer|Outside Savings|(?<![\d.])1,?379(?!\d)|/at/holding"
)


@pytest.fixture(scope="module")
def consolidated_folder(tmp_path_factory):
    site = new_group(tmp_path_factory.mktemp("group"))
    record_members(site)
    record(site.visitor("other officer"), "other")
    officer = site.visitor("holding officer")
    officer.submit(consolidation(officer), "/record")
    return site.folder


@pytest.fixture
def site(consolidated_folder, tmp_path):
    return Site(shutil.copytree(consolidated_folder, tmp_path.resolve() / "group"))


def routes_at(site, institution):
    """Return each of an institution's routes as its endpoint, method and path."""
    values = {
        "institution": institution,
        "as_of": JUNE,
        "finding": finding_id(lending(ledger_of(site, institution).report(today=TODAY))),
        "upload": site.bench.uploads.of(institution)[0].id,
        **{"version": "P-1", "number": 1, "form": "html", "section": "members", "step": "members", "kind": "json"},
        **{"notice": "N-1", "action": "A-1", "exception": "E-1", "table": 1, "layout": 1},
    }
    urls = site.app.url_map.bind("localhost")
    return [
        (rule.endpoint, method, urls.build(rule.endpoint, {name: values.get(name, "none") for name in rule.arguments}))
        for rule in site.app.url_map.iter_rules()
        if "institution" in rule.arguments
        for method in rule.methods - {"HEAD"}
    ]


def test_every_route_admits_each_role_only_where_it_should(site):
    """The views are stood in for, so that what is tested is who reaches them."""
    routes = {institution: routes_at(site, institution) for institution in NAMES}
    for endpoint in {endpoint for endpoint, _, _ in routes["north"]}:

        def reached(**_):
            return "reached"

        vars(reached).update(vars(site.app.view_functions[endpoint]))
        site.app.view_functions[endpoint] = reached
    visits = {"holding": ("holding", "north", "other"), "north": ("north", "south", "holding"), "other": ("south",)}
    for home, places in visits.items():
        for role in ROLES:
            visitor = site.visitor(f"{home} {role}")
            held = {home: role} | ({"north": "reader", "south": "reader"} if home == "holding" else {})
            for institution in places:
                for endpoint, method, path in routes[institution]:
                    status = (visitor.post if method == "POST" else visitor.get)(path, follow=False).status_code
                    is_enough = institution in held and ROLES.index(held[institution]) >= ROLES.index(
                        LEAST_FOR[endpoint]
                    )
                    assert status == (200 if is_enough else 403 if institution in held else 404), (home, role, path)


def text_of(response):
    """Return a page, or all that is inside a workbook or a bundle."""
    if not response.data.startswith(b"PK"):
        return response.data.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(response.data)) as archive:
        names = (name for name in archive.namelist() if not name.endswith(".pdf"))  # each is also there as a page
        return "".join(name + archive.read(name).decode(errors="replace") for name in names)


def told_of_others(text):
    """Digests and random tokens may hold any run of digits."""
    return NOT_FOR_NORTH.findall(re.sub(r"[\w+/=-]{20,}(?<!/)", lambda run: run[0] * ("/at/" in run[0]), text))


def test_nothing_at_a_member_tells_of_its_sister_or_of_the_groups_figures(site):
    approver = site.visitor("north approver")
    assert told_of_others(site.visitor("holding reader").get(f"{GROUP}/").text)
    paths = [path for _, method, path in routes_at(site, "north") if method == "GET"]
    paths += ["/", "/institutions", "/start", "/verify", f"{NORTH}/policy/draft/set-up/members"]
    paths += [f"{NORTH}/checks/{JUNE}/report.{kind}" for kind in ("html", "xlsx")]
    answers = [approver.get(path) for path in paths]
    answers += [approver.post(path) for path in (f"{NORTH}/bundle", f"{NORTH}/events", f"{NORTH}/checks/{JUNE}/replay")]
    for response in answers:
        with response:
            assert not told_of_others(text_of(response)), response.request.path


def test_a_role_at_the_group_reads_a_member_and_changes_nothing_there(site):
    approver, before = site.visitor("holding approver"), ledger_of(site, "south").events()
    for endpoint, method, path in routes_at(site, "south"):
        response = (approver.post if method == "POST" else approver.get)(path)
        assert response.status_code < 500, path
        if endpoint in ("home.show", "findings.show", "notices.show", "actions.show", "checks.report", "events.index"):
            assert response.status_code == 200 and "Alpine South" in response.text, path
    assert ledger_of(site, "south").events() == before
    assert re.findall(r'href="/at/(\w+)/"', approver.get("/").text) == ["holding", "north", "south"]


def test_every_page_of_the_group_opens(site):
    approver = site.visitor("holding approver")
    for _, method, path in routes_at(site, "holding"):
        assert method == "POST" or approver.get(path).status_code in (200, 404), path


def test_listing_an_institution_gives_no_sight_of_it_and_tells_nothing_of_whether_it_exists(site):
    listed = policy("holding", ("north", "south")) + "  Wanted: {institution: other}\n  Unreal: {institution: nobody}\n"
    govern(site.folder, "holding", listed)
    officer = site.visitor("holding approver")
    assert officer.get("/at/other/").status_code == 404
    page = officer.get(f"{GROUP}/members")
    wanted, unreal = (next(row for row in page.text.split("<tr>") if name in row) for name in ("Wanted", "Unreal"))
    assert unreal.startswith(
        wanted.replace("Wanted", "Unreal").replace("other", "nobody").strip()
    ) or wanted.startswith(unreal.replace("Unreal", "Wanted").replace("nobody", "other").strip())
    assert officer.post("/at/other/groups/join", group="holding").status_code == 404
    members = "members: {North: recorded, South: recorded, Wanted: recorded, Unreal: recorded}"
    refused = officer.upload(("period.yaml", f"as_of: {JUNE}\n{members}"), at=GROUP)
    assert words(refused).count("has not joined") == 2
    assert "Outside Savings" not in page.text + refused.text + officer.get("/").text

    assert site.visitor("other officer").post("/at/other/groups/join", group="holding").status_code == 403
    asked = site.visitor("other approver")
    assert "Decide whether to join Alpine Holding" in words(asked.get("/at/other/"))
    assert asked.post("/at/other/groups/join", group="north").status_code == 409
    joined = asked.submit(asked.get("/at/other/groups"), "/join", note="<i>Minute</i> 7")
    assert "<i>Minute</i> 7" in words(joined) and officer.get("/at/other/").status_code == 200


def test_joining_gives_no_sight_while_the_version_that_lists_it_awaits_approval(site):
    govern(site.folder, "holding", policy("holding", ("north", "south", "other")), approve=False)
    asked = site.visitor("other approver")
    asked.submit(asked.get("/at/other/groups"), "/join")
    assert site.visitor("holding officer").get("/at/other/").status_code == 404


def test_access_ends_when_a_member_leaves_and_nothing_later_reaches_the_group(site):
    reader, officer, south = (site.visitor(name) for name in ("holding reader", "holding officer", "south approver"))
    assert reader.get(f"{SOUTH}/").status_code == 200
    page = south.get(f"{SOUTH}/groups")
    assert south.submit(page, "/leave").status_code == 422
    south.submit(page, "/leave", reason="Sold.")
    record(south, "south", rows=south_book(owed=90), reason="A private correction.")
    record(south, "south", date(2026, 7, 10), rows=south_book(owed=80))
    ledger_of(site, "south").update_action("A-1", root_cause="A private cause.", by="south approver", today=TODAY)
    assert reader.get(f"{SOUTH}/").status_code == 404
    assert "Has left" in words(reader.get(f"{GROUP}/members?as_of={JUNE}"))
    for _, method, path in routes_at(site, "holding"):
        if re.search(r"/$|/members$|/events|\d$|\.json$|/what-if$|/bundle$", path) and (
            method == "GET" or "bundle" in path
        ):
            with (officer.post if method == "POST" else officer.get)(path) as response:
                assert not re.findall(r"/at/south|A private \w+|2026-07-10", text_of(response)), path


def test_a_role_at_the_outer_group_reads_the_inner_ones_members(site):
    govern(site.folder, "other", policy("other", ("holding",)))
    outer = site.visitor("other reader")
    assert outer.get(f"{NORTH}/").status_code == 404
    ledger_of(site, "holding").join_group("other", by="holding approver", today=TODAY)
    assert outer.get(f"{NORTH}/").status_code == 200
    officer = site.visitor("other officer")
    form = officer.submit(officer.get("/at/other/members"), "/consolidate")
    assert "EUR for one GBP" in form.text and site.visitor("holding approver").get("/at/other/").status_code == 404


def test_an_upload_cannot_pose_as_the_group_to_learn_of_its_members(site):
    """An officer whose institution has no approved policy sends one that holds a copy of the group."""
    site.bench.accounts.grant("other officer", "officer", "new")
    officer = site.visitor("other officer")
    own = policy("other").replace("id: other", "id: new") + "members: {Holding: inner/policy.yaml}\n"
    rules = zipped({"policy.yaml": own, "inner/policy.yaml": policy("holding", ("north", "south"))})
    inner = f"as_of: {JUNE}\nmembers: {{North: recorded, South: recorded}}\n"
    periods = zipped({"period.yaml": f"as_of: {JUNE}\nmembers: {{Holding: inner}}\n", "inner/period.yaml": inner})
    refused = words(officer.upload(periods, at="/at/new", policy=[rules]))
    assert "may not record a period for 'holding'" in refused and not re.findall("GBP|USD|Alpine", refused)


def test_a_members_first_check_names_no_sister_with_a_name_like_its_own(tmp_path):
    site = new_group(tmp_path, joined=())
    govern(site.folder, "holding", policy("holding", ("north", "south")) + "  New: {institution: south2}\n")
    site.bench.accounts.grant("other officer", "officer", "south2")
    rules = [("policy.yaml", policy("south").replace("id: south", "id: south2"))]
    preview = site.visitor("other officer").upload(*period_files("south").items(), at="/at/south2", policy=rules)
    assert "/record" in preview.text and "'south'" not in words(preview)
