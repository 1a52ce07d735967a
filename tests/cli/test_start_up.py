"""A check does not wait for libraries that only other commands need."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
CHECK_AND_LIST_MODULES = """
import sys
from policyengine.cli import main
code = main(["check", "policies/nbrm.yaml", "fixtures/sample-nbrm/2026-09-30"])
print(code, *sys.modules, file=sys.stderr)
"""


def test_a_check_imports_nothing_for_reports_ledgers_or_the_workbench():
    done = subprocess.run(
        [sys.executable, "-c", CHECK_AND_LIST_MODULES], cwd=ROOT, capture_output=True, encoding="utf-8"
    )
    code, *modules = done.stderr.split()
    assert code in ("0", "1")
    assert not {"flask", "jinja2", "scipy", "sqlalchemy", "structlog", "xlsxwriter"} & set(modules)
