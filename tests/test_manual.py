"""Follows each page as a reader would: writes its files, runs its commands and code, and looks for what it shows."""

import re
import shlex
import shutil
from datetime import date
from pathlib import Path

import pytest

from policyengine.basics.documents import parse_yaml
from policyengine.basics.problems import Problems
from policyengine.basics.validation import validate
from policyengine.cli.root import main, policyengine
from policyengine.inputs.period_file import PeriodFile
from policyengine.metrics.registry import built_in_methods
from policyengine.planning.plan import load_plan
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.reading.loading import load_policy, load_regime
from tests.support import ROOT, write

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
BAD_INPUT, FAULT = 2, 4

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def words(text):
    return " ".join(text.split())


def run_commands(block, capsys):
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        program, *arguments = shlex.split(command, comments=True)
        assert program == "policyengine", "other programs belong in an `sh` block"
        if arguments[0] == "serve":
            parse_only(arguments)
            continue
        code, output = main(arguments), capsys.readouterr()
        assert code not in (BAD_INPUT, FAULT), f"{command}\n{output.err}"
        is_meant_to_fail = any("Provisional" in line for line in shown)
        assert is_meant_to_fail or "Provisional" not in output.out, f"{command}\n{output.out}"
        for line in shown:
            assert words(line) in words(output.out + output.err), f"{command}\n{output.out}{output.err}"


def parse_only(arguments):
    """A server would never return. The workbench's own tests start it."""
    with policyengine.make_context("policyengine", list(arguments)) as context:
        policyengine.get_command(context, arguments[0]).make_context(arguments[0], arguments[1:], context)


def check_yaml(path):
    tree = parse_yaml(path.read_text(encoding="utf-8"), str(path), Problems())
    if "institution" in tree:
        compile_rulebook(load_policy(path), date(2026, 9, 30), built_in_methods())
    elif "horizon" in tree:
        load_plan(path)
    elif "id" in tree:
        assert load_regime(str(path)).problems == ()
    elif not (path.name.endswith(".test.yaml") or path.parent.name == "layouts"):  # the page's commands use those
        validate(PeriodFile, tree)


@every_page
def test_the_page_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    assert {kind for kind, _ in blocks} <= {"console", "yaml", "csv", "python", "sh", "text"}
    for folder in ("fixtures", "policies", "regimes") if blocks else ():
        shutil.copytree(ROOT / folder, folder)
    for kind, block in blocks:
        if kind in ("yaml", "csv") and block.startswith("# "):
            name, _, content = block.removeprefix("# ").partition("\n")
            path = write(Path(name), content)
            if kind == "yaml":
                check_yaml(path)
        elif kind == "yaml":
            check_yaml(
                write(Path("part-of-a-period.yaml"), block if "as_of" in block else f"as_of: 2026-09-30\n{block}")
            )
        elif kind == "console":
            run_commands(block, capsys)
        elif kind == "python":
            exec(block, {})


@every_page
def test_the_pages_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target
