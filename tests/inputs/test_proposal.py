"""Propose, confirm, read."""

import json
from datetime import date

import openpyxl
import pytest

from policyengine import InputError, propose_layout
from policyengine.cli.root import main
from tests.inputs.samples import BOOK, amounts, assert_is_the_book, changed, days

EXPORT = """Cartera

CONTRATO;LADO;PRODUCTO;SALDO;TIPO;MODALIDAD;VENCIMIENTO;REVISION;PERIODO;AMORT;OFICINA;CLIENTE
L1;ACT;hipotecas;4.250.000,50;4,5;Fijo;30/06/2036;31/12/2900;1M;Frances;7;a
L2;ACT;interbancario;1.500.000;4;Fijo;03/02/2027;31/12/2900;12M;Bullet;7;b
D1;PAS;ahorro;4.000.000;1,25;Administrado;31/12/2900;31/12/2900;;;8;c
D2;PAS;plazo;1.200.000,75;3,8;Fijo;15/11/2028;31/12/2900;12M;Bullet;8;d
Total;;;10.950.001,25
Printed on 2 October 2026
"""
GAP = """Gap report
Item,0-1y,1-5y,Total
ASSETS
Loans,100,900,1000
Other,10,,10
Total assets,110,900,1010
LIABILITIES
Deposits,700,250,950
Other,5,,5
Total liabilities,705,250,955
Gap,-595,650,55
"""
FLOATING = (
    "id,side,category,balance,rate,rate_type,maturity,frequency,{}\n"
    "L,asset,loans,100,4,floating,2040-06-30,monthly,{}\n"
)


@pytest.fixture
def propose(folder):
    """Propose a layout for this export, and keep it where `confirmed` finds it."""

    def proposal(content, **choices):
        (folder / "export.csv").write_text(content, encoding="utf-8")
        proposed = propose_layout(folder / "export.csv", **{"currency": "GBP", "as_of": date(2026, 9, 30)} | choices)
        (folder / "layout.yaml").write_text(proposed.text, encoding="utf-8")
        return proposed

    return proposal


def confirmed(kind="positions"):
    return f"{kind}: {{file: export.csv, layout: layout.yaml}}"


def test_the_proposal_is_strict_accounts_for_every_column_and_reads_the_export(propose, read):
    proposal = propose(EXPORT)
    settings = proposal.settings
    assert (proposal.kind, settings["strict"], proposal.questions) == ("positions", True, ())
    assert (settings["keep"], settings["ignore"]) == (["OFICINA"], ["CLIENTE"])
    assert "columns.balance: SALDO" in proposal.guesses
    assert "balance: SALDO  # a guess: check it" in proposal.text
    assert [(total.side, total.rows, total.balance) for total in proposal.totals] == [
        ("asset", 2, 5750000.5),
        ("liability", 2, 5200000.75),
    ]
    assert {"line": "4", "balance": "4,250,000.50", "rate": "4.5%", "maturity": "2036-06-30"}.items() <= proposal.rows[
        0
    ].items()
    assert_is_the_book(read(confirmed()).positions)


def test_the_layout_fits_the_next_export_although_its_lines_move(propose, read, refusal):
    propose(EXPORT)
    later = changed(EXPORT, ("Cartera\n\n", ""), ("2 October 2026", "5 January 2027"))
    assert_is_the_book(read(confirmed(), export=later).positions)
    assert "'Total' is 10,950,001.25" in refusal(confirmed(), export=changed(later, ("1.500.000", "1.400.000")))
    assert "'ESTADO' is not in the layout" in refusal(confirmed(), export=changed(later, ("CLIENTE", "ESTADO")))


def test_a_column_that_a_rule_reads_is_kept(propose):
    assert propose(EXPORT, keep=["cliente"]).settings["keep"] == ["OFICINA", "CLIENTE"]


