"""Charts as SVG, so that they print and need no script."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from firstmile.simulation.report.markup import legend, tag

Pair = tuple[float, float]

_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 20, 26, 38


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[tuple[float, str]]
    label: str = ""


class Series(NamedTuple):
    label: str
    colour: str
    values: Sequence[float]


def from_zero(most: float, label: str, whole: bool = False, ticks: int = 5) -> Axis:
    """An axis with round ticks that reaches `most`."""
    rough = max(most, 1) / ticks
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    step = max(step, 1) if whole else step
    count = math.ceil(max(most, 1) / step - 1e-9)
    return Axis(0, count * step, [(i * step, f"{i * step:,g}") for i in range(count + 1)], label)


class Chart:
    def __init__(self, x: Axis, y: Axis, width: int = 520, height: int = 240) -> None:
        bottom = height - (_BOTTOM if x.label else _BOTTOM - 14)
        self._x, self._y = _scale(x, _LEFT, width - _RIGHT), _scale(y, bottom, _TOP)
        self._legend: list[tuple[str, str]] = []
        self._svg = svg = tag("svg.chart", viewBox=f"0 0 {width} {height}", role="img", aria_label=y.label)
        for value, text in y.ticks:
            svg.append(tag("line.grid", x1=_LEFT, x2=width - _RIGHT, y1=self._y(value), y2=self._y(value)))
            svg.append(tag("text", text, x=_LEFT - 6, y=self._y(value) + 4, text_anchor="end"))
        svg.extend(tag("text", text, x=self._x(value), y=bottom + 15, text_anchor="middle") for value, text in x.ticks)
        svg.append(tag("text", x.label, x=width - _RIGHT, y=height - 3, text_anchor="end"))
        svg.append(tag("text", y.label, x=0, y=13))

    def bars(self, edges: Sequence[float], stack: Iterable[Series], gap: float = 1) -> "Chart":
        """Bar i runs from edges[i] to edges[i + 1]. The series lie on top of one another."""
        below = [0.0] * (len(edges) - 1)
        for label, colour, values in stack:
            for i, value in enumerate(values):
                if value:
                    left, top = self._x(edges[i]), self._y(below[i] + value)
                    width, height = max(0.5, self._x(edges[i + 1]) - left - gap), self._y(below[i]) - top
                    hint = tag("title", f"{label}: {round(value, 1):g}" if label else f"{round(value, 1):g}")
                    self._svg.append(tag("rect", hint, x=left, y=top, width=width, height=height, fill=colour))
                    below[i] += value
            if any(values):
                self._name(colour, label)
        return self

    def line(self, points: Iterable[Pair], colour: str, label: str = "", dashed: bool = False) -> "Chart":
        path = " ".join(f"{self._x(x):.1f},{self._y(y):.1f}" for x, y in points)
        self._svg.append(tag("polyline.dashed" if dashed else "polyline", points=path, stroke=colour))
        return self._name(colour, label)

    def dots(
        self, points: Iterable[Pair], colour: str, label: str = "", size: float = 6, opacity: float = 1
    ) -> "Chart":
        path = "".join(f"M{self._x(x):.1f} {self._y(y):.1f}h0" for x, y in points)
        self._svg.append(tag("path.dots", d=path, stroke=colour, stroke_width=size, opacity=opacity))
        return self._name(colour, label) if path else self

    def band(self, start: float, end: float, height: float, colour: str) -> "Chart":
        left, top = self._x(start), self._y(height)
        width = max(1.0, self._x(end) - left)
        self._svg.append(tag("rect", x=left, y=top, width=width, height=self._y(0) - top, fill=colour, opacity=0.3))
        return self

    def drawn(self) -> Element:
        return tag("div", self._svg, *([legend(self._legend)] if self._legend else []))

    def _name(self, colour: str, label: str) -> "Chart":
        if label:
            self._legend.append((colour, label))
        return self


def _scale(axis: Axis, start: float, end: float) -> Callable[[float], float]:
    return lambda value: start + (end - start) * (value - axis.low) / (axis.high - axis.low)
