"""From exports with their own headings to a recorded check, by forms alone."""

import io
import re
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import yaml

import policyengine
from tests.web.mapping_support import (
    FUNDING,
    LOANS,
    POLICY,
    answer,
    confirm,
    first_quarter,
    layouts,
    mapped_loans,
    new_bank,
    open_questions,
    own_form,
    shown,
    totals,
)
from tests.web.support import BANK, TODAY, link, words
from tests.web.test_loose_files import workbook

SEPTEMBER = LOANS.replace("30 June", "30 September").replace("600.000,50", "590.000,50")
ASSETS = 600_000.50 + 200_000 + 100_000 * 0.9


@pytest.fixture
def bank(tmp_path):
    return new_bank(tmp_path)


@pytest.fixture
def in_june(bank):
    site, owner = bank
    owner.record(first_quarter(owner))
    return site, owner


def september(owner, loans=SEPTEMBER, name="loans-2026-09.csv"):
    return owner.upload((name, loans), ("savings.csv", FUNDING.replace("790000", "780000")))


def test_totals_by_side_and_category_are_shown_before_confirming(bank):
    assert totals(mapped_loans(bank[1])) == [
        ("Asset, EUR", "2", "800,000"),
        ("Haus", "2", "800,000", "3.50%"),
        ("Asset, USD", "1", "100,000"),
        ("Auto", "1", "100,000", "8.00%"),
    ]


def test_the_period_is_ordinary_files_that_the_ledger_keeps_and_replays(in_june, tmp_path):
    site, owner = in_june
    (finding,) = site.ledger.report().findings
    assert (str(site.ledger.report().as_of), finding.value) == ("2026-06-30", pytest.approx(ASSETS / 100_000))
    assert "give the recorded figures" in words(owner.post(f"{BANK}/checks/2026-06-30/replay"))
    period = site.uploads()[0] / "period"
    assert policyengine.check(tmp_path / "policy.yaml", period).findings[0].value == finding.value
    text = (period / "confirmed" / "layout-1.yaml").read_text()
    assert "Confirmed by Owner on 14 July 2026" in text
    assert yaml.safe_load(text)["select"] == {"Stand": {"include": ["offen"], "exclude": ["zu"]}}
    assert {"period.yaml", "loans-2026-06.csv", "confirmed/layout-1.yaml"} < site.ledger.checks()[0].files.keys()


def test_the_next_quarter_asks_only_for_its_facts_with_the_last_beside_them(in_june):
    site, owner = in_june
    form = september(owner)
    assert form.request.path.endswith("/period")
    assert (shown(form, "Reporting date"), shown(form, "I type amounts in")) == ("2026-09-30", "thousands")
    assert (shown(form, "Own funds"), shown(form, "EUR for one USD")) == ("", "")
    assert "30 Jun 2026 EUR 100,000" in words(form) and "30 Jun 2026 0.9" in words(form)
    owner.record(answer(owner, form, {"Own funds": "110", "EUR for one USD": "0.9"}))
    assert site.ledger.report().findings[0].value == pytest.approx((ASSETS - 10_000) / 110_000)


def changed_part(page):
    return page.text.partition("What has changed")[2].partition("The rest of the layout")[0]


@pytest.mark.parametrize(
    ("export", "asked"),
    [
        (SEPTEMBER.replace("4,00;F", "4,00;Q"), {"Rate type (fixed or floating): Q": "fixed"}),
        (SEPTEMBER.replace(";zu", ";weg"), {"Stand: weg": "exclude"}),
        (re.sub("(Stand|offen|zu)\n", r"\1;Ort\n", SEPTEMBER), {"What Ort is": "ignore"}),
    ],
    ids=["code", "status", "column"],
)
def test_a_changed_export_asks_only_about_what_changed(in_june, export, asked):
    _, owner = in_june
    page = september(owner, export)
    assert open_questions(page) == list(asked) and changed_part(page).count("<select") == 1
    page = answer(owner, page, asked)
    assert totals(page)[0] == ("Asset, EUR", "2", "790,000")
    assert confirm(owner, page).request.path.endswith("/period")
    assert "Version 2, confirmed by Owner" in words(owner.get(f"{BANK}/layouts/1"))
    assert september(owner, export).request.path.endswith("/period")
    # A code that the changed export lacked is still known, and a column that goes again is asked about.
    assert september(owner).request.path.endswith("/period") == ("Ort" not in export)


