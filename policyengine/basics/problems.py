"""Faults in users' input, collected as values so that all of them are told at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches

#: What a person is told of a `MemoryError`, which says nothing about the input and so is never an `InputError`.
OUT_OF_MEMORY = (
    "the computer ran out of memory. That does not mean that a file is damaged. Close other programs and try again, "
    "save a large workbook as CSV, or use a computer with more memory"
)


@dataclass(frozen=True, slots=True)
class Source:
    """A place in a user's file: a line, or in a workbook a sheet and cell such as `Loans!I4`."""

    file: str
    line: int | None = None
    cell: str | None = None

    def __str__(self) -> str:
        place = self.cell or self.line
        return f"{self.file}:{place}" if place else self.file


@dataclass(frozen=True, slots=True)
class Problem:
    """What is wrong, where, and what was expected instead."""

    source: Source
    message: str

    def __str__(self) -> str:
        return f"{self.source}: {self.message}"


class InputError(Exception):
    """Input that is wrong, contradictory or cannot be read one way."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    @classmethod
    def at(cls, source: Source, message: str) -> "InputError":
        return cls([Problem(source, message)])


class LedgerWarning(UserWarning):
    """A ledger was read although its chain of events is broken, so what came back may be incomplete."""


class Problems:
    """Gathers problems while reading goes on."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, source: Source, message: str) -> None:
        self.found.append(Problem(source, message))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the problems of an `InputError` raised in the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.found.extend(error.problems)

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(self.found)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the near miss, else the choices when they are few."""
    by_lower_case = {choice.casefold(): choice for choice in choices}
    if near := get_close_matches(word.casefold(), by_lower_case, n=1):
        return f"; did you mean '{by_lower_case[near[0]]}'?"
    if 0 < len(by_lower_case) <= 20:
        return f"; expected one of: {', '.join(by_lower_case.values())}"
    return ""
