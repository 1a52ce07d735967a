"""How a finding can stand."""

from collections.abc import Iterable
from typing import Literal, get_args

Status = Literal["breach", "not_evaluated", "warning", "within", "not_applicable"]
WORST_FIRST: tuple[Status, ...] = get_args(Status)
STATUS_WORDS: dict[Status, str] = {status: status.replace("_", " ").capitalize() for status in WORST_FIRST}


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=WORST_FIRST.index)
