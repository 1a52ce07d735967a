"""The forms for the institution and its regulator, and a new policy made from the first answers."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from policyengine.authoring.rule_file import regime_under_study
from policyengine.authoring.wording import spoken
from policyengine.basics.dates import long_date
from policyengine.basics.text import counted, in_words, sentence
from policyengine.editing.drafts import Draft, as_list, part_at
from policyengine.editing.fields import (
    Book,
    Field,
    Form,
    Group,
    Layout,
    RefusedError,
    Section,
    Typed,
    choice,
    put,
    ticks,
)
from policyengine.governance.wording import limit_words
from policyengine.rules.formulas.expressions import Lookup
from policyengine.rules.formulas.formula import Formula
from policyengine.rules.language.files import BOARD, RegimeFile
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.loading import load_regime
from policyengine.starter.policy import FIRST_STEPS, roles_to_name
from policyengine.starter.usual_limits import Tree
from policyengine.starter.wording import yaml_text

NO_REGULATOR = "none"


@dataclass(frozen=True)
class RegimeChoice:
    name: str
    """As a policy names it: a family, which follows new editions, or one edition."""
    title: str
    line: str
    is_current: bool


@cache
def regime_choices(day: date) -> tuple[RegimeChoice, ...]:
    """Return every shipped edition, described in a line. The one in force in each family stands for the family."""
    choices: list[RegimeChoice] = []
    for regime in (load_regime(name).model for name in shipped_editions()):
        has_begun, has_ended = (regime.in_force_from or day) <= day, (regime.replaced_on or date.max) <= day
        name = regime.family if regime.family and has_begun and not has_ended else regime.id
        if name in (choice.name for choice in choices):
            name = regime.id
        choices.append(RegimeChoice(name, regime.title, " ".join(_described(regime, day)), not has_ended))
    return tuple(sorted(choices, key=lambda choice: (not choice.is_current, choice.title)))


def _described(regime: RegimeFile, day: date) -> Iterator[str]:
    if regime.regulator:
        yield sentence(regime.regulator)
    rulebook = regime_under_study(load_regime(regime.id)).rulebook(day)
    for rule in rulebook.limits[:1]:
        others = f", and {counted(len(rulebook.limits) - 1, 'more limit')}" if rulebook.limits[1:] else ""
        yield f"{rule.title}: {limit_words(rule.limit, rulebook)}{others}."
    if not rulebook.limits and (titles := [rule.title for rule in rulebook.ratings[-1:]]):
        yield sentence(f"It gives a rating: {in_words(titles)}")
    elif not rulebook.limits:
        yield "It leaves the limits to the board."
    if regime.replaced_on and regime.replaced_on <= day:
        yield f"Replaced on {long_date(regime.replaced_on)}."
    elif regime.in_force_from and regime.in_force_from > day:
        yield f"In force from {long_date(regime.in_force_from)}."


@cache
def _countries() -> tuple[tuple[str, str], ...]:
    from holidays.registry import COUNTRIES  # slow to import

    names = {codes[1]: name.replace("_", " ").title() for name, codes in COUNTRIES.items()}
    small = {code: " ".join(_small(word) for word in name.split()) for code, name in names.items()}
    return tuple(sorted(small.items(), key=lambda country: country[1]))


def _small(word: str) -> str:
    return word.lower() if word in ("And", "Of", "The") else word


def _institution_form(draft: Draft, book: Book, key: str) -> Form:
    place = draft.at("institution", "country")
    country, _, region = (place if isinstance(place, str) else "").upper().partition("-")
    months = [(month, month) for month in calendar.month_name[1:]]
    year_end = draft.at("institution", "year_end")
    if not year_end:
        months[-1] = ("", months[-1][1])
    countries = [("", "Not given"), *_countries()]
    where = choice(
        ("institution", "country"), "Country", countries, country, shown=country, hint="For public holidays."
    )
    within = Field(
        ("institution", "country", "region"),
        "Region",
        "Optional: the code of a state or province.",
        "figure",
        shown=region,
    )
    currency = Field(
        ("institution", "currency"), "Currency", "Of every result, such as EUR.", "figure", is_required=True
    )
    month = choice(("institution", "year_end"), "Year end", months, year_end, hint="It fixes the quarter-ends.")
    groups = [
        Group("", (Field(("institution", "name"), "Name of the institution", is_required=True),)),
        Group("", (currency, month), layout="row"),
        Group("", (where, within), layout="row"),
    ]
    if key != NEW_POLICY:
        groups.append(Group("", (Field(("title",), "Title of the policy", "Optional."),)))

    def finish(tree: Tree, typed: Typed) -> None:
        if typed[within.name] and not typed[where.name]:
            raise RefusedError({where.name: "a region needs its country; choose one, or clear the region"})
        if (typed[where.name], typed[within.name]) != (country, region):
            put(tree, where.path, "-".join(filter(None, [typed[where.name], typed[within.name].upper()])) or None)

    return Form("Institution", (), tuple(groups), finish=finish)


INSTITUTION = Section("Institution", "", (("institution",), ("title",)), _institution_form)


# The regulator


def _question_groups(draft: Draft, *, must_answer: bool) -> list[Group]:
    """Return the fields for what the regimes ask: their questions, and the figures that they leave to the board."""
    questions = {name: question for regime in draft.regimes for name, question in regime.profile.items()}
    groups = []
    for name, question in questions.items():
        current = draft.at("institution", "profile", name)
        # The answer that holds when none is given is sent as none, so that an untouched form changes nothing.
        answers = [
            ("" if answer == question.default and not current else answer, question.answer_wording(answer))
            for answer in question.one_of
        ]
        more = {"kind": "options", "hint": question.cite or "", "is_required": must_answer and question.default is None}
        field = choice(("institution", "profile", name), question.wording(name), answers, current, **more)
        groups.append(Group("", (field,)))
    parameters = []
    for regime in draft.regimes:
        for name, parameter in regime.parameters.items():
            key = next((key for key in draft.entries("parameters") if key.rpartition("/")[2] == name), name)
            hint = " ".join(filter(None, [parameter.note, _default_words(parameter.default)]))
            parameters.append(Field(("parameters", key), parameter.title or name, hint, "figure"))
    layout: Layout = "fold" if groups and not draft.entries("parameters") else "column"
    return [*groups, Group("Figures that the rules leave to you", tuple(parameters), layout=layout)]


def _default_words(default: Formula) -> str:
    table = default.expression
    if not (isinstance(table, Lookup) and table.entries):
        return f"If blank, {default}."
    example = f"{{{table.dimension}: {{{table.entries[0][0]}: …, otherwise: …}}}}"
    return f"If blank, {spoken(default.text)}. Type yours as a table: {example}."


def questions_form(draft: Draft) -> Form:
    """Return the form that set-up shows once the regulator is chosen."""
    lead = "Your answers decide which of the regulator's rules apply to you."

    def finish(tree: Tree, typed: Typed) -> None:
        """The board adopts the answers that were left as offered too, so they are written down."""
        for name, question in (pair for regime in draft.regimes for pair in regime.profile.items()):
            path = ("institution", "profile", name)
            put(tree, path, part_at(tree, path) or question.default)

    return Form(
        "What your regulator asks",
        (),
        tuple(_question_groups(draft, must_answer=True)),
        lead,
        finish=finish,
        may_unsettle=True,
    )


def _decline_fields(draft: Draft) -> Iterator[Field]:
    rulebook = draft.regulators
    for rule in (*rulebook.limits, *rulebook.requirements) if rulebook else ():
        if rule.owner != BOARD and rule.force == "recommendation":
            names = (rule.id, rule.lineage, rule.name)
            key = next((key for key in draft.entries("declines") if key in names), rule.lineage)
            yield Field(("declines", key), rule.title)


def _regulator_form(draft: Draft, book: Book, key: str) -> Form:
    choices = {choice.name: choice for choice in regime_choices(draft.day)}
    regimes = tuple(
        replace(tick, hint=choices[tick.member].line) if tick.member in choices else tick
        for tick in ticks(("regimes",), {name: choice.title for name, choice in choices.items()}, draft.at("regimes"))
    )
    groups = _question_groups(draft, must_answer=False)
    declines = {field.path[1]: field for field in _decline_fields(draft)}
    # Whatever the policy says under an earlier regulator stays in sight, so that it can be cleared.
    asked = {field.path for group in groups for field in group.fields} | {field.path for field in declines.values()}
    parts = (("institution", "profile"), ("parameters",), ("declines",))
    others = [(*part, name) for part in parts for name in draft.entries(*part) if (*part, name) not in asked]
    groups.append(Group("Other answers in the policy", tuple(Field(path, path[-1]) for path in others)))
    hint = "Give the board's reason beside each that it does not follow."
    groups.append(Group("Decline a recommendation", tuple(declines.values()), hint, "fold"))
    groups.append(Group("Change whose rules apply", regimes, "Save, and their questions are shown.", "fold"))

    def finish(tree: Tree, typed: Typed) -> None:
        tree.setdefault("regimes", [])

    titles = in_words(regime.title for regime in draft.regimes) or in_words(map(str, as_list(draft.at("regimes"))))
    lead = f"The policy is under {titles}." if titles else "Only the board's own limits apply."
    return Form("Regulator", (), tuple(groups), lead, finish=finish, may_unsettle=True)


REGULATOR = Section(
    "Regulator", "", (("regimes",), ("institution", "profile"), ("parameters",), ("declines",)), _regulator_form
)


# A new policy

NEW_POLICY = "new"


def _bare_draft(institution_id: str, regimes: list[str], day: date) -> Draft:
    tree = {"format": "1", "institution": {"id": institution_id}, "regimes": regimes, "on_failed_control": "block"}
    return Draft({"policy.yaml": yaml_text(tree).encode()}, day)


def first_form(day: date) -> Form:
    """Return the fields about the institution that set-up begins with."""
    return _institution_form(_bare_draft("new", [], day), {}, NEW_POLICY)


def new_draft(institution_id: str, regime: str, typed: Typed, day: date) -> Draft:
    """Return a policy with the usual roles and steps, and no limit yet. Raises `RefusedError` for any bad answer."""
    reasons = {}
    if regime not in (NO_REGULATOR, *(choice.name for choice in regime_choices(day))):
        reasons["regime"], regime = "choose whose rules apply", NO_REGULATOR
    bare = _bare_draft(institution_id, [] if regime == NO_REGULATOR else [regime], day)
    try:
        draft = first_form(day).applied(bare, typed)
    except RefusedError as error:
        raise RefusedError(error.reasons | reasons) from None
    if reasons or draft.rulebook is None:
        raise RefusedError(reasons or {"": "; ".join(fault.message for fault in draft.faults)})
    outside = {role: {"outside": "true"} for role, entry in draft.rulebook.roles.items() if entry.outside}
    roles = {role: {"name": name} | outside.get(role, {}) for role, name in roles_to_name(draft.rulebook).items()}
    title = f"{draft.rulebook.policy.institution.name} interest rate risk policy"
    tree: Tree = {"format": "1", "title": title} | draft.tree | {"roles": roles, "escalation": FIRST_STEPS}
    tree["institution"] = tree["institution"] | {"currency": draft.rulebook.policy.institution.currency}
    return Draft({"policy.yaml": yaml_text(tree).encode()}, day)
