"""A browser sends files without their folders. This puts them back where their period says that they are."""

import posixpath
from collections.abc import Collection, Iterable
from pathlib import PureWindowsPath

from policyengine.basics.problems import Problems, Source
from policyengine.basics.text import in_words

#: Stands for a folder above the period's, whose name nobody knows. Pages leave it out of the paths that they show.
UNNAMED = "(folder)"


def places_of(sent: Collection[str], period: str, named: Iterable[str]) -> dict[str, str]:
    """The path for each name in `sent`, given the paths that the file `period` names. None leads above the top.

    Raises `InputError` where one file would have to stand for two, or for one that no upload can hold.
    """
    wanted: dict[str, set[str]] = {period: {period}}
    for written in named:
        path = posixpath.normpath(written.replace("\\", "/"))
        if (name := posixpath.basename(path)) in sent:
            wanted.setdefault(name, set()).add(path)
    problems = Problems()
    for name, paths in wanted.items():
        listed = in_words(f"'{each}'" for each in sorted(paths))
        if len(paths) > 1:
            message = f"names {listed}, and a browser sends no folders; upload a zip file of a folder that holds them"
            problems.add(Source(period), message)
        elif any(PureWindowsPath(each).anchor for each in paths):
            problems.add(Source(period), f"names {listed}, a place on your computer; write just '{name}' there")
    problems.raise_if_any()
    from_period = {name: min(wanted.get(name, {name})) for name in sent}
    home = [UNNAMED] * max(path.split("/").count("..") for path in from_period.values())
    return {name: posixpath.normpath("/".join([*home, path])) for name, path in from_period.items()}
