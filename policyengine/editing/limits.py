"""The forms for the board's limits, its own controls, and the figures that they read."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from policyengine.authoring.wording import spoken
from policyengine.basics.dates import long_date
from policyengine.basics.problems import InputError
from policyengine.basics.text import capitalised, sentence
from policyengine.editing.bound_tables import leave_out_blank_rows, table_in, unlimited_rows, with_blank_rows
from policyengine.editing.drafts import Draft, as_list, part_at
from policyengine.editing.fields import (
    TICKED,
    Book,
    Entry,
    Field,
    Form,
    Group,
    Options,
    RefusedError,
    Section,
    Typed,
    choice,
    in_plain_words,
    put,
    ticks,
)
from policyengine.editing.splicing import Keys, leaves
from policyengine.governance.wording import formula_words, limit_words, warning_words
from policyengine.rules.formulas.parser import KEYWORDS
from policyengine.rules.language.controls import CONTROL_TITLES, Thresholds
from policyengine.rules.language.files import BOARD
from policyengine.rules.language.limits import BOUND_SIDES
from policyengine.rules.language.measures import DESCRIPTION
from policyengine.rules.rulebook import TOTAL_ASSETS, LimitRule, Rulebook
from policyengine.starter.policy import id_from
from policyengine.starter.usual_limits import LEVELS, NOT_LIMITS, Tree, UsualLimit, free_name, is_usual, usual_limits

NEW = "+"
_NEW_SHARE = f"{NEW}share"
BLANK_ROWS = "Clear a row for which the board sets no limit, and it is not checked."
_LEVEL_LABELS = {"at_most": "At most", "below": "Below", "at_least": "At least", "above": "Above", "warn_at": "Warn at"}
_RULE_SECTIONS = ("limits", "controls", "duties", "ratings")
_UNITS = (("money", "An amount"), ("ratio", "A percentage"), ("years", "A length of time"), ("number", "A number"))


def new_rule_name(draft: Draft, title: str) -> str:
    """Return an id for a new limit, control or duty, made from its title."""
    taken = {BOARD, *(name for section in _RULE_SECTIONS for name in draft.entries(section))}
    return free_name(id_from(title)[:40].strip("-") or "rule", taken)


def title_of(draft: Draft, section: str, name: str) -> str:
    """Return what readers call one of the policy's own rules or figures."""
    rules = (*draft.rulebook.limits, *draft.rulebook.controls) if draft.rulebook and section in _RULE_SECTIONS else ()
    title = next((rule.title for rule in rules if rule.id == f"{BOARD}/{name}"), draft.at(section, name, "title"))
    return title if title and isinstance(title, str) else capitalised(spoken(name))


# Limits and the board's controls


def _rule_entries(draft: Draft, section: str, heading: str = "") -> Iterator[Entry]:
    rulebook = draft.rulebook
    rules = {rule.id: rule for rule in getattr(rulebook, section, ())}
    for name in draft.entries(section):
        rule = rules.get(f"{BOARD}/{name}")
        details = tuple(_rule_details(rule, rulebook)) if rule and rulebook else ()
        yield Entry(name, title_of(draft, section, name), details, ((section, name),), heading)


def _rule_details(rule: LimitRule, rulebook: Rulebook) -> Iterator[str]:
    warning = warning_words(rule.limit, rulebook)
    yield sentence((limit_words(rule.limit, rulebook) or "no bound yet") + (f"; warns at {warning}" if warning else ""))
    for change in rule.limit.changes:
        if change.starts > rulebook.as_of and change.bounds:
            yield f"From {long_date(change.starts)}: {limit_words(change, rulebook)}."
    for original in (other for other in rulebook.limits if other.id == rule.tightens):
        yield f"The regulator's limit is {limit_words(original.limit, rulebook) or 'yet to begin'}."


def _level_fields(limit: Tree, words: tuple[str, ...], prefix: Keys = ()) -> Iterator[Field]:
    """Yield a field for each of these keys of a limit: for a table one for each row, and for a range two warnings."""
    sides = {side for word, side in BOUND_SIDES.items() if word in limit}
    for word in words:
        written, label = limit.get(word), _LEVEL_LABELS[word]
        if word == "warn_at" and (len(as_list(written)) == 2 or (not written and len(sides) == 2)):
            for place, side in enumerate(("low", "high")):
                yield Field((*prefix, word, place), f"Warn at, {side} side", kind="figure")
        elif isinstance(written, dict) and written:
            for path, _ in leaves(written):
                scope = ", ".join("any other" if row == "otherwise" else spoken(str(row)) for row in path[1::2])
                yield Field((*prefix, word, *path), f"{label}: {scope}", kind="figure")
        else:
            yield Field((*prefix, word), label, kind="figure")


