"""The surface that figures are drawn on, and the one style that they share."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rmstcore.files import bundled
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.layout import TEXT_WIDTH
from rmstcore.reporting.text import plain

WIDTH = TEXT_WIDTH
TALLEST = 590.0  # leaves room on a page for the caption and notes
SIZE, SMALL, LEADING = 9.0, 8.0, 10.0
LEFT, CENTRE, RIGHT = 0, 1, 2
INK, GREY, FAINT, WHITE = "#1a1a1a", "#666666", "#e4e4e4", "#ffffff"
PIXELS_PER_INCH = 200

Point = tuple[float, float]


@dataclass(frozen=True)
class Pen:
    colour: str = INK
    width: float = 0.6
    dash: tuple[float, ...] = ()
    marker: str = "circle"
    hollow: bool = False


# Okabe and Ito's colours. Each series also has its own dash and marker, for grey print.
SERIES = (
    Pen("#005a9c", 1.2),
    Pen("#d55e00", 1.2, (4, 2), "square", hollow=True),
    Pen("#009e73", 1.2, (1.2, 1.6), "triangle"),
    Pen("#cc79a7", 1.2, (6, 2, 1.2, 2), "diamond", hollow=True),
    Pen(INK, 1.2, (9, 3), "square"),
    Pen("#e69f00", 1.2, (4, 1.5, 1.2, 1.5, 1.2, 1.5), "triangle", hollow=True),
)
AXIS, GRID, NULL, MARK = Pen(), Pen(FAINT, 0.5), Pen(GREY, 0.6), Pen(GREY, 0.7, (2, 2))
_SHAPES = {
    "square": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "triangle": [(0, -1.2), (1.15, 0.85), (-1.15, 0.85)],
    "diamond": [(0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)],
}


def pen_of(series: int) -> Pen:
    return SERIES[series % len(SERIES)]


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    label: str
    pen: Pen | None = None
    line: bool = True
    marker: bool = False
    fill: str | None = None


class Canvas:
    """One picture. Places are in points from the top left; `height` is set once everything is drawn."""

    def __init__(self, typesetter: Typesetter) -> None:
        self.typesetter = typesetter
        self.height = 0.0
        self.marks: list[dict[str, Any]] = []

    def path(self, points: Iterable[Point], pen: Pen | None, fill: str | None = None) -> None:
        """A line, or with `fill` a polygon. Points closer than the eye can tell apart are merged."""
        kept = _thinned(points)
        if len(kept) > 1:
            self.marks.append({"kind": "path", "points": kept, "fill": fill, **_stroke(pen)})

    def box(self, left: float, top: float, right: float, bottom: float, pen: Pen | None, fill: str) -> None:
        self.path([(left, top), (right, top), (right, bottom), (left, bottom)], pen, fill)

    def marker(self, x: float, y: float, pen: Pen, radius: float = 2.4) -> None:
        edge, fill = Pen(pen.colour, 0.8), WHITE if pen.hollow else pen.colour
        if pen.marker == "tick":
            self.path([(x, y - radius), (x, y + radius)], Pen(pen.colour, 0.5))
        elif pen.marker in _SHAPES:
            self.path([(x + dx * radius, y + dy * radius) for dx, dy in _SHAPES[pen.marker]], edge, fill)
        else:
            place = {"x": round(x, 1), "y": round(y, 1), "radius": radius}
            self.marks.append({"kind": "circle", **place, "fill": fill, **_stroke(edge)})

    def arrowhead(self, x: float, y: float, direction: int, colour: str) -> None:
        """With its tip at (x, y), pointing right for 1 and left for −1."""
        self.path([(x, y), (x - 4.5 * direction, y - 2.2), (x - 4.5 * direction, y + 2.2)], None, colour)

    def text(
        self,
        x: float,
        y: float,
        lines: str | Sequence[str],
        anchor: int = LEFT,
        size: float = SIZE,
        *,
        bold: bool = False,
        colour: str = INK,
        upright: bool = True,
    ) -> None:
        """One line or several, centred on `y`. Text that is not upright reads upwards, and must be centred."""
        lines = [plain(lines)] if isinstance(lines, str) else lines
        for at, line in enumerate(lines):
            self.typesetter.width(line, size)  # finds any character with no glyph
            shift = (at - (len(lines) - 1) / 2) * LEADING
            place = {"x": round(x + shift * (not upright), 1), "y": round(y + shift * upright, 1), "anchor": anchor}
            look = {"size": size, "bold": bold, "fill": colour, "upright": upright}
            self.marks.append({"kind": "text", "text": self.typesetter.printable(line), **place, **look})

    def width(self, text: str, size: float = SIZE, bold: bool = False) -> float:
        return self.typesetter.width(plain(text), size, bold)

    def wrap(self, text: str, room: float, size: float = SIZE, bold: bool = False, most: int = 6) -> list[str]:
        """Lines no wider than `room`, broken at spaces where possible. Beyond `most`, the rest is cut off."""
        lines = [""]
        for word in re.findall(r"[^ ]+ ?", plain(text)):
            for piece in [word] if self.width(word, size, bold) <= room else word:
                if lines[-1] and self.width(lines[-1] + piece, size, bold) > room + 0.01:
                    lines.append("")
                lines[-1] += piece
        if len(lines) > most:
            lines = [*lines[: most - 1], lines[most - 1][:-2] + "…"]
        return [line.strip() for line in lines]

    def legend(self, keys: Sequence[Key], top: float, left: float = 0) -> float:
        """Entries from left to right, on as many lines as they need. Returns the place below them."""
        x, y, depth = left, top, 0.0
        for key in (key for key in keys if key.label):
            lines = self.wrap(key.label, WIDTH - left - 26)
            width = 24 + max(map(self.width, lines))
            if x > left and x + width > WIDTH:
                x, y, depth = left, y + depth, 0.0
            height = LEADING * len(lines) + 3
            self.sample(x, y + height / 2, key)
            self.text(x + 24, y + height / 2, lines)
            x, depth = x + width + 14, max(depth, height)
        return y + depth

    def sample(self, x: float, y: float, key: Key, length: float = 20) -> None:
        if key.fill:
            self.box(x, y - 4, x + length, y + 4, key.pen, key.fill)
        elif key.pen and key.line:
            self.path([(x, y), (x + length, y)], key.pen)
        if key.pen and key.marker:
            self.marker(x + length / 2, y, key.pen)

    def picture(self, format: Any) -> bytes:
        """As `svg`, with its letters as outlines, or as `png`."""
        figure = json.dumps({"width": WIDTH, "height": round(self.height), "marks": self.marks}, allow_nan=False)
        source = bundled("reports/style/figure.typ").read_bytes()
        made = self.typesetter.compiler.compile(
            source, format=format, ppi=PIXELS_PER_INCH, sys_inputs={"figure": figure}
        )
        assert isinstance(made, bytes)
        return made


def _stroke(pen: Pen | None) -> dict[str, object]:
    return {"stroke": pen.colour, "width": pen.width, "dash": pen.dash} if pen else {"stroke": None}


def _thinned(points: Iterable[Point]) -> list[Point]:
    """To a tenth of a point, without the inner points of a level or upright run."""
    kept: list[Point] = []
    for x, y in points:
        point = round(x, 1), round(y, 1)
        if len(kept) > 1 and any(_between(kept[-2], kept[-1], point, axis) for axis in (0, 1)):
            kept.pop()
        if not kept or kept[-1] != point:
            kept.append(point)
    return kept


def _between(first: Point, middle: Point, last: Point, axis: int) -> bool:
    other = 1 - axis
    straight = first[axis] == middle[axis] == last[axis]
    return straight and (middle[other] - first[other]) * (last[other] - middle[other]) >= 0
