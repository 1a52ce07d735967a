"""A change by form touches only its own text, however the file was written."""

import codecs
import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policyengine.basics.documents import parse_document
from policyengine.basics.shipped import shipped_folder
from policyengine.basics.trees import plain_tree
from policyengine.editing.splicing import rewritten

ODD = """\
# Adopted by the board
format: 1
institution: {id: 010, name: 'Crédit Nord', country: NO,   # Norway
              currency: NOK}
title: Circular #12 policy  # ours
usual: &usual
  at_most: "4.10%"   # minute 7
  warn_at: 3%
limits:
    # the first
    one:
        <<: *usual
        value: a / b
        note: |
          Two
          lines

    # the second
    two: {value: max(a, b), at_most: EUR 1,000,000, covers: [gap, basis,], title}
    three: *usual
    four:
        at_most:  # FILL IN
escalation:
- when: breach   # at once
  notify:
    - alco
    -   board
-   # late - very
  when: overdue
  notify: []
- {when: warning, notify: treasurer}
last: no newline"""
GONE = object()


def tree_of(content):
    return plain_tree(parse_document(content, "policy.yaml", "policy.yaml").tree)


def changed(tree, path, value):
    tree = part = copy.deepcopy(tree)
    for step in path[:-1]:
        part = part[step]
    if value is GONE:
        del part[path[-1]]
    elif isinstance(part, list) and path[-1] == len(part):
        part.append(value)
    else:
        part[path[-1]] = value
    return tree


@pytest.mark.parametrize(
    ("path", "value", "before", "after"),
    [
        (["institution", "name"], "L'Union", "'Crédit Nord'", "'L''Union'"),
        (["institution", "year_end"], "June", "NOK}", "NOK, year_end: June}"),
        (["institution", "country"], GONE, "country: NO,   #", "#"),
        (["title"], "A: b", "Circular #12 policy", '"A: b"'),
        (["limits", "one", "warn_at"], "2%", "lines\n", "lines\n        warn_at: 2%\n"),
        (["limits", "one", "note"], "One", "|\n          Two\n          lines", "One"),
        (["limits", "two", "at_most"], "5%", "EUR 1,000,000", "5%"),
        (["limits", "two", "value"], "c", "max(a, b)", "c"),
        (["limits", "two", "title"], "T", "title}", "title: T}"),
        (["limits", "three", "warn_at"], "1%", "three: *usual", "three: {at_most: 4.10%, warn_at: 1%}"),
        (["limits", "three"], GONE, "    three: *usual\n", ""),
        (["limits", "four", "at_most"], "5%", "at_most:  # FILL IN", "at_most: 5%"),
        (["escalation", 0, "notify", 2], "audit", "board\n-", "board\n    - audit\n-"),
        (["escalation", 1], GONE, "-   # late - very\n  when: overdue\n  notify: []\n", ""),
        (["roles"], {"alco": {"name": "ALCO"}}, "no newline", "no newline\n\nroles:\n  alco: {name: ALCO}"),
    ],
)
@pytest.mark.parametrize(
    ("mark", "encoding", "newline"),
    [(b"", "utf-8", "\n"), (codecs.BOM_UTF8, "utf-8", "\r\n"), (codecs.BOM_UTF16_BE, "utf-16-be", "\r\n")],
)
def test_only_the_changed_text_changes(path, value, before, after, mark, encoding, newline):
    def saved(text):
        return mark + text.replace("\n", newline).encode(encoding)

    assert ODD.count(before) == 1
    wanted = changed(tree_of(saved(ODD)), path, value)
    assert rewritten(saved(ODD), wanted, "policy.yaml") == saved(ODD.replace(before, after))


def test_a_change_under_an_anchor_leaves_its_aliases_as_they_were():
    wanted = changed(tree_of(ODD.encode()), ["usual", "at_most"], "5%")
    content = rewritten(ODD.encode(), wanted, "policy.yaml")
    assert b'at_most: "5%"   # minute 7' in content
    assert [tree_of(content)["limits"][name]["at_most"] for name in ("one", "three")] == ["4.10%", "4.10%"]


@pytest.mark.parametrize(("name", "encoding"), [("Société", "cp1252"), ("Банка", "utf-8")])
def test_a_legacy_encoding_stays_while_it_can_hold_the_text(name, encoding):
    content = rewritten("# Crédit\nname: a\n".encode("cp1252"), {"name": name}, "policy.yaml")
    assert content == f"# Crédit\nname: {name}\n".encode(encoding)


def test_no_change_changes_no_byte():
    content = "format:\u00a01\nlimits:\n\tone: 5%\n".encode()
    assert rewritten(content, {"format": "1", "limits": {"one": "5%"}}, "policy.yaml") == content


def paths_in(part, path=()):
    steps = part if isinstance(part, dict) else range(len(part)) if isinstance(part, list) else ()
    for step in steps:
        yield (*path, step)
        yield from paths_in(part[step], (*path, step))
    if not isinstance(part, str):
        yield (*path, "new key" if isinstance(part, dict) else len(part))


TEXTS = st.text(max_size=8) | st.sampled_from(["NO", "010", "a: b", "- x", "#1", "EUR 1,000", "max(a", "*x", "5", ""])
PARTS = st.recursive(
    TEXTS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(TEXTS.filter(lambda key: key != "<<"), inner, max_size=3)
    ),
    max_leaves=5,
)
FILES = [ODD.encode(), (shipped_folder("policies") / "iom.yaml").read_bytes()]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from(FILES), st.data())
def test_any_change_reads_back_as_it_was_wanted(content, data):
    for _ in range(3):
        tree = tree_of(content)
        path = data.draw(st.sampled_from(list(paths_in(tree))))
        try:
            wanted = changed(tree, path, data.draw(st.just(GONE) | PARTS))
        except LookupError:
            continue
        content = rewritten(content, wanted, "policy.yaml")
        assert tree_of(content) == wanted
        assert content.startswith(b"# ")
