"""The catalogues of limits that boards usually set, and which of those limits meet a regime's requirements.

The catalogues are data, in `policies/usual-limits`. Both `init` and the workbench's editor offer what is read here.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from policyengine.authoring.needs import BookForm, Needs, needs_of
from policyengine.basics.shipped import shipped_folder
from policyengine.basics.text import match_key
from policyengine.basics.trees import plain_tree
from policyengine.metrics.registry import built_in_methods
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.compiling.compiler import compile_rulebook
from policyengine.rules.language.files import BOARD, RegimeFile
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.language.measures import DESCRIPTION
from policyengine.rules.reading.catalogue import read_shipped
from policyengine.rules.reading.loading import load_kept_policy
from policyengine.rules.rulebook import LimitRule, RequirementRule, Rulebook
from policyengine.starter.wording import yaml_text

Tree = dict[str, Any]

GENERAL = "general"
#: The keys of a limit that hold its figures.
LEVELS = (*BOUND_SIDES, "warn_at")
#: Kinds of requirement that another part of the policy meets.
NOT_LIMITS = {"escalation", "early_escalation", "approval"}
#: Keys whose values name no measure or fact.
_NO_FORMULA = (*DESCRIPTION, "about", "tightens", "covers", "method", "table", "where", "by", "of")
_WORD = re.compile(r"(?<![\w/-])[^\W\d]\w*(?![\w/-])")


@dataclass(frozen=True)
class UsualLimit:
    """A limit on offer, with the measures and facts that a policy must gain along with it."""

    name: str
    about: str
    """One sentence for someone who is choosing."""
    written: Tree
    """The limit as a policy would hold it."""
    measures: Tree
    facts: Tree
    is_suggested: bool
    rule: LimitRule
    needs: Needs
    meets: tuple[RequirementRule, ...] = ()
    """The requirements that it was chosen to meet."""

    def added_to(self, policy: Tree, levels: Mapping[str, Any] | None = None) -> Tree:
        """Return a policy's tree with this limit in it. `levels` replace its usual bounds and warning level."""
        limit = self.written
        if levels is not None:
            limit = {key: part for key, part in limit.items() if key not in LEVELS} | dict(levels)
        additions = {"facts": self.facts, "measures": self.measures, "limits": {self.name: limit}}
        return policy | {section: (policy.get(section) or {}) | new for section, new in additions.items() if new}


def catalogue_for(regime: RegimeFile) -> str | None:
    """Return the name of the catalogue for an edition: its own, or else its family's. None if there is neither."""
    return next((name for name in (regime.id, regime.family) if name and _path_of(name).is_file()), None)


def usual_limits(rulebook: Rulebook, policy: Tree, book: BookForm | None = None) -> list[UsualLimit]:
    """Return the limits on offer to a policy, given as its rulebook and its tree, without those that it has.

    Each requirement that the policy does not meet is in the `meets` of one of them. With a `book` that is a gap
    schedule, limits that need contracts are left out.
    """
    offers = _Offers(rulebook, policy)
    for regime in rulebook.regimes:
        offers.add(_catalogue_of(regime, rulebook), regime)
    if not rulebook.regimes:
        offers.add(_read(GENERAL), None)
    limits = [limit for limit in offers.compiled() if not (book == "gap" and limit.needs.contracts)]
    for requirement in rulebook.requirements:
        kinds = list(map(match_key, requirement.requirement.any_of))
        if requirement.exemption or requirement.declined or requirement.met_by or NOT_LIMITS.intersection(kinds):
            continue
        fitting = [limit for limit in limits if limit.rule.covers.intersection(kinds) and not limit.rule.exemption]
        if not fitting:
            offers.add(_on_a_fact(kinds[0], requirement.title), None)
            fitting = offers.compiled()[-1:]
            limits += fitting
        chosen = next((limit for limit in fitting if limit.meets), fitting[0])
        limits[limits.index(chosen)] = replace(chosen, meets=(*chosen.meets, requirement))
    return limits


