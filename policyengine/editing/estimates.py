"""Puts what a history shows into a draft of the policy, and leaves the rest of its text as it was."""

import copy
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from policyengine.basics.problems import InputError, Source
from policyengine.basics.text import match_key
from policyengine.editing.drafts import Draft, part_at
from policyengine.editing.fields import put
from policyengine.loading import FilePath
from policyengine.planning.estimates.records import DraftedChange, Estimates
from policyengine.rules.reading.loading import load_policy


def with_changes(draft: Draft, changes: Iterable[DraftedChange]) -> Draft:
    """Return the draft with these settings. Raises `InputError` if they would give a sound policy a fault."""
    tree = copy.deepcopy(draft.tree)
    for change in changes:
        section, kind, category, *setting = change.path
        written = part_at(tree, (section, kind)) or ()
        category = next((name for name in written if match_key(name) == match_key(category)), category)
        put(tree, (section, kind, category, *setting), change.after)
    after = draft.holding(tree)
    if after.faults and not draft.faults:
        raise InputError.at(Source(draft.name), f"the estimates do not fit it: {after.faults[0].message}")
    return after


def draft_policy(policy: FilePath, estimates: Estimates) -> bytes:
    """Return the policy's file with the estimates' `changes`, to be saved beside it and proposed. Nothing is written.

    Comments and layout are kept. Raises `InputError` if the policy cannot be read, or is another institution's.
    """
    loaded = load_policy(Path(policy))
    if loaded.model.institution.id != estimates.institution:
        message = f"is for '{loaded.model.institution.id}', and the estimates for '{estimates.institution}'"
        raise InputError.at(Source(str(policy)), message)
    draft = with_changes(Draft(loaded.contents, date.today()), estimates.changes)
    return draft.files[draft.name]
