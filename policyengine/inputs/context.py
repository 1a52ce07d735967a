"""What every table of a period is read against."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from policyengine.basics.problems import InputError
from policyengine.inputs.currencies import (
    currency_called,
    currency_in_title,
    currency_of_heading,
    is_unspecified_currency,
    says_converted,
)
from policyengine.inputs.formats.cells import quoted
from policyengine.inputs.formats.tables import Place
from policyengine.inputs.layout import SCALES, Layout
from policyengine.inputs.period import ControlFailure, UnreadColumn
from policyengine.inputs.titles import scale_in_title, unread_scale_in_title

_AMOUNT = re.compile("balance|amount|principal|outstanding|figures", re.IGNORECASE)


@dataclass(frozen=True)
class ReadingContext:
    """`fx` is None when amounts come already converted. Readers add to the three lists."""

    as_of: date
    currency: str
    scale: float = 1.0
    fx: Mapping[str, float] | None = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    failures: list[ControlFailure] = field(default_factory=list)
    unread_columns: list[UnreadColumn] = field(default_factory=list)

    def note(self, place: Place | None, text: str) -> None:
        """Record an assumption or an exclusion. With no place, it concerns the whole book."""
        self.notes.append(f"{place.title}: {text}." if place else f"{text}.")

    def fail(self, control: str, key: str, place: Place | None, text: str) -> None:
        """Record that a control fails, so that the verdict may be wrong and not only approximate."""
        self.failures.append(ControlFailure(control, key, f"{place.title}: {text}." if place else f"{text}."))

    def note_or_fail(self, control: str, key: str, place: Place | None, text: str, *, fails: bool) -> None:
        """Record a remark as a control's failure if `fails`, and otherwise as a note."""
        if fails:
            self.fail(control, key, place, text)
        else:
            self.note(place, text)

    def exchange_rate(self, currency: str) -> float | None:
        return 1.0 if self.fx is None or currency == self.currency else self.fx.get(currency)

    def no_exchange_rate(self, currency: str) -> str:
        return (
            f"{currency} has no exchange rate; under `fx` in the period give the {self.currency} per {currency}, "
            "or say `fx: already_converted`"
        )

    @property
    def currencies(self) -> tuple[str, ...]:
        """Those that the period names, the institution's first."""
        return (self.currency, *(self.fx or ()))

    def currency_in(self, text: str) -> str | None:
        return currency_in_title(text, self.currency, self.fx or ())

    def currency_called(self, text: str) -> str | None:
        return currency_called(text, self.currency, self.fx or ())

    def currency_of_heading(self, text: str) -> str | None:
        return currency_of_heading(text, self.currency, self.fx or ())

    def is_unspecified_currency(self, text: str) -> bool:
        return is_unspecified_currency(text, self.currency, self.fx or ())

    def currency_of_sheet(self, place: Place) -> str | None:
        return self.currency_in(place.sheet or "") or self.currency_of_heading(place.sheet or "")

    def scale_of(self, place: Place, layout: Layout, titles: Iterable[tuple[int, str]]) -> float:
        """The scale of a file's amounts, which its titles and headings must not contradict."""
        if layout.scale:
            return SCALES[layout.scale]
        for line, title in titles:
            if unit := unread_scale_in_title(title):
                raise InputError.at(
                    place.at(line),
                    f"{quoted(title)} gives amounts in a scale that is not read ({unit}); restate them "
                    "in units, thousands or millions, and give this file its own `scale`",
                )
            if (said := scale_in_title(title)) and SCALES[said] != self.scale:
                ours = next((name for name, size in SCALES.items() if size == self.scale), "another scale")
                raise InputError.at(
                    place.at(line),
                    f"{quoted(title)} says that amounts are in {said}, but the period is in {ours}; if so, give this "
                    f"file its own scale, as in `{{file: {place.name}, scale: {said}}}`, and the facts stay in {ours}. "
                    f"Change the period's `scale` only if the facts are in {said} too",
                )
        return self.scale

    def refuse_converting_twice(
        self, place: Place, titles: Iterable[tuple[int, str]], currencies: Iterable[str]
    ) -> None:
        """Amounts that a heading says are in the institution's currency must not be converted at `fx` as well."""
        if not (self.fx and set(currencies) - {self.currency}):
            return
        for line, title in titles:
            is_ours = self.currency_in(title) == self.currency and (scale_in_title(title) or _AMOUNT.search(title))
            words = title.replace("_", " ")
            if is_ours or says_converted(words) or re.search(r"equivalent|\blcy\b", words, re.IGNORECASE):
                raise InputError.at(
                    place.at(line),
                    f"{quoted(title)} suggests that every amount is in {self.currency}, but `fx` would convert some; "
                    "say `fx: already_converted`, or reword this if each is in its own currency",
                )