def _bound_words(limit: Tree) -> tuple[str, str]:
    return "above" if "above" in limit else "at_least", "below" if "below" in limit else "at_most"


def _rule_form(draft: Draft, section: str, key: str) -> Form | None:
    if key != NEW and key not in draft.entries(section):
        return None
    is_limit, noun = section == "limits", section.removesuffix("s")
    limit = with_blank_rows(draft.entries(section, key))
    warning = ("warn_at",) if is_limit else ()
    title = Field(("title",), "Title", "As the board will read it.", is_required=key == NEW)
    hint = "Such as long_loans / total_assets. The figures that it can read are listed below."
    measured = [Field(("value",), "Formula", hint, "formula", is_required=not is_limit)]
    if is_limit and (key == NEW or "tightens" in limit) and draft.regulators:
        theirs = [(rule.lineage, rule.title) for rule in draft.regulators.limits if rule.owner != BOARD]
        options = [("", "None: it has a formula of its own"), *theirs]
        tightens = choice(("tightens",), "The regulator's limit that it tightens", options, limit.get("tightens"))
        measured = [tightens, *measured] if theirs or "tightens" in limit else measured
    units = "Give each its unit, such as 12%, 25bp, 3y or EUR 5,000,000. Leave blank what does not apply."
    has_rows = any(table_in(limit.get(word)) for word in BOUND_SIDES)
    if has_rows and (unlimited_rows(limit) or "only_where" not in limit):
        units = f"{units} {BLANK_ROWS}"

    def finish(tree: Tree, typed: Typed) -> None:
        edited = part_at(tree, (section, key))
        if (
            has_rows
            and edited
            and any(edited.get(word) != draft.at(section, key, word) for word in (*LEVELS, "changes"))
        ):
            leave_out_blank_rows(edited, limit)

    groups = [
        Group("", (title,)),
        Group("Bounds", tuple(_level_fields(limit, _bound_words(limit))), units, "row"),
        Group("", tuple(_level_fields(limit, warning)), layout="row"),
        Group("What is measured", tuple(measured), layout="column" if key == NEW else "fold"),
        *_later_bounds(limit, warning),
        Group("Conditions and notes", tuple(_finer_fields(draft, limit, is_limit=is_limit)), layout="fold"),
    ]
    rules = {rule.id: rule for rule in getattr(draft.rulebook, section, ())}
    rule = rules.get(f"{BOARD}/{key}")
    return Form(
        f"A new {noun}" if key == NEW else title_of(draft, section, key),
        (section, key),
        tuple(groups),
        lead=f"The figure is {formula_words(rule.value, draft.rulebook)}." if rule and draft.rulebook else "",
        place=(lambda typed: (section, new_rule_name(draft, typed["title"]))) if key == NEW else None,
        finish=finish,
        figures=figure_names(draft),
    )


def _share_form(draft: Draft, book: Book) -> Form:
    """Return the form for a limit on some categories' share of assets, which writes the figure and the formula."""
    categories = {category: category for side in book.values() for category in side}
    hint = "One on each line, as your book spells them."
    if not book:
        hint += " Once you have uploaded a period, they are offered here."
    groups = (
        Group("", (Field(("title",), "What these categories are called", "Such as Mortgages.", is_required=True),)),
        Group("Categories", tuple(ticks(("categories",), categories, None)), layout="ticks"),
        Group("", (Field(("more",), "Other categories" if book else "Categories", hint, "lines", shown=""),)),
        Group(
            "Their share of assets", tuple(_level_fields({}, ("at_least", "at_most", "warn_at"))), "Such as 45%.", "row"
        ),
    )

    def place(typed: Typed) -> Keys:
        return "limits", new_rule_name(draft, f"{typed['title']} share")

    def finish(tree: Tree, typed: Typed) -> None:
        chosen = add_lines(tree, (*place(typed), "categories"), typed["more"])
        if not chosen:
            raise RefusedError({"more": "tick or name at least one category"})
        figure, limit = _new_figure_name(draft, typed["title"]), part_at(tree, place(typed))
        del limit["categories"]
        limit |= {"title": f"{typed['title']} as a share of assets", "value": f"{figure} / {TOTAL_ASSETS}"}
        put(tree, ("measures", figure), {"title": typed["title"], "method": "balance", "where": {"category": chosen}})

    return Form("A limit on a share of assets", ("limits", _NEW_SHARE), groups, place=place, finish=finish)