def is_usual(section: str, settings: object, regimes: Sequence[RegimeFile]) -> bool:
    """Return whether one of a policy's `facts` or `measures` is just as a catalogue of these regimes has it."""
    names = {GENERAL, *filter(None, map(catalogue_for, regimes))}
    return any(settings in _read(name)[section].values() for name in names)


def can_be_tightened(rule: LimitRule) -> bool:
    """Return whether a regime's limit is one fixed ratio, which a board can replace with a lower one."""
    bounds = rule.limit.bounds
    return not rule.exemption and rule.unit == "ratio" and list(bounds) == ["at_most"] and not bounds["at_most"].words


def free_name(name: str, taken: Sequence[str] | set[str], joint: str = "-") -> str:
    """Return the name, with a number after it if it is taken."""
    candidates = (name if number == 1 else f"{name}{joint}{number}" for number in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)


# Reading catalogues


def _path_of(name: str) -> Path:
    return shipped_folder("policies") / "usual-limits" / f"{name}.yaml"


def _read(name: str) -> Tree:
    """Return a catalogue's sections. Its own entries come first, laid key by key over those that it includes."""
    own = plain_tree(read_shipped(_path_of(name)).tree)
    included = _read(own["includes"]) if "includes" in own else {}
    catalogue = {
        section: included.get(section, {}) | own.get(f"usual_{section}", {}) for section in ("facts", "measures")
    }
    inherited = {key: limit for key, limit in included.get("limits", {}).items() if key not in own.get("drops", ())}
    limits = {}
    for key, limit in own.get("usual_limits", {}).items():
        replaced = ("title", "value", "tightens") if limit.keys() & {"value", "tightens"} else ()
        limits[key] = {word: part for word, part in inherited.pop(key, {}).items() if word not in replaced} | limit
    return catalogue | {"limits": limits | inherited}


def _catalogue_of(regime: RegimeFile, rulebook: Rulebook) -> Tree:
    """A regime with no catalogue gets the general one, after a tighter form of each of its own limits."""
    name = catalogue_for(regime)
    if name and f"regimes/{regime.id}.yaml" in rulebook.files:
        return _read(name)
    tighter = {
        rule.name: {
            "about": "A limit of the board's own, at or inside the regulator's.",
            "tightens": rule.name,
            "at_most": str(rule.limit.at_most),
        }
        for rule in rulebook.limits
        if rule.owner == regime.id and can_be_tightened(rule)
    }
    general = _read(GENERAL)
    return general | {"limits": tighter | general["limits"]}


def _on_a_fact(kind: str, asked_for: str) -> Tree:
    """Return a catalogue of one limit, for a kind of risk that the institution must measure for itself."""
    name = f"{column_key(kind.replace('-', ' '))}_exposure"
    title = f"Your own figure for “{asked_for.rstrip('.')}”"
    limit = {
        "title": f"{title}, as a share of assets",
        "about": "You work this figure out yourself, and give it with each period.",
        "value": f"{name} / total_assets",
        "covers": [kind],
        "at_most": "",
    }
    return {
        "facts": {name: {"title": title, "unit": "money"}},
        "measures": {},
        "limits": {name.replace("_", "-"): limit},
    }


# Fitting a catalogue's entries to one policy


@dataclass(frozen=True)
class _Entry:
    about: str
    is_suggested: bool
    written: Tree
    brings: dict[str, Tree]
    """Its `measures` and its `facts`."""


