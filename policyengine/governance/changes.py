"""What one version of a policy changes from another, in words.

`substance` decides whether the rules differ. This only describes, and leaves tighter-or-looser to the rule writer's
comparison.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import get_args

from policyengine.authoring.bounds import Effect
from policyengine.authoring.differences.comparing import Difference, bound_moves, differences_between
from policyengine.authoring.rule_file import FileUnderStudy, regime_under_study
from policyengine.authoring.showing.rules import step_entry
from policyengine.authoring.wording import spoken
from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError
from policyengine.basics.text import capitalised, in_words
from policyengine.evaluation.policy_versions import Movement, PolicyChange, Topic
from policyengine.governance.substance import days_to_compare, figures_read, method_of, parts_that_differ, under_study
from policyengine.governance.wording import ASSUMPTIONS, OCCASIONS, grade_words, limit_title, limit_words, plain_level
from policyengine.rules.language.controls import CONTROL_TITLES
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.loading import Policy
from policyengine.rules.rulebook import LimitRule, RatingRule, Rulebook

_MOVEMENTS: dict[Effect, Movement] = {
    "tighter": "tightened",
    "looser": "loosened",
    "changed": "changed",
    "reworded": "reworded",
}
_TOPICS: dict[str, Topic] = {
    "limits": "limit",
    "ratings": "limit",
    "assumptions": "assumption",
    "escalation": "escalation",
    "roles": "escalation",
    "controls": "control",
    "control_thresholds": "control",
    "on_failed_control": "control",
    "duties": "duty",
}
#: What a limit's own comparison covers. Any other key of a limit is told as the files' comparison finds it.
_COMPARED_AS_LIMITS = ("bound", "warning level", "value", "only_where", "unless", "applies_when", "tightens", "changes")
_LISTS_OF_ENTRIES = (
    "ratings",
    "datasets",
    "duties",
    "facts",
    "roles",
    "schedules",
    "forms",
    "requirements",
    "escalation",
)
_SETTING_WORDS = {
    "notify": "who is told",
    "within": "time allowed",
    "after": "how long it must last",
    "limits": "which limits it is for",
    "members": "which members it is for",
    "applies_when": "when it applies",
    "grades": "grade",
    "core": "stable share",
    "maturity": "average stay",
    "on_failed_control": "what follows a failed control",
    "approved": "the approval that the file claims",
}
#: For a section of the file, the part of the rules that differs if a change in it is more than wording.
_PARTS = {"facts": "measures", "tables": "measures", "declines": "limits", "profile": "regimes"}


def changes_between(old: Policy | None, new: Policy, start: date) -> list[PolicyChange]:
    """Return what `new` changes from `start` on, by topic and with what is loosened first.

    With no `old`, each limit is listed as added. Some change is a rule if and only if the rules differ.
    """
    if old is None:
        rulebook = under_study(new).rulebook(start)
        limits = [_added(rule, rulebook, "limit") for rule in rulebook.limits if not rule.exemption]
        return (
            limits
            + list(_in_members({}, new.member_ids))
            + [_rating_listed(rule, rulebook, "added") for rule in rulebook.ratings if not rule.exemption]
        )
    differing = parts_that_differ(old, new, start)
    old_rules, new_rules = (under_study(policy).rulebook(start) for policy in (old, new))
    names = {name: role.name for name, role in {**old_rules.roles, **new_rules.roles}.items()}
    changes = [
        *(_in_limits(old, new, start) if differing else ()),
        *_in_members(old.member_ids, new.member_ids),
        *_in_steps(old_rules, new_rules),
        *_in_settings(_differences(old, old_rules, new, new_rules), old_rules, new_rules, differing),
        *address_changes(addresses_of(old_rules), addresses_of(new_rules), names),
    ]
    if differing and not any(change.is_rule for change in changes):
        changes.append(PolicyChange(topic="other", change="changed", title=f"The {in_words(map(spoken, differing))}"))
    return in_order(changes)


def in_order(changes: Iterable[PolicyChange]) -> list[PolicyChange]:
    """Return the changes once each, by topic and with what is loosened first."""
    topics, movements = get_args(Topic), get_args(Movement)
    return sorted(
        dict.fromkeys(changes), key=lambda change: (topics.index(change.topic), movements.index(change.change))
    )


def addresses_of(rulebook: Rulebook) -> dict[str, str | None]:
    """Return each role's e-mail address, or None for a role that has none."""
    return {name: role.email for name, role in rulebook.roles.items()}