def _later_bounds(limit: Tree, warning: tuple[str, ...]) -> Iterator[Group]:
    changes = [change if isinstance(change, dict) else {} for change in as_list(limit.get("changes"))]
    for place, change in enumerate([*changes, {}]):
        words = (*_bound_words(change or limit), *warning)
        start = Field(("changes", place, "from"), "From", "Such as 2028-01-01.", "figure")
        fields = (start, *_level_fields(change, words, ("changes", place)))
        if change:
            yield Group("Bounds that take over on a date", fields, "Clear every box to take this out.", "row")
        else:
            yield Group("Change the bounds from a later date", fields, layout="fold")


def _finer_fields(draft: Draft, limit: Tree, *, is_limit: bool) -> Iterator[Field]:
    if not unlimited_rows(limit):
        yield Field(("only_where",), "Check it only where", "A condition, such as total_assets > 0.", "formula")
    if is_limit:
        yield Field(("unless",), "Going beyond it is only a warning while", "A condition.", "formula")
    yield Field(("cite",), "Source", "Such as the paragraph of the board's policy.")
    yield Field(("note",), "Note", kind="lines")
    asked = {
        rule.requirement.any_of[0]: f"It counts as: {rule.title[:1].lower()}{rule.title[1:]}"
        for rule in getattr(draft.regulators, "requirements", ())
        if not NOT_LIMITS.intersection(rule.requirement.any_of)
    }
    yield from ticks(("covers",), asked, limit.get("covers")) if is_limit else ()


LIMITS = Section(
    "Limits",
    "The board's own limits. The regulator's apply as well, without being repeated here.",
    (("limits",),),
    lambda draft, book, key: _share_form(draft, book) if key == _NEW_SHARE else _rule_form(draft, "limits", key),
    lambda draft, book: _rule_entries(draft, "limits"),
    ((_NEW_SHARE, "Limit some categories' share of assets"), (NEW, "Write a limit of your own")),
    offers_categories=True,
)


def without_unread_figures(before: Draft, tree: Tree) -> Tree:
    """Return the tree without the figures that came from the catalogue with a limit that has now gone."""

    def words_in(policy: Tree) -> set[str]:
        return {word for _, text in leaves(policy) for word in re.findall(r"\w+", text)}

    tree = copy.deepcopy(tree)
    for name in words_in(before.tree) - words_in(tree):
        for section in ("facts", "measures"):
            if is_usual(section, before.at(section, name), before.regimes):
                put(tree, (section, name), None)
    return tree


# The catalogue of usual limits


@dataclass(frozen=True)
class Offer:
    """A usual limit with its fields: a tick, and its levels."""

    limit: UsualLimit
    tick: Field
    levels: tuple[Field, ...]
    remarks: tuple[str, ...]


def offers_to(draft: Draft) -> list[Offer]:
    """Return the usual limits that the draft lacks, first those that it needs. None while it has a fault."""
    if draft.rulebook is None:
        return []
    try:
        limits = usual_limits(draft.rulebook, draft.tree)
    except InputError:
        return []  # a regime of the institution's own has changed a figure that the catalogue reads
    offers = []
    for limit in limits:
        is_ticked = limit.meets or (limit.is_suggested and not draft.entries("limits"))
        tick = Field(("add", limit.name), limit.rule.title, limit.about, "tick", shown=TICKED if is_ticked else "")
        words = tuple(word for word in (*reversed(BOUND_SIDES), "warn_at") if word in (*limit.written, "warn_at"))
        levels = tuple(_level_fields(limit.written, words, (limit.name,)))
        offers.append(Offer(limit, tick, levels, tuple(_remarks(limit, draft.rulebook))))
    return sorted(offers, key=lambda offer: not offer.tick.shown)


def _remarks(limit: UsualLimit, rulebook: Rulebook) -> Iterator[str]:
    for original in (rule for rule in rulebook.limits if rule.id == limit.rule.tightens):
        yield f"The regulator's limit is {limit_words(original.limit, rulebook)}."
    if any(table_in(limit.written.get(word)) for word in BOUND_SIDES):
        yield BLANK_ROWS
    for fact in limit.facts.values():
        yield f"Each period must give: {fact['title']}."
    if limit.needs.contracts:
        yield "It needs a row for each contract; a gap schedule will not do."


