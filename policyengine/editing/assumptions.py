"""The forms for what the policy says of the book's categories: how customers behave, and the classes."""

from collections.abc import Iterator

from policyengine.authoring.needs import needs_of_everything
from policyengine.authoring.wording import spoken, written
from policyengine.basics.text import capitalised, in_words, match_key, sentence
from policyengine.editing.drafts import Draft, as_list, part_at
from policyengine.editing.fields import (
    TICKED,
    Book,
    Entry,
    Field,
    Form,
    Group,
    RefusedError,
    Section,
    Typed,
    choice,
    put,
    ticks,
)
from policyengine.editing.limits import NEW, add_lines
from policyengine.editing.splicing import Keys
from policyengine.governance.wording import ASSUMPTIONS, assumption_words, with_years
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.language.assumptions import CategoryAssumptions
from policyengine.starter.usual_limits import Tree

CATEGORY = "category/"
_MARKETS, FLOORS = "markets", "floors"
_SIDES = {"asset": "Assets", "liability": "Liabilities"}
#: For each assumption by category that is one figure: its hint, and the sides that it is for.
_FIGURES = {
    "prepayment": ("For fixed-rate loans, such as 6%.", ("asset",)),
    "early_redemption": ("The share that may leave overnight, such as 10%.", ("liability",)),
    "pass_through": ("Such as 60%. If blank, all of it.", ("asset", "liability")),
    "lag": ("For a rate that you set yourself, such as 3m.", ("asset", "liability")),
    "rate_floor": ("How far its rate could fall, such as 0%.", ("asset", "liability")),
}


def _kinds() -> list[str]:
    return list(CategoryAssumptions.model_fields)


def _label(kind: str) -> str:
    return ASSUMPTIONS.get(kind, capitalised(spoken(kind)))


def _as_written(draft: Draft, kind: str, category: str) -> str:
    """Return the category as this assumption spells it, since case and padding do not count."""
    names = draft.entries("assumptions", kind)
    return next((name for name in names if match_key(name) == match_key(category)), category)


def _category_entry(draft: Draft, category: str, heading: str, remark: str = "") -> Entry:
    paths = [("assumptions", kind, _as_written(draft, kind, category)) for kind in _kinds()]
    given = [path for path in paths if draft.at(*path) is not None]
    details = []
    for _, kind, name in given:
        assumed = draft.at("assumptions", kind, name)
        sentences = assumption_words(kind, assumed) if draft.rulebook else None
        details.append(sentences or f"{_label(kind)}: {with_years(written(assumed))}.")
    shown = (*filter(None, [remark]), *details) if details else (f"{remark} Nothing is assumed.".strip(),)
    return Entry(CATEGORY + category, category, shown, tuple(given or paths), heading, can_be_removed=bool(given))


def _assumption_entries(draft: Draft, book: Book) -> Iterator[Entry]:
    for side, heading in _SIDES.items():
        balances = book.get(side, {})
        total = sum(map(abs, balances.values()))
        for category in sorted(filter(str.strip, balances), key=lambda name: -abs(balances[name])):
            share = f"{abs(balances[category]) / total:.0%} of {heading.lower()}." if total else ""
            yield _category_entry(draft, category, heading, share)
    listed = {match_key(category) for side in _SIDES for category in book.get(side, ())}
    for category in (name for kind in _kinds() for name in draft.entries("assumptions", kind)):
        if match_key(category) not in listed:
            listed.add(match_key(category))
            yield _category_entry(draft, category, "Not among the latest book's assets or liabilities" if book else "")
    if book.get("liability"):
        details = ("How far each rate that you pay could fall, for all of them at once.",)
        yield Entry(FLOORS, "Lowest rates on liabilities", details, (), "In general", can_be_removed=False)
    general = {kind: part for kind, part in draft.entries("assumptions").items() if kind not in _kinds()}
    assumed = tuple(f"{_label(kind)}: {with_years(written(part))}." for kind, part in general.items())
    paths = tuple(("assumptions", kind) for kind in general)
    yield Entry(_MARKETS, "Markets and equity", assumed or ("Nothing is assumed.",), paths, "In general", False)


