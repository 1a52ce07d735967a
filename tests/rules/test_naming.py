import pytest

from policyengine.basics.problems import InputError, Source
from policyengine.rules.naming import id_named

LINEAGES = {"code-2/loss": "code/loss", "code-2/gap": "code/gap", "board/loss": "board/loss", "gap": "gap"}


def named(name, preferred=()):
    return id_named(name, LINEAGES, "rule", Source("policy.yaml"), preferred)


@pytest.mark.parametrize(
    ("name", "preferred", "meant"),
    [
        ("code-2/loss", (), "code-2/loss"),
        (" Code/Loss", (), "code-2/loss"),
        ("loss", ["board/loss"], "board/loss"),
        ("code/loss", ["board/loss"], "code-2/loss"),
        ("gap", (), "gap"),
        ("gap", ["code-2/gap"], "code-2/gap"),
    ],
)
def test_an_id_a_lineage_or_a_bare_name_is_found(name, preferred, meant):
    assert named(name, preferred) == meant


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("loss", "'loss' could be code-2/loss or board/loss; write one of those"),
        ("los", "no rule is called 'los'; did you mean 'loss'?"),
        ("board/los", "no rule is called 'board/los'; did you mean 'board/loss'?"),
    ],
)
def test_a_name_that_fits_several_or_none_is_refused(name, message):
    with pytest.raises(InputError) as refusal:
        named(name)
    assert str(refusal.value) == f"policy.yaml: {message}"
