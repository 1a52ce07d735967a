"""Rows that a measure leaves out, where the book marks them and the institution's profile does not bring them back."""

from pydantic import Field

from policyengine.basics.models import Model, OneOrMore, Words
from policyengine.basics.text import in_words, match_key
from policyengine.cashflows.arrays import Mask
from policyengine.metrics.figures import NotEvaluableError
from policyengine.metrics.rows.book import Book
from policyengine.metrics.rows.columns import column_key
from policyengine.metrics.rows.filters import Caveat, Match, Where


class LeaveOut(Model):
    """A book without the column loses nothing, and nor does a row that is blank in it."""

    column: Words
    values: OneOrMore[Words]
    unless_any: dict[str, OneOrMore[Words]] = Field(default_factory=dict)
    """Nothing is left out if the policy's profile gives any one of these answers."""

    def added_to(self, where: Where, book: Book, caveat: Caveat) -> Where:
        """Return `where` with this exclusion among its conditions, unless it chooses by the column already."""
        is_chosen_by = column_key(self.column) in map(column_key, where)
        if is_chosen_by or self._is_waived(book) or not book.has_column(self.column):
            return where
        kept = {self.column: Match.model_validate({"not": self.values})}
        if (key := ("left out", self.column, self.values)) not in book.cache:
            book.cache[key] = self._remark(book, ~book.select(kept, (), caveat).row_mask())
        if (remark := book.cache[key]) is None:
            return where
        caveat(remark)
        return where | kept

    def drops_rows_of(self, book: Book) -> bool:
        """Return whether the book has rows that this leaves out."""
        if self._is_waived(book) or not book.has_column(self.column):
            return False
        present = map(match_key, map(str, book.labels(self.column).dropna().unique()))
        return not set(map(match_key, self.values)).isdisjoint(present)

    def _is_waived(self, book: Book) -> bool:
        profile = book.policy.institution.profile
        return any(
            match_key(profile.get(name, "")) in map(match_key, answers) for name, answers in self.unless_any.items()
        )

    def _remark(self, book: Book, left_out: Mask) -> str | None:
        if not left_out.any():
            return None
        words = in_words((f"'{label}'" for label in book.labels(self.column)[left_out].dropna().unique()), "or")
        if left_out.all():
            raise NotEvaluableError(f"every row has the {self.column} {words}, which it leaves out; give the rest")
        return f"Rows whose {self.column} is {words} are left out ({book.lines_of(left_out)})."