def test_a_renamed_column_keeps_its_codes_and_a_lost_one_is_named(in_june):
    _, owner = in_june
    page = september(owner, SEPTEMBER.replace(";Art;", ";Typ;"))
    assert shown(page, "What Typ is") == "ours:rate_type" and totals(page)[0] == ("Asset, EUR", "2", "790,000")
    page = september(owner, re.sub(r";(Whg|EUR|USD);", ";", SEPTEMBER))
    assert "Whg" in changed_part(page) and "Currency" in changed_part(page)


def test_another_file_with_the_same_headings_does_not_take_a_layouts_side_unasked(in_june):
    _, owner = in_june
    page = september(owner, name="deposits.csv")
    assert "/tables/" in page.request.path
    confirm(owner, answer(owner, page, {"Side (asset or liability)": "value:liability"}))
    assert "side: asset" in owner.get(f"{BANK}/layouts/1/layout.yaml").text
    assert "side: liability" in owner.get(f"{BANK}/layouts/3/layout.yaml").text


def test_nothing_is_confirmed_that_was_not_seen_as_read(bank):
    _, owner = bank
    page = owner.upload(("loans.csv", LOANS))
    assert answer(owner, page, confirm="yes").status_code == 422
    page = answer(owner, mapped_loans(owner), {"Amounts are in": "thousands"}, confirm="yes")
    assert totals(page)[0] == ("Asset, EUR", "2", "800,000,500")
    assert "No layouts yet" in words(layouts(owner))


def test_a_stale_mapping_form_changes_nothing(bank):
    _, owner = bank
    page = mapped_loans(owner)
    answer(owner, page, {"Amounts are in": "thousands"})
    assert shown(answer(owner, page, {"Amounts are in": "millions"}), "Amounts are in") == "thousands"


def test_errors_stand_beside_their_fields_and_keep_what_was_typed(bank):
    _, owner = bank
    page = answer(owner, mapped_loans(owner), {"Where the table is": "here", "What Kunde is": "ours:id"})
    assert page.status_code == 422 and page.text.count('aria-invalid="true"') == 2
    assert (shown(page, "Where the table is"), shown(page, "What Kunde is")) == ("here", "ours:id")
    form = confirm(owner, mapped_loans(owner))
    form = answer(owner, form, {"Own funds": "1,5", "Lowest margin": "2", "Reporting date": "soon"})
    assert form.status_code == 422 and form.text.count('aria-invalid="true"') == 4
    assert shown(form, "Own funds") == "1,5"


def test_a_form_notices_that_another_has_filled_it_in(bank):
    _, owner = bank
    form = confirm(owner, mapped_loans(owner))
    answer(owner, form, {"Own funds": "5", "EUR for one USD": "1"})
    assert answer(owner, form, {"Own funds": "6", "EUR for one USD": "1"}).status_code == 409


def test_each_sheet_is_asked_about_and_one_left_out_is_remembered(bank):
    _, owner = bank
    rows = [line.split(",") for line in FUNDING.splitlines()]
    book = ("book.xlsx", workbook(Cover=[["Prepared by Treasury"]], Funding=rows))
    files = owner.upload(book)
    assert words(files).count("To confirm") == 2
    owner.submit(files, "/tables/1/leave-out")
    form = confirm(owner, owner.get(files.request.path.removesuffix("/files")))
    assert "Not read: book.xlsx, sheet Cover" in words(answer(owner, form, {"Own funds": "1"}))
    again = owner.upload(book)
    assert again.request.path.endswith("/period") and "Left out book.xlsx, sheet Cover" in words(again)


