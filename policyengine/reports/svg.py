"""The shapes that charts are drawn with, as inline SVG. They use no style attribute or script."""

from collections.abc import Sequence

from markupsafe import Markup, escape

from policyengine.basics.text import without_controls
from policyengine.evaluation.status import Status

INK, MUTED, TRACK, ACCENT = "#17212b", "#566270", "#e6eaee", "#2f5d8a"
COLOURS: dict[Status, str] = {
    "breach": "#b3261e",
    "not_evaluated": "#5b3f99",
    "warning": "#8a5a00",
    "within": "#1e6b45",
    "not_applicable": MUTED,
}
FILLS: dict[Status, str] = {"breach": COLOURS["breach"], "warning": "#d99a1c"}
MARKS = "A square marks a breach, a triangle a warning and a circle a figure within its limit."

_FONT = "Segoe UI, Helvetica, Liberation Sans, Arial, DejaVu Sans, Libertinus Serif, sans-serif"

Place = tuple[float, float]


def mark(place: Place, radius: float, status: Status) -> str:
    """Its shape repeats what its colour says."""
    (x, y), size = place, radius * 1.3
    if status == "breach":
        return box((x - size, y - size), 2 * size, 2 * size, FILLS[status])
    if status == "warning":
        outline = f"M{x:.1f} {y - size * 1.2:.1f}l{size * 1.2:.1f} {size * 2.1:.1f}h{-size * 2.4:.1f}z"
        return f'<path d="{outline}" fill="{FILLS[status]}"/>'
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{ACCENT}"/>'


def box(corner: Place, width: float, height: float, fill: str) -> str:
    return f'<rect x="{corner[0]:.1f}" y="{corner[1]:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{fill}"/>'


def line(start: Place, end: Place, colour: str = INK, *, width: float = 1, dashes: str = "none") -> str:
    stroke = f'stroke="{colour}" stroke-width="{width:.1f}" stroke-dasharray="{dashes}"'
    return f'<path d="M{start[0]:.1f} {start[1]:.1f}L{end[0]:.1f} {end[1]:.1f}" {stroke}/>'


def text(place: Place, words: str, fill: str = INK, *, anchor: str = "middle", halo: bool = False) -> str:
    opening = f'<text x="{place[0]:.1f}" y="{place[1]:.1f}" text-anchor="{anchor}"'
    behind = f'{opening} stroke="#fff" stroke-width="3" fill="#fff">{_safe(words)}</text>' if halo else ""
    return f'{behind}{opening} fill="{fill}">{_safe(words)}</text>'


def with_tip(shape: str, words: str) -> str:
    """The words show under the pointer."""
    return f"<g><title>{_safe(words)}</title>{shape}</g>"


def drawing(kind: str, size: tuple[int, int], shapes: Sequence[str], label: str = "") -> Markup:
    """The style sheet knows it by its `kind`. With no `label`, screen readers pass over it."""
    width, height = size
    role = f'role="img" aria-label="{_safe(label)}"' if label else 'aria-hidden="true"'
    return Markup(
        f'<svg xmlns="http://www.w3.org/2000/svg" class="chart-{kind}" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" {role} font-family="{_FONT}" font-size="10">{"".join(shapes)}</svg>'
    )


def _safe(words: str) -> str:
    return escape(without_controls(words))
