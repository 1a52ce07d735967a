"""What a proposed version of the policy would do to the findings of the latest check."""

from policyengine.compliance.changes import parts_changed, with_changes
from policyengine.compliance.identity import finding_key
from policyengine.compliance.rule_terms import terms_of
from policyengine.evaluation.policy_versions import PolicyChange
from policyengine.evaluation.result import Finding, Result
from policyengine.evaluation.status import Status
from policyengine.evaluation.verdicts import is_within
from policyengine.governance.changes import in_order
from policyengine.governance.versions import FindingEffect, TrialCheck
from policyengine.rules.formulas.expressions import Constant
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.rulebook import LimitRule, Rulebook

_MOST_EFFECTS = 100


def trial_of(recorded: Result, tried: Result, note: str | None = None) -> TrialCheck:
    """Return each finding whose status, figure or limit differs between a check and its trial."""
    old, new = (
        {finding_key(finding.lineage, finding.scope): finding for finding in result.findings}
        for result in (recorded, tried)
    )
    effects = []
    for key, finding in (old | new).items():
        before, after = old.get(key), new.get(key)
        effect = FindingEffect(
            rule=finding.rule,
            title=finding.heading,
            before=before.status if before else None,
            after=after.status if after else None,
            figure_before=_figure(before, recorded.currency),
            figure_after=_figure(after, tried.currency),
        )
        if (effect.before, effect.figure_before) != (effect.after, effect.figure_after):
            effects.append(effect)
    effects.sort(key=lambda effect: (effect.before == effect.after, "breach" not in (effect.before, effect.after)))
    more = max(len(effects) - _MOST_EFFECTS, 0)
    return TrialCheck(as_of=recorded.as_of, effects=tuple(effects[:_MOST_EFFECTS]), more=more, note=note)


def _figure(finding: Finding | None, currency: str) -> str | None:
    if finding is None or finding.value is None:
        return None
    limit = finding.shown_limit(currency)
    return finding.shown(finding.value, currency) + (f", against {limit}" if limit else "")


# Without the check's files, its recorded figures can still be held against new bounds.


def from_recorded_figures(recorded: Result, rulebook: Rulebook) -> TrialCheck:
    """Return the effects of dropped limits and of bounds that are plain figures. The note says that this is all."""
    note = (
        "The ledger does not have that check's files, so only its recorded figures were held against the new bounds. "
        "The effect of a new limit, measure or assumption is not shown."
    )
    return trial_of(recorded, _rejudged(recorded, rulebook), note)


def changes_from_terms(recorded: Result, rulebook: Rulebook) -> list[PolicyChange]:
    """Return how these limits differ from those of a check whose policy file the ledger does not have."""
    compared = with_changes(_rejudged(recorded, rulebook), {"the latest check": recorded})
    return in_order(
        PolicyChange(topic="limit", **change.model_dump(include={"change", "title", "before", "after", "rule"}))
        for change in compared.limit_changes
    )


def _rejudged(recorded: Result, rulebook: Rulebook) -> Result:
    terms, rules = terms_of(rulebook), {rule.lineage: rule for rule in rulebook.limits}
    findings = []
    for finding in recorded.findings:
        old, new = recorded.terms.by_lineage.get(finding.lineage), terms.by_lineage.get(finding.lineage)
        if old and new and old.levels != new.levels and not parts_changed(old, new) and finding.lineage in rules:
            findings.append(_against(finding, rules[finding.lineage], recorded.currency))
        elif new:
            findings.append(finding)
    return recorded.model_copy(update={"findings": tuple(findings), "terms": terms})


def _against(finding: Finding, rule: LimitRule, currency: str) -> Finding:
    def plain(formula: Formula) -> float | None:
        figure = formula.expression
        if isinstance(figure, Constant) and figure.quantity.currency in (None, currency):
            return figure.quantity.value
        return None

    limit, value = rule.limit, finding.value
    bounds = {word: plain(formula) for word, formula in limit.bounds.items()}
    warnings = {side: plain(formula) for side, formula in limit.warning_levels.items()}
    is_conditional = limit.unless or rule.declined or rule.exemption or finding.status == "not_evaluated"
    if value is None or is_conditional or None in (*bounds.values(), *warnings.values()):
        return finding.model_copy(update={"status": "not_evaluated", "value": None})
    status: Status = "within"
    if not all(is_within(word, value, bound or 0.0) for word, bound in bounds.items()):
        status = "breach"
    elif not all(is_within("below" if side == "upper" else "above", value, at or 0.0) for side, at in warnings.items()):
        status = "warning"
    return finding.model_copy(update={"status": status, **{str(word): bounds.get(word) for word in BOUND_SIDES}})