def test_a_table_is_found_by_its_range_when_the_proposal_is_wrong(bank):
    _, owner = bank
    cover = [
        ["a", "b", "c", "d", "e", "f", "g", "h"],
        [],
        ["", "Posten", "Betrag"],
        ["", "Kasse", 70],
        ["", "Summe", 70],
    ]
    page = answer(owner, owner.upload(("odd.xlsx", workbook(One=cover))), {"Where the table is": "B3:C"})
    page = answer(owner, page, {"What Posten is": "ours:category", "What Betrag is": "ours:balance"})
    given = {"Side (asset or liability)": "value:asset", "Rate type (fixed or floating)": "value:non_interest"}
    page = answer(owner, page, given)
    assert totals(page) == [("Asset, EUR", "1", "70.00"), ("Kasse", "1", "70.00")]


def test_a_gap_schedule_in_another_language(bank):
    _, owner = bank
    schedule = "Partida,Corto,Largo,Suma\nActivo,,,\nCreditos,10,30,40\nPasivo,,,\nDepositos,25,5,30\n"
    page = answer(owner, owner.upload(("brecha.csv", schedule)), {"This table holds": "gap"})
    bands = {
        "Name, band, tenor or currency of Corto": "0-1 year",
        "Name, band, tenor or currency of Largo": "Over 1 year",
    }
    columns = {
        "What Partida is": "ours:category",
        "What Corto is": "band",
        "What Largo is": "band",
        "What Suma is": "totals",
    }
    page = answer(owner, page, columns | bands)
    page = answer(
        owner, page, {"What the row Activo is": "sections:asset", "What the row Pasivo is": "sections:liability"}
    )
    assert [(row[0], row[-1]) for row in totals(page)] == [
        ("Asset, EUR", "40.00"),
        ("Creditos", "40.00"),
        ("Liability, EUR", "30.00"),
        ("Depositos", "30.00"),
    ]


def test_rates_that_may_be_fractions_are_asked_about(bank):
    _, owner = bank
    page = owner.upload(("book.csv", "side,category,balance,K9,rate_type\nasset,loans,100,0.045,managed\n"))
    page = answer(owner, page, {"What K9 is": "ours:rate"})
    assert open_questions(page) == ["Rates are in"]
    assert totals(answer(owner, page, {"Rates are in": "fraction"}))[1][-1] == "4.50%"


VALUED = POLICY.replace("regimes: []", "regimes: [basel]").replace("currency: EUR", "currency: EUR, country: DE")
VENDOR = "Value sensitivity\nLine,Flat,Plus,Minus,Note\nAssets,900,850,960,\nEquity,100,88,107,x\n"


def outlier(site):
    return next(
        measure
        for measure in site.ledger.report().measures
        if measure.name.endswith("/eve_loss") and "parallel_up" in measure.scope.values()
    )


def test_a_vendors_grid_gives_a_reported_measure(tmp_path):
    site, owner = new_bank(tmp_path, VALUED)
    page = answer(owner, owner.upload(("vendor.csv", VENDOR)), {"This table holds": "reported:eve_loss"})
    columns = {"What Flat is": "base", "What Plus is": "label:parallel_up", "What Minus is": "label:parallel_down"}
    given = {
        "The row to read": "Equity",
        "The figures are": "level",
        "What Note is": "ignore",
        "Amounts are in": "thousands",
    }
    page = answer(owner, page, columns | given)
    assert [row[-1] for row in totals(page)] == ["EUR 12,000", "EUR −7,000"]
    owner.record(answer(owner, confirm(owner, page)))
    assert (outlier(site).value, outlier(site).reported) == (12_000, True)


def test_curves_come_from_a_file_or_are_typed(tmp_path):
    site, owner = new_bank(tmp_path, VALUED)
    page = mapped_loans(owner, "loans.csv", ("rates.csv", "Laufzeit,Satz\n1Y,2.5\n10Y,3\n"))
    page = answer(owner, confirm(owner, page), {"This table holds": "curves"})
    page = answer(owner, page, {"What Laufzeit is": "ours:tenor", "What Satz is": "ours:rate"})
    assert totals(page) == [("EUR", "1Y", "2.5%"), ("EUR", "10Y", "3%")]
    form = confirm(owner, page)
    assert "EUR 1Y" not in words(form)
    answer(owner, form, {"USD 1Y": "4", "USD 10Y": "4.5%", "EUR for one USD": "0.9"})
    period = policyengine.loading.period_from(site.uploads()[0] / "period", "EUR")
    assert {code: list(curve.rates) for code, curve in period.curves.items()} == {
        "EUR": [0.025, 0.03],
        "USD": [0.04, 0.045],
    }


