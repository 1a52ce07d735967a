"""A ledger stores digests of each rule's terms. If they move, every user is told that their limits have changed."""

from pathlib import Path

import pytest
import yaml

from policyengine.compliance.rule_terms import terms_of
from policyengine.loading import read_inputs
from tests.support import FIXTURES, ROOT

RELEASED = yaml.safe_load(Path(__file__).with_name("released_digests.yaml").read_text())
#: The limits that rest on what was corrected in `eu-2024`. Their users must be told that they have changed.
CORRECTED = {"eba": {"eu/outlier", "eu/earnings-outlier", "board/outlier", "board/income"}}


@pytest.mark.parametrize("name", RELEASED)
def test_a_sample_policy_has_the_digests_of_the_first_release(name):
    released = ROOT / f"tests/release/format-1/{name}/policy.yaml"
    (given,) = read_inputs(released, [max((FIXTURES / f"sample-{name}").iterdir())])
    digests = {lineage: terms.basis for lineage, terms in terms_of(given.rulebook).by_lineage.items()}
    moved = {lineage for lineage, stored in RELEASED[name].items() if digests.get(lineage) != stored}
    assert moved == CORRECTED.get(name, set())
