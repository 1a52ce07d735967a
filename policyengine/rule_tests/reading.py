"""Reads a file of tests into whole cases, with `extends` and `defaults` written out."""

from pathlib import Path

from policyengine.authoring.locating import is_tests_file, one_file, tests_beside
from policyengine.authoring.rule_file import merged
from policyengine.basics.documents import read_document
from policyengine.basics.problems import InputError, suggestion
from policyengine.basics.shipped import shipped_folder
from policyengine.basics.trees import Fields, fields_at, locate
from policyengine.basics.validation import validate
from policyengine.rule_tests.file import RuleTestsFile
from policyengine.rules.reading.inheritance import overlaid, without

TABLES = ("positions", "gap", "curves", "rate_history")
#: What a period's folder supplies.
PERIOD_KEYS = ("as_of", "scale", "fx", *TABLES)

_DISPLACES = {
    "period": (*PERIOD_KEYS, "facts"),
    "as_of": ("period",),
    "positions": ("gap", "period"),
    "gap": ("positions", "period"),
}


def read_cases(path: Path) -> dict[str, Fields]:
    """By name. Raises `InputError` for a file that is not of the right form."""
    defaults, cases = _inherited(path, ())
    return {name: laid_over(defaults, case) for name, case in cases.items()}


def laid_over(under: Fields, over: Fields) -> Fields:
    """Sections such as `facts` merge entry by entry. A book or a period replaces the one beneath."""
    under = without(under, *(displaced for key in over for displaced in _DISPLACES.get(key, ())))
    tree = overlaid(under, over)
    for key in under.keys() & over.keys() - set(TABLES):
        if isinstance(under[key], Fields) and isinstance(over[key], Fields):
            combine = {"policy": merged, "expect": laid_over}.get(key, overlaid)
            tree[key] = combine(under[key], over[key])
    return tree


def _inherited(path: Path, extended_by: tuple[Path, ...]) -> tuple[Fields, dict[str, Fields]]:
    is_inherited_from_ours = extended_by and path.parent == shipped_folder("regimes")
    document = read_document(path, f"regimes/{path.name}") if is_inherited_from_ours else read_document(path)
    tree, problems = document.tree, document.problems
    with problems.gathering():
        file = validate(RuleTestsFile, tree)
    problems.raise_if_any()
    nothing = fields_at((), tree.source)
    defaults, cases = nothing, dict[str, Fields]()
    if file.extends:
        parent = one_file(tree["extends"], path.parent)
        parent = parent if is_tests_file(parent) else tests_beside(parent)
        if not parent.exists():
            raise InputError.at(locate(tree, "extends"), f"'{file.extends}' has no tests; remove `extends`")
        if parent.resolve() in (*extended_by, path.resolve()):
            raise InputError.at(locate(tree, "extends"), f"'{file.extends}' leads back here; remove one `extends`")
        defaults, cases = _inherited(parent, (*extended_by, path.resolve()))
    for name in file.drops:
        if name not in cases:
            problems.add(locate(tree, "drops"), f"no inherited case is called '{name}'{suggestion(name, cases)}")
    problems.raise_if_any()
    cases = {name: case for name, case in cases.items() if name not in file.drops}
    for name, case in tree.get("cases", {}).items():
        cases[name] = laid_over(cases.get(name, nothing), case)
        cases[name].source = name.source
    return laid_over(defaults, tree.get("defaults", nothing)), cases
