"""Results for the report's tests, and ways to read what the report says."""

import io
import shutil
import subprocess
from html.parser import HTMLParser

import openpyxl
import pytest

from policyengine.loading import read_inputs
from policyengine.reports.folder import report_workbook
from policyengine.service import results_in_order
from tests.support import FIXTURES, POSITIONS_HEADER, TODAY, write_period, write_policy

RATIO_LIMIT = """
facts:
  loss: {unit: money}
  capital: {title: Capital, unit: money}
limits:
  loss: {title: Loss to capital, value: loss / capital, at_most: 10%, warn_at: 8%}
roles:
  treasurer: {name: Treasurer, email: treasury@example.org}
escalation:
  - when: breach
    notify: [treasurer]
    within: 2 days
    action: {title: Reduce the loss, owner: treasurer, within: 30 days}
"""
QUARTERS = ("2025-12-31", "2026-03-31", "2026-06-30", "2026-09-30")


def results(policy, *periods):
    """The latest result, and those before it."""
    *history, result = results_in_order(read_inputs(policy, periods), TODAY)
    return result, history


def fixture(name):
    return results(FIXTURES / name / "policy.yaml", FIXTURES / name / "period")[0]


def losses(folder, *amounts, policy=RATIO_LIMIT, settings=""):
    """A quarter for each loss, on a capital of 100. None leaves the capital out."""
    facts = [f"{{loss: {each}, capital: 100}}" if each is not None else "{loss: 1}" for each in amounts]
    periods = [
        write_period(folder, f"facts: {each}\n{settings}", as_of=day)
        for day, each in zip(QUARTERS[-len(facts) :], facts, strict=True)
    ]
    return results(write_policy(folder, policy), *periods)


def positions(*rows):
    return "\n".join([POSITIONS_HEADER, *rows]) + "\n"


def section(report, title):
    (only,) = [each for each in report.sections if each.title == title]
    return only


def block(section, title):
    (only,) = [each for each in section.blocks if getattr(each, "title", None) == title]
    return only


def words(row):
    return [" | ".join(filter(None, (cell.text, *cell.details))).replace("\u00a0", " ") for cell in row.cells]


def workbook(result, history=()):
    return openpyxl.load_workbook(io.BytesIO(report_workbook(result, history)))


def line(sheet, name, nth=0):
    """The values after the first cell, in the row that starts with this name."""
    return [[*row[1:]] for row in sheet.iter_rows(values_only=True) if row[0] == name][nth]


def text_of(document, *options):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    read = subprocess.run(["pdftotext", *options, "-", "-"], input=document, capture_output=True, check=True)
    return " ".join(read.stdout.decode().split())


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data
