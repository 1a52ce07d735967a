"""The two kinds of rule file. A regime is a regulator's, a policy a board's; they share one language."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, Tag, model_validator

from policyengine.basics.models import Day, Model, OneOrMore, Words, either, from_text
from policyengine.basics.problems import suggestion
from policyengine.basics.text import capitalised, match_key, repeated
from policyengine.rules.formulas.formula import AnyFormula
from policyengine.rules.formulas.parser import KEYWORDS
from policyengine.rules.language.assumptions import MEMBER_MARK, Assumptions
from policyengine.rules.language.controls import Thresholds
from policyengine.rules.language.datasets import Dataset, unreserved_name
from policyengine.rules.language.duties import Duty
from policyengine.rules.language.escalation import Role, Step
from policyengine.rules.language.forms import Form
from policyengine.rules.language.institution import Institution
from policyengine.rules.language.limits import AppliesTo, Limit, Requirement
from policyengine.rules.language.measures import Described, FactDeclaration, Parameter
from policyengine.rules.language.ratings import Rating
from policyengine.rules.language.schedules import Schedule

#: Stands where an edition's id would in the ids of a policy's own rules.
BOARD = "board"


def _format(text: str) -> int:
    if text != "1":
        raise ValueError(f"this release reads format 1, not '{text}'; a later format needs a later release")
    return 1


def _figure_name(text: str) -> str:
    if not re.fullmatch(r"[^\W\d]\w*", text) or text in KEYWORDS:
        raise ValueError("a formula could not name this; use letters, digits and underscores, such as fixed_loans")
    return str(text)


def _rule_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", text) or text == BOARD:
        raise ValueError(f"'{text}' cannot be an id; use letters, digits and hyphens, such as value-loss")
    return str(text)


def _member_names(members: dict[str, Any]) -> dict[str, Any]:
    if twice := repeated(members, match_key):
        raise ValueError(f"'{twice[0]}' is listed twice, as case and padding do not count; keep one")
    if odd := [name for name in members if "/" in name or MEMBER_MARK.strip() in name]:
        raise ValueError(f"'{odd[0]}' cannot name a member; use letters, digits, spaces and hyphens")
    return members


FigureName = Annotated[str, from_text(_figure_name, "a name")]
RuleName = Annotated[str, from_text(_rule_name, "an id")]
DatasetName = Annotated[RuleName, AfterValidator(unreserved_name)]


class RuleFile(Model):
    format: Annotated[int, from_text(_format, "1")]
    tables: dict[str, Any] = Field(default_factory=dict)
    """Settings used more than once. `{table: name}` stands for one wherever a setting or formula goes."""
    facts: dict[FigureName, FactDeclaration] = Field(default_factory=dict)
    datasets: dict[DatasetName, Dataset] = Field(default_factory=dict)
    # Each is typed later, by the method that it names.
    measures: dict[FigureName, Any] = Field(default_factory=dict)
    limits: dict[RuleName, Limit] = Field(default_factory=dict)
    ratings: dict[RuleName, Rating] = Field(default_factory=dict)
    duties: dict[RuleName, Duty] = Field(default_factory=dict)
    schedules: dict[RuleName, Schedule] = Field(default_factory=dict)
    forms: dict[RuleName, Form] = Field(default_factory=dict)
    roles: dict[str, Role] = Field(default_factory=dict)
    escalation: tuple[Step, ...] = ()


class ProfileQuestion(Described):
    """Something about an institution that decides which rules apply to it."""

    one_of: tuple[Words, ...]
    default: Words | None = None
    """The stricter answer, for a policy that gives none. Without it, a control fails wherever the answer matters."""
    ask: Words | None = None
    """The question as a form puts it."""
    answers: dict[Words, Words] = Field(default_factory=dict)
    """For each of `one_of`, the words that a form shows."""

    @model_validator(mode="after")
    def _default_is_an_answer(self) -> Self:
        if not self.one_of:
            raise ValueError("has no answer to choose; list them under `one_of`")
        if self.default is not None and self.default not in self.one_of:
            raise ValueError(f"the default '{self.default}' is not an answer{suggestion(self.default, self.one_of)}")
        for answer in self.answers:
            if answer not in self.one_of:
                raise ValueError(f"`answers` words '{answer}', which is not an answer{suggestion(answer, self.one_of)}")
        return self

    def wording(self, name: str) -> str:
        """Return the question as it is put to a person. `name` is its key in the profile."""
        return self.ask or self.title or capitalised(name.replace("_", " "))

    def answer_wording(self, answer: str) -> str:
        """Return one of its answers as it is shown to a person."""
        return self.answers.get(answer) or capitalised(answer.replace("_", " "))


class RegimeFile(RuleFile):
    """One edition of a regulator's rules."""

    id: RuleName
    title: Words
    extends: Words | None = None
    """An edition, or a path from this file. Keys given here replace the inherited ones."""
    drops: OneOrMore[Words] = ()
    """Inherited limits, measures, requirements, duties and the like that this edition does not have."""
    regulator: Words | None = None
    publication: Words | None = None
    family: RuleName | None = None
    """A policy that names the family gets the edition in force on the reporting date."""
    in_force_from: Day | None = None
    replaced_on: Day | None = None
    replaced_by: Words | None = None
    still_governs: AppliesTo = Field(default_factory=dict)
    """The profiles for which it has not been replaced."""
    notes: OneOrMore[Words] = ()
    """Said in every result under this edition."""
    corrections: OneOrMore[Words] = ()
    """How this file has been put right since it was published. Said where a recorded check no longer replays."""
    profile: dict[str, ProfileQuestion] = Field(default_factory=dict)
    classes: dict[str, Words] = Field(default_factory=dict)
    """Words that its measures select by, each with its meaning. A policy says which categories they are."""
    parameters: dict[FigureName, Parameter] = Field(default_factory=dict)
    requirements: dict[RuleName, Requirement] = Field(default_factory=dict)


