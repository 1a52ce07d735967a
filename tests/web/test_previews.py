"""What a preview must tell before a period is recorded."""

import csv
import re
from datetime import date

import pytest

import policyengine
from policyengine.web import wording
from tests.web.support import BANK, POLICY, TODAY, link, period, words, zipped
from tests.web.test_loose_files import SETTINGS, workbook
from tests.web.test_uploads import REGIME


def test_a_file_that_nothing_read_is_named(laptop):
    owner, book = laptop.visitor("Owner"), "id,side,category,balance,rate_type\nL1,asset,loans,40,non_interest\n"
    files = {"q3/period.yaml": period()[1] + "positions: loans.csv\n", "q3/loans.csv": book, "q3/.DS_Store": "x"}
    assert "Not read" not in words(owner.upload(zipped(files)))
    files |= {"q3/more loans.csv": book.replace("L1", "L2"), "q4/december.yaml": period("2026-12-31")[1]}
    assert "Not read: q3/more loans.csv and q4/december.yaml." in words(owner.upload(zipped(files)))
    assert "period.zip: holds no file" in words(owner.upload(zipped({})))


def test_a_date_that_is_yet_to_come_is_pointed_out(laptop):
    owner = laptop.visitor("Owner")
    assert "yet to come" in words(owner.upload(period("2062-06-30")))
    assert "yet to come" not in words(owner.upload(period(TODAY)))


def test_an_old_preview_does_not_undo_a_policy_unseen(laptop):
    owner = laptop.visitor("Owner")
    old = owner.upload(period("2026-12-31"))
    owner.record(owner.upload(period(), policy=[("policy.yaml", POLICY.replace("15%", "10%"))]))
    fresh = owner.record(old)
    assert fresh.status_code == 422 and "a policy that differs" in words(fresh)
    assert len(laptop.ledger.checks()) == 3
    for _ in range(2):
        assert "31 December 2026 is recorded" in words(owner.record(fresh))
    assert len(laptop.ledger.checks()) == 4


def test_a_change_to_a_rule_file_alone_is_a_change_of_policy(laptop):
    owner, folder = laptop.visitor("Owner"), laptop.folder
    (folder / "policy.yaml").write_text(POLICY.replace("regimes: []", "regimes: [own.yaml]"))
    (folder / "own.yaml").write_text(REGIME)
    (folder / "period.yaml").write_text(period()[1])
    policyengine.check(folder / "policy.yaml", folder / "period.yaml", ledger=folder / "ledger.db", today=TODAY)
    for is_changed in (False, True):
        assert ("as it was then" in words(owner.get(f"{BANK}/rules"))) == is_changed
        assert ("a policy that differs" in words(owner.upload(period("2026-12-31")))) == is_changed
        (folder / "own.yaml").write_text(REGIME.replace("EUR 5", "EUR 500"))


def test_the_ledgers_call_for_a_reason_names_no_flag(laptop):
    (other := laptop.folder / "period.yaml").write_text(period("2026-06-30", 1)[1])
    with pytest.raises(policyengine.InputError) as refusal:
        policyengine.check(laptop.folder / "policy.yaml", other, ledger=laptop.folder / "ledger.db", today=TODAY)
    with laptop.app.app_context():
        shown = wording.local(refusal.value.problems[0].message)
    assert "give a reason" in shown and "--" not in shown


def test_the_facts_stand_beside_total_assets_and_the_check_before(laptop):
    owner, book = laptop.visitor("Owner"), "id,side,category,balance,rate_type\nL1,asset,loans,400,non_interest\n"
    owner.record(owner.upload(period()))
    settings = "as_of: 2026-12-31\nscale: millions\nfacts: {value_loss: 17, capital: 100000}\npositions: book.csv"
    page = words(owner.upload(("period.yaml", settings), ("book.csv", book)))
    assert "Fact 31 Dec 2026 Share of total assets 30 Sep 2026" in page
    assert "EUR 100,000,000,000 25,000.0% EUR 100,000,000" in page
    assert "Total assets EUR 400,000,000 100.0% no figure" in page


BOOK = "id,side,category,balance,rate_type\nL1,asset,loans,400,non_interest\n"


def places_of_problems(page):
    return re.findall(r'<h3>([^<]*)</h3>|<td class="short">([^<]*)</td>', page.text)


