"""What a `NAME.test.yaml` may say. A JSON Schema is generated from these models."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PlainSerializer

from policyengine.basics.models import AnyQuantity, Currency, Day, Model, OneOrMore, Words, from_text
from policyengine.basics.quantities import Quantity, parse_quantity
from policyengine.inputs.layout import Scale
from policyengine.inputs.period_file import ExchangeRates, Reported
from policyengine.rules.language.controls import AcceptableControl

NO_FIGURE = "not_evaluated"


def _figure(text: str) -> Quantity | str:
    return NO_FIGURE if text == NO_FIGURE else parse_quantity(text)


def _entries(model: type[Model], short_for: str) -> BeforeValidator:
    """One entry or a list of them, where a bare word or figure is short for one key."""

    def listed(written: Any) -> Any:
        entries = written if isinstance(written, list) else [written]
        return [{short_for: entry} if isinstance(entry, str) else entry for entry in entries]

    entry: Any = model
    return BeforeValidator(listed, json_schema_input_type=str | float | entry | list[str | entry])


ExpectedFigure = Annotated[Quantity | str, from_text(_figure, "a figure"), PlainSerializer(str)]
Code = Annotated[str, from_text(str.strip, "a code")]
Rows = str | dict[str, Any] | list[Any]


class Scoped(Model):
    """Every other key names a dimension, such as `currency: EUR`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Words] = Field(init=False)

    @property
    def scope(self) -> dict[str, str]:
        return dict(self.model_extra or {})


class ExpectedFinding(Scoped):
    """Every other key names a dimension, such as `band: Over 5 years`."""

    status: Literal["breach", "not_evaluated", "warning", "within", "not_applicable", "none"]
    """The worst of the findings in the scope, or `none` for no finding there."""
    value: ExpectedFigure | None = None
    headroom: ExpectedFigure | None = None


class ExpectedMeasure(Scoped):
    """Every other key names a dimension, such as `scenario: parallel_up`."""

    value: ExpectedFigure
    """To the digits written, or `not_evaluated`."""


class ExpectedRating(Scoped):
    """Every other key names a dimension, such as `currency: EUR`."""

    grade: Words
    """A grade; `not_evaluated` where it cannot be told; or `none` where the rating does not apply."""
    value: ExpectedFigure | None = None


class ExpectedCell(Scoped):
    """Every other key names a dimension for which the table, row or column is repeated, such as `currency: EUR`."""

    row: Code
    column: Code
    """Like `row`, its code in the rule file."""
    entry: ExpectedFigure
    """Exactly as the form shows it, in its scale and with no sign for its unit. Or `not_evaluated`."""


class ExpectedNotice(Model):
    to: Words
    """A role."""
    due: Day | None = None


class ExpectedAction(Model):
    owner: Words
    """A role."""
    due: Day | None = None


class Expectations(Model):
    findings: dict[Words, Annotated[tuple[ExpectedFinding, ...], _entries(ExpectedFinding, "status")]] = Field(
        default_factory=dict
    )
    """By rule: a status, or a list with an entry for each scope of interest."""
    ratings: dict[Words, Annotated[tuple[ExpectedRating, ...], _entries(ExpectedRating, "grade")]] = Field(
        default_factory=dict
    )
    """By rating: a grade, or a list with an entry for each scope of interest."""
    measures: dict[Words, Annotated[tuple[ExpectedMeasure, ...], _entries(ExpectedMeasure, "value")]] = Field(
        default_factory=dict
    )
    """By measure: a figure, or a list with an entry for each scope of interest."""
    controls: dict[Words, Literal["passed", "failed", "accepted"]] = Field(default_factory=dict)
    """By control, built in or the policy's own: its status."""
    duties: dict[Words, Literal["applies", "not_applicable"]] = Field(default_factory=dict)
    """By duty: whether it is in the calendar."""
    forms: dict[Words, tuple[ExpectedCell, ...]] = Field(default_factory=dict)
    """By return form: a list of its cells."""
    notices: dict[Words, Annotated[tuple[ExpectedNotice, ...], _entries(ExpectedNotice, "to")]] = Field(
        default_factory=dict
    )
    """By rule: every role that is told. `[]` is nobody."""
    actions: dict[Words, Annotated[tuple[ExpectedAction, ...], _entries(ExpectedAction, "owner")]] = Field(
        default_factory=dict
    )
    """By rule: every role that must act. `[]` is nobody."""
    notes: OneOrMore[Words] = ()
    """Words that must stand in one of the result's notes."""


class Figures(Model):
    """One reporting date's data. The keys of `period.yaml` mean the same here."""

    as_of: Day | None = None
    """The reporting date."""
    period: Words | None = None
    """A period's folder, from this file, in place of the date, scale, exchange rates and tables."""
    scale: Scale = "units"
    """The scale of every amount, those reported and expected too."""
    facts: dict[Words, AnyQuantity] = Field(default_factory=dict)
    reported: dict[Words, Reported] = Field(default_factory=dict)
    """Measures that are taken as written and not worked out: a figure, or a list with one for each scope."""
    partial_book: bool = False
    """The book is not meant to be the whole balance sheet."""
    accepted: dict[AcceptableControl, Words] = Field(default_factory=dict)
    """For a control that fails, the reason why the data is right all the same."""
    fx: ExchangeRates = Field(default_factory=dict)
    positions: Rows | None = None
    """Lines of CSV after a `|`, or a file."""
    gap: Rows | None = None
    """Lines of CSV after a `|`, or a file."""
    curves: Rows | None = None
    """Lines of CSV after a `|`, or a file."""
    rate_history: Rows | None = None
    """Lines of CSV after a `|`, or a file."""
    datasets: dict[Words, Rows] = Field(default_factory=dict)
    """For each table that the rules declare: lines of CSV after a `|`, or a file."""


class Setting(Figures):
    """An institution and its figures."""

    currency: Currency | None = None
    """The institution's. By default the policy's, or for a regime EUR."""
    profile: dict[str, Words] = Field(default_factory=dict)
    policy: dict[str, Any] = Field(default_factory=dict)
    """Settings of a policy, such as `classes`, `assumptions`, `parameters` or `limits`."""
    today: Day | None = None
    """The day that deadlines count from. By default the reporting date."""


class Case(Setting):
    note: Words | None = None
    """Where the expected figures come from."""
    earlier: tuple[Figures, ...] = ()
    """Earlier reporting dates. Each has the case's own figures, but for those that it gives."""
    expect: Expectations = Field(default_factory=Expectations)


class RuleTestsFile(Model):
    """The tests of the regime or policy that stands beside this file."""

    format: Literal["1", 1]
    extends: Words | None = None
    """An edition, or a path from this file, whose cases are run as well. A case of the same name amends one."""
    drops: OneOrMore[Words] = ()
    """Inherited cases that do not hold here."""
    defaults: Setting = Field(default_factory=Setting)
    """What every case starts from."""
    cases: dict[Words, Case] = Field(default_factory=dict)
    """Each under a name that says what it shows."""
