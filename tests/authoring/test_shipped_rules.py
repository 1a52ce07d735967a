"""Every regime and sample policy that ships, whenever it was added."""

import pytest

from policyengine.authoring.locating import rule_files
from policyengine.rule_tests.running import run_rule_tests
from policyengine.rules.reading.catalogue import shipped_editions
from tests.support import ROOT, TODAY

SHIPPED = [path for name in ("regimes", "policies") if (ROOT / name).is_dir() for path in rule_files(str(ROOT / name))]
each_shipped_file = pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.relative_to(ROOT).as_posix())


def test_the_search_finds_every_edition():
    assert shipped_editions()
    assert {path.resolve() for path in shipped_editions().values()} <= {path.resolve() for path in SHIPPED}


@each_shipped_file
def test_its_rule_tests_pass_and_cover_every_rule(path):
    (outcome,) = run_rule_tests([str(path)], require_coverage=True).files
    assert outcome.reason is None
    assert [str(problem) for case in outcome.cases for problem in case.problems] == []
    assert {each.rule: each.missing for each in outcome.coverage if each.missing} == {}


@each_shipped_file
def test_it_has_no_lint_error_and_can_be_shown(path, run):
    linted = run("rules", "lint", path, "--today", TODAY)
    assert linted.code == 0, linted.out
    assert "Source: " in run("rules", "show", path, "--as-of", TODAY).out
