"""One form for all that a policy can say only once a book has shown its categories: classes, deposits, lowest rates."""

from policyengine.authoring.needs import needs_of_everything
from policyengine.authoring.wording import spoken
from policyengine.basics.text import capitalised, match_key
from policyengine.editing.assumptions import class_meanings
from policyengine.editing.drafts import Draft, part_at
from policyengine.editing.fields import TICKED, Book, Field, Form, Group, Section, Typed, choice, put, ticks
from policyengine.editing.splicing import Keys
from policyengine.starter.usual_limits import Tree

_NO_NEGATIVE_RATES = "no_negative_rates"


def _path(draft: Draft, kind: str, category: str) -> Keys:
    """Return where an assumption about a category is written, or would be. Case and padding do not count."""
    names = draft.entries("assumptions", kind)
    return "assumptions", kind, next((name for name in names if match_key(name) == match_key(category)), category)


def _liability_group(draft: Draft, category: str, segments: list[str]) -> Group:
    deposit = _path(draft, "deposits", category)
    fields = [
        Field((*deposit, "core"), "Stable (core) share", kind="figure"),
        Field((*deposit, "maturity"), "Its average stay", kind="figure"),
        Field(_path(draft, "pass_through", category), "Share passed on", kind="figure"),
        Field(_path(draft, "rate_floor", category), "Lowest rate", kind="figure"),
    ]
    if segments:
        options = [("", "None"), *((name, capitalised(spoken(name))) for name in segments)]
        fields.append(choice((*deposit, "segment"), "Segment", options, draft.at(*deposit, "segment")))
    return Group(category, tuple(fields), layout="row")


def _book_form(draft: Draft, book: Book, key: str) -> Form:
    if not book:
        return Form("Your book", (), (), "Upload a period first. Its categories are then offered here.")
    categories = {category: category for side in book.values() for category in side}
    classes = {name: meaning for name, meaning in class_meanings(draft).items() if meaning}
    groups = []
    for name, meaning in classes.items():
        held = draft.at("classes", name)
        none = Field(("none", name), "We have none of these", kind="tick", shown=TICKED if held == [] else "")
        fields = (*ticks(("classes", name), categories, held), none)
        groups.append(Group(f"Which are “{spoken(name)}”?", fields, meaning, "ticks"))
    balances = {match_key(name): (name, abs(balance)) for name, balance in book.get("liability", {}).items()}
    liabilities = [name for name, _ in sorted(balances.values(), key=lambda pair: -pair[1]) if name.strip()]
    if liabilities:
        hint = "This puts 0% under each lowest rate that you leave blank below."
        floor = Field((_NO_NEGATIVE_RATES,), "No rate that we pay would go below zero", hint, "tick", shown="")
        hint = (
            "For each kind of deposit with no maturity, give the share that is stable, such as 60%, how long that "
            "stays on average, such as 3y, and the share of a move in market rates that you pass on. Left blank, "
            "it reprices overnight and in full. Other liabilities need only a lowest rate."
        )
        groups.append(Group("How your deposits behave", (floor,), hint))
    segments = list(needs_of_everything(draft.regulators).segments) if draft.regulators else []
    groups += [_liability_group(draft, category, segments) for category in liabilities]

    def finish(tree: Tree, typed: Typed) -> None:
        for name in classes:
            if not part_at(tree, ("classes", name)):
                put(tree, ("classes", name), [] if typed[Field(("none", name), "").name] else None)
        for category in liabilities if typed.get(_NO_NEGATIVE_RATES) else ():
            path = _path(draft, "rate_floor", category)
            put(tree, path, part_at(tree, path) or "0%")

    return Form("Your book", (), tuple(groups), finish=finish)


BOOK = Section(
    "Your book",
    "What the policy must say about your own categories, on one page. The figures rest on these answers, so a second "
    "person approves them. The finer settings are under Assumptions and Classes.",
    (),
    _book_form,
    offers_categories=True,
)
