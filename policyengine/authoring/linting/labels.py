"""Labels in formulas that can never match, and tables that leave a currency with no figure."""

from collections.abc import Iterator

from policyengine.authoring.linting.currencies import currencies_in_formulas
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.bands import NON_INTEREST
from policyengine.basics.problems import suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.metrics.method import methods_among, methods_behind
from policyengine.rules.formulas.expressions import Lookup, Operation, Pick, parts
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.language.measures import FormulaMeasure
from policyengine.rules.rulebook import LimitRule, RatingRule, Rulebook


def label_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    own: list[object] = [
        measure.settings for measure in rulebook.measures.values() if measure.id.startswith(f"{file.owner}/")
    ]
    limits = [rule.limit for rule in (*rulebook.limits, *rulebook.controls) if rule.owner == file.owner]
    others = [rule.formulas for rule in (*rulebook.requirements, *rulebook.duties) if rule.owner == file.owner]
    own += [rule.rating for rule in rulebook.ratings if rule.owner == file.owner]
    for holder in (*own, *others, *limits):
        yield from _unknown_scenarios(holder, rulebook)
    scoped: list[LimitRule | RatingRule] = [*rulebook.limits, *rulebook.ratings, *rulebook.controls]
    for rule in (rule for rule in scoped if rule.owner == file.owner):
        yield from _tables_that_do_not_fit(rule, rulebook)
    yield from currencies_in_formulas([own, limits, file.policy.model.parameters])
    # A board knows which currencies it deals in. A regulator cannot.
    for formula in formulas_in(limits) if file.regime else ():
        for part in parts(formula.expression):
            if isinstance(part, Lookup) and part.dimension == "currency" and part.otherwise is None:
                message = "in a currency that this table does not list, the limit cannot be evaluated; add `otherwise`"
                yield remark("warning", formula.source, message)


def _tables_that_do_not_fit(rule: LimitRule | RatingRule, rulebook: Rulebook) -> Iterator[Remark]:
    """Yield a remark for each table behind a rule that names a band which no measure has, or lacks one of theirs."""
    behind = [rulebook.measures[name].settings for name in rulebook.reads(rule.formulas) if name in rulebook.measures]
    formulas = [*rule.formulas, *(settings.formula for settings in behind if isinstance(settings, FormulaMeasure))]
    methods = methods_behind(rulebook, rule.formulas).values()
    pieces = [(formula, part) for formula in formulas for part in parts(formula.expression)]
    only_where = (rule.limit if isinstance(rule, LimitRule) else rule.rating).only_where
    may_skip_labels = only_where or any(
        isinstance(part, Pick) or (isinstance(part, Operation) and part.operator in ("if", "otherwise"))
        for _, part in pieces
    )
    for formula, table in ((formula, part) for formula, part in pieces if isinstance(part, Lookup)):
        fixed = [
            method.fixed_labels().get(table.dimension) for method in methods if table.dimension in method.dimensions()
        ]
        if not fixed or not all(fixed):
            continue
        known = {match_key(label): label for labels in fixed for label in labels or ()}
        known |= {match_key(NON_INTEREST.label): NON_INTEREST.label} if table.dimension == "band" else {}
        listed = {match_key(label): label for label, _ in table.entries}
        unknown = [label for key, label in listed.items() if key not in known]
        lacking = [f"'{label}'" for key, label in known.items() if key not in listed]
        if unknown and table.dimension != "scenario":  # a scenario's name is checked with those that are picked
            message = f"there is no {table.dimension} '{unknown[0]}'{suggestion(unknown[0], known.values())}"
            yield remark("error" if table.otherwise or lacking else "warning", formula.source, message)
        elif lacking and not (unknown or table.otherwise or may_skip_labels):
            message = (
                f"the table has no entry for the {table.dimension} {in_words(lacking, 'or')}, which then has no figure"
            )
            yield remark("warning", formula.source, f"{message}; add one, or `otherwise`")


def _unknown_scenarios(holder: object, rulebook: Rulebook) -> Iterator[Remark]:
    # A method's own tables are often shared with others that have more scenarios.
    if any(holder is method for method in methods_among(rulebook).values()):
        return
    methods = methods_behind(rulebook, holder).values()
    known = dict.fromkeys(label for method in methods for label in method.fixed_labels().get("scenario", ()))
    for formula, label in _scenario_labels(holder) if known else ():
        if match_key(label) not in map(match_key, known):
            yield remark("error", formula.source, f"there is no scenario '{label}'{suggestion(label, known)}")


def _scenario_labels(holder: object) -> Iterator[tuple[Formula, str]]:
    for formula in formulas_in(holder):
        for part in parts(formula.expression):
            if isinstance(part, Pick | Lookup) and part.dimension == "scenario":
                labels = [part.label] if isinstance(part, Pick) else [label for label, _ in part.entries]
                yield from ((formula, label) for label in labels)
