"""The editor as a whole: its sections, removing an entry, and what stands between a draft and a proposal."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from policyengine.authoring.needs import needs_of_limits
from policyengine.authoring.wording import spoken
from policyengine.basics.dates import add_months, quarter_end_before
from policyengine.basics.problems import InputError
from policyengine.basics.text import capitalised, in_words, match_key, sentence
from policyengine.editing.assumptions import BEHAVIOUR, CLASSES
from policyengine.editing.book import BOOK
from policyengine.editing.drafts import Draft, Fault
from policyengine.editing.fields import Book, Entry, RefusedError, Section, in_plain_words, put
from policyengine.editing.institution import INSTITUTION, REGULATOR
from policyengine.editing.limits import CONTROLS, FIGURES, LIMITS, without_unread_figures
from policyengine.editing.members import MEMBERS
from policyengine.editing.procedure import DUTIES, ESCALATION, ROLES
from policyengine.governance.shortfalls import NO_LIMIT, shortfalls
from policyengine.governance.substance import require_sound
from policyengine.metrics.nii.by_simulation import Simulation
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.rulebook import Rulebook

SECTIONS: dict[str, Section] = {
    "limits": LIMITS,
    "book": BOOK,
    "assumptions": BEHAVIOUR,
    "classes": CLASSES,
    "escalation": ESCALATION,
    "roles": ROLES,
    "duties": DUTIES,
    "controls": CONTROLS,
    "figures": FIGURES,
    "regulator": REGULATOR,
    "institution": INSTITUTION,
    "members": MEMBERS,
}


@dataclass(frozen=True)
class Point:
    """Something to put right or to think about, with the section and the entry where that is done."""

    text: str
    section: str | None = None
    entry: str | None = None


def entries_of(section: str, draft: Draft, book: Book) -> list[Entry]:
    """Return a section's entries. One that is a single form has none."""
    listed = SECTIONS[section].entries
    return list(listed(draft, book)) if listed else []


def without_entry(draft: Draft, entry: Entry) -> Draft:
    """Return the draft without an entry, or raise `RefusedError` if something else in the policy needs it."""
    tree = copy.deepcopy(draft.tree)
    for path in entry.paths:
        put(tree, path, None)
    after = draft.holding(without_unread_figures(draft, tree))
    if after.faults and not draft.faults:
        needers = dict.fromkeys(f"“{_placed(fault, after)[0]}”" for fault in after.faults)
        raise RefusedError({"": f"it cannot be removed while {in_words(needers)} still names it; change that first"})
    return after


def obstacles(draft: Draft) -> list[Point]:
    """Return what must be put right before the draft can be proposed."""
    points = []
    for fault in draft.faults:
        title, section, entry = _placed(fault, draft)
        message = in_plain_words(fault)
        points.append(Point(sentence(f"{title}: {message}" if title else message), section, entry))
    if draft.rulebook and not draft.rulebook.checks_something:
        points.append(Point(NO_LIMIT, "limits"))
    return points


def _placed(fault: Fault, draft: Draft) -> tuple[str, str | None, str | None]:
    """Return the title of the part that a fault is in, with its section and its entry's key."""
    for name, section in SECTIONS.items():
        if any(fault.path[: len(path)] == path for path in section.keys):
            for entry in entries_of(name, draft, {}):
                if any(fault.path[: len(path)] == path for path in entry.paths):
                    return entry.title, name, entry.key
            return section.title, name, None
    return capitalised(", ".join(spoken(str(step)) for step in fault.path)), None, None


def advice(draft: Draft, book: Book) -> Iterator[Point]:
    """Yield what a sound draft leaves undone, none of which stops it from being proposed."""
    rulebook = draft.rulebook
    if rulebook is None or not rulebook.checks_something:
        return
    for topic, text in shortfalls(rulebook):
        yield Point(text, {"limit": "limits", "escalation": "escalation"}.get(topic, "regulator"))
    yield from advice_on_book(rulebook, book)
    told = dict.fromkeys(role for rule in rulebook.steps for role in rule.step.notify)
    addressed = {role for role, entry in rulebook.roles.items() if entry.email}
    by_hand = [rulebook.role_name(role) for role in told if role not in addressed]
    if by_hand:
        yield Point(f"With no address, notices to {in_words(by_hand)} must be delivered by hand.", "roles")


def advice_on_book(rulebook: Rulebook, book: Book) -> Iterator[Point]:
    """Yield what the limits need to know of the book's categories, and the policy does not say."""
    given = set(map(column_key, rulebook.policy.classes))
    unsaid = in_words(f"“{spoken(name)}”" for name in needs_of_limits(rulebook).classes if name not in given)
    if unsaid and book:
        yield Point(
            f"Say which of your categories are {unsaid}. Until then, the limits on them cannot be checked.", "book"
        )
    elif unsaid:
        yield Point(f"After your first upload, say which of its categories are {unsaid}. You will be asked then.")
    assumptions, liabilities = rulebook.policy.assumptions, book.get("liability", {})
    if liabilities and needs_of_limits(rulebook).behavioural and not assumptions.deposits:
        yield Point("Nothing is assumed of deposits with no maturity, so they reprice overnight.", "book")
    is_simulated = any(isinstance(measure.settings, Simulation) for measure in rulebook.measures.values())
    floored = set(map(match_key, assumptions.rate_floor))
    unfloored = [category for category in liabilities if match_key(category) not in floored]
    if is_simulated and unfloored:
        text = f"No lowest rate is set for {in_words(unfloored)}. A control fails if a shock takes one below zero."
        yield Point(text, "book")


def uncovered_parts(draft: Draft) -> list[str]:
    """Return the policy's sections that no form shows, which are kept as they were written."""
    covered = {"format", *(path[0] for section in SECTIONS.values() for path in section.keys)}
    return [f"“{spoken(key)}”" for key in draft.tree if key not in covered]


def suggested_effective_date(draft: Draft, checked: Sequence[date], replaced_from: date | None) -> date:
    """Return a date from which the draft would govern the next check.

    That is the day after the last of the dates `checked`, and never before the version that it replaces began. A first
    policy reaches back to the start of the financial year of the last quarter-end, since that is checked first.
    """
    known = [*(day + timedelta(days=1) for day in checked), *([replaced_from] if replaced_from else [])]
    if known:
        return max(known)
    year_end = draft.rulebook.policy.institution.year_end if draft.rulebook else 12
    quarter = add_months(quarter_end_before(draft.day, year_end).replace(day=1), -2)
    for day in (add_months(quarter, -((quarter.month - year_end - 1) % 12)), quarter):
        try:
            require_sound(draft.policy(), day)
        except InputError:
            continue
        return day
    return draft.day
