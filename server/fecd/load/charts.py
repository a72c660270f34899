"""Line charts as SVG, for a page that loads no other file."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

_WIDTH = 760
_HEIGHT = 220
_LEFT = 56
_RIGHT = _WIDTH - 16
_TOP = 10
_BOTTOM = _HEIGHT - 42
_MOST_TICKS = 6
_MOST_DOTS = 40  # on a line; more would hide it

Point = tuple[float, float | None]  # None leaves a gap


class Line(NamedTuple):
    """One line of a chart."""

    name: str
    colour: str
    points: Sequence[Point]
    is_dashed: bool = False


class Band(NamedTuple):
    """A stretch of the x axis to shade."""

    start: float
    end: float
    colour: str


def chart(
    title: str,
    x_name: str,
    lines: Sequence[Line],
    bands: Sequence[Band] = (),
    *,
    is_log: bool = False,
) -> str:
    """A figure with its title and its key. It is empty if there is no point to draw."""
    points = [(x, y) for line in lines for x, y in line.points if y is not None]
    if not points:
        return ""
    x_ticks = _ticks(max(x for x, _ in points))
    heights = [y for _, y in points]
    y_ticks = _decades(min(heights), max(heights)) if is_log else _ticks(max(heights))
    scale = math.log10 if is_log else float

    def left_of(x: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * min(x / x_ticks[-1], 1), 1)

    def top_of(y: float) -> float:
        share = (scale(y) - scale(y_ticks[0])) / (scale(y_ticks[-1]) - scale(y_ticks[0]))
        return round(_BOTTOM - (_BOTTOM - _TOP) * share, 1)

    shapes = [
        f'<path d="M{left_of(start)} {_TOP}H{left_of(end)}V{_BOTTOM}H{left_of(start)}z" fill="{colour}"/>'
        for start, end, colour in bands
    ]
    for tick in y_ticks:
        shapes.append(f'<path d="M{_LEFT} {top_of(tick)}H{_RIGHT}" stroke="#ddd"/>')
        shapes.append(_label(_LEFT - 6, top_of(tick) + 4, f"{tick:,.10g}", "end"))
    shapes += [_label(left_of(tick), _BOTTOM + 16, f"{tick:,.10g}") for tick in x_ticks]
    shapes.append(_label((_LEFT + _RIGHT) / 2, _BOTTOM + 34, x_name))
    for line in lines:
        places = [None if y is None else (left_of(x), top_of(y)) for x, y in line.points]
        shapes.append(_draw(line, places))

    key = " ".join(
        f'<span style="color:{line.colour}">{"┅" if line.is_dashed else "━"} {escape(line.name)}</span>'
        for line in lines
    )
    picture = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">'
    caption = f"<figcaption><strong>{escape(title)}</strong> {key}</figcaption>"
    return f"<figure>{caption}{picture}{''.join(shapes)}</svg></figure>"


def _draw(line: Line, places: list[tuple[float, float] | None]) -> str:
    steps = [
        f"{'L' if before else 'M'}{place[0]} {place[1]}"
        for before, place in zip([None, *places], places, strict=False)
        if place
    ]
    dashes = ' stroke-dasharray="5 4"' if line.is_dashed else ""
    path = f'<path d="{"".join(steps)}" fill="none" stroke="{line.colour}" stroke-width="1.6"{dashes}/>'
    if line.is_dashed or len(places) > _MOST_DOTS:
        return path
    dots = (
        f'<circle cx="{x}" cy="{y}" r="2.5" fill="{line.colour}"/>' for x, y in filter(None, places)
    )
    return path + "".join(dots)


def _label(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _ticks(highest: float) -> list[float]:
    """Round whole numbers from 0 to `highest` or just past it."""
    least_step = max(highest / _MOST_TICKS, 1)
    unit = 10 ** math.floor(math.log10(least_step))
    step = next(times * unit for times in (1, 2, 5, 10) if times * unit >= least_step)
    return [step * count for count in range(max(math.ceil(highest / step), 1) + 1)]


def _decades(lowest: float, highest: float) -> list[float]:
    powers = range(math.floor(math.log10(lowest)), math.floor(math.log10(highest)) + 2)
    return [10.0**power for power in powers]