def address_changes(
    old: Mapping[str, str | None], new: Mapping[str, str | None], names: Mapping[str, str]
) -> Iterator[PolicyChange]:
    """Yield a change for each of the roles in `names` whose notices would go somewhere else."""
    for role, name in names.items():
        before, after = old.get(role), new.get(role)
        if before != after:
            change: Movement = "added" if before is None else "dropped" if after is None else "changed"
            title = f"The address of {name}"
            yield PolicyChange(topic="address", change=change, title=title, before=before, after=after)


def _in_limits(old: Policy, new: Policy, start: date) -> Iterator[PolicyChange]:
    """Limits are compared as compiled, so a move is found whether in the policy, a regime file or a table."""
    standing: list[PolicyChange] = []
    for day in days_to_compare([old, new], start):
        old_rules, new_rules = (under_study(policy).rulebook(day) for policy in (old, new))
        found = list(_limits_on_a_day(old_rules, new_rules))
        when = "" if day == start else f", from {long_date(day)}"
        told = {(change.title, change.change, change.before, change.after) for change in standing}
        for change in found:
            if (change.title, change.change, change.before, change.after) not in told:
                yield change.model_copy(update={"title": change.title + when})
        standing = found


def _rating_listed(rule: RatingRule, rulebook: Rulebook, change: Movement) -> PolicyChange:
    words = {"after" if change == "added" else "before": "; ".join(grade_words(rule, rulebook))}
    return PolicyChange(topic="limit", change=change, title=f"The rating “{rule.title}”", rule=rule.id).model_copy(
        update=words
    )


def _limits_on_a_day(old_rules: Rulebook, new_rules: Rulebook) -> Iterator[PolicyChange]:
    before, after = (
        {rule.lineage: rule for rule in rulebook.ratings if not rule.exemption} for rulebook in (old_rules, new_rules)
    )
    yield from (_rating_listed(rule, new_rules, "added") for lineage, rule in after.items() if lineage not in before)
    yield from (_rating_listed(rule, old_rules, "dropped") for lineage, rule in before.items() if lineage not in after)
    sections: dict[Topic, str] = {"limit": "limits", "control": "controls"}
    for topic, section in sections.items():
        old, new = (
            {rule.lineage: rule for rule in getattr(rulebook, section) if not rule.exemption}
            for rulebook in (old_rules, new_rules)
        )
        for lineage in old | new:
            if lineage not in old:
                yield _added(new[lineage], new_rules, topic)
            elif lineage not in new:
                rule = old[lineage]
                title, bounds = limit_title(rule), limit_words(rule.limit, old_rules)
                yield PolicyChange(topic=topic, change="dropped", title=title, before=bounds, rule=rule.id)
            else:
                yield from _in_a_limit(old[lineage], old_rules, new[lineage], new_rules, topic)


def _added(rule: LimitRule, rulebook: Rulebook, topic: Topic) -> PolicyChange:
    title, bounds = limit_title(rule), limit_words(rule.limit, rulebook)
    return PolicyChange(topic=topic, change="added", title=title, after=bounds, rule=rule.id)


def _in_a_limit(
    old: LimitRule, old_rules: Rulebook, new: LimitRule, new_rules: Rulebook, topic: Topic
) -> Iterator[PolicyChange]:
    title, is_same_figure = limit_title(new), method_of(old, old_rules) == method_of(new, new_rules)
    for what, move in bound_moves(old.limit, old_rules, new.limit, new_rules):
        if move.effect != "reworded":
            which = "" if what == "bound" else f", {what}"
            yield PolicyChange(
                topic=topic,
                change=_MOVEMENTS[move.effect] if is_same_figure else "changed",
                title=title + which + (f", for {', '.join(move.labels)}" if move.labels else ""),
                before=plain_level(move.old, old.limit, old_rules),
                after=plain_level(move.new, new.limit, new_rules),
                rule=new.id,
            )
    if not is_same_figure:
        before, after = (_formulas(rule) for rule in (old, new))
        detail = f"It was {before}, and is now {after}." if before != after else "A measure that it reads has changed."
        about = f"{title}, how it is worked out or when it applies"
        yield PolicyChange(topic=topic, change="changed", title=about, rule=new.id, detail=detail)
    if bool(old.declined) != bool(new.declined):
        follows = ("followed", "declined")
        yield PolicyChange(
            topic=topic,
            change="loosened" if new.declined else "tightened",
            title=title,
            before=follows[bool(old.declined)],
            after=follows[bool(new.declined)],
            rule=new.id,
        )