def usual_values(offers: list[Offer]) -> dict[str, str]:
    """Return what each field of the offers shows before anything is typed."""
    written = {offer.limit.name: offer.limit.written for offer in offers}
    fields = [field for offer in offers for field in (offer.tick, *offer.levels)]
    return {field.name: field.text_of(part_at(written, field.path)) for field in fields}


def with_usual_limits(draft: Draft, offers: list[Offer], typed: Typed) -> Draft:
    """Return the draft with each ticked limit at its typed levels, or raise `RefusedError`."""
    tree, reasons, chosen = draft.tree, {}, [offer for offer in offers if typed[offer.tick.name]]
    for offer in chosen:
        levels: Tree = {}
        for field in offer.levels:
            try:
                put(levels, field.path[1:], field.setting_from(typed[field.name], None))
            except ValueError as error:
                reasons[field.name] = str(error)
        if not levels.keys() & BOUND_SIDES.keys():
            reasons.setdefault(offer.levels[0].name, "give this limit a bound, such as 5%, or take off its tick")
        tree = offer.limit.added_to(tree, {word: levels[word] for word in LEVELS if word in levels})
        try:
            leave_out_blank_rows(tree["limits"][offer.limit.name], offer.limit.written, (offer.limit.name,))
        except RefusedError as error:
            reasons = error.reasons | reasons
    after = draft.holding(tree)
    form = Form("", ("limits",), tuple(Group("", offer.levels) for offer in chosen))
    for fault in after.faults:
        at_fault = form.field_of(fault, form.base, typed)
        reasons.setdefault(at_fault.name if at_fault else "", in_plain_words(fault))
    if reasons:
        raise RefusedError(reasons)
    return after


# Controls on the data

_BUILT_IN = "*"
_THRESHOLD_LABELS = {
    "difference": "Largest difference",
    "lowest_equity": "Lowest equity, as a share of assets",
    "highest_equity": "Highest equity, as a share of assets",
    "total": "Largest move in assets or liabilities",
    "category": "Share from which a category may not vanish",
    "fact_multiple": "Multiple at which a figure is questioned",
    "matured": "Share that may have matured or reset",
    "payment": "Largest difference in a payment",
    "spike": "Largest spike between two neighbours",
    "end": "Largest jump at either end",
    "move": "Move that is never questioned",
}


def _control_entries(draft: Draft, book: Book) -> Iterator[Entry]:
    outcome = "no limit counts as met" if draft.at("on_failed_control") == "block" else "the report carries a caution"
    details = [f"While one fails, {outcome}."]
    details += ["The board has changed some of their thresholds."] if draft.at("control_thresholds") else []
    paths = (("on_failed_control",), ("control_thresholds",))
    yield Entry(_BUILT_IN, "The built-in controls", tuple(details), paths, can_be_removed=False)
    yield from _rule_entries(draft, "controls", "The board's own controls")


def _built_in_form(draft: Draft) -> Form:
    outcomes = [
        ("block", "No limit counts as met until the failure is fixed or accepted"),
        ("caution" if draft.at("on_failed_control") == "caution" else "", "The report only carries a caution"),
    ]
    outcome = choice(("on_failed_control",), "When a control fails", outcomes, None, kind="options")
    groups = [Group("", (outcome,))]
    for name, described in Thresholds.model_fields.items():
        control, fields = described.alias or name, []
        for key, default in getattr(Thresholds(), name):
            usual = f"{default:g}" if key.endswith("multiple") else f"{default * 100:g}%"
            label = _THRESHOLD_LABELS.get(key, capitalised(spoken(key)))
            fields.append(Field(("control_thresholds", control, key), label, f"If blank, {usual}.", "figure"))
        groups.append(Group(CONTROL_TITLES[control], tuple(fields), layout="row"))
    return Form("The built-in controls", (), tuple(groups), "Each period's data is tested before it is believed.")


CONTROLS = Section(
    "Controls",
    "Tests of each period's data. If one of the board's own fails, no limit counts as met.",
    (("controls",), ("control_thresholds",), ("on_failed_control",)),
    lambda draft, book, key: _built_in_form(draft) if key == _BUILT_IN else _rule_form(draft, "controls", key),
    _control_entries,
    ((NEW, "Add a control"),),
)


# Facts and measures


