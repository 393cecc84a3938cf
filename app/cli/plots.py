"""Line plots as inline SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from app.domain.arrays import Integers, Vector, runs

WIDTH, HEIGHT = 900, 260
LEFT, RIGHT, TOP, BOTTOM = 64, 24, 12, 28


@dataclass(frozen=True)
class Line:
    label: str
    colour: str
    y: Vector
    upper: Vector | None = None
    """If this is given, the line is drawn as a band between `y` and `upper`."""


def plot(title: str, x: Integers, lines: Sequence[Line], ticks: dict[int, str], beside: Sequence[Line] = ()) -> str:
    """Draws the lines. The y-axis also spans the lines in `beside`, so that several plots can share one scale."""
    values = np.concatenate([part for line in (*lines, *beside) for part in (line.y, line.upper) if part is not None])
    levels = _round_levels(values[np.isfinite(values)])

    def across(at: Integers) -> Vector:
        return np.interp(at, [x.min(), max(x.max(), x.min() + 1)], [LEFT, WIDTH - RIGHT])

    def down(y: Vector) -> Vector:
        return np.interp(y, levels[[0, -1]], [HEIGHT - BOTTOM, TOP])

    def points(at: Integers, y: Vector) -> str:
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(across(at), down(y), strict=True))

    shapes = [
        f'<path class="grid" d="M{LEFT} {y:.1f}H{WIDTH - RIGHT}"/>'
        f'<text x="{LEFT - 8}" y="{y + 4:.1f}" text-anchor="end">{level:,.10g}</text>'
        for level, y in zip(levels, down(levels), strict=True)
    ]
    for at, label in zip(across(np.array(list(ticks))), ticks.values(), strict=True):
        shapes.append(f'<text x="{at:.1f}" y="{HEIGHT - 8}" text-anchor="middle">{escape(label)}</text>')
    for line in lines:
        for hours in (slice(*span) for span in runs(np.isfinite(line.y))):
            if line.upper is None:
                shapes.append(f'<polyline stroke="{line.colour}" points="{points(x[hours], line.y[hours])}"/>')
            else:
                outline = f"{points(x[hours], line.y[hours])} {points(x[hours][::-1], line.upper[hours][::-1])}"
                shapes.append(f'<polygon fill="{line.colour}" points="{outline}"/>')
    legend = "".join(f'<span><i style="background:{line.colour}"></i>{escape(line.label)}</span>' for line in lines)
    return (
        f"<figure><figcaption><b>{escape(title)}</b>{legend}</figcaption>"
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(shapes)}</svg></figure>'
    )


def _round_levels(values: Vector) -> Vector:
    """Returns about five round numbers that enclose the values."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0, 1)
    rough = (high - low or abs(high) or 1) / 5
    step = min(s for s in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough)) if s >= rough)
    levels: Vector = step * np.arange(np.floor(low / step), max(np.ceil(high / step), np.floor(low / step) + 1) + 1)
    return levels + 0.0  # turns -0.0 into 0.0