def test_a_period_may_be_only_its_form(laptop):
    owner = laptop.visitor("Owner")
    form = owner.post(f"{BANK}/uploads", by_form="yes")
    facts = {name: "17" if "loss" in name else "100" for name in own_form(form)[1] if name.startswith("fact.")}
    owner.record(answer(owner, form, {"Reporting date": "2026-09-30"}, **facts))
    assert laptop.ledger.report().findings[0].value == pytest.approx(0.17)


def test_a_failed_control_leads_the_preview_and_is_fixed_or_accepted(bank):
    site, owner = bank
    preview = answer(owner, confirm(owner, mapped_loans(owner)), {"Own funds": "100000", "EUR for one USD": "0.9"})
    assert preview.text.index("Failed: The book balances") < preview.text.index('class="verdict')
    assert owner.submit(preview, "/accept", reason=" ").status_code == 422
    accepted = owner.submit(preview, "/accept", reason="Only: the #loans.")
    assert "Failed:" not in accepted.text and owner.submit(preview, "/record").status_code == 409
    assert "Failed:" in owner.submit(accepted, "/accept", take_back="yes").text
    files = owner.submit(owner.get(link(preview, "/files")), "/files", period=[("savings.csv", FUNDING)])
    fixed = confirm(owner, owner.get(link(files, "/tables/2")))
    assert "Failed:" not in fixed.text
    owner.submit(fixed, "/record")
    assert site.ledger.report().findings[0].value == pytest.approx(ASSETS / 100_000)
    assert owner.post(link(preview, "/files") + "/remove", file="savings.csv").status_code == 422


def test_a_replaced_file_keeps_its_layout_and_the_facts(bank):
    site, owner = bank
    preview = first_quarter(owner)
    files = owner.get(link(preview, "/files"))
    owner.submit(files, "/files", period=[("savings.csv", FUNDING.replace("790000", "791000"))])
    owner.record(owner.get(preview.request.path))
    assert site.ledger.report().evidence.book.balances["liability"] == {"savings": 791_000}


def test_a_layout_is_listed_revised_downloaded_and_retired(in_june):
    site, owner = in_june
    page = owner.submit(owner.get(link(layouts(owner), "/layouts/1")), "/revise")
    kept = confirm(owner, answer(owner, page, {"Payment frequency": "value:quarterly"}))
    assert "Version 2" in words(kept) and len(site.uploads()) == 1
    for version, frequency in ((1, "monthly"), (2, "quarterly")):
        text = owner.get(f"{BANK}/layouts/1/layout.yaml?version={version}").text
        assert yaml.safe_load(text)["constants"]["frequency"] == frequency
    owner.submit(kept, "/retire")
    assert "Side (asset or liability)" in open_questions(september(owner))


def test_users_text_stays_text(bank):
    site, owner = bank
    odd = "<i>{{7*7}}</i> & 'x': #y"
    rows = [["id", odd, "category", "balance", "rate_type", f"{odd}2"], ["1", odd, odd, 5, "non_interest", odd]]
    page = owner.upload(("a&b {x} #1.xlsx", workbook(**{"<b>S & 'x'": rows})))
    page = answer(owner, page, {f"What {odd} is": "ours:side", f"What {odd}2 is": "keep"})
    page = answer(
        owner, page, {f"Side (asset or liability): {odd}": "asset", f"Ask me when {odd}2 has a new value": "yes"}
    )
    form = confirm(owner, page)
    preview = answer(owner, form, {"Own funds": "1", "Management's commentary": f"{odd}\n- two"})
    preview = owner.submit(preview, "/accept", reason=odd)
    files = owner.get(link(preview, "/files"))
    for seen in (page, form, preview, files, layouts(owner), owner.get(f"{BANK}/layouts/1")):
        assert seen.status_code == 200 and "<i>" not in seen.text and "<b>S &" not in seen.text
    owner.record(preview)
    result = site.ledger.report()
    assert result.commentary == f"{odd}\n- two" and result.evidence.accepted == {"balance": odd}
    assert result.evidence.book.balances == {"asset": {odd: 5}}


