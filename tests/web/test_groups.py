"""A group's quarter: setting it up, collecting its members' periods, and consolidating them."""

import math
import re
import shutil
from datetime import date

import pytest

import policyengine
from tests.web.group_support import (
    GROUP,
    JUNE,
    NORTH,
    RULES,
    book,
    consolidation,
    govern,
    ledger_of,
    lending,
    new_group,
    north_book,
    period_files,
    policy,
    record,
    record_members,
    south_book,
)
from tests.web.mapping_support import answer, confirm, names_by_label, shown
from tests.web.support import TODAY, Site, link, words, zipped

MARCH = date(2026, 3, 31)
#: North's 400 EUR, and South's 160 GBP and 100 USD. North's loan to South is left out.
LENT = 400 + 160 * 1.25 + 100 * 0.895
VALUE_RULES = RULES.replace(
    "method: balance, where: {side: asset}", "method: value_loss, scenarios: {up: 200bp}, where: {side: asset}"
)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The group before any check, and with both members' periods of June."""
    new = new_group(tmp_path_factory.mktemp("new")).folder
    collected = Site(shutil.copytree(new, tmp_path_factory.mktemp("collected").resolve() / "group"))
    record_members(collected)
    return new, collected.folder


@pytest.fixture
def site(folders, tmp_path):
    return Site(shutil.copytree(folders[0], tmp_path.resolve() / "group"))


@pytest.fixture
def collected(folders, tmp_path):
    return Site(shutil.copytree(folders[1], tmp_path.resolve() / "group"))


def states(page):
    """Return the badges in each member's row."""
    rows = re.search(r'<table class="stacks members">.*?</table>', page.text, re.DOTALL)[0].split("<tr>")[2:]
    return [re.findall(r'class="badge [^"]*">([^<]*)', row) for row in rows]


def test_the_group_waits_for_every_member_and_is_then_consolidated(site):
    officer = site.visitor("holding officer")
    page = officer.get(f"{GROUP}/")
    assert page.request.path == f"{GROUP}/members" and states(page) == [["Missing"], ["Missing"]]
    record(site.visitor("north officer"), "north")
    page = officer.get(f"{GROUP}/members")
    assert states(page) == [["Recorded", "Within"], ["Missing"]] and "Recorded by north officer" in words(page)
    assert "/consolidate" not in page.text
    assert officer.post(f"{GROUP}/members/consolidate", as_of=str(JUNE)).status_code == 422
    record(site.visitor("south officer"), "south")
    home = officer.submit(consolidation(officer), "/record")
    result = ledger_of(site, "holding").report(today=TODAY)
    assert lending(result).value == pytest.approx(LENT / 1379) and not result.provisional
    assert {name: lending(member).value for name, member in result.members.items()} == pytest.approx(
        {"North": 0.5, "South": (160 + 100 * 0.7) / 200}
    )
    assert f"/at/south/checks/{JUNE}" in home.text
    assert states(officer.get(f"{GROUP}/members")) == [["Consolidated", "Within"], ["Consolidated", "Breach"]]
    assert "differ" not in words(officer.submit(officer.get(f"{GROUP}/checks/{JUNE}"), "/replay"))


def test_the_form_asks_a_rate_for_each_currency_of_the_members_books(collected):
    officer = collected.visitor("holding officer")
    form = officer.submit(officer.get(f"{GROUP}/members"), "/consolidate")
    assert {label for label in names_by_label(form) if "for one" in label} == {"EUR for one GBP", "EUR for one USD"}
    assert "Alpine South used 1.25." in words(form) and "Alpine South used 0.875." in words(form)
    assert answer(officer, form, {"Own funds": "1379", "EUR for one GBP": "1.25"}).status_code == 422


def test_a_date_for_which_a_member_has_no_period_cannot_be_checked(collected):
    officer = collected.visitor("holding officer")
    page = consolidation(officer, answers={"Reporting date": str(MARCH)})
    assert page.request.path.endswith("/period") and "no period of North and South" in words(page)


def test_the_groups_own_rows_join_the_book(collected):
    officer = collected.visitor("holding officer")
    own = book(("G1", "asset", "CHF", 50, ""), ("G2", "liability", "CHF", 50, ""))
    officer.submit(consolidation(officer, answers={"EUR for one CHF": "1.1"}, period=[("own.csv", own)]), "/record")
    assert lending(ledger_of(collected, "holding").report()).value == pytest.approx((LENT + 55) / 1379)


