"""What the compiler lets pass, and a reviewer would not."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches

from policyengine.authoring.linting.adapting import adapting_remarks
from policyengine.authoring.linting.currencies import currencies_in_settings
from policyengine.authoring.linting.labels import label_remarks
from policyengine.authoring.linting.levels import level_remarks
from policyengine.authoring.linting.members import member_remarks
from policyengine.authoring.linting.ratings import dataset_remarks, question_remarks, rating_remarks
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.linting.shocks import scenario_remarks, shock_size_remarks
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.authoring.tracing import limits_by_figure
from policyengine.basics.problems import Source, suggestion
from policyengine.basics.text import in_words, match_key
from policyengine.metrics.rows.filters import classes_in
from policyengine.rules.compiling.editions import standing
from policyengine.rules.rulebook import TOTAL_ASSETS, Rulebook


def file_remarks(file: FileUnderStudy, today: date) -> Iterator[Remark]:
    """Those that hold even of a file that does not compile."""
    yield from adapting_remarks(file)
    yield from shock_size_remarks(file.loaded.tree)
    yield from currencies_in_settings(file)
    yield from _undefined_roles(file)
    yield from _uncited_steps(file) if file.regime else _review(file, today)


def rulebook_remarks(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    if not rulebook.checks_something:
        message = "there is no limit to check; add one under `limits`"
        yield remark("warning" if file.regime else "error", file.loaded.source(), message)
    yield from _unread_figures(file, rulebook)
    yield from _forms_left_out(file, rulebook)
    yield from _undefined_classes(file, rulebook)
    yield from label_remarks(file, rulebook)
    yield from level_remarks(file, rulebook)
    yield from rating_remarks(file, rulebook)
    yield from dataset_remarks(file, rulebook)
    yield from question_remarks(file, rulebook)
    yield from scenario_remarks(file, rulebook)
    if not file.regime:
        yield from _unmet_requirements(file, rulebook)
        yield from member_remarks(file, rulebook)


def replaced_editions(file: FileUnderStudy, today: date) -> Iterator[Remark]:
    for named in () if file.regime else file.policy.regimes:
        regime = named.editions[0].model
        if named.family or (regime.in_force_from or today) > today:
            continue
        if why := standing(regime, file.policy.model.institution.profile, today):
            remedy = f" To follow each edition, name the family '{regime.family}'." if regime.family else ""
            yield remark("warning", named.source, why + remedy)


def _named_roles(file: FileUnderStudy) -> Iterator[tuple[str, Source]]:
    loaded = file.loaded
    for index, step in enumerate(loaded.model.escalation):
        yield from ((role, loaded.source("escalation", index, "notify")) for role in step.notify)
        if step.action:
            yield step.action.owner, loaded.source("escalation", index, "action", "owner")
    for name, duty in loaded.model.duties.items():
        if duty.owner:
            yield duty.owner, loaded.source("duties", name, "owner")
    if approval := file.policy.model.approved:
        yield approval.by, loaded.source("approved", "by")


def _undefined_roles(file: FileUnderStudy) -> Iterator[Remark]:
    trees = [file.policy.tree, *(edition.tree for named in file.policy.regimes for edition in named.editions)]
    # From the trees, so that a role with a fault of its own is not also called undefined.
    defined = [role for tree in trees if isinstance(tree.get("roles"), dict) for role in tree["roles"]]
    for role, source in _named_roles(file):
        if role not in defined:
            remedy = suggestion(role, get_close_matches(role.casefold(), defined)) or "; add it under `roles`"
            # A policy can still define a regime's role; nothing comes after a policy.
            yield remark("warning" if file.regime else "error", source, f"the role '{role}' is not defined{remedy}")


def _uncited_steps(file: FileUnderStudy) -> Iterator[Remark]:
    for index, step in enumerate(file.loaded.model.escalation):
        if not step.cite:
            message = "this step has no citation; add `cite` with the publication and paragraph"
            yield remark("warning", file.loaded.source("escalation", index), message)


def _review(file: FileUnderStudy, today: date) -> Iterator[Remark]:
    approval, source = file.policy.model.approved, file.policy.source("approved", "review_by")
    if approval is None or approval.review_by is None:
        return
    if approval.review_by < approval.on:
        yield remark("error", source, f"the review is due before the approval of {approval.on}; correct one date")
    elif approval.review_by < today:
        message = f"the policy was due for review by {approval.review_by}; record the new approval under `approved`"
        yield remark("warning", source, message)


def _unread_figures(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    read = {figure_id for meanings in rulebook.meanings.values() for figure_id in meanings.values()}
    read |= {figure_id for schedule in rulebook.schedules.values() for figure_id in schedule.measures}
    read |= {figure_id for form in rulebook.forms for words in form.meanings.values() for figure_id in words.values()}
    declared = [("facts", name, name) for name in file.loaded.model.facts if name != TOTAL_ASSETS]
    if file.regime:
        declared += [("parameters", name, f"{file.owner}/{name}") for name in file.regime.model.parameters]
    for section, name, figure_id in declared:
        if figure_id not in read:
            message = f"no formula or schedule reads '{name}'; use it or remove it"
            yield remark("warning", file.loaded.source(section, name), message)


def _forms_left_out(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    fitting = {rule.id for rule in rulebook.forms}
    for name in file.loaded.model.forms:
        if f"{file.owner}/{name}" not in fitting:
            message = f"the inherited form '{name}' no longer fits the measures; amend it, or name it under `drops`"
            yield remark("warning", file.loaded.source("extends"), message)


def _undefined_classes(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    defined = file.regime.model.classes if file.regime else rulebook.policy.classes
    limits = limits_by_figure(rulebook)
    applying = {rule.id for rule in rulebook.rules if not rule.exemption}
    for measure in rulebook.measures.values():
        is_own = measure.id.startswith(f"{file.owner}/")
        for name in classes_in(measure.settings):
            if match_key(name) in map(match_key, defined):
                continue
            if is_own:
                remedy = suggestion(name, defined) or "; add it under `classes`"
                message = f"the class '{name}' is not defined{remedy}"
                yield remark("warning" if file.regime else "error", measure.source, message)
            elif resting := [rule for rule in limits.get(measure.id, ()) if rule in applying]:
                message = f"the class '{name}' is read by {in_words(resting)}; list its categories under `classes`"
                yield remark("warning", _section(file, "classes"), message)


def _unmet_requirements(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Remark]:
    for rule in rulebook.requirements:
        if not (rule.met_by or rule.exemption or rule.declined):
            kinds = in_words(rule.requirement.any_of, "or")
            message = (
                f"{rule.id} is not met ({rule.title}; {rule.cite}); the policy needs something that covers {kinds}"
            )
            message += " in any period when it applies" if rule.is_conditional else ""
            is_certain = not (rule.is_conditional or rule.open_questions)
            yield remark(
                "error" if rule.force == "binding" and is_certain else "warning", _section(file, "limits"), message
            )


def _section(file: FileUnderStudy, name: str) -> Source:
    """Where a policy lacks something, or failing that where it names the regime that wants it."""
    return file.policy.source(name if name in file.policy.tree else "regimes")