@pytest.mark.parametrize(
    "content", [b"", b"\x00\x01\x02\x00\x00\x05", b"PK\x03\x04broken", b"%PDF-1.4", b"one\n", b"{}"]
)
def test_a_file_that_is_no_table_can_be_left_out(bank, content):
    _, owner = bank
    page = owner.upload(("odd.dat", content))
    assert page.status_code == 200 and "Confirm the layout" not in page.text
    assert answer(owner, page, {"This table holds": "gap"}).status_code == 200
    assert owner.submit(page, "/leave-out", go_on="yes").request.path.endswith("/period")


LINES = """datasets:
  lines: {title: Approved lines, by: counterparty, columns: {line: money, weight: ratio}}
measures:
  line: {dataset: lines, column: line}
"""


def test_a_table_that_the_policy_declares_is_asked_for_and_mapped(tmp_path):
    site, owner = new_bank(tmp_path, POLICY + "  lines: {title: Lines, value: line, at_most: EUR 5000}\n" + LINES)
    form = owner.post(f"{BANK}/uploads", by_form="yes")
    files = owner.get(link(form, "holds=dataset").partition("#")[0])
    files = owner.submit(
        files, "/files", period=[("credit.csv", "Name,Ccy,Limit,Weight\nNorth,USD,4,0.5\nSouth,EUR,6,1\n")]
    )
    page = owner.get(link(files, "/tables/"))
    columns = {"What Name is": "ours:counterparty", "What Limit is": "ours:line", "What Ccy is": "ours:currency"}
    page = answer(owner, page, columns | {"Rates are in": "fraction", "Amounts are in": "thousands"})
    assert totals(page) == [("North", "4,000", "50%"), ("South", "6,000", "100%")]
    owner.record(answer(owner, confirm(owner, page), {"EUR for one USD": "0.5"}))
    found = {finding.scope["counterparty"]: finding.value for finding in site.ledger.report().findings if finding.scope}
    assert found == {"North": 2_000, "South": 6_000}


def test_one_file_is_read_twice_for_a_swaps_legs_in_every_period(bank):
    site, owner = bank
    swaps = ("swaps.csv", "Deal,Nominal,End,Ours,Theirs\nS1,500,2030-06-30,3,2\n")

    def leg(page, side, rate, other):
        columns = {"What Deal is": "ours:id", "What Nominal is": "ours:balance", "What End is": "ours:maturity"}
        columns |= {f"What {rate} is": "ours:rate", f"What {other} is": "ignore"}
        page = answer(owner, page, columns)
        given = {"Side (asset or liability)": f"value:{side}", "Rate type (fixed or floating)": "value:fixed"}
        given |= {"Payment frequency": "value:annual", "Category (product) of every row": "swaps"}
        return confirm(owner, answer(owner, page, given))

    form = leg(owner.upload(swaps), "pay", "Ours", "Theirs")
    leg(owner.submit(owner.get(link(form, "/files")), "/again"), "receive", "Theirs", "Ours")
    answer(owner, owner.upload(swaps), {"Own funds": "1"})
    (period,) = (upload / "period" for upload in site.uploads() if (upload / "period/period.yaml").exists())
    legs = policyengine.loading.period_from(period, "EUR").positions
    assert list(zip(legs["side"], legs["rate"], strict=True)) == [("pay", 0.03), ("receive", 0.02)]


def test_mapping_one_export_in_two_uploads_leaves_one_layout(bank):
    _, owner = bank
    first, second = mapped_loans(owner), mapped_loans(owner)
    confirm(owner, first)
    confirm(owner, second)
    assert layouts(owner).text.count("/layouts/") == 1


def test_a_layout_file_that_comes_with_its_export_is_the_start(in_june, tmp_path_factory):
    layout = ("ours.yaml", in_june[1].get(f"{BANK}/layouts/1/layout.yaml").text)
    _, owner = new_bank(tmp_path_factory.mktemp("another"))
    assert totals(owner.upload(("loans.csv", LOANS), layout))[0] == ("Asset, EUR", "2", "800,000")