class Approval(Model):
    by: Words
    """A role."""
    on: Day
    review_by: Day | None = None


class MemberById(Model):
    """A member whose policy is the one that the group's ledger holds."""

    institution: Words
    """Its id."""


Member = Annotated[
    Annotated[Words, Tag("[first]")] | Annotated[MemberById, Tag("[second]")],
    either(lambda written: isinstance(written, dict)),
]


class PolicyFile(RuleFile):
    """A board's limits, and what its regimes need to know about the institution."""

    title: Words | None = None
    institution: Institution
    approved: Approval | None = None
    regimes: OneOrMore[Words]
    """Editions, families, or paths from this file. May be empty."""
    members: Annotated[dict[Words, Member], AfterValidator(_member_names)] = Field(default_factory=dict)
    """For a group: each member's name, with the path from this file to its policy, or its id in the ledger."""
    classes: dict[str, OneOrMore[Words]] = Field(default_factory=dict)
    """Which of the institution's categories, or of another column's values, a word means."""
    assumptions: Assumptions = Field(default_factory=Assumptions)
    parameters: dict[str, AnyFormula] = Field(default_factory=dict)
    """The policy's choice for figures that a regime leaves to it."""
    declines: dict[str, Words] = Field(default_factory=dict)
    """Recommendations, as `edition/limit`, that the board does not follow, each with its reason."""
    controls: dict[RuleName, Limit] = Field(default_factory=dict)
    """The board's own tests of the data, written like limits. One that fails, or cannot be worked out, blocks."""
    control_thresholds: Thresholds | None = None
    """Changes to where the built-in controls fail."""
    on_failed_control: Literal["caution", "block"] | None = None
    """With `block`, nothing is within its limit while a built-in control fails. By default a failure is a caution."""

    @property
    def thresholds(self) -> Thresholds:
        """The policy's thresholds, with the defaults for those that it does not give."""
        return self.control_thresholds or Thresholds()