def test_all_of_an_uploads_problems_are_shown_at_once(laptop):
    owner = laptop.visitor("Owner")
    settings = (
        "as_of: 2026-09-30\nfacts: {capital: 5%}\npositions: book.csv\naccepted: {nothing: x}\ncurves: gone.csv\n"
    )
    files = ("period.yaml", settings), ("book.csv", BOOK.replace("400", "4x"))
    told = ["book.csv", "Line 2", "period.yaml", "Line 4", "Line 5", "Line 2"]
    assert list(map("".join, places_of_problems(owner.upload(*files)))) == told
    faulty = owner.upload(*files, policy=[("policy.yaml", POLICY + "limitz: 1\n")])
    assert {"book.csv", "period.yaml", "policy.yaml"} <= set(map("".join, places_of_problems(faulty)))
    refused = words(owner.upload(zipped({"a?.csv": "", "../b.csv": "", "ok.csv": ""}), ("c.zip", "no zip")))
    assert all(name in refused for name in ("a?.csv", "../b.csv", "c.zip"))


def test_one_file_is_replaced_and_the_rest_are_kept(laptop):
    owner = laptop.visitor("Owner")
    files = {"q3/period.yaml": period()[1] + "positions: book.csv\n", "q3/book.csv": BOOK.replace("400", "4x")}
    fixed = owner.submit(owner.upload(zipped(files)), "/uploads", period=[("book.csv", BOOK)])
    assert "Total assets EUR 400,000,000" in words(fixed)


def test_each_period_of_a_zip_is_previewed_and_its_controls_accepted(laptop):
    owner = laptop.visitor("Owner")
    september = "# Ours.\n" + period("2026-09-30", 11)[1] + "positions: book.csv\n"
    files = {"q3/period.yaml": september, "q3/book.csv": BOOK, "q4/period.yaml": period("2026-12-31", 19)[1]}
    preview = owner.upload(zipped(files))
    assert "EUR 19,000,000" in words(preview) and "Failed: The book balances As of 30 September 2026" in words(preview)
    earlier = words(owner.get(link(preview, "as_of=2026-09-30")))
    assert "EUR 11,000,000" in earlier and "EUR 19,000,000" not in earlier
    assert re.findall(r'name="as_of" value="(.*?)".*?name="control" value="(.*?)"', preview.text) == [
        ("2026-12-31", "change"),
        ("2026-09-30", "balance"),
    ]
    accepted = owner.submit(preview, "/accept", as_of="2026-09-30", control="balance", reason="Loans only.")
    owner.submit(accepted, "/record")
    assert laptop.ledger.report(date(2026, 9, 30)).evidence.accepted == {"balance": "Loans only."}
    assert laptop.ledger.report(date(2026, 12, 31)).evidence.accepted == {}
    assert (laptop.uploads()[0] / "period/q3/period.yaml").read_text().startswith("# Ours.\n")


@pytest.mark.parametrize("name", ["period.xlsx", "September.xlsx"])
@pytest.mark.parametrize(
    ("sheets", "control"), [({"positions": list(csv.reader(BOOK.splitlines()))}, "balance"), ({}, "change")]
)
def test_a_control_is_accepted_for_a_workbook_without_rewriting_it(laptop, name, sheets, control):
    owner = laptop.visitor("Owner")
    content = workbook(period=[*SETTINGS[:3], ["facts.capital", 100 if sheets else 300]], **sheets)
    accepted = owner.submit(owner.upload((name, content)), "/accept", reason="It is right.")
    assert "Failed:" not in accepted.text and "Not read" not in accepted.text
    owner.submit(accepted, "/record")
    assert laptop.ledger.report().evidence.accepted == {control: "It is right."}
    assert next(laptop.uploads()[0].rglob(name)).read_bytes() == content
    assert "give the recorded figures" in words(owner.post(f"{BANK}/checks/2026-09-30/replay"))


def test_the_boards_own_control_cannot_be_accepted(laptop):
    owner = laptop.visitor("Owner")
    policy = POLICY + "controls:\n  size: {title: Capital is as booked, value: capital, at_most: EUR 5}\n"
    preview = owner.upload(period(), policy=[("policy.yaml", policy)])
    assert "Failed: Capital is as booked" in preview.text and "/accept" not in preview.text
    refused = owner.post(f"{preview.request.path}/accept", as_of="2026-09-30", control="board/size", reason="No.")
    assert refused.status_code == 422