def figure_names(draft: Draft) -> Options:
    """Return the name and the title of each figure that one of the policy's formulas can read."""
    names = {TOTAL_ASSETS: "Total assets"}
    names |= {name: title_of(draft, part, name) for part in ("facts", "measures") for name in draft.entries(part)}
    for regime in draft.regimes:
        for name in (*regime.facts, *regime.measures, *regime.parameters):
            figure = name if name in regime.facts else f"{regime.id}/{name}"
            names.setdefault(name, draft.regulators.title_of(figure) if draft.regulators else name)
    return tuple(names.items())


def _new_figure_name(draft: Draft, title: str) -> str:
    stem = re.sub(r"^(?=\d)|^$", "figure_", id_from(title).replace("-", "_")[:40]).strip("_")
    return free_name(stem or "figure", {*dict(figure_names(draft)), *KEYWORDS}, "_")


def _figure_entries(draft: Draft, book: Book) -> Iterator[Entry]:
    for section, heading in (("facts", "Given with each period"), ("measures", "Worked out")):
        for name in draft.entries(section):
            details = (f"In a formula: {name}",)
            yield Entry(f"{section}/{name}", title_of(draft, section, name), details, ((section, name),), heading)


def _figure_form(draft: Draft, book: Book, key: str) -> Form | None:
    section, _, name = key.partition("/")
    is_new = name in (NEW, f"{NEW}total")
    if section not in ("facts", "measures") or not (is_new or name in draft.entries(section)):
        return None
    written = draft.entries(section, name)
    groups = [Group("", (Field(("title",), "Title", is_required=is_new),))]
    if section == "facts":
        groups.append(Group("", (choice(("unit",), "It is", _UNITS, written.get("unit")),)))
    elif name == NEW:
        groups.append(Group("", (Field(("formula",), "Formula", kind="formula", is_required=True),)))
    elif is_new or isinstance(draft.at(section, name, "where", "category"), list):
        categories = {category: category for side in book.values() for category in side}
        current = draft.at(section, name, "where", "category")
        groups.append(Group("Categories", tuple(ticks(("where", "category"), categories, current)), layout="ticks"))
        groups.append(Group("", (Field(("more",), "Other categories", "One on each line.", "lines", shown=""),)))
    else:
        groups += _setting_groups(written)

    def place(typed: Typed) -> Keys:
        return section, _new_figure_name(draft, typed["title"])

    def finish(tree: Tree, typed: Typed) -> None:
        if "more" in typed:
            path = place(typed) if is_new else (section, name)
            if not add_lines(tree, (*path, "where", "category"), typed["more"]):
                raise RefusedError({"more": "tick or name at least one category"})
            if is_new:
                put(tree, (*path, "method"), "balance")

    title = "A new figure" if is_new else title_of(draft, section, name)
    form = Form(title, (section, name), tuple(groups), place=place if is_new else None, finish=finish)
    return replace(form, figures=figure_names(draft)) if "formula" in written or key == f"measures/{NEW}" else form


def _setting_groups(measure: Tree) -> Iterator[Group]:
    """Yield a field for each setting that the measure has. Its scenarios are shown, and the rest folded away."""
    settings: dict[str, Any] = {key: part for key, part in measure.items() if key not in DESCRIPTION}
    if "formula" in settings:
        yield Group("", (Field(("formula",), "Formula", kind="formula"),))
        return
    if isinstance(settings.get("scenarios"), dict) and "table" not in settings["scenarios"]:
        moves = (Field(("scenarios", name), capitalised(spoken(name)), kind="figure") for name in settings["scenarios"])
        yield Group("Moves in rates", tuple(moves), "Such as 2% or -100bp. Clear one to take it out.", "row")
        del settings["scenarios"]
    fields = (Field((key,), capitalised(spoken(key)), kind="formula") for key in settings)
    yield Group("The method's settings", tuple(fields), "The manual describes each method.", "fold")


def add_lines(tree: Tree, path: Keys, text: str) -> list[str]:
    """Add each line of the text to the list at this path, and return the whole list."""
    held = as_list(part_at(tree, path))
    added = [line for line in dict.fromkeys(map(str.strip, text.splitlines())) if line and line not in held]
    if added:
        put(tree, path, [*held, *added])
    return [*held, *added]


FIGURES = Section(
    "Figures",
    "What the board's limits measure. A usual limit brings its own; add one here for a formula of yours.",
    (("facts",), ("measures",)),
    _figure_form,
    _figure_entries,
    (
        (f"measures/{NEW}total", "Add a total of categories"),
        (f"facts/{NEW}", "Add a figure that each period gives"),
        (f"measures/{NEW}", "Add a formula"),
    ),
    offers_categories=True,
)
