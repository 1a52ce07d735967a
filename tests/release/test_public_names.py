"""The package's public names stay what they are, whatever has been imported."""

from pkgutil import iter_modules

import policyengine


def test_no_submodule_has_a_public_name():
    """Importing a submodule sets it on the package, where it would take the place of a function such as `explain`."""
    submodules = {module.name for module in iter_modules(policyengine.__path__)}
    assert "explanations" in submodules
    assert submodules.isdisjoint(policyengine.__all__)


def test_explain_is_a_function_once_its_package_is_imported():
    import policyengine.explanations.explanation
    from policyengine.service import explain

    assert policyengine.explain is explain
