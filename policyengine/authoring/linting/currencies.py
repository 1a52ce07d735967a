"""Currency codes that are likely slips. The currency that was meant would keep its old figure, or choose no row."""

import re
from collections.abc import Iterator
from typing import Any

from policyengine.authoring.differences.trees import listed
from policyengine.authoring.linting.remarks import Remark, remark
from policyengine.authoring.rule_file import FileUnderStudy
from policyengine.basics.currencies import KNOWN_CURRENCIES
from policyengine.basics.problems import Source
from policyengine.basics.text import in_words, match_key
from policyengine.basics.trees import locate
from policyengine.metrics.flows.currency_groups import SHARED_LADDER
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.scopes import BLANK
from policyengine.rules.formulas.expressions import Constant, Lookup, Pick, parts
from policyengine.rules.formulas.formula import formulas_in
from policyengine.rules.language.assumptions import OTHERWISE

_FILTERS = ("where", "except", "share_of")
_COLUMNS = ("currency", "other_currency")


def currencies_in_settings(file: FileUnderStudy) -> Iterator[Remark]:
    tree = file.loaded.tree
    for code in _codes([tree.get(section) for section in ("measures", "assumptions")]):
        # A column may be blank, and a formula's words are not codes.
        if isinstance(code, str) and match_key(code) not in (BLANK, OTHERWISE, "(any)"):
            yield from _unknown(code, locate(code))
    if not file.regime:
        yield from _unknown(file.policy.model.institution.currency, file.policy.source("institution", "currency"))


def currencies_in_formulas(holder: object) -> Iterator[Remark]:
    for formula in formulas_in(holder):
        for part in parts(formula.expression):
            if isinstance(part, Constant) and part.quantity.currency:
                yield from _unknown(part.quantity.currency, formula.source)
            elif isinstance(part, Pick | Lookup) and part.dimension == "currency":
                for label in [part.label] if isinstance(part, Pick) else [label for label, _ in part.entries]:
                    if re.fullmatch("[a-z]{3}", match_key(label)):
                        yield from _unknown(label, formula.source)
                    elif match_key(label) != SHARED_LADDER:
                        message = f"'{label}' is not a currency; expected a three-letter code such as EUR"
                        yield remark("error", formula.source, message)


def _codes(part: Any) -> Iterator[Any]:
    """What stands where a code belongs, outside formulas."""
    if isinstance(part, list):
        for each in part:
            yield from _codes(each)
    for key, inner in part.items() if isinstance(part, dict) else ():
        if key in _FILTERS and isinstance(inner, dict):
            for match in (match for column, match in inner.items() if column_key(column) in _COLUMNS):
                is_worded = isinstance(match, dict)
                yield from [*listed(match.get("is")), *listed(match.get("not"))] if is_worded else listed(match)
        elif key == "immaterial" and isinstance(inner, dict):
            yield from listed(inner.get("never"))
        elif key in ("shock_sizes", "volatility") and isinstance(inner, dict):
            # Loading refuses any other key, and a measure may have one of these names.
            yield from (code for code in inner if len(code) == 3)
        else:
            yield from _codes(inner)


def _unknown(label: str, source: Source) -> Iterator[Remark]:
    if (code := match_key(label).upper()) not in KNOWN_CURRENCIES:
        near = [each for each in sorted(KNOWN_CURRENCIES) if sorted(each) == sorted(code[:3])]
        remedy = f"did you mean {in_words(near, 'or')}?" if near else "check its spelling"
        yield remark("warning", source, f"'{label}' is no known currency code; {remedy}")
