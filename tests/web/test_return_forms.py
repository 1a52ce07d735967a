import io

import openpyxl

import policyengine
from tests.support import FIXTURES
from tests.web.support import TODAY, Site, link, words


def test_a_checks_forms_are_read_and_downloaded(tmp_path):
    example = FIXTURES / "iom-appendix-1"
    policyengine.check(example / "policy.yaml", example / "period", ledger=tmp_path / "ledger.db", today=TODAY)
    visitor = Site(tmp_path).visitor("Owner")
    check = visitor.get("/at/harbour-bank/checks/2026-09-30")
    assert "Sight to one month 43,250 0.08% 35" in words(visitor.get(link(check, "forms.html")))
    sheet = openpyxl.load_workbook(io.BytesIO(visitor.get(link(check, "forms.xlsx")).data))["appendix-1"]
    assert ("1.1", "Sight to one month", 43250, 0.0008, 35) in sheet.iter_rows(values_only=True)
