"""What a reader must know about the two editions before trusting a study's counts."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from policyengine.authoring.linting.remarks import Remark
from policyengine.authoring.linting.running import lint
from policyengine.authoring.locating import one_file
from policyengine.authoring.rule_file import FileUnderStudy, load_rule_file
from policyengine.authoring.wording import spoken
from policyengine.impact.report import LaterBound
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.loading import Regime


def draft_problems(current: str, draft: str, today: date) -> tuple[Remark, ...]:
    """In the draft, and in any earlier draft that it extends."""
    settled = {path.resolve() for path in _own_files(current)}
    earlier_drafts = [str(path) for path in _own_files(draft) if path.resolve() not in settled][1:]
    return lint([draft, *earlier_drafts], today).problems


def _own_files(name: str) -> Iterator[Path]:
    """The file and those that it extends, as far as the first shipped edition."""
    file: FileUnderStudy | None = load_rule_file(one_file(name))
    while file and file.regime and file.name not in shipped_editions():
        yield file.path
        file = None if file.regime.model.extends in shipped_editions() else file.parent()


def later_bounds(current: Regime, draft: Regime, after: date) -> tuple[LaterBound, ...]:
    found = [
        LaterBound(
            edition="draft" if is_draft else "current",
            rule_name=name,
            starts=change.starts,
            text=" and ".join(f"{spoken(word)} {bound}" for word, bound in reversed(change.bounds.items())),
        )
        for is_draft, regime in ((True, draft), (False, current))
        for name, limit in regime.model.limits.items()
        for change in limit.changes
        if change.starts > after and change.bounds
    ]
    return tuple(sorted(found, key=lambda each: each.starts))