def test_a_restated_member_shows_until_the_group_is_restated_from_its_earlier_answers(collected):
    officer = collected.visitor("holding officer")
    officer.submit(consolidation(officer), "/record")
    record(collected.visitor("north officer"), "north", rows=north_book(lent=450), reason="A loan was left out.")
    assert "Restate the check as of" in words(officer.get(f"{GROUP}/"))
    page = officer.get(f"{GROUP}/members")
    assert states(page)[0] == ["Restated", "Within"]
    officer.submit(officer.submit(page, "/consolidate"), "/record", reason="North restated.")
    assert lending(ledger_of(collected, "holding").report()).value == pytest.approx((LENT + 50) / 1379)
    assert states(officer.get(f"{GROUP}/members"))[0] == ["Consolidated", "Within"]


def test_an_acceptance_lapses_when_a_member_restates_and_a_stale_preview_records_nothing(site):
    north = site.visitor("north officer")
    record(north, "north", rows=north_book(to_south=120))
    record(site.visitor("south officer"), "south")
    officer = site.visitor("holding officer")
    failed = consolidation(officer)
    accepted = officer.submit(failed, "/accept", reason="In transit.")
    assert 'name="control" value="intragroup"' in failed.text and "Accepted:" in words(accepted)
    record(north, "north", rows=north_book(to_south=150), reason="Corrected.")
    assert "Failed:" in words(officer.get(accepted.request.path))
    assert officer.submit(accepted, "/record").status_code == 409 and not ledger_of(site, "holding").checks()
    record(north, "north", reason="Corrected again.")
    officer.submit(officer.get(accepted.request.path), "/record")
    controls = {control.name: control.status for control in ledger_of(site, "holding").report().controls}
    assert controls["intragroup"] == "passed"


def test_a_provisional_member_is_marked_and_fails_the_groups_control(site):
    record(
        site.visitor("north officer"),
        "north",
        rows=north_book() + book(("N4", "liability", "EUR", 9000, "")).partition("\n")[2],
    )
    record(site.visitor("south officer"), "south")
    officer = site.visitor("holding officer")
    assert "Provisional" in words(officer.get(f"{GROUP}/members"))
    preview = consolidation(officer)
    assert 'name="control" value="members"' in preview.text
    officer.submit(officer.submit(preview, "/accept", reason="Known."), "/record")
    controls = {control.name: control.status for control in ledger_of(site, "holding").report().controls}
    assert controls["members"] == "accepted"


@pytest.mark.parametrize("quoted_as", ["zero", "annual", "par"])
def test_the_group_can_take_a_members_curve_and_keeps_that_choice(tmp_path, quoted_as):
    site = new_group(tmp_path, rules=VALUE_RULES)
    officer, curve = site.visitor("holding officer"), "currency,tenor,rate\nEUR,1M,2%\nEUR,2Y,3%\nEUR,10Y,4%\n"
    for day in (MARCH, JUNE):
        for member in ("north", "south"):
            visitor, more = site.visitor(f"{member} officer"), f"curves: [{{file: curve.csv, quoted_as: {quoted_as}}}]"
            rows = book(("A", "asset", "EUR", 400 + day.month, ""), ("L", "liability", "EUR", 400, ""))
            files = period_files(member, day, rows, more) | {"curve.csv": curve}
            visitor.submit(visitor.upload(*files.items(), at=f"/at/{member}"), "/record")
        form = officer.submit(officer.get(f"{GROUP}/members"), "/consolidate")
        assert shown(form, "The EUR curve") == ("" if day == MARCH else "North")
        officer.submit(answer(officer, form, {"Own funds": "1000", "The EUR curve": "North"}), "/record")
    result = ledger_of(site, "holding").report()
    # The two books are alike, and North has the group's currency and capital.
    assert math.isclose(lending(result).value, 2 * lending(result.members["North"]).value, rel_tol=1e-9)
    assert lending(result).value


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("book.csv", north_book().replace("intragroup", "Konzern").replace("south", "T2")),
        (
            "gap.csv",
            "side,category,Konzern,0-1Y,1-5Y\nasset,loans,,100,300\nasset,loans,T2,0,100\nliability,bonds,,200,300\n",
        ),
    ],
)
def test_the_mapping_screen_takes_a_column_for_intragroup_and_its_codes(site, name, rows):
    north = site.visitor("north officer")
    page = answer(north, north.upload((name, rows), at=NORTH), {"What Konzern is": "ours:intragroup"})
    page = answer(
        north, page, {next(label for label in names_by_label(page) if label.endswith(": T2")): "Alpine South"}
    )
    north.submit(answer(north, confirm(north, page), {"Own funds": "1000"}), "/record")
    record(site.visitor("south officer"), "south")
    officer = site.visitor("holding officer")
    officer.submit(consolidation(officer), "/record")
    assert lending(ledger_of(site, "holding").report()).value == pytest.approx(LENT / 1379)


