"""Lints rule files: the compiler's faults on every date that matters, and then a reviewer's."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from policyengine.authoring.linting.checks import file_remarks, replaced_editions, rulebook_remarks
from policyengine.authoring.linting.remarks import LintReport, Remark, remark
from policyengine.authoring.locating import rule_files
from policyengine.authoring.rule_file import FileUnderStudy, load_rule_file
from policyengine.authoring.timeline import days_to_try, editions_on
from policyengine.basics.problems import InputError, Problems, Source


def lint(names: Sequence[str], today: date) -> LintReport:
    """Each name is an edition, a family, a file or a folder. Raises `InputError` if one stands for no rule file."""
    problems, paths = Problems(), dict[Path, None]()
    for name in names:
        with problems.gathering():
            if not (found := rule_files(name)):
                problems.add(Source(name), "holds no rule file; expected a regime or a policy in a .yaml file")
            paths |= dict.fromkeys(found)
    problems.raise_if_any()
    remarks = dict.fromkeys(each for path in paths for each in _lint_file(path, today))
    in_order = sorted(remarks, key=lambda each: (each.file, each.line or 0))
    return LintReport(files=tuple(map(str, paths)), problems=tuple(in_order))


def _lint_file(path: Path, today: date) -> Iterator[Remark]:
    try:
        file = load_rule_file(path)
    except InputError as error:
        yield from (Remark.of(each, severity="error") for each in error.problems)
        return
    yield from file_remarks(file, today)
    yield from replaced_editions(file, today)
    told: set[tuple[str, int | None, str]] = set()
    present = editions_on(file, today)
    for day in days_to_try(file, today):
        editions = editions_on(file, day)
        # An edition that has been replaced matters only to a check of an old period.
        is_bygone = day < today and editions != present
        for each in _on_day(file, day):
            fault = each.file, each.line, each.message.replace(str(day), "")
            if fault in told or (is_bygone and each.severity == "warning"):
                continue
            told.add(fault)
            when = f"on {day}" + (f", under {' and '.join(editions or ())}" if editions != present else "")
            message = each.message if day == today else f"{when}: {each.message}"
            yield remark("warning" if is_bygone else each.severity, each.source, message)


def _on_day(file: FileUnderStudy, day: date) -> list[Remark]:
    try:
        return list(rulebook_remarks(file, file.rulebook(day)))
    except InputError as error:
        return [Remark.of(each, severity="error") for each in error.problems]
