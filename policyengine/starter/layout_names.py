"""Names each export's layout so that next period's export, with another date in its name, finds it."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

_MONTHS = (
    *("jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?", "aug(?:ust)?"),
    *("sep(?:t|tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?"),
)
_MONTH = "|".join([*_MONTHS, "q[1-4]"])
_JOINT = "[-_. ]"


def layout_names(exports: Sequence[Path], as_of: date) -> dict[Path, str]:
    """Exports that only their dates tell apart keep their whole names."""
    names = {path: _undated(path.stem, as_of) for path in exports}
    taken = [name.casefold() for name in names.values()]
    return {path: name if name and taken.count(name.casefold()) == 1 else path.stem for path, name in names.items()}


def _undated(stem: str, as_of: date) -> str:
    """Only a year near the reporting date makes a date, since other numbers may be a branch's or an account's.

    With no year, only the reporting date's own month or calendar quarter does.
    """
    year = f"(?:{as_of.year - 1}|{as_of.year}|{as_of.year + 1})"
    day, month = "(?:[0-2][0-9]|3[01])", f"(?:0[1-9]|1[0-2]|{_MONTH})"
    forms = (
        f"{year}{_JOINT}?{month}(?:{_JOINT}?{day})?",
        f"(?:{day}{_JOINT}?)?{month}{_JOINT}?{year}",
        f"{month}{_JOINT}?{day}{_JOINT}?{year}",
        f"(?:{_MONTHS[as_of.month - 1]}|q{(as_of.month + 2) // 3})(?:{_JOINT}?{as_of.year % 100:02})?",
    )
    dated = rf"(?:(?:^|{_JOINT}+)|(?<=[a-z])(?=\d))(?:{'|'.join(forms)})(?![a-z0-9])"
    return re.sub(dated, "", stem, flags=re.IGNORECASE).strip("-_. ")
