"""Plans in the workbench. Lending is 1,000 on capital of 100; it warns at 1,080 and may reach 1,150."""

import re
from datetime import date

import pytest
import yaml

import policyengine
from policyengine.planning.kept import KeptPlans
from tests.ledger.group_support import Q3, Group
from tests.planning.test_forecast import LOAN, SAVINGS, bank
from tests.web.support import TODAY, Site, forms_in, link, words

AT = "/at/bank/outlook"
MARKED = '"><script>alert(1)</script>: #{{7*7}}'


def recorded_bank(folder, *rows, **settings):
    files = bank(folder / "files", *(rows or (LOAN, SAVINGS)), **settings)
    policyengine.check(*files, ledger=folder / "ledger.db", today=date(2026, 10, 5))
    return files


@pytest.fixture
def owner(tmp_path):
    recorded_bank(tmp_path)
    return Site(tmp_path.resolve()).visitor("Owner")


def line(page, title, place=0, **typed):
    """The fields of a category's or a fact's line, by their own names."""
    prefix = re.findall(rf'Plan for {re.escape(title)}</span>\s*<select name="(\w+_)course"', page.text)[place]
    return {prefix + name: text for name, text in typed.items()}


def send(visitor, page, **typed):
    action, _, fields = next(form for form in forms_in(page) if "/outlook/plans/" in form[0])
    return visitor.post(action, **fields | typed)


def planned(visitor, title="Budget", growth="21", at=AT, **typed):
    page = visitor.get(f"{at}/plans/new")
    usual = {"title": title, "horizon": "4", "funded_by": "savings"} | line(
        page, "Loans", course="growth", growth=growth
    )
    return send(visitor, page, **usual | typed)


def outlook_of(visitor, page):
    return visitor.get(link(page, "report.json")).json["outlook"]


def file_of(visitor):
    return yaml.safe_load(visitor.get(link(visitor.get(AT), "plan.yaml")).text)


def test_a_plan_by_form_gives_its_outlook_and_the_boards_report(owner):
    before = policyengine.Ledger(owner.site.folder / "ledger.db").events()
    page = planned(owner)
    (path,) = outlook_of(owner, page)["limits"]
    assert (path["warns_on"], path["breaks_on"]) == ("2027-03-31", "2027-06-30")
    for shown in (page, owner.get(link(page, "report.html"))):
        assert re.findall(r'class="verdict (\w+)"', shown.text) == ["breach"]
        assert "June 2027" in words(shown) and 'class="chart-trend"' in shown.text
    assert owner.get(link(page, "report.xlsx")).data.startswith(b"PK")
    assert policyengine.Ledger(owner.site.folder / "ledger.db").events() == before


def test_every_field_reaches_the_file_which_the_command_reads_and_the_form_gives_back(owner, tmp_path):
    page = owner.get(f"{AT}/plans/new")
    terms = {"term": "15y", "rate": "4.5", "rate_type": "floating", "frequency": "annual", "amortisation": "linear"}
    typed = line(page, "Loans", course="dates", date0="2027-03-31", figure0="1,200", new="yes", reset="6m", **terms)
    typed |= line(page, "Capital", course="growth", growth="-3")
    send(owner, page, title=MARKED, funded_by="savings", rates="shift", shift="-0.5", ramp="6", **typed)
    assert file_of(owner) == {
        **{"format": 1, "title": MARKED, "horizon": "8 quarters", "scale": "units", "funded_by": "savings"},
        "rates": {"shift": "-0.5%", "ramp": "6m"},
        "categories": {
            "loans": {"balances": {date(2027, 3, 31): "1,200"}, "new": terms | {"rate": "4.5%", "reset": "6m"}}
        },
        "facts": {"capital": {"growth": "-3%"}},
    }
    plans = KeptPlans(tmp_path, "bank")
    (kept,) = plans.all()
    pages = [
        owner.get(AT),
        send(owner, owner.get(f"{AT}/plans/{kept.id}")),
        owner.get(f"{AT}/plans/new?like={kept.id}"),
    ]
    assert plans.all() == [kept]
    send(owner, pages[-1])
    assert {own.plan().model.model_copy(update={"title": ""}) == kept.plan().model.model_copy(update={"title": ""})
            for own in plans.all()} == {True} and len(plans.all()) == 2  # fmt: skip
    assert all(MARKED in words(shown) and MARKED not in shown.text for shown in pages[:2])
    files = tmp_path / "files"
    answer = policyengine.forecast(files / "policy.yaml", files / "2026-09-30", plan=plans.folder / f"{kept.id}.yaml")
    assert answer.outlook.limits[0].points[2].value == pytest.approx(1200 / (100 * 0.97**0.5))


