"""What a rule file says about the tables that reports print."""

from policyengine.basics.models import Model, OneOrMore, Words


class Schedule(Model):
    """Measures laid out as the regulator's own form has them: a row for each measure and remaining scope."""

    title: Words
    cite: Words | None = None
    measures: OneOrMore[Words]
    across: Words | None = None
    """The dimension whose labels head the columns."""
