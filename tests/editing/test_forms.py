"""The editor's forms, apart from any page."""

from datetime import date

import pytest

from policyengine.basics.shipped import shipped_folder
from policyengine.editing.drafts import Draft
from policyengine.editing.editor import SECTIONS, entries_of, suggested_effective_date, uncovered_parts

DAY = date(2026, 9, 30)
SAMPLES = [path for path in sorted(shipped_folder("policies").glob("*.yaml")) if "." not in path.stem]
BOOK = {"asset": {"Mortgages": 900.0, "Bonds": 100.0}, "liability": {"Savings": 600.0}}
POLICY = """\
format: 1
institution: {id: bank, name: Bank, currency: EUR, year_end: 3}
regimes: iom-2017
assumptions:
  pass_through: {SAVINGS: 60%}  # as tested in May
limits:
  gap:
    value: value_change / lecb
    at_least: -10%
    at_most: {currency: {GBP: 10%, otherwise: 4%}}
    warn_at: [-8%, 3%]
ratings:
  size: {value: total_assets, grades: {small: {below: EUR 5 million}, large: otherwise}}
"""


def draft_of(text, day=DAY):
    return Draft({"policy.yaml": text.encode()}, day)


def changed(section, key, typed):
    draft = draft_of(POLICY)
    form = SECTIONS[section].form(draft, BOOK, key)
    assert typed.keys() <= form.values(draft).keys()
    return form.applied(draft, form.values(draft) | typed).files["policy.yaml"].decode()


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_no_form_of_a_sample_policy_changes_it_untouched(path):
    draft = Draft({"policy.yaml": path.read_bytes()}, DAY)
    assert draft.faults == []
    for name, section in SECTIONS.items():
        for key in [entry.key for entry in entries_of(name, draft, BOOK)] if section.entries else [""]:
            form = section.form(draft, BOOK, key)
            assert len(form.values(draft)) == len(form.fields), "two fields have one name"
            assert form.applied(draft, form.values(draft)).files == draft.files


@pytest.mark.parametrize(
    ("section", "key", "typed", "before", "after"),
    [
        ("limits", "gap", {"at_most/currency/GBP": "9%"}, "GBP: 10%", "GBP: 9%"),
        ("limits", "gap", {"warn_at/0": "-7%"}, "[-8%", "[-7%"),
        ("limits", "gap", {"warn_at/0": "", "warn_at/1": ""}, "    warn_at: [-8%, 3%]\n", ""),
        ("assumptions", "category/Savings", {"pass_through/SAVINGS": "50%"}, "60%", "50%"),
        ("assumptions", "floors", {"Savings": "0%"}, "May\n", "May\n  rate_floor: {Savings: 0%}\n"),
        (
            "classes",
            "deposits",
            {"classes/deposits/Savings": "yes"},
            "}}\nEND",
            "}}\n\nclasses:\n  deposits: [Savings]\nEND",
        ),
        ("classes", "deposits", {"none": "yes"}, "}}\nEND", "}}\n\nclasses:\n  deposits: []\nEND"),
        (
            "regulator",
            "",
            {"institution/profile/incorporation": "overseas"},
            "3}",
            "3, profile: {incorporation: overseas}}",
        ),
    ],
)
def test_a_field_changes_only_its_own_setting(section, key, typed, before, after):
    assert changed(section, key, typed) + "END" == (POLICY + "END").replace(before, after)


def test_the_books_categories_are_offered_by_side_and_size():
    entries = entries_of("assumptions", draft_of(POLICY), BOOK)
    assert [(entry.heading, entry.title) for entry in entries[:3]] == [
        ("Assets", "Mortgages"),
        ("Assets", "Bonds"),
        ("Liabilities", "Savings"),
    ]
    fields = SECTIONS["assumptions"].form(draft_of(POLICY), BOOK, entries[0].key).fields
    assert [field.path[0] for field in fields] == [
        "prepayment",
        "pass_through",
        "lag",
        "rate_floor",
        *["refinancing"] * 3,
    ]


def test_the_parts_without_a_form_are_named():
    assert uncovered_parts(draft_of(POLICY)) == ["“ratings”"]


@pytest.mark.parametrize(
    ("today", "checked", "replaced_from", "expected"),
    [
        (date(2026, 4, 10), [], None, date(2025, 4, 1)),  # the March quarter ends the year that began last April
        (date(2026, 7, 10), [], None, date(2026, 4, 1)),
        (date(2026, 7, 10), [], date(2026, 1, 1), date(2026, 1, 1)),
        (date(2026, 7, 10), [date(2026, 6, 30)], date(2026, 1, 1), date(2026, 7, 1)),
    ],
)
def test_the_suggested_date_lets_the_draft_govern_the_next_check(today, checked, replaced_from, expected):
    assert suggested_effective_date(draft_of(POLICY, today), checked, replaced_from) == expected


@pytest.mark.parametrize("watched", ["true", "bank", "[bank, savings]"])
def test_a_groups_step_says_whose_findings_it_is_for(watched):
    members = "members: {bank: {institution: b}, savings: {institution: s}}\nroles: {board: {name: Board}}\n"
    draft = draft_of(f"{POLICY}{members}escalation:\n  - {{when: breach, members: {watched}, notify: board}}\n")
    section = SECTIONS["escalation"]
    (entry,) = section.entries(draft, BOOK)
    form = section.form(draft, BOOK, entry.key)
    values = form.values(draft)
    blanked = {name: "" for name in values if name.startswith("members")}

    assert form.applied(draft, values).files == draft.files
    assert form.applied(draft, values | blanked).at("escalation", 0) == {"when": "breach", "notify": "board"}