# A whole group in one upload


def whole_group(as_of=JUNE, north=None):
    files = {f"north/{name}": text for name, text in period_files("north", as_of, north).items()}
    files |= {f"south/{name}": text for name, text in period_files("south", as_of).items()}
    own = f"as_of: {as_of}\nfacts: {{capital: 1379}}\nfx: {{GBP: 1.25, USD: 0.895}}\n"
    return files | {"group/period.yaml": own + "members: {North: ../north, South: ../south/period.yaml}\n"}


def policy_files():
    listed = "members: {North: north/policy.yaml, South: south/policy.yaml}\n"
    return {"policy.yaml": policy("holding") + listed} | {
        f"{name}/policy.yaml": policy(name) for name in ("north", "south")
    }


def test_a_zip_records_only_members_at_which_the_person_is_an_officer(site):
    officer, before = site.visitor("holding officer"), ledger_of(site, "south").events()
    site.bench.accounts.grant("holding officer", "officer", "north")
    refused = officer.upload(zipped(whole_group()), at=GROUP)
    assert "may not record a period for 'south'" in words(refused) and "/record" not in refused.text
    assert officer.post(f"{refused.request.path}/record").status_code == 422
    assert ledger_of(site, "south").events() == before
    site.bench.accounts.grant("holding officer", "officer", "south")
    preview = officer.get(refused.request.path)
    assert "Not read" not in words(preview)
    colleague = site.visitor("holding approver")
    assert "/record" not in colleague.get(refused.request.path).text
    assert colleague.submit(preview, "/record", token=colleague.token()).status_code == 422
    officer.submit(preview, "/record")
    assert [len(ledger_of(site, name).checks()) for name in ("holding", "north", "south")] == [1, 1, 1]


def test_a_zip_makes_no_member_join_without_an_approver_and_restates_none_without_a_reason(tmp_path):
    site = new_group(tmp_path, joined=("north",))
    record(site.visitor("north officer"), "north", rows=north_book(lent=390))
    for member in ("north", "south"):
        site.bench.accounts.grant("holding officer", "officer", member)
    officer = site.visitor("holding officer")
    refused = officer.upload(zipped(whole_group()), at=GROUP)
    assert "'south' has not joined 'holding'" in words(refused)
    site.bench.accounts.grant("holding officer", "approver", "south")
    preview = officer.get(refused.request.path)
    assert "Alpine North: restates 30 June 2026" in words(preview)
    assert officer.submit(preview, "/record").status_code == 422
    officer.submit(preview, "/record", reason="With the group's.")
    assert len(ledger_of(site, "north").checks()) == 2 and ledger_of(site, "south").groups(today=TODAY)[0].is_member


@pytest.mark.parametrize("begun_by", ["upload", "folder", "command"])
def test_a_group_of_files_goes_on_by_form(tmp_path, begun_by):
    folder = tmp_path.resolve()
    for name, text in {}.items() if begun_by == "upload" else (policy_files() | whole_group(MARCH)).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    if begun_by == "command":
        policyengine.check(folder / "policy.yaml", folder / "group", ledger=folder / "ledger.db", today=TODAY)
    site = Site(folder)
    owner = site.visitor("Owner")
    if begun_by != "command":
        sent = (
            {"earlier": owner.post("/start", policy=[zipped(policy_files())]).request.path.rpartition("/")[2]}
            if begun_by == "upload"
            else {}
        )
        owner.submit(owner.upload(zipped(whole_group(MARCH)), at=GROUP, **sent), "/record")
    assert 'name="add/' not in owner.get(f"{GROUP}/policy/draft/members").text
    record(owner, "north", rows=north_book(lent=410))
    record(owner, "south", rows=south_book().replace("S4", "S5"))
    assert "Consolidate as of" in words(owner.get(f"{GROUP}/"))
    owner.submit(consolidation(owner), "/record")
    assert lending(ledger_of(site, "holding").report(JUNE)).value == pytest.approx((LENT + 10) / 1379)
    assert "2026-06-30" in link(owner.get(f"{GROUP}/"), "/findings/")


