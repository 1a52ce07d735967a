"""Puts a rule file, and all that it inherits or names, into one outline."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from policyengine.authoring.locating import one_file
from policyengine.authoring.rule_file import FileUnderStudy, load_rule_file
from policyengine.authoring.showing.figures import measure_entries, period_entries, policy_entries
from policyengine.authoring.showing.outline import Entry, Outline
from policyengine.authoring.showing.rules import duty_entry, limit_entry, rating_entry, requirement_entry, step_entry
from policyengine.authoring.wording import whom
from policyengine.basics.dates import long_date
from policyengine.basics.text import in_words, sentence
from policyengine.rules.language.controls import CONTROL_TITLES
from policyengine.rules.language.files import RegimeFile
from policyengine.rules.rulebook import Rulebook, StepRule


def outline_of(name: str, as_of: date) -> Outline:
    """Raises `InputError` if the file has a fault."""
    return file_outline(load_rule_file(one_file(name)), as_of)


def file_outline(file: FileUnderStudy, as_of: date) -> Outline:
    """Return the outline of a file that is already loaded, or raise `InputError` if it has a fault."""
    rulebook, for_anyone = file.rulebook(as_of), file.regime is not None
    if file.regime:
        # The stand-in's profile must not hide a step that is for others.
        source = file.regime.tree.source
        steps = tuple(StepRule(file.owner, step, frozenset(), source) for step in file.regime.model.escalation)
        rulebook = replace(rulebook, steps=steps)
    return Outline(
        name=file.name,
        kind="regime" if for_anyone else "policy",
        title=file.title,
        as_of=as_of,
        about=tuple(_about_regime(file.regime.model) if file.regime else _about_policy(file, rulebook)),
        limits=tuple(limit_entry(rule, rulebook, for_anyone) for rule in rulebook.limits),
        ratings=tuple(rating_entry(rule, rulebook, for_anyone) for rule in rulebook.ratings),
        controls=() if for_anyone else tuple(_controls(file, rulebook)),
        requirements=tuple(requirement_entry(rule, rulebook, for_anyone) for rule in rulebook.requirements),
        duties=tuple(duty_entry(rule, rulebook, for_anyone) for rule in rulebook.duties),
        escalation=tuple(step_entry(rule, rulebook) for rule in rulebook.steps),
        period_data=tuple(period_entries(rulebook)),
        policy_data=tuple(policy_entries(file, rulebook)),
        measures=tuple(measure_entries(file, rulebook)),
        schedules=tuple(_schedules(rulebook)),
        forms=tuple(_forms(rulebook, for_anyone)),
        roles=tuple(_roles(rulebook)),
    )


def _about_regime(regime: RegimeFile) -> Iterator[str]:
    if source := [each for each in (regime.regulator, regime.publication) if each]:
        yield sentence(": ".join(source))
    if regime.in_force_from:
        yield f"In force from {long_date(regime.in_force_from)}."
    if regime.replaced_on:
        successor = f" by {regime.replaced_by}" if regime.replaced_by else ""
        but = f", but not where {whom(regime.still_governs)}" if regime.still_governs else ""
        yield f"Replaced on {long_date(regime.replaced_on)}{successor}{but}."
    if regime.extends:
        yield f"It extends {regime.extends}; what it inherits is written out below."
    if regime.tables:
        yield f"A file that extends it can replace these under `tables`: {in_words(regime.tables)}."
    yield from map(sentence, (*regime.notes, *regime.corrections))


def _about_policy(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[str]:
    policy = file.policy.model
    yield f"For {policy.institution.name}, in {policy.institution.currency}, as of {long_date(rulebook.as_of)}."
    if approval := policy.approved:
        review = f", for review by {long_date(approval.review_by)}" if approval.review_by else ""
        yield f"Approved by {rulebook.role_name(approval.by)} on {long_date(approval.on)}{review}."
    regimes = in_words(f"{regime.title} ({regime.id})" for regime in rulebook.regimes)
    yield f"Under {regimes or 'no regime'}."
    for name, member in policy.members.items():
        where = f"whose policy is {member}" if isinstance(member, str) else f"'{member.institution}' in the ledger"
        yield f"It has the member {name}, {where}."
    yield from map(sentence, rulebook.notes)


def _controls(file: FileUnderStudy, rulebook: Rulebook) -> Iterator[Entry]:
    for rule in rulebook.controls:
        yield limit_entry(rule, rulebook, for_anyone=False, is_control=True)
    blocks = rulebook.policy.on_failed_control == "block"
    outcome = "no limit counts as met" if blocks else "the result has a caution"
    yield Entry(title="The built-in controls", text=(f"If one fails, the verdict is provisional and {outcome}.",))
    for name, thresholds in file.policy.tree.get("control_thresholds", {}).items():
        settings = {str(key): str(threshold) for key, threshold in thresholds.items()}
        yield Entry(id=name, title=CONTROL_TITLES[name], text=("The policy sets its thresholds.",), settings=settings)


def _schedules(rulebook: Rulebook) -> Iterator[Entry]:
    for schedule_id, schedule in rulebook.schedules.items():
        rows = "; ".join(map(rulebook.title_of, schedule.measures))
        across = f", with a column for each {schedule.across}" if schedule.across else ""
        yield Entry(id=schedule_id, title=schedule.title, text=(f"A table{across}: {rows}.",), cite=schedule.cite)


def _forms(rulebook: Rulebook, for_anyone: bool) -> Iterator[Entry]:
    for rule in rulebook.forms:
        form = rule.form
        seen = "was" if form.layout_seen else "was not"
        text = [f"Money is in {form.scale}, rounded {form.rounding}. Its layout {seen} seen in a primary text."]
        if form.applies_to and (for_anyone or rule.exemption):
            text.append(f"Only where {whom(form.applies_to)}.")
        if form.applies_when:
            text.append(f"Only when {form.applies_when}.")
        cells: dict[str, dict[str, str]] = {}
        for table in form.tables:
            for row_code, column_code, formula in table.cells():
                row = table.rows[row_code]
                cells.setdefault(f"{row_code} {row.title or f'Each {row.for_each}'}", {})[column_code] = formula.text
        text += [sentence(form.note)] if form.note else []
        yield Entry(id=rule.id, title=form.title, text=tuple(text), settings=cells, cite=form.cite)


def _roles(rulebook: Rulebook) -> Iterator[Entry]:
    for name, role in rulebook.roles.items():
        text = [role.email, "An authority outside the institution." if role.outside else None]
        yield Entry(id=name, title=role.name, text=tuple(filter(None, text)))
