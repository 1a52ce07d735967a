"""Draws the terms of each limit, rating and requirement from a rulebook.

Ledgers store the digests and the English names of their parts. Reword neither: users would be told that their limits
have changed.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Mapping

from policyengine.evaluation.resolved_rules import fingerprint_text
from policyengine.evaluation.terms import Ranking, RuleTerms, Terms
from policyengine.metrics.method import Method, method_of, methods_behind
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import classes_in
from policyengine.rules.compiling.editions import is_among
from policyengine.rules.formulas.expressions import Lookup, parts
from policyengine.rules.formulas.formula import formulas_in
from policyengine.rules.language.datasets import DatasetColumn
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.language.ratings import Rating
from policyengine.rules.rulebook import LimitRule, Measure, RatingRule, RequirementRule, Rule, Rulebook

BAND = "band"
NOT_APPLICABLE = "not applicable"


def terms_of(rulebook: Rulebook) -> Terms:
    """Return what decides each rule's findings, in a form that can be compared with another check's."""
    titles = Counter(rule.title for rule in rulebook.limits)

    def title(rule: Rule) -> str:
        return f"{rule.title} (the board's limit)" if rule.owner == BOARD and titles[rule.title] > 1 else rule.title

    approval = rulebook.policy.approved
    return Terms(
        by_lineage={rule.lineage: _of_limit(rule, title(rule), rulebook) for rule in rulebook.limits}
        | {rule.lineage: _of_rating(rule, rulebook) for rule in rulebook.ratings}
        | {rule.lineage: _of_requirement(rule, rulebook) for rule in rulebook.requirements},
        files=tuple(sorted(rulebook.files.values())),
        approved_on=approval.on if approval else None,
    )


def _of_requirement(rule: RequirementRule, rulebook: Rulebook) -> RuleTerms:
    conditions = [
        rule.applies_when,
        *([trigger.rule.name, trigger.level, trigger.rule.formulas] for trigger in rule.triggers),
    ]
    basis = {
        "whether it applies": [bool(rule.exemption), *conditions] if rule.is_conditional else bool(rule.exemption),
        "what it asks for": [rule.requirement.any_of, rule.force],
        **_behind(rule.formulas, rulebook),
    }
    return RuleTerms(rule=rule.id, title=rule.title, basis=_digests(basis), is_limit=False)


def _of_rating(rule: RatingRule, rulebook: Rulebook) -> RuleTerms:
    def method(rating: Rating) -> list[object]:
        return [rating.value, rating.worst_of, rating.over, rating.matrix, " ".join(rating.matrix_of)]

    def conditions(rating: Rating) -> list[object]:
        return [rating.only_where, rating.applies_when]

    basis: dict[str, object] = {
        "the formula": method(rule.rating),
        "the conditions": conditions(rule.rating),
        "whether the board follows it": bool(rule.declined),
        **_behind(rule.formulas, rulebook),
    }
    for part in rule.with_parts[1:]:
        terms = [method(part.rating), conditions(part.rating), part.scale, bool(part.exemption)]
        basis[f"the rating '{part.name.replace('-', ' ')}'"] = terms
    bounds = rule.scale + (f"; breach at {rule.breach_at}" if rule.breach_at else "")
    return RuleTerms(
        rule=rule.id,
        title=rule.title,
        basis=_digests(basis),
        bounds=NOT_APPLICABLE if rule.exemption else bounds,
        warnings=(rule.warn_at,) if rule.warn_at and not rule.exemption else (),
        is_fixed=_is_fixed(rule.rating.grades, rulebook),
        bands_of=_bands_of(rule.formulas, rulebook) if BAND in rule.dimensions else None,
        supplied=_supplied(rule.formulas, rulebook),
        is_rating=True,
    )


def _measures_behind(formulas: object, rulebook: Rulebook) -> list[Measure]:
    return [rulebook.measures[figure] for figure in rulebook.reads(formulas) if figure in rulebook.measures]


def _supplied(formulas: object, rulebook: Rulebook) -> tuple[str, ...]:
    behind = _measures_behind(formulas, rulebook)
    return tuple(measure.id for measure in behind if isinstance(measure.settings, DatasetColumn))


def _is_fixed(bounds: object, rulebook: Rulebook) -> bool:
    return all(
        figure in rulebook.measures and isinstance(rulebook.measures[figure].settings, FormulaMeasure)
        for figure in rulebook.reads(bounds)
    )


def _of_limit(rule: LimitRule, title: str, rulebook: Rulebook) -> RuleTerms:
    limit = rule.limit
    bounds = ", ".join(f"{word.replace('_', ' ')} {formula.text}" for word, formula in limit.bounds.items())
    return RuleTerms(
        rule=rule.id,
        title=title,
        basis=_basis(rule, rulebook),
        bounds=NOT_APPLICABLE if rule.exemption else bounds,
        warnings=() if rule.exemption else tuple(level.text for level in limit.warn_at),
        is_fixed=_is_fixed(limit.bounds, rulebook),
        bands_of=_bands_of(rule.value, rulebook) if BAND in rule.dimensions else None,
        ranking=_ranking(rule, rulebook),
        supplied=_supplied([rule.value, limit.bounds, limit.only_where, limit.unless, limit.applies_when], rulebook),
    )


def _basis(rule: LimitRule, rulebook: Rulebook) -> dict[str, str]:
    limit = rule.limit
    # `applies_when` is left out unless it is given, so that limits recorded before there was one keep their digests.
    conditions = [limit.only_where, limit.unless, *filter(None, [limit.applies_when])]
    basis = {
        "the formula": [rule.value],
        "the conditions": conditions,
        "whether the board follows it": [bool(rule.declined)],
    }
    return _digests({**basis, **_behind([rule.value, conditions, limit.bounds], rulebook)})


def _behind(formulas: object, rulebook: Rulebook) -> dict[str, list[object]]:
    """Return all that decides the figures which these formulas read, each part under its name in a sentence."""
    policy = rulebook.policy
    basis: dict[str, list[object]] = defaultdict(list)
    for question, answer in rulebook.answers_read(formulas).items():
        basis[f"the profile's answer on {question.replace('_', ' ')}"].append(answer or "")
    for figure in rulebook.reads(formulas):
        measure = rulebook.measures.get(figure)
        if not measure:
            continue
        # By its bare name, so that a new edition changes only what it works out differently.
        basis[f"the measure '{figure.partition('/')[2].replace('_', ' ')}'"].append(measure.settings)
        method = method_of(rulebook, figure)
        if method is None:
            continue
        if method.reads_assumptions:
            basis["the assumptions"] = [policy.assumptions]
        classes = _classes_read(method, policy.classes)
        if classes:
            basis["the classes"].append(classes)
        leave_out = method.rows_left_out()
        if leave_out and leave_out.unless_any:
            profile = policy.institution.profile
            is_waived = any(is_among(profile.get(name, ""), answers) for name, answers in leave_out.unless_any.items())
            basis["which rows the institution's profile leaves out"].append(is_waived)
    return basis


def _classes_read(method: Method, classes: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    named = set(map(column_key, classes_in(method)))
    reads_all = "class" in map(column_key, method.grouped_by())
    return {column_key(name): words for name, words in classes.items() if reads_all or column_key(name) in named}


def _digests(basis: Mapping[str, object]) -> dict[str, str]:
    return {name: hashlib.sha256(fingerprint_text(part).encode()).hexdigest()[:16] for name, part in basis.items()}


def _bands_of(formulas: object, rulebook: Rulebook) -> str | None:
    """Return the id of the nearest measure by band, unless its bands are prescribed."""
    for measure_id, method in methods_behind(rulebook, formulas).items():
        if BAND in method.dimensions():
            return None if BAND in method.fixed_labels() else measure_id
    return None


def _ranking(rule: LimitRule, rulebook: Rulebook) -> Ranking | None:
    rankings = (method.ranking() for method in methods_behind(rulebook, rule.value).values())
    for dimension, count in filter(None, rankings):
        if dimension in rule.dimensions:
            own = [rule.value, rule.limit.bounds]
            formulas = formulas_in([own, [measure.settings for measure in _measures_behind(own, rulebook)]])
            tables = {
                part.dimension for formula in formulas for part in parts(formula.expression) if isinstance(part, Lookup)
            }
            is_uniform = dimension not in tables and all(BOUND_SIDES[word] == "upper" for word in rule.limit.bounds)
            return Ranking(dimension=dimension, count=count, is_uniform=is_uniform)
    return None
