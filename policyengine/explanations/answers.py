"""What every answer starts with."""

from datetime import date
from typing import Any, Literal

from policyengine.evaluation.controls.records import Control, Judgement
from policyengine.evaluation.evaluator import CheckInput
from policyengine.evaluation.records import Record


class Answer(Record):
    """Money is in whole units of the institution's currency, ratios are fractions, time is in years."""

    format: Literal[1] = 1
    institution: str
    institution_name: str
    as_of: date
    currency: str
    notes: tuple[str, ...] = ()
    provisional: bool = False
    """A control has failed on the period as it was supplied."""
    controls: tuple[Control, ...] = ()
    cautions: tuple[str, ...] = ()
    """Those that the controls give."""

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)


def heading_of(check_input: CheckInput, judgement: Judgement) -> dict[str, Any]:
    """Return the fields that every answer has, but for its notes."""
    institution = check_input.rulebook.policy.institution
    return {
        "institution": institution.id,
        "institution_name": institution.name,
        "as_of": check_input.period.as_of,
        "currency": institution.currency,
        "provisional": bool(judgement.failed),
        "controls": judgement.controls,
        "cautions": judgement.cautions,
    }