def _category_form(draft: Draft, book: Book, category: str) -> Form:
    sides = {side for side in _SIDES if match_key(category) in map(match_key, book.get(side, ()))} or set(_SIDES)
    groups = []
    deposit = ("deposits", _as_written(draft, "deposits", category))
    if "liability" in sides or draft.at("assumptions", *deposit):
        fields = [
            Field((*deposit, "core"), "Stable (core) share", "Such as 60%.", "figure"),
            Field((*deposit, "maturity"), "Its average stay", "Such as 3y or 18m.", "figure"),
        ]
        run_off, segment = (draft.at("assumptions", *deposit, key) for key in ("run_off", "segment"))
        ways = [("none" if run_off == "none" else "", "All at once"), ("even", "Evenly, month by month")]
        fields.append(choice((*deposit, "run_off"), "It leaves", ways, run_off, hint="Around that average."))
        segments = needs_of_everything(draft.regulators).segments if draft.regulators else ()
        if segments or segment:
            options = [("", "None"), *((name, capitalised(spoken(name))) for name in segments)]
            fields.append(choice((*deposit, "segment"), "Segment", options, segment, hint="As the regulator has it."))
        hint = "For accounts with no maturity (NMD). Without these, they are taken to reprice overnight."
        groups.append(Group(_label("deposits"), tuple(fields), hint, "row"))
    figures = []
    for kind in _kinds():
        hint, wanted_by = _FIGURES.get(kind, ("", tuple(_SIDES)))
        path = (kind, _as_written(draft, kind, category))
        if kind not in ("deposits", "refinancing") and (
            sides.intersection(wanted_by) or draft.at("assumptions", *path)
        ):
            figures.append(Field(path, _label(kind), hint, "figure"))
    groups.append(Group("", tuple(figures)))
    refinancing = ("refinancing", _as_written(draft, "refinancing", category))
    if "asset" in sides or draft.at("assumptions", *refinancing):
        groups.append(_refinancing_group(refinancing))
    return Form(category, ("assumptions",), tuple(groups), "Leave blank whatever does not apply to this category.")


def _refinancing_group(path: Keys) -> Group:
    speeds = "Each saving (the loan's rate less a new loan's) with its yearly rate: {0%: 5%, 1%: 15%, 2%: 30%}."
    fields = (
        Field((*path, "term"), "A new loan follows the market rate for", "Such as 10y.", "figure"),
        Field((*path, "margin"), "Its margin over that rate", "Such as 1.5%.", "figure"),
        Field((*path, "prepayment"), "Repaid early, by what refinancing would save", speeds, "formula"),
    )
    return Group(_label("refinancing"), fields, "For fixed-rate loans, in option-adjusted measures only.", "fold")


def _markets_form(draft: Draft) -> Form:
    fields = (
        Field(("volatility",), _label("volatility"), "For an option that gives none, such as 0.9%.", "figure"),
        Field(("equity_term",), _label("equity_term"), "For measures that count equity, such as 5y.", "figure"),
    )
    groups = [Group("", fields)]
    for currency in dict.fromkeys([*draft.entries("assumptions", "shock_sizes"), "otherwise"]):
        sizes = tuple(
            Field(("shock_sizes", currency, size), capitalised(size), kind="figure")
            for size in ("parallel", "short", "long")
        )
        whose = "any currency that the regulator does not list" if currency == "otherwise" else currency
        groups.append(Group(f"Shocks for {whose}", sizes, "Such as 200bp.", "row"))
    return Form("Markets and equity", ("assumptions",), tuple(groups))


