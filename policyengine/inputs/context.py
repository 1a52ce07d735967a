"""What every table of a period is read against."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from policyengine.inputs.formats.tables import Place
from policyengine.inputs.layout import SCALES, Layout
from policyengine.inputs.period import ControlFailure, UnreadColumn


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
        """Return the institution's currency per unit of this one, or None if the period gives no rate."""
        return 1.0 if self.fx is None or currency == self.currency else self.fx.get(currency)

    def no_exchange_rate(self, currency: str) -> str:
        """Return the message for a currency that has no exchange rate."""
        return (
            f"{currency} has no exchange rate; under `fx` in the period give the {self.currency} per {currency}, "
            "or say `fx: already_converted`"
        )

    def scale_of(self, layout: Layout) -> float:
        """Return how many whole units each unit of a file's amounts stands for."""
        return SCALES[layout.scale] if layout.scale else self.scale
