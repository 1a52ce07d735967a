"""Finds the rule that a file names, and gives each rule the id by which its history is kept."""

from datetime import date

from policyengine.basics.problems import Source, suggestion
from policyengine.basics.text import repeated
from policyengine.rules.compiling.namespace import Namespace
from policyengine.rules.language.files import BOARD

_RULE_SECTIONS = ("limits", "ratings", "requirements", "duties")


class RuleIds:
    def __init__(self, names: Namespace, as_of: date) -> None:
        self.names, self.as_of = names, as_of
        # From the trees, so that a reference to a rule with a fault of its own is not a second fault.
        self.every = [
            f"{owner}/{name}"
            for owner, file in names.files.items()
            for section in _RULE_SECTIONS
            if isinstance(file.tree.get(section), dict)
            for name in file.tree[section]
        ]
        # Of two editions of one family the first named carries its history, so that their findings stay apart.
        self._families = {BOARD: BOARD}
        for edition, regime in names.regimes.items():
            family = regime.model.family or edition
            is_taken = family in names.regimes or family in self._families.values()
            self._families[edition] = edition if is_taken else family

    def lineage(self, owner: str, name: str) -> str:
        return f"{self._families[owner]}/{name}"

    def check_distinct(self) -> None:
        for rule_id in repeated(self.every):
            owner, _, name = rule_id.partition("/")
            file = self.names.files[owner]
            source = file.source(next(key for key in _RULE_SECTIONS if name in file.tree.get(key, ())), name)
            self.names.problems.add(
                source, f"two rules are called '{name}'; rename the limit, rating, requirement or duty"
            )

    def find(self, reference: str, source: Source, owner: str = "", section: str | None = None) -> str | None:
        """A bare name is the owner's own rule, or else the one regime's that has it. `section` says of which kind."""
        names = self.names
        every = [rule_id for rule_id in self.every if section is None or self.is_under(section, rule_id)]
        named = [rule_id for rule_id in every if names.qualified(reference) in (rule_id, names.short(rule_id))]
        if (own := f"{owner}/{reference}") in named:
            return own
        if len(named) == 1:
            return named[0]
        remedy = suggestion(reference, named or every) or "; expected the form edition/limit"
        families = [regime.model.family for regime in names.regimes.values() if regime.model.family]
        if family := next((each for each in families if reference.startswith(f"{each}-")), None):
            remedy += f" (with a family, write {family}/{names.short(reference)} to follow its editions)"
        noun = section.removesuffix("s") if section else "rule"
        names.problems.add(source, f"'{reference}' names no one {noun} in force on {self.as_of}{remedy}")
        return None

    def is_under(self, section: str, rule_id: str) -> bool:
        """Return whether a rule is written in this section of its file."""
        owner, _, name = rule_id.partition("/")
        return name in self.names.files[owner].tree.get(section, ())
