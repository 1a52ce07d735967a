"""Finds the institutions in a folder, and reads each one's policy and periods."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Source
from policyengine.basics.trees import as_tree
from policyengine.basics.validation import validate
from policyengine.inputs.period import Period
from policyengine.inputs.period_file import PeriodFile
from policyengine.inputs.reading import WORKBOOK_ENDINGS, period_files_in, read_period
from policyengine.rules.language.files import PolicyFile
from policyengine.rules.reading.loading import Policy, load_policy

_TABLES = (".csv", ".tsv", ".parquet")


def institutions_in(folder: Path, leave_out: Path | None) -> list[Path]:
    """A loose table is listed too, so that it is refused by name and not passed over."""
    if not folder.is_dir():
        raise InputError.at(Source(str(folder)), "is not a folder; expected one with a folder for each institution")
    if _named(folder, "policy") or period_files_in(folder):
        raise InputError.at(Source(str(folder)), "is one institution's; give the folder that holds a folder for each")
    left_out = (leave_out.resolve(), leave_out.resolve() / "impact.csv") if leave_out else ()
    found = [
        path
        for path in _visible(folder)
        if (path.is_dir() or path.suffix.lower() in (*WORKBOOK_ENDINGS, *_TABLES)) and path.resolve() not in left_out
    ]
    if not found:
        raise InputError.at(Source(str(folder)), "holds no institution; expected a folder or a workbook for each")
    return found


def policy_of(place: Path, currency: str | None) -> Policy:
    """Its own, or with `currency` one that says nothing else."""
    if path := _named(place, "policy"):
        policy = load_policy(path)
        if policy.problems:
            raise InputError(policy.problems)
        return policy
    if currency is None:
        raise InputError.at(Source(str(place)), "has no policy.yaml; add one, or give its currency with --currency")
    name = place.name if place.is_dir() else place.stem
    written = {"format": "1", "institution": {"id": name, "name": name, "currency": currency}, "regimes": []}
    tree = as_tree(written, Source(str(place)))
    return Policy(validate(PolicyFile, tree), tree, {}, ())


def periods_of(place: Path, currency: str, as_of: date | None, with_history: bool) -> list[Period]:
    """In date order, ending at `as_of` or the latest. A book is read only if it is needed, and only once."""
    paths = list(_period_paths(place))
    if not paths:
        raise InputError.at(Source(str(place)), "has no period; expected a period.yaml here or in a folder inside")
    read: dict[Path, Period] = {}
    dated = []
    for path in paths:
        settings = period_files_in(path)[0] if path.is_dir() else path
        if len(paths) > 1 and settings.suffix in (".yaml", ".yml"):
            dated.append((validate(PeriodFile, read_document(settings).tree).as_of, path))
        else:
            read[path] = read_period(path, currency)
            dated.append((read[path].as_of, path))
    dated = sorted(each for each in dated if each[0] <= (as_of or date.max))
    if not dated or dated[-1][0] != (as_of or dated[-1][0]):
        raise InputError.at(Source(str(place)), f"has no period as of {as_of}; add it, or choose another date")
    for (day, earlier), (next_day, later) in pairwise(dated if with_history else dated[-2:]):
        if day == next_day:
            raise InputError.at(Source(str(later)), f"is as of {day}, and so is {earlier}; keep one for each date")
    return [read.get(path) or read_period(path, currency) for _, path in (dated if with_history else dated[-1:])]


def _period_paths(place: Path, depth: int = 0) -> Iterator[Path]:
    if not place.is_dir():
        yield place
        return
    own = period_files_in(place)
    if own:
        yield place
    if own and depth:
        return
    for path in _visible(place):
        if path.is_dir() and depth < 2:
            yield from _period_paths(path, depth + 1)
        elif path.suffix.lower() in WORKBOOK_ENDINGS and not own and not (path.parent / "result.json").exists():
            yield path


def _visible(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError.at(Source(str(folder)), f"cannot be opened ({error.strerror})") from error


def _named(folder: Path, stem: str) -> Path | None:
    return next((path for ending in (".yaml", ".yml") if (path := folder / f"{stem}{ending}").is_file()), None)
