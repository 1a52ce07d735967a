"""The rulebook of a policy that is not yet written."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from policyengine.authoring.needs import BookForm
from policyengine.basics.problems import InputError, Source
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.reading.catalogue import shipped_editions, shipped_families
from policyengine.rules.reading.loading import load_policy, load_regime
from policyengine.rules.rulebook import Rulebook
from policyengine.starter.policy import InstitutionDetails, blank_policy
from policyengine.starter.wording import FILL_IN, scalar

_STAND_IN = InstitutionDetails("draft", "XXX")


def is_shipped(regime: str) -> bool:
    return regime in shipped_editions() or regime in shipped_families()


def drafted(regimes: Sequence[str], on: date, book: BookForm | None) -> tuple[Rulebook, Rulebook]:
    """That of the regimes alone, and that of their blank policy once its limits are set."""
    for regime in regimes:
        if not is_shipped(regime) and (problems := load_regime(regime).problems):
            raise InputError(problems)
    names = [regime if is_shipped(regime) else Path(regime).resolve().as_posix() for regime in regimes]
    head = f"format: 1\ninstitution: {{id: draft, name: draft, currency: {_STAND_IN.currency}}}\n"
    alone = _compiled(f"{head}regimes: [{', '.join(map(scalar, names))}]", on)
    text = blank_policy(alone, names, _STAND_IN, book)
    text = re.sub(rf"({'|'.join(BOUND_SIDES)}):  {FILL_IN}", r"\1: 0", text).replace(f"  on:  {FILL_IN}", f"  on: {on}")
    return alone, _compiled(text.replace(FILL_IN, "[]"), on)


def _compiled(text: str, on: date) -> Rulebook:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "policy.yaml"
        path.write_text(text, encoding="utf-8")
        try:
            return compile_rulebook(load_policy(path), on, built_in_methods())
        except InputError as error:
            raise InputError(
                replace(each, source=Source("--regime")) if each.source.file == str(path) else each
                for each in error.problems
            ) from None
