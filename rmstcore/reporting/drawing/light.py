"""A canvas as a light SVG picture, for a report with many figures.

It shows what `reports/style/figure.typ` does, but its words are text and not outlines, which makes it a fifth of the
size. Each is stretched to its measured width, so that it keeps its place in whichever font a browser has.
"""

import math
from html import escape
from typing import Any

from rmstcore.reporting.drawing.canvas import WIDTH, Canvas

_FONTS = "'Libertinus Serif','Linux Libertine','Times New Roman',Times,serif"


def light_svg(canvas: Canvas) -> bytes:
    height = round(canvas.height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH:g} {height}" width="{WIDTH:g}pt" '
        f'height="{height}pt" font-family="{_FONTS}" stroke-linejoin="round" xml:space="preserve">'
        f'<rect width="100%" height="100%" fill="#fff"/>{"".join(_element(one, canvas) for one in canvas.marks)}</svg>'
    ).encode()


def _element(mark: dict[str, Any], canvas: Canvas) -> str:
    match mark["kind"]:
        case "path":
            points = " ".join([f"{x:g},{y:g}" for x, y in mark["points"]])
            return f'<path d="M{points}{"Z" * bool(mark["fill"])}" {_paint(mark)}/>'
        case "circle":
            return f'<circle cx="{mark["x"]:g}" cy="{mark["y"]:g}" r="{mark["radius"]:g}" {_paint(mark)}/>'
        case "text":
            x, y, size = mark["x"], mark["y"], mark["size"]
            width = canvas.typesetter.width(mark["text"], size, mark["bold"])
            look = f'font-size="{size:g}" fill="{mark["fill"]}"' + ' font-weight="700"' * mark["bold"]
            look += f' transform="rotate(-90 {x:g} {y:g})"' * (not mark["upright"])
            return (
                f'<text x="{x - width * mark["anchor"] / 2:.1f}" y="{y + 0.32 * size:.1f}" textLength="{width:.1f}" '
                f'lengthAdjust="spacingAndGlyphs" {look}>{escape(mark["text"])}</text>'
            )
        case "watermark":
            angle = math.degrees(math.atan2(min(canvas.height, 300) * 0.6, WIDTH))
            width = canvas.typesetter.width(mark["text"], 20, bold=True)
            return (
                f'<text transform="translate({WIDTH / 2:g} {canvas.height / 2:.1f}) rotate({-angle:.1f})" y="6" '
                f'text-anchor="middle" font-size="20" font-weight="700" fill="#b34700" fill-opacity=".33" '
                f'textLength="{width:.1f}" lengthAdjust="spacingAndGlyphs">{escape(mark["text"])}</text>'
            )
    raise AssertionError(f"a mark of the kind {mark['kind']} has no light form")


def _paint(mark: dict[str, Any]) -> str:
    paint = f'fill="{mark["fill"] or "none"}"'
    if mark["stroke"]:
        paint += f' stroke="{mark["stroke"]}" stroke-width="{mark["width"]:g}"'
        paint += f' stroke-dasharray="{" ".join(map(str, mark["dash"]))}"' if mark["dash"] else ""
    return paint