def test_what_only_the_user_knows_is_left_blank_and_the_file_is_refused(propose, refusal):
    proposal = propose("ACCT_NO,CUR_PRIN_BAL,INT_RT,RATE_CD,MAT_DT\n1,100,0.05,Z9,03/02/2027\n")
    assert proposal.settings["constants"] == {"side": None, "category": None, "frequency": None}
    assert (proposal.settings["rates_as"], proposal.settings["date_order"]) == (None, None)
    assert "#Z9:  # FILL IN" in proposal.text
    assert (proposal.totals, proposal.rows[0]["MAT_DT"]) == ((), "03/02/2027")
    assert "is blank" in refusal(confirmed())


@pytest.mark.parametrize(
    ("columns", "cells", "missing"),
    [
        ("rate_type,rate,maturity", "fixed,4,2030-06-30", ["frequency"]),
        ("rate_type", "fixed", ["maturity", "rate", "frequency"]),
        ("rate_type,rate,maturity,next_reset", "variable,4,2030-06-30,2027-01-31", ["frequency"]),
        ("rate_type,rate,maturity", "managed,4,2030-06-30", []),
    ],
)
def test_what_the_rows_will_need_is_asked(propose, columns, cells, missing):
    settings = propose(f"side,category,balance,{columns}\nasset,loans,100,{cells}\n").settings
    assert [*settings.get("columns", {}), *settings.get("constants", {})] == missing


def test_floating_rows_with_no_reset_are_asked_about_with_the_columns_that_could_hold_it(propose, refusal):
    (question,) = propose(FLOATING.format("Coupon Change Date", "2033-03-31")).questions
    assert "'Coupon Change Date'" in question
    assert "floating_without_reset" in refusal(confirmed())


def test_a_column_that_a_check_would_ask_about_is_a_marked_guess(propose, read):
    assert propose(FLOATING.format("F07", "2033-03-31")).guesses == ("columns.next_reset: F07",)
    assert days(read(confirmed()).positions["next_reset"]) == ["2033-03-31"]


def test_a_doubt_that_a_strict_layout_would_override_keeps_it_from_being_used(propose, refusal):
    cumulative = "Cumulative gap report\nside,category,Up to 1 month,Up to 1 year\nasset,loans,10,30\n"
    assert propose(cumulative).settings["strict"] is None
    assert "strict is blank" in refusal(confirmed("gap"))


def test_an_original_or_earlier_figure_is_never_guessed_for_the_current_one(propose):
    export = "ORIG_BAL,CUR_BAL,RATE_CD,LAST_RATE_CHG,NEXT_RATE_CHG\n900,800,V,2026-07-01,2026-10-01\n"
    columns = propose(export).settings["columns"]
    assert (columns["balance"], columns["next_reset"]) == ("CUR_BAL", "NEXT_RATE_CHG")


@pytest.mark.parametrize(
    ("content", "kind"), [(BOOK, "positions"), (GAP, "gap"), ("DATE,DGS10\n2026-09-30,4\n", "curves")]
)
def test_the_headings_show_the_kind(propose, content, kind):
    proposal = propose(content)
    assert (proposal.kind, proposal.questions) == (kind, ())


def test_the_user_may_say_the_kind(propose, read):
    pools = (
        "side,category,balance,Typ,Notice\nliability,savings,100,Administrado,3 months\n"
        "asset,cash,100,Administrado,1 month\n"
    )
    assert propose(pools).kind == "gap"
    assert propose(pools, kind="positions").questions == ()
    assert read(confirmed()).positions["balance"].tolist() == [100, 100]


def test_a_printed_schedule_is_known_by_its_labels_and_a_new_line_is_asked_about(propose, read, refusal):
    settings = propose(GAP).settings
    assert settings["sections"] == {"ASSETS": {"side": "asset"}, "LIABILITIES": {"side": "liability"}}
    assert settings["totals"] == ["Total assets", "Total liabilities", "Gap", "Total"]
    found = amounts(read(confirmed("gap"), export=f"New title\n{GAP}").gap)
    assert (found["asset", "Other", "GBP", "0-1y"], found["liability", "Other", "GBP", "0-1y"], len(found)) == (
        10,
        5,
        6,
    )
    assert "export.csv:12: 'Item' is 'Limit'" in refusal(confirmed("gap"), export=f"{GAP}Limit,50,50,100\n")