def test_faults_stand_beside_their_fields_and_nothing_typed_is_lost(owner):
    page = owner.get(f"{AT}/plans/new")
    faulty = {"shift": MARKED, "ramp": MARKED, "horizon": "99"}
    faulty |= line(page, "Loans", growth=MARKED, term=MARKED, rate="400", reset=MARKED, frequency=MARKED)
    faulty |= line(page, "Capital", date0="2026-09-30", figure0=MARKED, date1=MARKED)
    courses = line(page, "Loans", course="growth", new="yes") | line(page, "Capital", course="dates", figure1="5")
    refused = send(owner, page, title="", rates="shift", **faulty | courses)
    assert refused.status_code == 422 and MARKED not in refused.text
    assert set(re.findall(r'id="field-(\w+)"', refused.text)) == {*faulty, "title", "funded_by"}
    assert forms_in(refused)[-1][2]["shift"] == MARKED
    assert "plan.yaml" not in owner.get(AT).text


def test_a_plan_that_does_not_fit_the_book_says_so_by_its_name(owner):
    capital = line(owner.get(f"{AT}/plans/new"), "Capital", course="dates", date0="2027-03-31", figure0="5%")
    page = planned(owner, "Retreat", **capital)
    assert "Retreat: capital" in words(page) and "report.pdf" not in page.text
    assert "/forecast" in owner.get(f"{AT}/report.pdf?{page.request.query_string.decode()}", follow=False).location


def test_plans_are_compared_and_one_in_breach_keeps_the_verdict_from_green(owner):
    planned(owner, "Careful", "5")
    assert planned(owner, "careful", "6").status_code == 422
    planned(owner, "Fast", "21")
    plans = "&".join(f"plan={kept.id}" for kept in KeptPlans(owner.site.folder, "bank").all())
    page = owner.get(f"{AT}/forecast?{plans}&growth=*")
    assert re.findall(r'class="verdict (\w+)"', page.text) == ["breach"]
    outlook = outlook_of(owner, page)
    assert (outlook["status"], outlook["fastest_growth"]["growth"]) == ("within", 0.15)


def test_two_people_keep_each_others_changes_and_see_a_clash(owner):
    address = link(planned(owner), "/outlook/plans/")
    first, second, third = (owner.get(address) for _ in range(3))
    send(owner, first, **line(first, "Loans", growth="7"))
    assert outlook_of(owner, send(owner, second, horizon="2"))["limits"][0]["points"][-1]["value"] == pytest.approx(
        10 * 1.07**0.5
    )
    assert send(owner, third, **line(third, "Loans", growth="9")).status_code == 409
    listed = owner.get(AT)
    send(owner, owner.get(address), horizon="3")
    assert owner.submit(listed, "/remove").status_code == 409
    assert "plan.yaml" not in owner.submit(owner.get(AT), "/remove").text


def test_a_file_is_added_with_its_comments_and_a_damaged_one_can_still_be_deleted(owner):
    text = "# Agreed by the committee\nformat: 1\nhorizon: 1y\ncategories: {gone: {growth: 0%}}\n"
    assert "bad.yaml:2" in words(owner.post(f"{AT}/plans/open", file=[("bad.yaml", "format: 1\nhorizon: soon")]))
    page = owner.post(f"{AT}/plans/open", file=[("Budget.yaml", text)])
    assert "no row has the category 'gone'" in words(page)
    form = owner.get(link(page, "/outlook/plans/"))
    assert outlook_of(owner, send(owner, form, **line(form, "Gone", course="")))["plan"] == "Budget"
    plans = KeptPlans(owner.site.folder, "bank")
    (kept,) = plans.all()
    assert kept.content.startswith(b"# Agreed by the committee")
    plans.save(b"horizon: [", kept.id)
    assert owner.get(f"{AT}/forecast?plan={kept.id}").status_code == 200
    owner.submit(owner.get(AT), "/remove")
    assert plans.all() == []


def test_a_small_category_of_a_large_book_is_added_by_name(tmp_path):
    rows = [f"L{number},asset,kind {number},{number},6,managed,,,,," for number in range(1, 40)]
    recorded_bank(tmp_path, LOAN, SAVINGS, *rows)
    owner = Site(tmp_path.resolve()).visitor("Owner")
    assert planned(owner, add=MARKED).status_code == 422
    form = planned(owner, add="KIND 1")
    send(owner, form, **line(form, "Kind 1", course="run_off"))
    assert list(file_of(owner)["categories"].values()) == [{"growth": "21%"}, {"run_off": True}]


def test_a_member_of_a_group_has_its_own_part_of_the_plan(tmp_path):
    group = Group(tmp_path, str(tmp_path / "ledger.db"))
    period = group.whole(Q3, north=300, south=300)
    policyengine.check(group.file("holding"), period, ledger=group.location, today=date(2026, 10, 5))
    owner = Site(tmp_path.resolve(), today=lambda: TODAY.replace(month=10)).visitor("Owner")
    page = owner.get("/at/holding-id/outlook/plans/new")
    typed = line(page, "Capital", 2, course="growth", growth="-50")
    limits = outlook_of(owner, send(owner, page, title="Losses", horizon="4", **typed))["limits"]
    ends = {path["member"]: path["points"][-1]["value"] for path in limits}
    assert ends == pytest.approx({None: 0.6, "North Bank": 0.3, "South Bank": 0.6})
