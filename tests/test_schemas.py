import json

import jsonschema
import pytest
import yaml

from policyengine.demo import bank
from policyengine.schemas import as_text, generated_schemas
from tests.support import FIXTURES, ROOT, check


def published(kind):
    return json.loads((ROOT / "schemas" / f"{kind}.schema.json").read_text(encoding="utf-8"))


class EditorLoader(yaml.SafeLoader):
    """YAML 1.2, as editors read it: no dates, and `on` is a word."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [
            (tag, pattern)
            for tag, pattern in resolvers
            if "timestamp" not in tag and ("bool" not in tag or first in "tTfF")
        ]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def kind_of(path):
    if path.name.endswith(".test.yaml"):
        return "rule-tests"
    keys = yaml.load(path.read_text(encoding="utf-8"), EditorLoader)
    return "policy" if "institution" in keys else "period" if "as_of" in keys else "regime"


SHIPPED = [*ROOT.glob("regimes/*.yaml"), *ROOT.glob("policies/*.yaml"), *FIXTURES.rglob("*.yaml")]
SHIPPED.append(ROOT / bank.__name__.replace(".", "/") / "../policy.yaml")


def test_the_published_schemas_are_current():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "schemas").iterdir()}
    generated = {name: as_text(schema) for name, schema in generated_schemas().items()}
    assert on_disk.keys() == generated.keys()
    assert [name for name in generated if generated[name] != on_disk[name]] == [], "run `make schemas`"
    for text in on_disk.values():
        jsonschema.Draft202012Validator.check_schema(json.loads(text))


@pytest.mark.parametrize(
    "path", sorted(path.resolve() for path in SHIPPED), ids=lambda path: str(path.relative_to(ROOT))
)
def test_every_shipped_file_validates(path):
    validator = jsonschema.Draft202012Validator(published(kind_of(path)))
    content = yaml.load(path.read_text(encoding="utf-8"), EditorLoader)
    assert [error.message for error in validator.iter_errors(content)] == []


@pytest.mark.parametrize(
    "fault",
    [{"limit": {}}, {"limits": {"a": {"at_mots": "5%"}}}, {"measures": {"a": {"method": "balanse"}}},
     {"measures": {"a": {"method": "gap", "band": []}}}],
)  # fmt: skip
def test_an_editor_would_see_a_fault(fault):
    validator = jsonschema.Draft202012Validator(published("policy"))
    sound = {"format": 1, "institution": {"id": "a", "name": "A", "currency": "EUR"}, "regimes": []}
    assert (validator.is_valid(sound), validator.is_valid(sound | fault)) == (True, False)


def test_a_result_validates():
    folder = FIXTURES / "silicon-valley-bank"
    result = json.loads(check(folder / "policy.yaml", folder / "2022-12-31").to_json())
    assert result["notices"]
    jsonschema.validate(result, published("result"))
