"""A currency or portfolio that the book holds, and a reported figure leaves out, might have been the worst."""

from policyengine.basics.text import match_key
from policyengine.metrics.figures import Figure, NotEvaluableError, Unknown
from policyengine.metrics.flows.by_currency import CurrencyMethod
from policyengine.metrics.flows.currency_groups import SHARED_LADDER
from policyengine.metrics.method import BookMethod, Context
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.rulebook import Rulebook


def with_omissions_unknown(figure: Figure, measure_id: str, rulebook: Rulebook, context: Context) -> Figure:
    """`figure` is as the period reports it. A formula answers for the rows of the methods behind it."""
    own = rulebook.measures[measure_id].settings
    behind = [rulebook.measures[each].settings for each in rulebook.reads(own) if each in rulebook.measures]
    methods = [own] if isinstance(own, BookMethod) else [each for each in behind if isinstance(each, BookMethod)]
    values = dict(figure.values)
    for position, dimension in enumerate(figure.dimensions):
        given = {match_key(scope[position]) for scope in figure.values}
        for method in (each for each in methods if dimension in each.dimensions()):
            for label in _omitted(method, dimension, given, measure_id, context):
                gap = Unknown(
                    f"the period reports no {measure_id} for {label}, which the book holds; give it, as 0 if none"
                )
                values |= {(*scope[:position], label, *scope[position + 1 :]): gap for scope in figure.values}
    return figure if len(values) == len(figure.values) else Figure(figure.dimensions, values)


def _omitted(method: BookMethod, dimension: str, given: set[str], measure_id: str, context: Context) -> list[str]:
    is_currency = column_key(dimension) == "currency"
    if is_currency and SHARED_LADDER in given:
        return []  # it stands for all those not named
    omitted = [each for each in _labels_held(method, dimension, context) if match_key(each) not in given]
    if not (omitted and is_currency and isinstance(method, CurrencyMethod) and method.immaterial):
        return omitted
    # The institution's own system may leave out what the method would have.
    immaterial = method.immaterial.allows(context, method.leave_out, omitted)
    for currency in immaterial:
        context.note(f"{currency} is left out as immaterial, since {measure_id} is not reported for it.")
    return [each for each in omitted if each not in immaterial]


def _labels_held(method: BookMethod, dimension: str, context: Context) -> list[str]:
    """Among the rows that the method would have read; in the whole book, where those cannot be told."""
    book, key = context.book, column_key(dimension)
    if key != "currency" and dimension not in method.by:
        return []
    try:
        selection = method.select(Context(book, context.figure))
    except NotEvaluableError:
        # The book may lack a column, which can be why the figure is reported.
        return sorted(set(book.whole.labels.get(key, ())))
    if key == "currency":
        return selection.currencies
    return sorted({scope[method.by.index(dimension)] for scope in selection.scopes})
