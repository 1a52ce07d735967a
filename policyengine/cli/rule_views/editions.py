"""`rules list` in a terminal."""

from rich.console import Console

from policyengine.authoring.listing import Edition, Editions
from policyengine.cli.terminal import print_heading, print_table, print_unwrapped

_FOLDERS = {"regimes": "Editions", "policies": "Sample policies", "schemas": "Editors' schemas"}


def print_editions(listed: Editions, console: Console) -> None:
    rows = [(each.id, each.family or "", _in_force(each), *_counts(each), each.title) for each in listed.editions]
    print_table(
        ("Edition", "Family", "In force", ">Limits", ">Ratings", ">Requirements", ">Duties", "~Title"), rows, console
    )
    print_heading("Read one with `policyengine rules show EDITION`. There are files to copy in these folders:", console)
    for key, folder in listed.folders:
        print_unwrapped(f"  {_FOLDERS[key]:<17} {folder}", console)


def _counts(edition: Edition) -> list[str]:
    return [str(len(rules)) for rules in (edition.limits, edition.ratings, edition.requirements, edition.duties)]


def _in_force(edition: Edition) -> str:
    dates = (("from", edition.in_force_from), ("until", edition.replaced_on))
    return " ".join(f"{word} {day}" for word, day in dates if day)