def _formulas(rule: LimitRule) -> str:
    conditions = {"only where": rule.limit.only_where, "unless": rule.limit.unless, "only when": rule.applies_when}
    return ", ".join([rule.value.text, *(f"{word} {formula}" for word, formula in conditions.items() if formula)])


def _in_members(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[PolicyChange]:
    """Members are compared by their ids, since a path may come to lead to another institution."""
    for name in {**old, **new}:
        before, after = old.get(name), new.get(name)
        if before != after:
            change: Movement = "added" if before is None else "dropped" if after is None else "changed"
            yield PolicyChange(topic="other", change=change, title=f"The member {name}", before=before, after=after)


def _in_steps(old_rules: Rulebook, new_rules: Rulebook) -> Iterator[PolicyChange]:
    """Yield the steps of a regime that come or go with it or with the profile, which no file's comparison shows."""
    old, new = (
        {rule.step.model_dump_json(): (rule, rulebook) for rule in rulebook.steps if rule.owner in shipped_editions()}
        for rulebook in (old_rules, new_rules)
    )
    for key, (rule, rulebook) in (old | new).items():
        if (key in old) != (key in new):
            entry = step_entry(rule, rulebook)
            title = f"The regulator's step “{entry.title.partition(':')[0]}”"
            change: Movement = "added" if key in new else "dropped"
            yield PolicyChange(topic="escalation", change=change, title=title, detail=" ".join(entry.text))


def _differences(old: Policy, old_rules: Rulebook, new: Policy, new_rules: Rulebook) -> Iterator[Difference]:
    """Yield the differences of the two policies' files, and of the institution's own regimes that both name."""
    earlier = {named.editions[0].model.id: named.editions[0] for named in old.regimes}
    for difference in differences_between(under_study(old), old_rules, under_study(new), new_rules):
        if difference.path[0] != "members" and not (difference.path[0] == "regimes" and difference.path[1:]):
            yield difference
    for regime in (named.editions[0] for named in new.regimes):
        if regime.model.id in earlier and earlier[regime.model.id].tree != regime.tree:
            files = regime_under_study(earlier[regime.model.id]), regime_under_study(regime)
            yield from _regime_differences(*files, new_rules.as_of)


def _regime_differences(old: FileUnderStudy, new: FileUnderStudy, day: date) -> list[Difference]:
    try:
        return differences_between(old, old.rulebook(day), new, new.rulebook(day))
    except InputError:
        return []  # it is sound only under its own policy, whose limits have been compared already


def _in_settings(
    differences: Iterable[Difference], old_rules: Rulebook, new_rules: Rulebook, differing: list[str]
) -> Iterator[PolicyChange]:
    read = {figure.rpartition("/")[2] for rulebook in (old_rules, new_rules) for figure in figures_read(rulebook)}
    for difference in differences:
        section, *rest = path = difference.path
        is_of_a_limit = section in ("limits", "controls") and (len(rest) < 2 or rest[1].endswith(_COMPARED_AS_LIMITS))
        is_of_a_limit |= section == "ratings" and len(rest) < 2
        if (section == "roles" and path[-1] == "email") or (is_of_a_limit and section in differing):
            continue
        is_unread = section in ("measures", "facts") and not difference.limits and not read.intersection(rest[:1])
        is_wording = difference.effect == "reworded" or is_unread or path == ("institution", "name")
        is_rule = _PARTS.get(section, section) in differing and not is_wording
        # Formulas and whole entries are for `detail`, which a director is not shown.
        is_plain = section not in ("measures", "parameters", "tables", "limits", "controls")
        is_plain &= (
            not {"value", "when", "only_where", "applies_when"}.intersection(rest[1:]) or section == "escalation"
        )
        is_whole = section in _LISTS_OF_ENTRIES and len(rest) == 1
        change = _MOVEMENTS[difference.effect]
        if change in ("changed", "reworded") and (difference.old is None) != (difference.new is None):
            change = "added" if difference.old is None else "dropped"
        before, after = (_shown(path, written, old_rules, new_rules) for written in (difference.old, difference.new))
        yield PolicyChange(
            topic=_TOPICS.get(section, "other") if is_rule else "wording",
            change=change if is_rule or change in ("added", "dropped") else "reworded",
            title=_title(path, old_rules, new_rules),
            before=before if is_plain and not is_whole else None,
            after=after if is_plain and not is_whole else None,
            detail=None if is_plain and not is_whole else difference.explanation,
        )


def _shown(path: tuple[str, ...], written: str | None, old_rules: Rulebook, new_rules: Rulebook) -> str | None:
    """Return a setting as it is written, but with names for roles, and the default where a file gives none."""
    if path == ("on_failed_control",):
        return "no limit counts as met" if written == "block" else "a caution"
    if written is None and path[0] == "control_thresholds" and len(path) == 3:
        return "the default"
    if written and path[0] in ("escalation", "duties") and path[-1] in ("notify", "owner"):
        return in_words(
            (new_rules if role in new_rules.roles else old_rules).role_name(role) for role in written.split(", ")
        )
    if written and path[0] == "escalation" and path[-1] == "members" and written.casefold() in ("true", "yes"):
        return "every member"
    if written and path[0] == "escalation" and path[-1] == "limits":
        titles = {name: rule.title for rule in (*old_rules.rules, *new_rules.rules) for name in (rule.id, rule.name)}
        return in_words(titles.get(name, name) for name in written.split(", "))
    return written


def _title(path: tuple[str, ...], old_rules: Rulebook, new_rules: Rulebook) -> str:
    """Return the place of a difference with titles where the file has ids."""
    section, *rest = path
    titles = {
        ("control_thresholds", name): f"The threshold of the control “{title}”"
        for name, title in CONTROL_TITLES.items()
    }
    for rulebook in (old_rules, new_rules):
        for figure in (*rulebook.measures, *rulebook.facts):
            for kind in ("measures", "facts", "parameters"):
                titles[kind, figure.rpartition("/")[2]] = f"The figure “{rulebook.title_of(figure)}”"
        for kind in ("limits", "controls", "duties", "requirements"):
            titles |= {(kind, rule.name): rule.title for rule in getattr(rulebook, kind)}
        titles |= {("ratings", rule.name): f"The rating “{rule.title}”" for rule in rulebook.ratings}
        titles |= {("datasets", name): f"The table “{rulebook.dataset_title(name)}”" for name in rulebook.datasets}
        titles |= {("roles", name): f"The role of {role.name}" for name, role in rulebook.roles.items()}
    if rest and (section, rest[0]) in titles:
        # The keys within a measure are the language's, and are left to the change's detail.
        return ", ".join([titles[section, rest[0]], *(() if section == "measures" else _keys_in_words(rest[1:]))])
    step = (
        re.fullmatch(r"on (\w+)( at a member)?(?: of .*?)?( after .*)?", rest[0])
        if section == "escalation" and rest
        else None
    )
    if step and step[1] in OCCASIONS:
        return ", ".join(
            [f"The step for when {OCCASIONS[step[1]].lower()}{step[2] or ''}{step[3] or ''}", *_keys_in_words(rest[1:])]
        )
    if section == "assumptions" and rest and rest[0] in ASSUMPTIONS:
        return ", ".join([ASSUMPTIONS[rest[0]], *rest[1:2], *_keys_in_words(rest[2:])])
    return capitalised(", ".join(_keys_in_words(path)))


def _keys_in_words(keys: Iterable[str]) -> list[str]:
    return [_SETTING_WORDS.get(key, spoken(key)) for key in keys]
