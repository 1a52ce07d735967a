"""A currency or portfolio that the book holds, and a reported figure leaves out, might have been the worst."""

from policyengine.basics.text import match_key
from policyengine.metrics.figures import Figure, Unknown
from policyengine.metrics.flows.currency_groups import SHARED_LADDER
from policyengine.metrics.method import Context, method_of, methods_behind
from policyengine.metrics.rows.columns import column_key
from policyengine.rules.rulebook import Rulebook


def with_omissions_unknown(figure: Figure, measure_id: str, rulebook: Rulebook, context: Context) -> Figure:
    """Return a reported figure with an unknown value for each label that the book holds and the period does not report.

    A formula answers for the rows of the methods behind it.
    """
    own = method_of(rulebook, measure_id)
    behind = methods_behind(rulebook, rulebook.measures[measure_id].settings)
    methods = [own] if own and own.reads_rows else behind.values()
    values = dict(figure.values)
    for position, dimension in enumerate(figure.dimensions):
        given = {match_key(scope[position]) for scope in figure.values}
        if column_key(dimension) == "currency" and SHARED_LADDER in given:
            continue  # it stands for all those not named
        for method in (method for method in methods if dimension in method.dimensions()):
            for label in method.labels_omitted(context, dimension, given, measure_id):
                gap = Unknown(
                    f"the period reports no {measure_id} for {label}, which the book holds; give it, as 0 if none"
                )
                values |= {(*scope[:position], label, *scope[position + 1 :]): gap for scope in figure.values}
    return figure if len(values) == len(figure.values) else Figure(figure.dimensions, values)
