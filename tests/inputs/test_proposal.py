import json

import openpyxl
import pytest

from policyengine.inputs.proposal import propose_layout
from tests.inputs.samples import BOOK, assert_is_the_book

EXPORT = """Cartera

CONTRATO;LADO;PRODUCTO;SALDO;TIPO;MODALIDAD;VENCIMIENTO;REVISION;PERIODO;AMORT;OFICINA
L1;ACT;hipotecas;4.250.000,50;4,5;Fijo;30/06/2036;31/12/2900;1M;Frances;7
L2;ACT;interbancario;1.500.000;4;Fijo;03/02/2027;31/12/2900;12M;Bullet;7
D1;PAS;ahorro;4.000.000;1,25;Administrado;31/12/2900;31/12/2900;;;8
D2;PAS;plazo;1.200.000,75;3,8;Fijo;15/11/2028;31/12/2900;12M;Bullet;8
"""


@pytest.fixture
def propose(folder):
    def proposal(content):
        (folder / "export.csv").write_text(content, encoding="utf-8")
        return propose_layout(folder / "export.csv")

    return proposal


def test_the_proposed_settings_read_the_export(propose, read):
    proposal = propose(EXPORT)
    assert (proposal.kind, proposal.unplaced, proposal.questions) == ("positions", ("OFICINA",), ())
    assert "balance" in proposal.guessed
    assert_is_the_book(read(f"positions: {json.dumps(proposal.settings)}").positions)


def test_what_only_the_user_knows_is_asked(propose):
    proposal = propose("ACCT_NO,CUR_PRIN_BAL,INT_RT,RATE_CD,MAT_DT\n1,100,0.05,Z9,03/02/2027\n")
    assert (proposal.missing, proposal.unknown_values) == (("side", "category", "frequency"), {"rate_type": ("Z9",)})
    assert not proposal.settings.keys() & {"rates_as", "date_order"}
    assert all(setting in " ".join(proposal.questions) for setting in ("rates_as", "date_order", "constants", "values"))


@pytest.mark.parametrize(
    ("content", "kind"),
    [(BOOK, "positions"), (",0-1y,1-2y\nLoans,1,2\n", "gap"), ("DATE,DGS10\n2026-09-30,4\n", "curves")],
)
def test_a_file_that_needs_no_settings(propose, content, kind):
    proposal = propose(content)
    assert (proposal.kind, proposal.settings) == (kind, {"file": "export.csv"})


@pytest.mark.parametrize(
    ("columns", "cells", "missing"),
    [
        ("rate_type,rate,maturity", "fixed,4,2030-06-30", ("frequency",)),
        ("rate_type", "fixed", ("maturity", "rate", "frequency")),
        ("rate_type,rate,maturity,next_reset", "variable,4,2030-06-30,2027-01-31", ("frequency",)),
        ("rate_type,rate,maturity", "managed,4,2030-06-30", ()),
    ],
)
def test_what_the_rows_will_need_is_asked(propose, columns, cells, missing):
    proposal = propose(f"side,category,balance,{columns}\nasset,loans,100,{cells}\n")
    assert (proposal.missing, proposal.assumed) == (missing, ("amortisation",) if missing else ())


def test_an_original_or_earlier_figure_is_never_guessed_for_the_current_one(tmp_path):
    path = tmp_path / "loans.csv"
    path.write_text("ORIG_BAL,CUR_BAL,RATE_CD,LAST_RATE_CHG,NEXT_RATE_CHG\n900,800,V,2026-07-01,2026-10-01\n")
    columns = propose_layout(path).settings["columns"]
    assert (columns["balance"], columns["next_reset"]) == ("CUR_BAL", "NEXT_RATE_CHG")


def test_one_sheet_of_a_book_is_not_chosen_over_the_others(tmp_path):
    workbook = openpyxl.Workbook()
    for sheet in map(workbook.create_sheet, ("GBP", "USD")):
        sheet.append(["side", "category", "Up to 1 year", "Over 1 year"])
        sheet.append(["asset", "loans", 100, 200])
    workbook.save(tmp_path / "gap.xlsx")
    assert propose_layout(tmp_path / "gap.xlsx").settings == {"file": "gap.xlsx"}