# Setting up, and changing who the members are

HOSTILE = '<b>Süd: "x" #1 & {y}'


def test_one_person_sets_up_a_group_with_an_old_member_and_a_new_one(tmp_path):
    govern(tmp_path, "north", policy("north"))
    site = Site(tmp_path.resolve())
    owner = site.visitor("Owner")
    basics = {"institution/name": "Holding", "institution/currency": "EUR", "regime": "none", "is_group": "yes"}
    page = owner.submit(owner.get("/start"), "/start/new", **basics)
    assert owner.submit(page, "/members").status_code == 422
    page = owner.submit(page, "/members", **{"add/north": "yes", "new/0/name": HOSTILE})
    page = owner.submit(owner.submit(page, "/limits"), "/roles")
    page = owner.submit(owner.submit(page, "/propose"), "/approve", second_person="Chair", in_person="yes")
    (version,) = ledger_of(site, "holding").list_policies()
    assert version.members == {"Alpine North": "north", HOSTILE: "b-süd-x-1-y"} and version.approved
    members = owner.get(link(page, "/members"))
    assert states(members) == [["Not joined"], ["Not joined"]] and "<b>Süd" not in members.text + page.text
    assert states(owner.submit(members, "/groups/join")) == [["Missing"], ["Not joined"]]
    start = owner.get(link(members, r"/start\?"))
    page = owner.submit(start, "/start/new", **{"institution/currency": "GBP", "regime": "none"})
    assert page.request.path.startswith("/at/b-s") and HOSTILE in words(page)


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"new/0/id": "holding"}, "new/0/id"),
        ({"new/0/id": "north", "new/0/name": "Twice"}, "new/0/id"),
        ({"new/1/id": "x", "new/1/name": " north "}, "new/1/name"),
        ({"new/0/name": "A/B"}, "new/0/name"),
        ({"new/2/name": "!!"}, "new/2/name"),
    ],
)
def test_a_member_that_cannot_be_listed_is_refused_beside_its_field(site, typed, field):
    officer = site.visitor("holding officer")
    page = officer.submit(officer.get(f"{GROUP}/policy/draft/members"), "/members/edit", **typed)
    assert page.status_code == 422 and f'id="field-{field}"' in page.text


def test_removing_a_member_is_a_change_of_rule_that_ends_access_once_approved(collected):
    officer, approver = collected.visitor("holding officer"), collected.visitor("holding approver")
    officer.submit(consolidation(officer), "/record")
    form = officer.get(f"{GROUP}/policy/draft/members")
    assert "Outside Savings" not in form.text
    officer.submit(form, "/members/edit", **{"is/South": ""})
    version = officer.submit(officer.get(f"{GROUP}/policy/draft"), "/propose")
    assert ledger_of(collected, "holding").list_policies()[-1].state == "proposed"
    assert officer.get("/at/south/").status_code == 200
    approver.submit(approver.get(version.request.path), "/approve")
    assert officer.get("/at/south/").status_code == 404
    assert states(officer.get(f"{GROUP}/members?as_of=2026-09-30")) == [["Missing"]]
    assert "/at/south" not in officer.get(f"{GROUP}/").text + officer.get(f"{GROUP}/members").text


# The group's pages


def test_a_figure_divides_by_member_and_a_what_if_at_a_member_shows_at_both_levels(collected):
    officer = collected.visitor("holding officer")
    home = officer.submit(consolidation(officer), "/record")
    grid = words(home).partition("Members against limits")[2]
    assert re.search(r"Alpine Holding.*50%.*Alpine South.*115%.*Alpine North", grid)
    reader = collected.visitor("holding reader")
    assert f"/at/south/checks/{JUNE}" in reader.get(f"{GROUP}/notices/N-1").text
    finding = reader.get(link(home, "/at/holding/checks/[^/]*/findings/"))
    # North's 400 and South's 289.5, each over 1,379.
    assert re.search(r"Each member's part.*North 29.*South 2(1|0\.99)", words(finding))
    form = reader.get(f"{GROUP}/checks/{JUNE}/what-if?member=North")
    added = [("more.csv", book(("N9", "asset", "EUR", 200, "")))]
    told = words(reader.submit(form, "/what-if", add=added))
    assert re.search(r"Alpine Holding, consolidated: .*50.*64\.5.*Alpine North: .*50.*70.*Alpine South : nothing", told)
    assert reader.get(f"{GROUP}/checks/{JUNE}/what-if?member=Nobody").status_code == 404
