"""One set of assumptions and classes under which every row of a group's book keeps its member's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from policyengine.basics.text import in_words, match_key
from policyengine.groups.members import Party
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.language.assumptions import MEMBER_MARK, Assumptions, CategoryAssumptions
from policyengine.rules.language.files import PolicyFile


@dataclass(frozen=True)
class Merged:
    policy: PolicyFile
    """The group's, with everyone's assumptions and classes."""
    labels: Mapping[tuple[Party, str], str]
    """For a party and the `match_key` of a category, the name under which `policy` knows those rows."""
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Treatment:
    """All that one party's policy says of one category."""

    assumed: tuple[tuple[str, Any], ...]
    classes: frozenset[str]


def merged(group: PolicyFile, categories: Mapping[Party, Sequence[str]]) -> Merged:
    """Return the group's policy with the assumptions of each party, for the categories that it has rows of.

    Where the parties that have a category treat it alike it keeps its name, so that its rows are pooled as one book's.
    """
    classes = {party: _classes_of(party) for party in categories}
    holders: dict[str, dict[Party, _Treatment]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for party, names in categories.items():
        assumed = _by_category(party)
        for name in names:
            key = match_key(name)
            spellings.setdefault(key, name)
            among = frozenset(kind for kind, words in classes[party].items() if key in words)
            holders[key][party] = _Treatment(tuple(assumed.get(key, ())), among)

    # A class that some member leaves undefined would quietly have none of that member's rows.
    everyone = [set(own) for own in classes.values()]
    words: dict[str, dict[str, None]] = {kind: {} for kind in (set.intersection(*everyone) if everyone else ())}
    kinds: dict[str, dict[str, Any]] = {kind: {} for kind in CategoryAssumptions.model_fields}
    labels = {}
    for key, treatments in holders.items():
        is_shared = len(set(treatments.values())) == 1
        for party, treatment in treatments.items():
            label = labels[party, key] = spellings[key] if is_shared else f"{party.name}{MEMBER_MARK}{spellings[key]}"
            for kind, assumption in treatment.assumed:
                kinds[kind][label] = assumption
            for kind in treatment.classes & words.keys():
                words[kind][label] = None
    for own in classes.values():
        for kind in own.keys() & words.keys():
            # These are no category, and so are values of another column, such as a purpose.
            words[kind] |= dict.fromkeys(word for key, word in own[kind].items() if key not in holders)

    assumptions = group.assumptions.model_copy(update=kinds | _market_assumptions(group, list(categories)))
    all_classes = {kind: tuple(words[kind]) for kind in sorted(words)}
    policy = group.model_copy(update={"assumptions": assumptions, "classes": all_classes})
    return Merged(policy, labels, tuple(_notes(group, categories, classes)))


def _by_category(party: Party) -> dict[str, list[tuple[str, Any]]]:
    assumed = defaultdict(list)
    for kind in CategoryAssumptions.model_fields:
        # A gap schedule does not prepay, even where the group's book holds it as contracts.
        if kind not in ("prepayment", "refinancing") or not party.period.gap:
            for category, assumption in getattr(party.policy.assumptions, kind).items():
                assumed[match_key(category)].append((kind, assumption))
    return assumed


def _classes_of(party: Party) -> dict[str, dict[str, str]]:
    """Return each class's words by their `match_key`. A group's classes add to its members'."""
    classes: dict[str, dict[str, str]] = {}
    for policy in (*party.parents, party.policy):
        for kind, words in policy.classes.items():
            classes.setdefault(column_key(kind), {}).update({match_key(word): word for word in words})
    return classes


def _market_assumptions(group: PolicyFile, parties: Sequence[Party]) -> dict[str, Any]:
    """Return the assumptions that are about no row: the group's, or else those on which its members agree."""
    own, theirs = group.assumptions, [party.policy.assumptions for party in parties]
    sizes = {
        currency: given.pop()
        for currency in sorted({currency for assumptions in theirs for currency in assumptions.shock_sizes})
        if len(given := {other.shock_sizes[currency] for other in theirs if currency in other.shock_sizes}) == 1
    }
    terms = {assumptions.equity_term for assumptions in theirs}
    term = terms.pop() if own.equity_term is None and len(terms) == 1 else own.equity_term
    volatility = own.volatility or (theirs[0].volatility if theirs and _share_volatility(theirs) else {})
    return {"shock_sizes": sizes | own.shock_sizes, "equity_term": term, "volatility": volatility}


def _share_volatility(assumptions: Sequence[Assumptions]) -> bool:
    return all(other.volatility == assumptions[0].volatility for other in assumptions)


def _notes(
    group: PolicyFile, categories: Mapping[Party, Sequence[str]], classes: Mapping[Party, Mapping[str, object]]
) -> Iterator[str]:
    own = {match_key(name) for party, names in categories.items() if not party.path for name in names}
    if idle := [name for name in group.assumptions.categories if match_key(name) not in own]:
        yield (
            f"The group's assumptions on {in_words(idle)} reach no row: they are for the group's own rows, and a "
            "member's rows keep the member's."
        )
    for kind in sorted({kind for defined in classes.values() for kind in defined}):
        if lacking := [party.name for party, defined in classes.items() if kind not in defined]:
            yield f"The group has no class '{kind}', because neither it nor {in_words(lacking, 'or')} defines it."
