"""Nothing that belongs to one regulator may stand in the engine."""

import re

from policyengine.metrics.registry import built_in_methods
from policyengine.rules.reading.catalogue import shipped_editions
from policyengine.rules.reading.loading import load_regime
from policyengine.rules.rulebook import TOTAL_ASSETS
from tests.support import ROOT

ENGINE_FILES = (".py", ".html", ".j2", ".jinja", ".jinja2", ".typ", ".txt", ".css", ".js", ".svg", ".mako")
# A field of the FIRE data standard that shares a fact's name.
OTHERS_WORDS = {"policyengine/inputs/read/fire/contracts.py: base_rate"}


def regulators_words():
    """Fact names of one plain word, such as `capital`, are everyone's."""
    regimes = [load_regime(edition).model for edition in shipped_editions()]
    names = {name for regime in regimes for name in (regime.id, regime.regulator) if name}
    names |= {regime.id.partition("-")[0] for regime in regimes} | {
        regime.family for regime in regimes if regime.family
    }
    ours = (TOTAL_ASSETS, *built_in_methods())
    facts = {name: fact for regime in regimes for name, fact in regime.facts.items() if name not in ours}
    return names | {name for name, fact in facts.items() if "_" in name or name not in (fact.title or name).lower()}


def test_the_words_are_gathered_from_the_regimes():
    assert {"iom-2017", "iom", "hkma", "Hong Kong Monetary Authority", "lecb", "tier1_capital"} <= regulators_words()


def test_no_regulator_edition_or_fact_is_named_in_the_engine():
    words = "|".join(map(re.escape, regulators_words()))
    pattern = re.compile(rf"(?<![a-z0-9_])(?:{words})(?![a-z0-9_])", re.IGNORECASE)
    files = [path for path in (ROOT / "policyengine").rglob("*") if path.suffix in ENGINE_FILES]
    assert len(files) > 50
    found = {f"{path.relative_to(ROOT)}: {word}" for path in files for word in pattern.findall(path.read_text("utf-8"))}
    assert found <= OTHERS_WORDS