def _floors_form(draft: Draft, book: Book) -> Form:
    categories = dict.fromkeys(_as_written(draft, "rate_floor", name) for name in book.get("liability", ()))
    fields = tuple(Field((category,), category, kind="figure") for category in categories if category.strip())
    lead = (
        "When income is worked out under a fall in rates, a rate that you pay may go below zero. Say how low each "
        "could go: 0% if you would never charge the customer, or a negative figure if you would."
    )
    return Form("Lowest rates on liabilities", ("assumptions", "rate_floor"), (Group("", fields, layout="row"),), lead)


def _assumption_form(draft: Draft, book: Book, key: str) -> Form | None:
    if key == FLOORS:
        return _floors_form(draft, book)
    if key == _MARKETS:
        return _markets_form(draft)
    category = key.removeprefix(CATEGORY).strip()
    return _category_form(draft, book, category) if category and key.startswith(CATEGORY) else None


BEHAVIOUR = Section(
    "Assumptions",
    "How your customers behave, by the categories of your book. Where nothing is assumed, contracts run as written.",
    (("assumptions",),),
    _assumption_form,
    _assumption_entries,
    offers_categories=True,
)


# Classes


def class_meanings(draft: Draft) -> dict[str, str]:
    """Return what each class means, by the name that the policy has or would have for it."""
    own = {column_key(name): name for name in draft.entries("classes")}
    asked = {name: sentence(meaning) for regime in draft.regimes for name, meaning in regime.classes.items()}
    meanings = {own.get(column_key(name), name): meaning for name, meaning in asked.items()}
    return meanings | {name: "" for name in own.values() if name not in meanings}


def _class_entries(draft: Draft, book: Book) -> Iterator[Entry]:
    for name, meaning in class_meanings(draft).items():
        words = draft.at("classes", name)
        holds = "Not yet said." if words is None else f"It holds {in_words(map(written, as_list(words))) or 'nothing'}."
        details = tuple(filter(None, [meaning, holds]))
        yield Entry(name, capitalised(spoken(name)), details, (("classes", name),), can_be_removed=words is not None)


def _class_form(draft: Draft, book: Book, key: str) -> Form | None:
    meanings, is_new = class_meanings(draft), key == NEW
    if not is_new and key not in meanings:
        return None
    categories = {category: category for side in book.values() for category in side}
    words = ticks(("classes", key), categories, draft.at("classes", key))
    is_empty = TICKED if draft.at("classes", key) == [] else ""
    hint = "One on each line, as your book spells them. They may be the values of another column."
    fields = (
        Field(("more",), "Other categories" if book else "Categories", hint, "lines", shown=""),
        Field(("none",), "We have none of these", kind="tick", shown=is_empty),
    )
    name = Field(("name",), "Name", "A word for it, such as fixed_loans.", is_required=True, shown="")

    def finish(tree: Tree, typed: Typed) -> None:
        path: Keys = ("classes", typed["name"] if is_new else key)
        if is_new:
            if column_key(typed["name"]) in map(column_key, meanings):
                raise RefusedError({"name": "there is a class of this name already; change that one"})
            ticked = part_at(tree, ("classes", NEW))
            put(tree, ("classes", NEW), None)
            put(tree, path, ticked)
        if not add_lines(tree, path, typed["more"]):
            if not typed["none"]:
                raise RefusedError({"more": "tick or name what it holds, or say that you have none"})
            put(tree, path, [])

    groups = (Group("", (name,) if is_new else ()), Group("It holds", tuple(words), layout="ticks"), Group("", fields))
    title = "A new class" if is_new else capitalised(spoken(key))
    return Form(title, (), groups, meanings.get(key, ""), finish=finish)


CLASSES = Section(
    "Classes",
    "Where a rule speaks of a kind of business, such as deposits, its class says which of your categories that means.",
    (("classes",),),
    _class_form,
    _class_entries,
    ((NEW, "Add a class"),),
    offers_categories=True,
)
