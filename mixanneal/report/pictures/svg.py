"""A figure as SVG whose text stays text, which the viewer's fonts can show in any script.

Matplotlib offers that only through its global settings, and those belong to the host program.
"""

import codecs
import io
import re
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.font_manager import findfont, get_font

_POINTS_PER_INCH = 72
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}
_RANDOM_ID = re.compile(r'(?<=id=")(?:[a-z]+|C[0-9a-f]+_[0-9a-f]+_)[0-9a-f]{10}(?=")')
_ID_OR_LINK = re.compile(r'(?:(?<=id=")|(?<=href="#)|(?<="url\(#)|(?<=: url\(#))\w+')


def svg_bytes(figure: Any, dpi: int) -> bytes:
    """`dpi` is for the parts that are drawn as images."""
    stream, own_canvas = io.BytesIO(), figure.canvas
    try:
        _Canvas(figure).print_figure(stream, format="svg", dpi=dpi)
    finally:
        figure.set_canvas(own_canvas)
    # Numbered IDs make the same picture the same file.
    text = stream.getvalue().decode()
    numbered = {name: f"part{number}" for number, name in enumerate(_RANDOM_ID.findall(text))}
    return _ID_OR_LINK.sub(lambda found: numbered.get(found[0], found[0]), text).encode()


class _Canvas(FigureCanvasBase):
    def print_svg(self, stream: io.BytesIO, **_: object) -> None:
        figure = self.figure
        (width, height), dpi = figure.get_size_inches(), figure.dpi
        figure.dpi = _POINTS_PER_INCH
        text = codecs.getwriter("utf-8")(stream)
        vectors = _Renderer(width * figure.dpi, height * figure.dpi, text, None, dpi, metadata={"Date": None})
        renderer = MixedModeRenderer(figure, width, height, dpi, vectors)
        figure.draw(renderer)
        renderer.finalize()

    @classmethod
    def get_default_filetype(cls) -> str:
        return "svg"


class _Renderer(RendererSVG):  # type: ignore[misc]
    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """A letter that matplotlib's font lacks is measured as a wide one, and causes no warning."""
        font = get_font(findfont(prop))
        measurable = "".join(letter if font.get_char_index(ord(letter)) else "W" for letter in s)
        return super().get_text_width_height_descent(measurable, prop, ismath)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        # The viewer's font may be of another width, so the text hangs on the side that it is aligned by.
        anchor, share = _ANCHORS[mtext.get_horizontalalignment() if mtext and not angle else "center"]
        self.writer.element(
            "text",
            s,
            x=f"{share * self.get_text_width_height_descent(s, prop, False)[0]:.2f}",
            transform=f"translate({x:.2f} {y:.2f}) rotate({-angle:g})",
            style=f"font: {prop.get_size_in_points():g}px '{prop.get_name()}', Verdana, Arial, sans-serif; "
            f"text-anchor: {anchor}; fill: {to_hex(gc.get_rgb())}",
        )