def test_a_period_is_made_by_form_under_an_approved_version(bank, tmp_path):
    site, owner = bank
    site.ledger.propose_policy(tmp_path / "policy.yaml", effective=date(2026, 1, 1), by="Officer", today=TODAY)
    site.ledger.approve_policy("P-1", minute="Item 3.", by="Chair", today=TODAY)
    (tmp_path / "policy.yaml").unlink()
    owner.record(first_quarter(owner))
    assert site.ledger.report().policy_version.id == "P-1"


def test_a_column_that_appears_beyond_the_range_is_noticed(bank):
    _, owner = bank
    confirm(owner, answer(owner, owner.upload(("book.csv", FUNDING)), {"Where the table is": "A1:F"}))
    assert owner.upload(("book.csv", FUNDING)).request.path.endswith("/period")
    assert "Floor" in changed_part(owner.upload(("book.csv", FUNDING.replace("rate_type\n", "rate_type,Floor\n"))))


@pytest.mark.parametrize("name", ["book.parquet", "book.xlsx", "book.txt"])
def test_a_layout_is_found_again_in_each_format_under_a_regime(tmp_path, name):
    _, owner = new_bank(tmp_path, VALUED)
    frame, stream = pd.read_csv(io.StringIO(FUNDING)), io.BytesIO()
    writers = {".parquet": frame.to_parquet, ".xlsx": frame.to_excel}
    writers.get(Path(name).suffix, partial(frame.to_csv, sep="\t", encoding="utf-16"))(stream, index=False)
    confirm(owner, owner.upload((name, stream.getvalue())))
    assert "Liability: EUR 790,000" in words(owner.upload((name, stream.getvalue())))


def test_exports_are_mapped_while_the_policy_awaits_approval(bank, tmp_path):
    site, owner = bank
    site.ledger.propose_policy(tmp_path / "policy.yaml", effective=date(2026, 1, 1), by="Officer", today=TODAY)
    (tmp_path / "policy.yaml").unlink()
    preview = first_quarter(owner)
    (tmp_path / "amended.yaml").write_text(POLICY.replace("2000%", "500%"))
    site.ledger.propose_policy(tmp_path / "amended.yaml", effective=date(2026, 1, 1), by="Officer", today=TODAY)
    site.ledger.approve_policy("P-2", minute="Item 3.", by="Chair", today=TODAY)
    owner.record(owner.get(preview.request.path))
    assert (site.ledger.report().policy_version.id, site.ledger.report().findings[0].at_most) == ("P-2", 5)


def test_a_revision_by_another_is_not_replaced_unseen(in_june):
    _, owner = in_june
    waiting = answer(owner, september(owner, SEPTEMBER.replace(";zu", ";weg")), {"Stand: weg": "exclude"})
    revising = owner.post(f"{BANK}/layouts/1/revise")
    confirm(owner, answer(owner, revising, {"Payment frequency": "value:quarterly"}))
    refused = confirm(owner, waiting)
    assert refused.status_code == 422 and "Version 3" not in words(owner.get(f"{BANK}/layouts/1"))
    confirm(owner, refused)
    assert "Version 3" in words(owner.get(f"{BANK}/layouts/1"))


def test_an_export_that_the_check_before_had_is_missed(in_june):
    _, owner = in_june
    assert "also read savings.csv" in words(owner.upload(("loans-2026-09.csv", SEPTEMBER)))
    assert "also read" not in words(september(owner))


def test_another_name_is_read_at_once_only_if_the_layout_assumes_nothing(bank):
    _, owner = bank
    stated = "side,category,currency,balance,rate_type\nasset,cash,EUR,5,non_interest\n"
    curve = "tenor,rate\n1Y,2\n5Y,3\n"
    for sent in (("cash.csv", stated), ("euro.csv", curve)):
        confirm(owner, owner.upload(sent))
    assert owner.upload(("extract 4711.csv", stated)).request.path.endswith("/period")
    assert "/tables/" in owner.upload(("dollar.csv", curve)).request.path
