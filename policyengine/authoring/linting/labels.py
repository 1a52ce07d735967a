"""Labels in formulas that can never match, and tables that leave a currency with no figure."""

from collections.abc import Iterator

from policyengine.authoring.linting.currencies import currencies_in_formulas
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.problems import suggestion
from policyengine.basics.text import match_key
from policyengine.metrics.method import methods_among, methods_behind
from policyengine.rules.formulas.expressions import Lookup, Pick, parts
from policyengine.rules.formulas.formula import Formula, formulas_in
from policyengine.rules.rulebook import Rulebook


def label_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    own: list[object] = [
        measure.settings for measure in rulebook.measures.values() if measure.id.startswith(f"{file.owner}/")
    ]
    limits = [rule.limit for rule in (*rulebook.limits, *rulebook.controls) if rule.owner == file.owner]
    others = [rule.formulas for rule in (*rulebook.requirements, *rulebook.duties) if rule.owner == file.owner]
    own += [rule.rating for rule in rulebook.ratings if rule.owner == file.owner]
    for holder in (*own, *others, *limits):
        yield from _unknown_scenarios(holder, rulebook)
    yield from currencies_in_formulas([own, limits, file.policy.model.parameters])
    # A board knows which currencies it deals in. A regulator cannot.
    for formula in formulas_in(limits) if file.regime else ():
        for part in parts(formula.expression):
            if isinstance(part, Lookup) and part.dimension == "currency" and part.otherwise is None:
                message = "in a currency that this table does not list, the limit cannot be evaluated; add `otherwise`"
                yield remark("warning", formula.source, message)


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