class _Offers:
    """Catalogues' limits under names that are free in one policy, so that adding one changes no other's meaning."""

    def __init__(self, rulebook: Rulebook, policy: Tree) -> None:
        self.rulebook, self.policy = rulebook, policy
        self.entries: dict[str, _Entry] = {}
        self.figures: dict[str, Any] = {**policy.get("facts", {}), **policy.get("measures", {})}
        """The policy's own figures by name, and those that the offers would bring."""

    def add(self, catalogue: Tree, regime: RegimeFile | None) -> None:
        held = self.policy.get("limits", {})
        for name, limit in catalogue["limits"].items():
            brings: dict[str, Tree] = {"facts": {}, "measures": {}}
            written = {key: part for key, part in limit.items() if key not in ("about", "suggested")}
            written = self._renamed(written, catalogue, regime, brings)
            if "tightens" in written and regime:
                original = self._regimes_limit(f"{regime.id}/{written['tightens']}")
                if original is None:
                    continue
                written["tightens"] = original.lineage
            others = [*held.values(), *(entry.written for entry in self.entries.values())]
            if not any(self._subject(other) == self._subject(written) for other in others):
                taken = {*held, *self.entries, *self.policy.get("duties", ()), *self.policy.get("controls", ())}
                entry = _Entry(limit["about"], limit.get("suggested") == "true", written, brings)
                self.entries[free_name(name, taken)] = entry

    def compiled(self) -> list[UsualLimit]:
        """Return the offers, each with what the compiler makes of it beside the policy's own rules."""
        policy = dict(self.policy)
        for name, entry in self.entries.items():
            # A bound that is left to the board stands at zero meanwhile.
            limit = {key: part or "0" for key, part in entry.written.items()}
            for section, new in (entry.brings | {"limits": {name: limit}}).items():
                policy[section] = policy.get(section, {}) | new
        files = dict(self.rulebook.contents)
        files[next(iter(files))] = yaml_text(policy).encode()
        rulebook = compile_rulebook(load_kept_policy(files), self.rulebook.as_of, built_in_methods())
        rules = {rule.name: rule for rule in rulebook.limits if rule.owner == BOARD}
        return [
            UsualLimit(
                name,
                entry.about,
                entry.written,
                entry.brings["measures"],
                entry.brings["facts"],
                entry.is_suggested,
                rules[name],
                needs_of(rulebook, rules[name].limit),
            )
            for name, entry in self.entries.items()
        ]

    def _regimes_limit(self, rule_id: str) -> LimitRule | None:
        return next((rule for rule in self.rulebook.limits if rule.id == rule_id and not rule.exemption), None)

    def _subject(self, limit: Tree) -> str:
        """Return text that is the same for two limits on one figure."""
        for rule in self.rulebook.limits:
            if rule.owner != BOARD and limit.get("tightens") in (rule.id, rule.lineage, rule.name):
                return str(rule.value)
        return str(limit.get("value"))

    def _renamed(self, part: Any, catalogue: Tree, regime: RegimeFile | None, brings: dict[str, Tree]) -> Any:
        """Return settings with each figure under its name in this policy. `brings` gains those that it lacks."""
        if isinstance(part, dict):
            return {
                key: inner if key in _NO_FORMULA else self._renamed(inner, catalogue, regime, brings)
                for key, inner in part.items()
            }
        if isinstance(part, list):
            return [self._renamed(inner, catalogue, regime, brings) for inner in part]
        return _WORD.sub(lambda word: self._name_for(word[0], catalogue, regime, brings), part)

    def _name_for(self, word: str, catalogue: Tree, regime: RegimeFile | None, brings: dict[str, Tree]) -> str:
        regimes_words = list(self._regimes_words())
        if word in catalogue["facts"]:
            if word in self.rulebook.facts and self.rulebook.facts[word].unit == catalogue["facts"][word]["unit"]:
                return word
            section, settings = "facts", catalogue["facts"][word]
        elif word in catalogue["measures"]:
            section, settings = "measures", self._renamed(catalogue["measures"][word], catalogue, regime, brings)
        elif regime and word in regime.measures and (word in self.figures or regimes_words.count(word) > 1):
            owner = regime.family if regime.family in self.rulebook.policy.regimes else regime.id
            section, settings = "measures", {"like": f"{owner}/{word}"}
        else:
            return word
        taken = {*regimes_words, *(name for name, other in self.figures.items() if other != settings)}
        name = free_name(word, taken, "_")
        self.figures[name] = settings
        if name not in self.policy.get(section, ()):
            brings[section][name] = settings
        return name

    def _regimes_words(self) -> Iterator[str]:
        for regime in self.rulebook.regimes:
            yield from (*regime.measures, *regime.facts, *regime.parameters)
