"""Small groups, written as a user would write them."""

from pathlib import Path
from textwrap import dedent

from tests.support import POSITIONS_HEADER, write, write_period

CURVES = "currency,tenor,rate\nEUR,1Y,2\nEUR,10Y,3\nGBP,1Y,4\nGBP,10Y,4.5"
HEADER = f"{POSITIONS_HEADER},intragroup"
CAPITAL = "facts: {tier1_capital: 1000}\n"


def institution(folder, name, policy="", period="", *, regimes="basel-2024", currency="EUR", members=(), **tables):
    """Returns its policy and its period, written under `folder / name`. Its members stand beside it."""
    listed = ", ".join(f"{member}: ../{member}/policy.yaml" for member in members)
    head = (
        f"format: 1\ninstitution: {{id: {name}-id, name: {name.title()}, currency: {currency}}}\nregimes: [{regimes}]\n"
    )
    policy_file = write(
        Path(folder) / name / "policy.yaml", head + f"members: {{{listed}}}\n" * bool(members) + dedent(policy)
    )
    as_of = tables.pop("as_of", "2026-09-30")
    periods = ", ".join(f"{member}: ../../{member}/{as_of}" for member in members)
    settings = dedent(period) + f"\nmembers: {{{periods}}}" * bool(members)
    settings += f"\n{CAPITAL}" * ("facts" not in period) + "\npartial_book: true"
    if "positions" in tables and not tables["positions"].lstrip().startswith("id,"):
        tables["positions"] = f"{HEADER}\n{dedent(tables['positions']).strip()}"
    return policy_file, write_period(Path(folder) / name, settings, as_of, **{"curves": CURVES} | tables)


def figures(result):
    return {(measure.name, *measure.scope.values()): measure.value for measure in result.measures}


def control(result, name):
    return next(found for found in result.controls if found.name == name)
