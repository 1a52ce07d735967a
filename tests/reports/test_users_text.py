import csv
import email
import email.policy
import io
import json
from datetime import date

import pytest

from policyengine.basics.csv_text import csv_text
from policyengine.reports import pdf
from policyengine.reports.folder import report_html, report_pdf, write_folder
from tests.reports.samples import Page, losses, positions, results, text_of, workbook
from tests.support import write, write_period

NAMES = [
    "<script>alert(1)</script><img src=x>",
    '=HYPERLINK("x") #panic() $a$ *b* @c \\ {{ 7*7 }}',
    "中文銀行 Банка",
    "<r><t>x</t></r>",
]


def named(folder, name):
    quoted = json.dumps(name, ensure_ascii=False)
    policy = f"""
        format: 1
        institution: {{id: bank, name: {quoted}, currency: EUR}}
        regimes: []
        measures: {{held: {{method: balance, by: category}}}}
        limits: {{held: {{title: {quoted}, value: held, at_most: EUR 1}}}}
        roles: {{alco: {{name: {quoted}, email: alco@example.org}}}}
        escalation: [{{when: breach, notify: [alco], action: {{title: {quoted}, owner: alco}}}}]
    """
    category = name.replace('"', '""')
    book = positions(f'L,asset,"{category}",EUR,100,4,fixed,2028-03-31,,annual,bullet')
    said = f"commentary: {json.dumps(name + chr(10) + 'second line', ensure_ascii=False)}"
    periods = [write_period(folder, said, day, positions=book) for day in ("2026-06-30", "2026-09-30")]
    return results(write(folder / "policy.yaml", policy), *periods)


@pytest.mark.parametrize("name", NAMES)
def test_the_page_keeps_text_and_asks_for_nothing(tmp_path, name):
    page = Page(report_html(*named(tmp_path, name)))
    assert name in page.text
    assert not page.tags & {"script", "img", "link", "iframe", "r"}
    assert not [key for key, _ in page.attributes if key in ("style", "src") or key.startswith("on")]
    assert all(value.startswith("#") for key, value in page.attributes if key == "href")


@pytest.mark.parametrize("name", NAMES)
def test_the_workbook_keeps_text(tmp_path, name):
    cells = [cell for sheet in workbook(*named(tmp_path, name)) for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert {name, f"{name}\nsecond line"} <= {str(cell.value).strip() for cell in cells}


@pytest.mark.parametrize("name", NAMES[:3])
def test_the_pdf_keeps_text_or_says_what_it_cannot_show(tmp_path, name):
    pytest.importorskip("typst")
    text = text_of(report_pdf(*named(tmp_path, name)))
    assert name in text or ("Unicode numbers" in text and "[U+4E2D]" in text)


def test_a_character_with_no_font_never_vanishes(tmp_path, monkeypatch):
    typst = pytest.importorskip("typst")
    monkeypatch.setattr(pdf, "_fonts", lambda: typst.Fonts(include_system_fonts=False))
    text = text_of(report_pdf(*losses(tmp_path, 12, settings="commentary: 中文 Банка")))
    assert "[U+4E2D][U+6587] Банка" in text
    assert "printed as their Unicode numbers" in text


def test_a_line_break_in_a_name_adds_no_mail_header_and_no_row(tmp_path):
    write_folder(*named(tmp_path, "=Bank\r\nBcc: other@example.org"), tmp_path / "out")
    message = email.message_from_bytes((tmp_path / "out/notices/N-1.eml").read_bytes(), policy=email.policy.default)
    assert (message["To"], message["Bcc"]) == ("alco@example.org", None)
    with (tmp_path / "out/actions.csv").open(encoding="utf-8-sig", newline="") as file:
        (action,) = csv.DictReader(file)
    assert action["title"].startswith("'=Bank")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "\t1", "\n=1", "＝1"])
def test_csv_text_never_starts_a_formula(text):
    assert list(csv.reader(io.StringIO(csv_text([{"a": text}], ["a"]), newline=""))) == [["a"], [f"'{text}"]]


def test_csv_numbers_stay_numbers():
    record = {"n": -1.5, "day": date(2026, 9, 30), "scope": {"band": "1y"}, "text": "a;=b"}
    assert (
        csv_text([record], [*record, "absent"])
        == 'n,day,scope,text,absent\r\n-1.5,"2026-09-30","band: 1y","a;=b",""\r\n'
    )
