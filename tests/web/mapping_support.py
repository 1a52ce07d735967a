"""A bank whose exports have their own headings, and the means of answering a form by its labels."""

import re
from html import unescape

from tests.web.support import BANK, Site, forms_in

POLICY = """format: 1
institution: {id: sample-bank, name: Sample Bank, currency: EUR}
regimes: []
on_failed_control: block
facts:
  capital: {title: Own funds, unit: money}
  floor: {title: Lowest margin, unit: ratio}
limits:
  gearing: {title: Gearing, value: total_assets / capital, at_most: 2000%}
"""
LOANS = """Loan book as at 30 June 2026
Konto;Kunde;Produkt;Whg;Saldo;Zins;Art;Ende;Stand
1;A;Haus;EUR;600.000,50;4,00;F;30.06.2036;offen
2;B;Haus;EUR;200.000,00;2,00;F;15.03.2031;offen
3;C;Auto;USD;100.000,00;8,00;M;;offen
4;D;Auto;EUR;9.000,00;7,90;F;31.12.2028;zu
"""
LOAN_COLUMNS = {
    "What Konto is": "ours:id",
    "What Kunde is": "ignore",
    "What Produkt is": "ours:category",
    "What Whg is": "ours:currency",
    "What Saldo is": "ours:balance",
    "What Zins is": "ours:rate",
    "What Art is": "ours:rate_type",
    "What Ende is": "ours:maturity",
    "What Stand is": "keep",
}
FUNDING = "id,side,category,balance,rate,rate_type\nD1,liability,savings,790000,1,managed\nE1,equity,capital,100000,,\n"


def new_bank(folder, policy=POLICY):
    """Return a workbench with a policy and no check, and the person who works there."""
    (folder / "policy.yaml").write_text(policy, encoding="utf-8")
    site = Site(folder.resolve())
    return site, site.visitor("Owner")


def names_by_label(page):
    found = re.findall(r'<label class="field[^"]*"><span[^>]*>([^<]*)</span>.*?name="([^"]*)"', page.text, re.DOTALL)
    ticks = re.findall(r'<input type="checkbox" name="([^"]*)"[^>]*> <span>([^<]*)', page.text)
    return {unescape(label): unescape(name) for label, name in [*reversed(found), *(tick[::-1] for tick in ticks)]}


def own_form(page):
    """Return the address and fields of the form that is sent to the page's own address."""
    return next((url, fields) for url, _, fields in forms_in(page) if url == page.request.path)


def shown(page, label):
    return own_form(page)[1][names_by_label(page)[label]]


def answer(visitor, page, answers=None, **others):
    """Send the page's own form, with these answers by the labels of their fields."""
    (url, fields), names = own_form(page), names_by_label(page)
    return visitor.post(url, **fields | {names[label]: value for label, value in (answers or {}).items()} | others)


def confirm(visitor, page):
    assert "Confirm the layout" in page.text, re.sub(r"\s*<[^>]*>\s*", " ", page.text.partition("<aside")[2])
    return answer(visitor, page, confirm="yes")


def open_questions(page):
    """Return the labels of the fields that must still be answered."""
    return [unescape(label) for label in re.findall(r'asked open">\s*<label[^>]*><span[^>]*>([^<]*)', page.text)]


def totals(page):
    """Return the rows of the table of totals, each as its cells."""
    table = re.search(r'<table class="totals">.*?</table>', page.text, re.DOTALL)[0]
    rows = [re.findall(r"<t[dh][^>]*>([^<]*)</t[dh]>", row) for row in table.split("<tr")[2:]]
    return [tuple(unescape(cell) for cell in row if cell) for row in rows]


def mapped_loans(visitor, name="loans-2026-06.csv", *others):
    """Return the mapping screen of the loans, with every question answered."""
    page = visitor.upload((name, LOANS), *others)
    if page.request.path.endswith("/files"):
        page = visitor.get(page.request.path.removesuffix("/files"))
    page = answer(visitor, page, LOAN_COLUMNS | {"Decimal mark": "comma", "Dates": "day_first"})
    absent = {"Side (asset or liability)": "value:asset", "Payment frequency": "value:monthly"}
    codes = {"Rate type (fixed or floating): F": "fixed", "Rate type (fixed or floating): M": "managed"}
    rows = {"Stand: zu": "exclude", "Repayment type": "value:annuity"}
    return answer(visitor, page, absent | codes | rows)


def first_quarter(visitor):
    """Return the preview of June, made of the loans and their funding."""
    funding = confirm(visitor, mapped_loans(visitor, "loans-2026-06.csv", ("savings.csv", FUNDING)))
    facts = {"I type amounts in": "thousands", "Own funds": "100", "EUR for one USD": "0.9"}
    return answer(visitor, confirm(visitor, funding), facts)


def layouts(visitor):
    return visitor.get(f"{BANK}/layouts")
