"""The fields of a form as values, and what was answered in them. Nothing here knows of HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from policyengine.basics.problems import Problems, Source
from policyengine.basics.trees import Text, text_at

#: `open` must be answered. `guess` and `new` have a value, which a person should look at.
FieldState = Literal["", "open", "guess", "new"]
TICKED = "yes"


class Option(NamedTuple):
    """One answer that a field offers, under the heading of its group if it has one."""

    value: str
    label: str
    group: str = ""


@dataclass
class Field:
    """One question, with its present answer. With `options`, nothing else is taken."""

    name: str
    label: str
    value: str = ""
    options: Sequence[Option] = ()
    hint: str = ""
    kind: Literal["text", "lines", "date", "tick"] = "text"
    state: FieldState = ""
    suggestions: Sequence[str] = ()
    last: str = ""
    """What the check before had, as it is shown beside the field."""

    def __post_init__(self) -> None:
        if self.options and self.value not in (option.value for option in self.options):
            self.options = [Option(self.value, self.value or "Choose…"), *self.options]

    @property
    def source(self) -> Source:
        """The place of a problem with this field's answer."""
        return Source("", cell=self.name)


def options_of(labels: Mapping[str, str], prefix: str = "", group: str = "") -> list[Option]:
    """Return an option for each value and its label, with `prefix` before the value."""
    return [Option(prefix + value, label, group) for value, label in labels.items()]


def tick(name: str, label: str, *, is_on: bool, hint: str = "") -> Field:
    """Return a field that is ticked or not."""
    return Field(name, label, TICKED if is_on else "", hint=hint, kind="tick")


@dataclass
class Answers:
    """What was sent for a form's fields. A field that was not sent keeps the value that it was shown with."""

    sent: Mapping[str, str]
    problems: Problems = field(default_factory=Problems)

    def of(self, asked: Field) -> Text:
        """Return the answer, as text that remembers its field."""
        answer = self.sent.get(asked.name, asked.value).replace("\r\n", "\n")
        if asked.options and answer not in (option.value for option in asked.options):
            self.refuse(asked, "this is not one of the choices; choose again")
            answer = asked.value
        return text_at(answer if asked.options else answer.strip(), asked.source)

    def lines_of(self, asked: Field) -> list[str]:
        """Return each line of the answer that is not blank."""
        return [line.strip() for line in self.of(asked).splitlines() if line.strip()]

    def refuse(self, asked: Field, message: str) -> None:
        """Add a problem that is shown beside the field."""
        self.problems.add(asked.source, message)
