"""Refusals that the caller can fix by giving or doing one thing more.

The ledger's messages name no command, flag or button. A front that has one to offer goes by `Refusal.need`.
"""

from collections.abc import Iterable
from typing import Literal

from policyengine.basics.problems import InputError, Problem

Need = Literal["ledger", "institution", "person", "restatement", "version", "inputs", "membership"]


class Refusal(InputError):
    def __init__(self, problems: Iterable[Problem], need: Need | None = None) -> None:
        super().__init__(problems)
        self.need = need
