"""Runs the cases beside each rule file."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from policyengine.authoring.locating import is_folder, rule_files, tests_beside
from policyengine.authoring.problems import ProblemRecord
from policyengine.authoring.rule_file import FileUnderStudy, load_rule_file, merged
from policyengine.authoring.timeline import any_rulebook
from policyengine.basics.problems import InputError, Problems, suggestion
from policyengine.basics.trees import Fields, as_tree, locate
from policyengine.basics.validation import validate
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.records import Record
from policyengine.evaluation.result import Result
from policyengine.groups.members import policy_tree
from policyengine.inputs.period import Period
from policyengine.loading import with_members_read
from policyengine.rule_tests.comparing import Comparison
from policyengine.rule_tests.coverage import Confirmed, Coverage, coverage_of
from policyengine.rule_tests.file import Case
from policyengine.rule_tests.periods import Periods
from policyengine.rule_tests.reading import laid_over, read_cases
from policyengine.rules.rulebook import Rulebook
from policyengine.service import evaluate, results_in_order


class CaseOutcome(Record):
    name: str
    passed: bool
    inherited: bool
    """It comes unamended from the tests that the file extends."""
    problems: tuple[ProblemRecord, ...]
    """What was expected, and what was found."""


class FileOutcome(Record):
    name: str
    """A shipped edition's id, or the rule file's path."""
    passed: bool
    reason: str | None
    """Why there are no cases."""
    cases: tuple[CaseOutcome, ...]
    coverage: tuple[Coverage, ...]


class RuleTestsOutcome(Record):
    format: Literal[1] = 1
    passed: bool
    files: tuple[FileOutcome, ...]


def run_rule_tests(names: Sequence[str], *, require_coverage: bool = False) -> RuleTestsOutcome:
    """Each name is an edition, a family, a file or a folder. Raises `InputError` if a file cannot be read."""
    problems, files, all_have_tests = Problems(), list[FileOutcome](), True
    for name in names:
        own = []
        with problems.gathering():
            for path in rule_files(name):
                with problems.gathering():
                    own.append(_run_file(path, require_coverage, must_have_tests=not is_folder(name)))
        all_have_tests &= any(each.cases for each in own)
        files += [each for each in own if each not in files]
    problems.raise_if_any()
    return RuleTestsOutcome(
        passed=all_have_tests and bool(files) and all(each.passed for each in files), files=tuple(files)
    )


def _run_file(path: Path, require_coverage: bool, must_have_tests: bool) -> FileOutcome:
    file, tests = load_rule_file(path), tests_beside(path)
    rulebook = any_rulebook(file, date.today())  # the rules' own faults are told once, and not by every case
    cases = read_cases(tests) if tests.exists() else {}
    outcomes, confirmed, compiled = [], [], dict[tuple[str, date], Rulebook]()
    periods = Periods()
    for name, case in cases.items():
        problems = Problems()
        with problems.gathering():
            confirmed += _run_case(file, case, tests, periods, compiled)
        found, inherited = tuple(map(ProblemRecord.of, problems.found)), case.source.file != str(tests)
        outcomes.append(CaseOutcome(name=name, passed=not found, inherited=inherited, problems=found))
    coverage = coverage_of(file, rulebook, confirmed)
    lacks_tests = not cases and (must_have_tests or tests.exists())
    lacks_coverage = require_coverage and any(each.missing for each in coverage)
    return FileOutcome(
        name=file.name,
        passed=all(each.passed for each in outcomes) and not lacks_tests and not lacks_coverage,
        reason=None if cases else f"there are no tests; write some under `cases` in {tests}",
        cases=tuple(outcomes),
        coverage=tuple(coverage),
    )


def _run_case(
    file: FileUnderStudy, tree: Fields, tests: Path, periods: Periods, compiled: dict[tuple[str, date], Rulebook]
) -> list[Confirmed]:
    """The findings, grades and controls that it confirms. Raises `InputError` with each way in which it fails."""
    case = validate(Case, tree)
    if not any(vars(case.expect).values()):
        raise InputError.at(tree.source, "the case expects nothing; give it `expect`, with `findings` or `measures`")
    settings = _policy_settings(file, tree)
    file = file.with_settings(settings)
    currency = file.policy.model.institution.currency
    period = periods.of(tree, currency)
    earlier = [periods.of(laid_over(tree, each), currency) for each in tree.get("earlier", ())]
    dates = [each.as_of for each in earlier]
    if len(set(dates)) < len(dates) or any(day >= period.as_of for day in dates):
        raise InputError.at(locate(tree, "earlier"), f"each entry needs its own `as_of`, before {period.as_of}")
    results: list[Result] = []
    in_order, today = [*sorted(earlier, key=lambda each: each.as_of), period], case.today or period.as_of
    if file.policy.model.members or any(dated.members for dated in in_order):
        inputs = _as_a_group(file, in_order, tree)
        rulebook, results = inputs[-1].rulebook, results_in_order(inputs, today, for_report=False)
    else:
        for dated in in_order:
            key = repr(settings), dated.as_of
            if key not in compiled:
                compiled[key] = file.rulebook(dated.as_of)
            rulebook = compiled[key]
            results.append(evaluate(rulebook, dated, today, (*results,)))
    _refuse_unread(tree, rulebook, tests)
    comparison = Comparison(results[-1], rulebook, file.owner, period.scale)
    comparison.compare(case.expect, tree["expect"])
    comparison.problems.raise_if_any()
    return comparison.confirmed


def _as_a_group(file: FileUnderStudy, periods: Sequence[Period], case: Fields) -> list[CheckInput]:
    """Return each period consolidated with its members', since a group's own rows alone would prove nothing."""
    if not all(period.members for period in periods):
        raise InputError.at(case.source, "a group's case needs its members; give it a `period` that lists theirs")
    problems = Problems()
    tree = policy_tree(file.policy, file.path, problems)
    problems.raise_if_any()
    return [with_members_read(tree, period, None, None, None) for period in periods]


def _policy_settings(file: FileUnderStudy, case: Fields) -> Fields:
    settings: Fields = case.get("policy", as_tree({}, case.source))
    if "regimes" in settings:
        raise InputError.at(locate(settings, "regimes"), "a case cannot choose the regimes; remove `regimes`")
    for section in ("limits", "ratings", "measures", "controls", "datasets"):
        for name in settings.get(section, ()):
            if isinstance(name, str) and name in getattr(file.policy.model, section):
                message = f"'{name}' is the policy's own, and a case that changed it would not test it; remove this"
                raise InputError.at(locate(settings, section, name), message)
    institution = {key: part for key, part in case.items() if key in ("currency", "profile")}
    return merged(settings, as_tree({"institution": institution}, case.source)) if institution else settings


def _refuse_unread(case: Fields, rulebook: Rulebook, tests: Path) -> None:
    """A misspelt name would leave the case testing something else. A file may read less than the one it extends."""
    questions = [name for regime in rulebook.regimes for name in regime.profile]
    questions += [name for rule in (*rulebook.limits, *rulebook.controls) for name in rule.limit.applies_to]
    questions += [name for rule in rulebook.ratings for name in rule.rating.applies_to]
    questions += [name for duty in rulebook.duties for name in duty.duty.applies_to]
    questions += [name for step in rulebook.policy.escalation for name in step.applies_to]
    problems = Problems()
    for section, known in (
        ("facts", list(rulebook.facts)),
        ("datasets", list(rulebook.datasets)),
        ("profile", questions),
    ):
        for name in (name for part in (case, *case.get("earlier", ())) for name in part.get(section, ())):
            if name not in known and name.source.file == str(tests):
                problems.add(name.source, f"no rule reads '{name}'{suggestion(name, known)}")
    problems.raise_if_any()
