"""A regime or a policy as the tools see it. A regime is compiled under a stand-in policy that names it alone."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from policyengine.basics.documents import read_document
from policyengine.basics.trees import Fields, as_tree
from policyengine.basics.validation import validate
from policyengine.metrics.registry import built_in_methods
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.language.files import BOARD, PolicyFile
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.inheritance import overlaid
from policyengine.rules.reading.loading import (
    NamedRegime,
    Policy,
    Regime,
    load_policy,
    load_regime,
    with_tables_written_out,
)
from policyengine.rules.rulebook import Rulebook

_STAND_IN = {"format": "1", "institution": {"id": "example", "name": "Example", "currency": "EUR"}, "regimes": []}


@dataclass(frozen=True)
class FileUnderStudy:
    path: Path
    policy: Policy
    regime: Regime | None = None

    @property
    def owner(self) -> str:
        """What the ids of its own rules start with."""
        return self.regime.model.id if self.regime else BOARD

    @property
    def name(self) -> str:
        """A shipped edition's id, or else the path."""
        return self.path.stem if self.path in shipped_editions().values() else str(self.path)

    @property
    def title(self) -> str:
        policy = self.policy.model
        return self.regime.model.title if self.regime else policy.title or f"Policy of {policy.institution.name}"

    @property
    def loaded(self) -> Regime | Policy:
        return self.regime or self.policy

    def parent(self) -> "FileUnderStudy | None":
        """The regime that it extends. Raises `InputError` if that cannot be read."""
        if not (self.regime and self.regime.model.extends):
            return None
        return regime_under_study(load_regime(self.regime.model.extends, self.path.parent))

    def rulebook(self, day: date) -> Rulebook:
        return compile_rulebook(self.policy, day, built_in_methods())

    def with_settings(self, settings: Fields) -> "FileUnderStudy":
        """With these laid over the policy's own."""
        tree = with_tables_written_out(merged(self.policy.tree, settings))
        return replace(self, policy=replace(self.policy, model=validate(PolicyFile, tree), tree=tree))


def load_rule_file(path: Path) -> FileUnderStudy:
    if path in shipped_editions().values():
        regime = load_regime(path.stem)
    elif read_document(path).tree.keys() & {"institution", "regimes"}:
        return FileUnderStudy(path, load_policy(path))
    else:
        regime = load_regime(path.name, path.parent)
    return FileUnderStudy(path, _stand_in_policy(regime), regime)


def regime_under_study(regime: Regime) -> FileUnderStudy:
    """Return a loaded regime under a stand-in policy that names it alone."""
    return FileUnderStudy(Path(regime.tree.source.file), _stand_in_policy(regime), regime)


def _stand_in_policy(regime: Regime) -> Policy:
    source = regime.tree.source
    tree = as_tree(_STAND_IN, source)
    return Policy(validate(PolicyFile, tree), tree, {}, (), (NamedRegime((regime,), None, source),))


def merged(under: Fields, over: Fields) -> Fields:
    """Mappings merge key by key at every depth; anything else is replaced."""
    tree = overlaid(under, over)
    for key in under.keys() & over.keys():
        if isinstance(under[key], Fields) and isinstance(over[key], Fields):
            tree[key] = merged(under[key], over[key])
    return tree
