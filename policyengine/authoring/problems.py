"""A problem as the tools' JSON gives it."""

from typing import Any, Self

from policyengine.basics.problems import Problem, Source
from policyengine.evaluation.records import Record


class ProblemRecord(Record):
    file: str
    line: int | None
    cell: str | None
    """In a workbook, such as `Loans!I4`."""
    message: str

    @classmethod
    def of(cls, problem: Problem, **more: Any) -> Self:
        source = problem.source
        return cls(file=source.file, line=source.line, cell=source.cell, message=problem.message, **more)

    @property
    def source(self) -> Source:
        return Source(self.file, self.line, self.cell)

    def __str__(self) -> str:
        return f"{self.source}: {self.message}"
