"""What is done about a breach, through the pages."""

import io
import re

import openpyxl

from tests.web.support import BANK, POLICY, TODAY, Site, link, period, words, zipped

UNTIL = {"ceiling": "20%", "until": "2026-09-30", "reason": "The swap starts in August."}


def test_home_lists_what_waits_and_drops_what_is_done(team):
    approver = team.visitor("Approver")
    team.visitor("Officer").post(f"{approver.finding()}/request-exception", **UNTIL)
    waiting = ["Send notice N-2", "Release notice N-3", "Decide exception E-1", "Attest: Quarterly return"]
    assert all(each in words(approver.get(f"{BANK}/")) for each in waiting)
    approver.post(f"{BANK}/notices/N-2/acknowledge", by_hand="yes")
    approver.post(f"{BANK}/notices/N-3/release")
    approver.post(f"{BANK}/exceptions/E-1/decline", reason="Hedge now.")
    for period_end in ("2026-03-31", "2026-06-30"):
        approver.post(f"{BANK}/duties/attest", duty="board/return", period_end=period_end, note="Filed.")
    home = words(approver.get(f"{BANK}/"))
    assert not any(each in home for each in waiting) and "Send notice N-3" in home
    assert team.ledger.show_notice("N-3").released.by == "Approver"


def test_an_approver_is_warned_of_a_ceiling_that_the_figure_has_passed(team):
    officer = team.visitor("Officer")
    officer.post(f"{officer.finding()}/request-exception", **UNTIL | {"ceiling": "15.5%"})
    assert "exception E-1 would not cover it" in words(team.visitor("Approver").get(f"{BANK}/exceptions/E-1"))


def test_a_team_member_cannot_be_their_own_second_person(team):
    approver, borrowed = team.visitor("Approver"), {"second_person": "Chair", "in_person": "yes", "by": "Chair"}
    approver.post(f"{approver.finding()}/request-exception", **UNTIL)
    approver.post(f"{BANK}/actions/A-1/update", plan="Pay fixed.")
    for path in ("exceptions/E-1/approve", "actions/A-1/close"):
        refused = approver.post(f"{BANK}/{path}", reason="It is hedged.", **borrowed)
        assert refused.status_code == 422 and "second person" in words(refused)
    assert "It is hedged.</textarea>" in refused.text
    team.bench.accounts.grant("Reader", "approver", "sample-bank")
    team.visitor("Reader").post(f"{BANK}/exceptions/E-1/approve")
    assert team.ledger.exceptions(today=TODAY)[0].approved.by == "Reader"


def test_on_a_laptop_the_record_says_how_the_second_name_was_given(laptop):
    owner, close = laptop.visitor("Owner"), f"{BANK}/actions/A-1/close"
    owner.post(f"{BANK}/actions/A-1/update", plan="Pay fixed.")
    assert "needs a second person" in words(owner.post(close, reason="Hedged.", second_person="OWNER", in_person="yes"))
    assert "must tick" in words(owner.post(close, reason="Hedged.", second_person="Chair"))
    assert "give a reason" in words(owner.post(close, second_person="Chair", in_person="yes"))
    owner.post(close, reason="Hedged.", second_person="Chair", in_person="yes")
    closed = laptop.ledger.actions()[0].closed
    assert (closed.by, closed.note) == ("Chair", "Hedged. Name given without a password, at the computer of Owner.")


def test_the_cure_and_a_what_if_come_from_the_recorded_files(team):
    officer = team.visitor("Officer")
    officer.record(officer.upload(period(loss=18)))
    reader, before = team.visitor("Reader"), team.ledger.events()
    finding = reader.finding()
    page = words(reader.get(finding))
    assert "EUR 20,000,000" in page  # 18 / 15% is 120, and there is 100
    assert "On 30 June 2026" in page and "N-1 to Asset and Liability Committee" in page
    answer = words(reader.post(f"{finding}/what-if", fact="capital", fact_value="200"))
    assert "18% 9% at most 15% Within" in answer and "would cure 1 breach" in answer
    assert "changes nothing" in words(reader.post(f"{finding}/what-if"))
    assert "lots" in words(reader.post(f"{finding}/what-if", fact="capital", fact_value="lots"))
    assert team.ledger.events() == before


def test_a_limit_with_no_figure_is_not_shown_as_clear(team):
    officer = team.visitor("Officer")
    home = officer.record(officer.upload(("period.yaml", "as_of: 2026-09-30\nfacts: {capital: 100}\n")))
    assert 'class="verdict not_evaluated"' in home.text and "badge within" not in home.text
    assert "no figure" in words(officer.get(officer.finding()))


def test_a_provisional_check_says_so_on_every_page_and_cures_nothing(team):
    officer = team.visitor("Officer")
    mistyped = ("period.yaml", "as_of: 2026-09-30\nscale: millions\nfacts: {value_loss: 17, capital: 1000}\n")
    home = officer.record(officer.upload(mistyped))
    for page in (home, officer.get(f"{BANK}/checks/2026-09-30"), officer.get(officer.finding())):
        assert "Provisional" in words(page)
        assert "verdict within" not in page.text and "within every limit" not in page.text
    assert "Breach open" in words(home)
    assert "Provisional" in words(officer.get(link(home, "/checks").partition("/checks")[0] + "/checks"))


