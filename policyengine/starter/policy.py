"""The text of a blank policy."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from policyengine.authoring.needs import BookForm, Needs, needs_of_everything, needs_of_limits
from policyengine.basics.documents import parse_document
from policyengine.basics.text import in_words, match_key
from policyengine.basics.trees import plain_tree
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.rulebook import Rulebook
from policyengine.starter.usual_limits import LEVELS, UsualLimit, can_be_tightened, usual_limits
from policyengine.starter.wording import HOW_TO_EDIT, comment, inline, joined, scalar, setting, yaml_lines

#: The roles and the escalation steps that a new policy starts with.
FIRST_ROLES = {"treasurer": "Treasurer", "alco": "Asset and Liability Committee", "board": "Board of Directors"}
FIRST_STEPS = [
    {"when": "warning", "notify": ["treasurer"]},
    {"when": "not_evaluated", "notify": ["treasurer"]},
    {
        "when": "breach",
        "notify": ["alco"],
        "within": "2 business days",
        "action": {"title": "Bring the exposure back within the limit", "owner": "treasurer", "within": "30 days"},
    },
]


@dataclass(frozen=True)
class InstitutionDetails:
    """What the user has said of the institution. The rest is left blank."""

    name: str | None = None
    currency: str | None = None


def blank_policy(
    rulebook: Rulebook, regimes: Sequence[str], institution: InstitutionDetails, book: BookForm | None
) -> str:
    """`rulebook` is that of the regimes alone, and `regimes` is how the policy names them."""
    needed, wanted = needs_of_limits(rulebook), needs_of_everything(rulebook)
    limits = _limits_to_set(rulebook, book)
    return joined(
        [*comment(f"The board's interest rate risk policy. {HOW_TO_EDIT}"), "format: 1"],
        [*_institution(institution), *_profile(rulebook)],
        [*_regimes(rulebook), f"regimes: [{', '.join(map(scalar, regimes))}]"],
        [
            *comment("While a control on the data fails, no limit counts as met. With `caution`, it is only noted."),
            "on_failed_control: block",
        ],
        [*_approval(rulebook)],
        [*_classes(rulebook, needed, wanted)],
        [*_parameters(rulebook)],
        [*_assumptions(wanted)],
        _figures("facts", "that each period supplies", [limit.facts for limit in limits]),
        _figures("measures", "that are worked out from the book", [limit.measures for limit in limits]),
        [*_limits(rulebook, limits)],
        [*_roles(rulebook)],
        [
            *comment("Who is told of what, and how soon. Change these to your own procedure."),
            *yaml_lines({"escalation": FIRST_STEPS}),
        ],
    )


def id_from(name: str) -> str:
    """Return a name as an id: `Harbour Bank` is `harbour-bank`. Blank if it has no letter or digit."""
    return re.sub(r"\W+", "-", name.casefold()).strip("-")


def roles_to_name(rulebook: Rulebook) -> dict[str, str]:
    """Return the name of each role that a new policy under these regimes should have."""
    named = [role for rule in rulebook.steps for role in rule.step.notify]
    return FIRST_ROLES | {role: rulebook.role_name(role) for role in (*rulebook.roles, *named)}


def _limits_to_set(rulebook: Rulebook, book: BookForm | None) -> list[UsualLimit]:
    """Where the regimes neither set a limit nor require one, there is one all the same, to check against."""
    name, content = next(iter(rulebook.contents.items()))
    offers = usual_limits(rulebook, plain_tree(parse_document(content, name, name).tree), book)
    return [limit for limit in offers if limit.meets] or ([] if rulebook.limits else offers[:1])


def _institution(institution: InstitutionDetails) -> Iterator[str]:
    identifier = id_from(institution.name or "")
    yield "institution:"
    yield from comment("A short name that never changes, such as harbour-bank.", 1)
    yield setting("id", identifier or None, 1)
    yield setting("name", scalar(institution.name) if institution.name else None, 1)
    yield from comment("Every result is in this currency. A three-letter code, such as EUR.", 1)
    yield setting("currency", institution.currency, 1)
    yield from comment("Gives the public holidays for deadlines: a code such as DE, or CA-ON for a region.", 1)
    yield setting("country", "DE", 1, is_on=False)
    yield from comment("The month that fixes the quarter-ends.", 1)
    yield setting("year_end", "December", 1)


def _profile(rulebook: Rulebook) -> Iterator[str]:
    questions = {name: question for regime in rulebook.regimes for name, question in regime.profile.items()}
    if questions:
        yield from comment("These decide which rules apply. Where a rule has a stricter answer, it is given.", 1)
        yield setting("profile", "", 1, is_on=any(question.default for question in questions.values()))
    for name, question in questions.items():
        yield from comment(f"{question.ask or (question.title or name) + ':'} {in_words(question.one_of, 'or')}.", 2)
        yield setting(name, scalar(question.default or question.one_of[0]), 2, is_on=bool(question.default))


def _regimes(rulebook: Rulebook) -> Iterator[str]:
    if not rulebook.regimes:
        yield from comment("No regulator's rules apply, only the board's. `policyengine rules list` shows the choice.")
    for regime in rulebook.regimes:
        rules = [rule for rule in rulebook.limits if rule.owner == regime.id]
        yield from comment(f"{regime.title}{'. Its limits apply without being repeated here:' if rules else '.'}")
        for rule in rules:
            bounds = (f"{word.replace('_', ' ')} {each}" for word, each in rule.limit.bounds.items() if not each.words)
            yield from comment(f"- {', '.join([rule.title, *bounds])} ({rule.lineage})")


def _approval(rulebook: Rulebook) -> Iterator[str]:
    is_on = any(
        "approval" in map(match_key, rule.requirement.any_of) for rule in rulebook.requirements if not rule.exemption
    )
    yield from comment("Who approved this policy, and on what date, such as 2026-06-25.")
    yield setting("approved", "", is_on=is_on)
    yield setting("by", "board", 1, is_on=is_on)
    yield setting("on", None if is_on else "2026-06-25", 1, is_on=is_on)


def _classes(rulebook: Rulebook, needed: Needs, wanted: Needs) -> Iterator[str]:
    meanings = {column_key(name): meaning for regime in rulebook.regimes for name, meaning in regime.classes.items()}
    if names := dict.fromkeys([*needed.classes, *wanted.classes]):
        yield from comment("What each of the rules' words means in your book: a list such as [savings, term deposits].")
        yield from comment("Use the words of your book, and write [] where you have none.")
        yield setting("classes", "", is_on=bool(needed.classes))
    for name in names:
        if name in meanings:
            yield from comment(f"{meanings[name].rstrip('.')}.", 1)
        yield setting(name, None if name in needed.classes else "[]", 1, is_on=name in needed.classes)


def _parameters(rulebook: Rulebook) -> Iterator[str]:
    parameters = {name: each for regime in rulebook.regimes for name, each in regime.parameters.items()}
    if parameters:
        yield from comment("Figures that the rules leave to you. Those shown apply unless you change them.")
        yield setting("parameters", "", is_on=False)
    for name, parameter in parameters.items():
        cite = f" ({parameter.cite})" if parameter.cite else ""
        yield from comment(f"{parameter.title or name}{cite}. {parameter.note or ''}", 1)
        default = parameter.default.text
        if default.startswith("by "):  # a table, which would not fit on one line
            yield from comment(f"Unless you give `{name}`, it is {default}.", 1)
        else:
            yield setting(name, scalar(default), 1, is_on=False)


def _assumptions(wanted: Needs) -> Iterator[str]:
    if not wanted.behavioural:
        return
    yield from comment(
        "How your customers behave, by the categories of your book. The figures are only examples. Without these, "
        "deposits with no maturity reprice overnight, and nothing is repaid early."
    )
    yield setting("assumptions", "", is_on=False)
    yield from comment("Deposits with no maturity: the core share that stays, and for how long on average.", 1)
    if wanted.segments:
        yield from comment(f"The segment is {in_words(wanted.segments, 'or')}.", 1)
    segment = f"segment: {scalar(wanted.segments[0])}, " if wanted.segments else ""
    yield setting("deposits", "", 1, is_on=False)
    yield setting("savings", f"{{{segment}core: 40%, maturity: 2y}}", 2, is_on=False)
    yield from comment("The share of fixed-rate loans that is repaid early each year.", 1)
    yield setting("prepayment", "{mortgages: 6%}", 1, is_on=False)
    yield from comment("The share of term deposits that may leave overnight.", 1)
    yield setting("early_redemption", "{term deposits: 10%}", 1, is_on=False)
    yield from comment("The lowest that a rate which you pay could fall, when income is simulated.", 1)
    yield setting("rate_floor", "{savings: 0%, term deposits: 0%}", 1, is_on=False)


def _figures(section: str, origin: str, brought: list[dict[str, object]]) -> list[str]:
    figures = {name: settings for by_name in brought for name, settings in by_name.items()}
    return [*comment(f"Figures for the limits below {origin}."), *yaml_lines({section: figures})] if figures else []


def _limits(rulebook: Rulebook, limits: list[UsualLimit]) -> Iterator[str]:
    if limits:
        yield from comment(
            "The board's own limits. Give each as a share, such as 5%. These are starting points: change what they "
            "measure to suit. If you delete one that a regime asks for, each check will say that it is missing."
        )
        yield "limits:"
        for limit in limits:
            yield from _limit(limit)
    elif rule := next(filter(can_be_tightened, rulebook.limits), None):
        yield from comment("The board's own limits. This one is tighter than the regulator's, and warns earlier still.")
        yield setting("limits", "", is_on=False)
        yield setting(rule.name, "", 1, is_on=False)
        yield setting("tightens", rule.lineage, 2, is_on=False)
        yield from (setting(word, None, 2, is_on=False) for word in ("at_most", "warn_at"))


def _limit(limit: UsualLimit) -> Iterator[str]:
    for rule in limit.meets:
        verb = {"binding": "Required", "expectation": "Expected"}.get(rule.force, "Recommended")
        yield from comment(f"{verb}: {rule.title} ({rule.cite}).", 1)
    yield setting(limit.name, "", 1)
    yield from comment(limit.about, 2)
    settings = {"title": limit.rule.title} | {key: part for key, part in limit.written.items() if key not in LEVELS}
    yield from yaml_lines(settings, 2)
    for word in (word for word in LEVELS if word in limit.written):
        if limit.written[word]:
            yield from comment(f"A usual figure is {inline(limit.written[word])}.", 2)
        yield setting(word, None, 2, is_on=word != "warn_at")


def _roles(rulebook: Rulebook) -> Iterator[str]:
    yield from comment("Those who are told. Switch on a role's email to have its notices addressed.")
    yield "roles:"
    for role, name in roles_to_name(rulebook).items():
        yield setting(role, "", 1)
        yield setting("name", scalar(name), 2)
        yield setting("email", None, 2, is_on=False)
