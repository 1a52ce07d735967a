"""What the linter says."""

from typing import Literal

from policyengine.authoring.problems import ProblemRecord
from policyengine.basics.problems import Problem, Source
from policyengine.evaluation.records import Record

Severity = Literal["error", "warning"]


class Remark(ProblemRecord):
    severity: Severity

    def __str__(self) -> str:
        return f"{self.source}: {self.severity}: {self.message}"


class LintReport(Record):
    format: Literal[1] = 1
    files: tuple[str, ...]
    problems: tuple[Remark, ...]

    def count(self, severity: Severity) -> int:
        return sum(each.severity == severity for each in self.problems)


def remark(severity: Severity, source: Source, message: str) -> Remark:
    return Remark.of(Problem(source, message), severity=severity)
