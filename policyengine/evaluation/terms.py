"""What decides each rule's findings, in a form that is kept with a check and compared with another's."""

from datetime import date

from pydantic import Field

from policyengine.evaluation.records import Record


class Ranking(Record):
    """A limit that has findings only for the largest few."""

    dimension: str
    count: int
    is_uniform: bool
    """One maximum holds for every name, so that a name smaller than one within the limit is within it too."""


class RuleTerms(Record):
    """What decides one rule's findings."""

    rule: str
    title: str
    basis: dict[str, str]
    """All that decides a finding, other than its bounds. For each part, by its name in a sentence, a digest."""
    is_limit: bool = True
    bounds: str = ""
    """As written: `at most 15%`."""
    warnings: tuple[str, ...] = ()
    is_fixed: bool = True
    """True if the bounds are constants, so that two versions can be compared without a period."""
    bands_of: str | None = None
    """The measure that lists its bands, where the rules do not prescribe them."""
    ranking: Ranking | None = None
    supplied: tuple[str, ...] = ()
    """The measures that it reads from the period's datasets. A change in a row of one is a change in the limit."""
    is_rating: bool = False
    """Its `bounds` are then its grades, with their tests."""

    @property
    def levels(self) -> str:
        """`at most 15%, warning at 12%`."""
        return ", ".join([self.bounds, *(f"warning at {level}" for level in self.warnings)])


class Terms(Record):
    """The terms of every rule of a check."""

    by_lineage: dict[str, RuleTerms] = Field(default_factory=dict)
    """Limits, ratings and requirements."""
    files: tuple[str, ...] = ()
    """The SHA-256 of each rule file."""
    approved_on: date | None = None
    members: dict[str, str] = Field(default_factory=dict)
    """For a group, the full name of every institution in it, at any depth, by its id."""
