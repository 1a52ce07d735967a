"""A layout in the making, and the context that inference works in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic

from policyengine.basics.problems import Problems
from policyengine.inputs.context import ReadingContext
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.infer import currencies
from policyengine.inputs.layout import AnyLayout


@dataclass
class Draft(Generic[AnyLayout]):
    """It starts as the user's settings, and inference adds to them. Its problems are what only the user can settle."""

    layout: AnyLayout
    problems: Problems = field(default_factory=Problems)
    doubted: set[str] = field(default_factory=set)
    """The columns whose cells cannot be read until a problem is settled."""
    open_settings: set[str] = field(default_factory=set)
    """The settings, such as `date_order`, that would settle those."""
    suspects: dict[str, str | None] = field(default_factory=dict)
    """By heading, columns that may change the result, each with our column that it could be read as."""
    checked: list[str] = field(default_factory=list)
    """The labels under `skip` and headings under `ignore` that were found to add up others."""

    def update(self, **settings: Any) -> None:
        """Replace these settings."""
        self.layout = self.layout.model_copy(update=settings)

    def add(self, setting: str, entries: Iterable[Any]) -> None:
        """Add entries to a setting that is a list or a mapping."""
        present = getattr(self.layout, setting)
        joined = {**present, **entries} if isinstance(entries, Mapping) else tuple(dict.fromkeys([*present, *entries]))
        if joined != present:
            self.update(**{setting: joined})


class InferenceContext(ReadingContext):
    """It can also say which of the period's currencies a piece of text stands for."""

    @property
    def currencies(self) -> tuple[str, ...]:
        """Those that the period names, the institution's first."""
        return (self.currency, *(self.fx or ()))

    def currency_in(self, text: str) -> str | None:
        """Return the one currency that a title names by its code or sign, if any."""
        return currencies.currency_in_title(text, self.currency, self.fx or ())

    def currency_called(self, text: str) -> str | None:
        """Return the currency whose code, name or sign is all that the text says, if any."""
        return currencies.currency_called(text, self.currency, self.fx or ())

    def currency_of_heading(self, text: str) -> str | None:
        """Return the currency that a heading such as `Gap report - Euro` gives its rows, if any."""
        return currencies.currency_of_heading(text, self.currency, self.fx or ())

    def is_unspecified_currency(self, text: str) -> bool:
        """Return True if the text speaks of a currency without saying which."""
        return currencies.is_unspecified_currency(text, self.currency, self.fx or ())

    def currency_of_sheet(self, place: Place) -> str | None:
        """Return the currency that a sheet is named for, if any."""
        return self.currency_in(place.sheet or "") or self.currency_of_heading(place.sheet or "")
