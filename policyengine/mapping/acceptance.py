"""Writes the reasons for accepting failed controls into a period that came with its own file or workbook."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, Problems, Source
from policyengine.basics.trees import plain_tree
from policyengine.editing.splicing import rewritten
from policyengine.inputs.period_workbook import read_settings, sheet_is_named
from policyengine.inputs.reading import files_named_by
from policyengine.inputs.sources import Folder
from policyengine.mapping.kept import write_whole
from policyengine.starter.wording import comment


def _key(name: object) -> str:
    return str(name).strip().casefold().replace("_", "-").replace(" ", "-")


def with_reason(accepted: Mapping[str, Any], control: str, reason: str) -> dict[str, str]:
    """Return the acceptances with this control's reason in place of any other. A blank reason takes it back."""
    others = {str(name): str(given) for name, given in accepted.items() if _key(name) != control}
    return others | ({control: reason} if reason else {})


def accept_in_file(path: Path, control: str, reason: str) -> None:
    """Rewrite a `period.yaml` with the acceptance, keeping its comments where that changes nothing else in it."""
    settings = plain_tree(read_document(path).tree)
    accepted = with_reason(settings.pop("accepted", None) or {}, control, reason)
    settings |= {"accepted": accepted} if accepted else {}
    try:
        content = rewritten(path.read_bytes(), settings, path.name)
    except InputError:
        content = _dumped(settings).encode()
    write_whole(path, content)


def settings_beside(workbook: Path, datasets: Collection[str]) -> tuple[Path, bool]:
    """Write a workbook's settings as a YAML file beside it, and return that with whether it names the workbook.

    `datasets` names the tables that the rules declare, which a workbook gives by the names of its sheets.
    The workbook itself is never rewritten, since that would lose the values of its formulas.
    """
    folder, problems = Folder(workbook.parent), Problems()
    tree, notes, spare = read_settings(folder.workbook(*folder.find(workbook.name, Source(str(workbook)))), problems)
    problems.raise_if_any()
    settings, path = plain_tree(tree), workbook.with_suffix(".yaml")
    for name in (name for name in datasets if name not in settings.get("datasets", {})):
        sheets = [sheet for sheet in (spare.sheets if spare else ()) if sheet_is_named(sheet.name, name)]
        filled = [sheet.name for sheet in sheets if spare and not spare.grid(sheet).is_empty]
        if filled:
            settings.setdefault("datasets", {})[name] = {"file": workbook.name, "sheet": filled}
    while path.exists():
        path = path.with_stem(f"{path.stem}-settings")
    heading = comment(" ".join([f"The settings of {workbook.name}, as the workbench read them.", *notes]))
    write_whole(path, "\n".join([*heading, _dumped(settings)]))
    return path, workbook.name in files_named_by(path)


def _dumped(settings: Mapping[str, Any]) -> str:
    return yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, width=120)