def test_the_report_downloads_and_its_page_keeps_its_own_policy(team):
    reader = team.visitor("Reader")
    page, pdf, workbook = (reader.get(f"{BANK}/checks/2026-06-30/report.{kind}") for kind in ("html", "pdf", "xlsx"))
    assert "style-src 'sha256-" in page.headers["Content-Security-Policy"] and "Sample Bank" in page.text
    assert pdf.data.startswith(b"%PDF")
    assert "Summary" in openpyxl.load_workbook(io.BytesIO(workbook.data)).sheetnames
    assert reader.get(f"{BANK}/checks/2020-01-01/report.pdf").status_code == 404
    assert "The ledger is sound" in words(reader.post(f"{BANK}/events"))
    assert "The ledger is not sound" in words(reader.post(f"{BANK}/events", head="0123456789ab"))


def test_users_text_stays_text_on_every_page_and_in_download_names(tmp_path):
    markup = "<script>x</script>"
    policy = POLICY.replace("id: sample-bank, name: Sample Bank", f"id: 'a/b %2F\"<é>', name: '{markup}'")
    for title in ("Loss of value as a share of capital", "Quarterly return", "Treasurer", "Pay fixed on a swap"):
        policy = policy.replace(title, f"'{markup}\"'")
    owner = Site(tmp_path.resolve()).visitor("Owner")
    read = owner.post("/start", policy=[("policy.yaml", policy)])
    at, _, upload = link(read, "/uploads").rpartition("/uploads")[0], *read.request.path.rpartition("/")[1:]
    owner.record(owner.upload(period("2026-06-30"), at=at, earlier=upload))
    owner.post(f"{owner.finding(at)}/request-exception", **UNTIL | {"reason": markup})
    evidence = [("<b>é;.html", markup)]
    action = owner.post(f"{at}/actions/A-1/update", plan=f"</textarea>{markup}", note=markup, evidence=evidence)
    paths = "/ /checks/2026-06-30 /notices /notices/N-1 /actions /actions/A-1 /exceptions/E-1 /duties /rules /events"
    paths += " /board /roles /proof /mail /events?containing=script"
    for path in (owner.finding(at), *(at + each for each in paths.split())):
        response = owner.get(path)
        assert response.status_code == 200 and "<script>" not in response.text and markup in words(response), path
    file = owner.get(link(action, "/evidence/"))
    assert (file.text, file.mimetype) == (markup, "application/octet-stream")
    assert file.headers["Content-Disposition"].startswith('attachment; filename="_b_e;.html"')
    name = owner.get(f"{at}/checks/2026-06-30/report.json").headers["Content-Disposition"]
    assert name.startswith('attachment; filename="a_b %2F__e_-2026-06-30.json"')


def test_a_what_if_adds_and_removes_contracts_and_keeps_no_file(tmp_path):
    policy = """format: 1
institution: {id: sample-bank, name: Sample Bank, currency: EUR}
regimes: []
measures: {loans: {method: balance, where: {category: loans}}}
limits: {loans: {title: Loans, value: loans / total_assets, at_most: 50%}}
"""
    headings = "id,side,category,balance,rate_type\n"
    book = f"{headings}L1,asset,loans,40,non_interest\nC1,asset,cash,60,non_interest\n"
    files = {"june/period.yaml": "as_of: 2026-06-30\npositions: book.csv\n", "june/book.csv": book}
    site = Site(tmp_path.resolve())
    owner = site.visitor("Owner")
    owner.record(owner.upload(zipped(files), policy=[("policy.yaml", policy)]))
    ask = f"{owner.finding()}/what-if"
    added = owner.post(ask, add=[("deal.csv", f"{headings}L2,asset,loans,100,non_interest\n")])
    assert "40% 70% at most 50% Breach" in words(added)
    removed = owner.post(ask, remove="C1")
    assert "40% 100% at most 50% Breach" in words(removed) and "C1</textarea>" in removed.text
    assert len(site.uploads()) == 1


def test_reverse_stress_says_what_it_could_not_stress(laptop):
    owner = laptop.visitor("Owner")
    answer = words(owner.post(f"{owner.finding()}/what-if", reverse_stress="yes"))
    assert "No limit could be stressed. Not stressed board/value-loss: facts cannot be worked out" in answer


def test_lists_put_what_is_unsettled_first_and_then_the_newest(laptop):
    laptop.ledger.acknowledge("N-4", by="Treasurer", today=TODAY)
    listed = re.findall(r"(N-\d) to", words(laptop.visitor("Owner").get(f"{BANK}/notices")))
    assert listed == ["N-3", "N-2", "N-4", "N-1"]


def test_a_long_list_of_findings_is_paged_with_none_left_out(laptop):
    policy = POLICY.replace("limits:\n", "limits:\n  each: {title: Each loan, value: loan, at_most: EUR 500}\n", 1)
    policy += "measures: {loan: {method: balance, by: category, where: {side: asset}}}\n"
    rows = "".join(f"{number},asset,L{number},{number},non_interest\n" for number in range(1, 104))
    settings = "as_of: 2026-09-30\nfacts: {value_loss: 1, capital: 100}\npositions: book.csv\n"
    files = ("period.yaml", settings), ("book.csv", f"id,side,category,balance,rate_type\n{rows}")
    owner = laptop.visitor("Owner")
    first = owner.get(link(owner.record(owner.upload(*files, policy=[("policy.yaml", policy)])), "rule="))
    second = owner.get(link(first, "page=2"))
    assert "103 findings, worst first" in words(second)
    shown = re.findall(r"\(L(\d+)\)", words(first) + words(second))
    assert list(map(int, shown)) == list(range(103, 0, -1))
    assert owner.get(f"{first.request.path}?rule=board/gone").status_code == 404