def test_a_publishers_curve_is_written_out(propose):
    settings = propose("DATE,DGS2,DGS10\n09/30/2026,4,4.5\n").settings
    assert settings == {
        "strict": True,
        "columns": {"2Y": "DGS2", "10Y": "DGS10"},
        "constants": {"currency": "USD"},
        "date_order": "month_first",
        "quoted_as": "par",
    }


@pytest.mark.parametrize("names", [("GBP", "USD book"), ("June", "September")])
def test_one_sheet_of_a_book_is_not_chosen_over_the_others(folder, names):
    workbook = openpyxl.Workbook()
    for sheet in map(workbook.create_sheet, names):
        sheet.append(["side", "category", "Up to 1 year", "Over 1 year"])
        sheet.append(["asset", "loans", 100, 200])
    workbook.save(folder / "gap.xlsx")
    proposal = propose_layout(folder / "gap.xlsx")
    if "GBP" in names:
        assert [(total.currency, total.balance) for total in proposal.totals] == [("GBP", 300), ("USD", 300)]
    else:
        assert proposal.settings["sheet"] is None


def test_the_command_writes_a_layout_once_and_shows_the_file_as_that_reads_it(folder, capsys):
    export, layout = folder / "export.csv", folder / "layouts" / "loans.yaml"
    export.write_text(EXPORT, encoding="utf-8")
    assert main(["layout", str(export), "--out", str(layout)]) == 0
    assert "5,750,000.50" in capsys.readouterr().out
    layout.write_text(layout.read_text() + "scale: thousands\n")
    assert main(["layout", str(export), "--out", str(layout)]) == 2
    assert main(["layout", str(export), "--using", str(layout), "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["totals"][0]["balance"] == 5_750_000_500
    export.write_text(EXPORT.replace("SALDO", "IMPORTE"), encoding="utf-8")
    with pytest.raises(InputError, match="no column is headed 'SALDO'"):
        propose_layout(export, using=layout)


def test_the_codes_of_a_kept_column_are_shown_and_offered_for_selection(propose, folder, read, refusal):
    statuses = ("Status", "Active", "Active", "Active", "Charged off")
    export = "".join(f"{line},{status}\n" for line, status in zip(BOOK.splitlines(), statuses, strict=True))
    proposal = propose(export)
    assert "'Active' or 'Charged off'" in " ".join(proposal.doubts)
    switched_on = changed(proposal.text, ("#select", "select"), ("#Status", "Status"), ("#include", "include"))
    (folder / "layout.yaml").write_text(switched_on)
    assert len(read(confirmed()).positions) == 4
    assert "'Closed', which `select` does not list" in refusal(
        confirmed(), export=export.replace("Charged off", "Closed")
    )


def test_notation_and_totals_are_proposed_although_the_balance_is_not_known(propose):
    settings = propose(changed(EXPORT, ("SALDO", "XYZ"))).settings
    assert settings["columns"]["balance"] is None
    assert (settings["decimal"], settings["date_order"], settings["totals"]) == ("comma", "day_first", ["Total"])


def test_a_file_in_another_encoding_is_proposed_for_and_confirmed(folder):
    export = folder / "export.csv"
    export.write_bytes(changed(BOOK, ("mortgages", "住宅ローン")).encode("cp932"))
    (folder / "layout.yaml").write_text(propose_layout(export, encoding="cp932").text, encoding="utf-8")
    assert propose_layout(export, using=folder / "layout.yaml").rows[0]["category"] == "住宅ローン"
    with pytest.raises(InputError, match="is not an encoding"):
        propose_layout(export, encoding="nonsense")


def test_a_layout_shows_what_kind_of_file_it_is_for(folder):
    (folder / "export.csv").write_text("Account,Dr/Cr,Sum,Rate,Maturity\nCash,Dr,900,,\n")
    (folder / "layout.yaml").write_text(
        "strict: true\ncolumns: {category: Account, side: Dr/Cr, balance: Sum}\nvalues: {side: {Dr: asset}}\n"
        "constants: {rate_type: non_interest}"
    )
    shown = propose_layout(folder / "export.csv", using=folder / "layout.yaml")
    assert (shown.kind, shown.totals[0].balance) == ("positions", 900)
