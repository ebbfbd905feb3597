"""A drawn page as a PNG or a PDF file."""

import io
import zlib
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from pydyf import PDF, Array, Dictionary, Object, Stream, String

from zonation.publish.figures.pen import (
    EM,
    Fill,
    Glyph,
    Line,
    Pen,
    Text,
    glyphs_of,
    outline_of,
    rectangle,
)
from zonation.publish.figures.plots import DPI
from zonation.publish.png import Pixels, rgb_png

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Pens' marks as pixels, by matplotlib's Agg renderer.

Size = tuple[float, float]  # width and height, in points


def painted(pens: Sequence[Pen], size: Size) -> Pixels:
    """Return pixels by row, column and RGBA. A pixel that no mark covers is transparent."""
    width, height = (int(points * DPI / 72) for points in size)
    renderer: Any = RendererAgg(width, height, DPI)  # type: ignore[no-untyped-call]
    to_pixels = Affine2D().scale(DPI / 72)
    style = renderer.new_gc()
    style.set_joinstyle("round")
    style.set_snap(False)
    for mark in (mark for pen in pens for mark in pen.marks):
        if isinstance(mark, Line):
            stroke = mark.stroke
            style.set_linewidth(stroke.width)
            style.set_foreground(to_rgba(stroke.colour, stroke.opacity), isRGBA=True)
            style.set_dashes(0, [dash * stroke.width for dash in stroke.dashes] or None)
            renderer.draw_path(style, mark.path, to_pixels)
            continue
        style.set_linewidth(0)
        if isinstance(mark, Fill):
            renderer.draw_path(style, mark.path, to_pixels, to_rgba(mark.colour, mark.opacity))
        else:
            outline = outline_of(mark.text, mark.bold)
            renderer.draw_path(style, outline, mark.placing + to_pixels, to_rgba(mark.colour))
    return np.asarray(renderer.buffer_rgba())


def painted_png(pens: Sequence[Pen], size: Size) -> bytes:
    """Return a PNG of the marks on white paper."""
    paper = Pen([Fill(rectangle(0, 0, *size), "#ffffff")])
    return rgb_png(painted([paper, *pens], size), DPI)


def add_painting(figure: "Figure", pens: Sequence[Pen], zorder: float) -> None:
    """Put the marks on a matplotlib figure, as a picture that covers it."""
    width, height = figure.get_size_inches() * 72
    figure.figimage(painted(pens, (width, height)), zorder=zorder)


# Pens' marks as a one-page vector PDF. Its text can be searched and copied.

# The page is drawn in whole hundredths of a point, which are finer than any printer.
_UNITS = 100
_GLYPHS_A_FONT = 256
# By matplotlib's code for a vertex. A curve's last vertex is given the code 5.
_OPERATORS = np.full(Path.CLOSEPOLY + 1, "h\n", object)
_OPERATORS[1:6] = "%d %d m\n", "%d %d l\n", "", "%d %d ", "%d %d c\n"
_CHARACTER_MAP = """/CIDInit /ProcSet findresource begin 12 dict begin begincmap
/CMapName /Glyphs def /CMapType 2 def 1 begincodespacerange <00> <ff> endcodespacerange
{}
endcmap CMapName currentdict /CMap defineresource pop end end"""


class PdfWriter:
    """Makes pages of one size. Each pen is encoded once for all pages, so it must not change."""

    def __init__(self, size: tuple[float, float]) -> None:
        self._size = size
        self._streams: WeakKeyDictionary[Pen, bytes] = WeakKeyDictionary()
        self._numbers: dict[Glyph, int] = {}
        self._outlines: list[bytes] = []
        self._opacities: dict[float, str] = {}

    def pdf(self, pens: Sequence[Pen], title: str) -> bytes:
        """Return the PDF. The same marks always give the same bytes."""
        document = PDF()
        document.info.update(Title=String(title), Creator=String("zonation"))
        streams = [_added(document, _deflated(self._stream(pen))) for pen in pens]
        glyphs = list(self._numbers)
        fonts = {
            f"F{first // _GLYPHS_A_FONT}": self._font(document, glyphs[first:][:_GLYPHS_A_FONT])
            for first in range(0, len(glyphs), _GLYPHS_A_FONT)
        }
        states = {name: Dictionary({"CA": a, "ca": a}) for a, name in self._opacities.items()}
        page = {
            "Type": "/Page",
            "Parent": document.pages.reference,
            "MediaBox": Array([0, 0, *map(float, self._size)]),
            "Contents": Array(streams),
            "Resources": Dictionary({"Font": Dictionary(fonts), "ExtGState": Dictionary(states)}),
        }
        document.add_page(Dictionary(page))
        document.write(file := io.BytesIO(), version=b"1.4")
        return file.getvalue()

    def _stream(self, pen: Pen) -> bytes:
        if pen not in self._streams:
            start = f"q {1 / _UNITS} 0 0 {1 / _UNITS} 0 0 cm 1 j"
            text = "\n".join([start, *map(self._operators, pen.marks), "Q\n"])
            self._streams[pen] = zlib.compress(text.encode(), 2)
        return self._streams[pen]

    def _operators(self, mark: Fill | Line | Text) -> str:
        if isinstance(mark, Fill):
            return f"{self._ink(mark.colour, mark.opacity)} rg {_path(mark.path, _UNITS)}f"
        if isinstance(mark, Line):
            stroke, width = mark.stroke, mark.stroke.width * _UNITS
            dashes = " ".join(f"{dash * width:.0f}" for dash in stroke.dashes)
            style = f"{self._ink(stroke.colour, stroke.opacity)} RG {width:.0f} w [{dashes}] 0 d"
            return f"{style} {_path(mark.path, _UNITS)}S"
        matrix = np.multiply(mark.placing.to_values(), _UNITS) * [EM, EM, EM, EM, 1, 1]
        placing = " ".join(f"{value:.1f}" for value in matrix)
        return f"{self._ink(mark.colour, 1)} rg BT {placing} Tm {' '.join(self._runs(mark))} ET"

    def _ink(self, colour: str, opacity: float) -> str:
        state = self._opacities.setdefault(opacity, f"A{len(self._opacities)}")
        return f"/{state} gs " + " ".join(f"{part / 255:.4f}" for part in bytes.fromhex(colour[1:]))

    def _runs(self, mark: Text) -> Iterator[str]:
        numbers = map(self._number, glyphs_of(mark.text, mark.bold))
        for font, run in groupby(numbers, lambda number: number // _GLYPHS_A_FONT):
            yield f"/F{font} 1 Tf <{bytes(number % _GLYPHS_A_FONT for number in run).hex()}> Tj"

    def _number(self, glyph: Glyph) -> int:
        if glyph not in self._numbers:
            self._numbers[glyph] = len(self._numbers)
            drawing = f"{_path(glyph.outline, 1)}f" if len(glyph.outline) else ""
            metrics = f"{glyph.advance:.0f} 0 {' '.join(map(str, _box(glyph.advance)))} d1"
            self._outlines.append(zlib.compress(f"{metrics}\n{drawing}".encode()))
        return self._numbers[glyph]

    def _font(self, document: PDF, glyphs: list[Glyph]) -> bytes:
        """Add a Type 3 font, which holds each glyph's outline and the text that it stands for."""
        names = [f"g{code}" for code in range(len(glyphs))]
        outlines = (_deflated(self._outlines[self._numbers[glyph]]) for glyph in glyphs)
        texts = (
            f"1 beginbfchar <{code:02x}> <{glyph.text.encode('utf-16-be').hex()}> endbfchar"
            for code, glyph in enumerate(glyphs)
        )
        font = {
            "Type": "/Font",
            "Subtype": "/Type3",
            "FontBBox": Array(_box(max(glyph.advance for glyph in glyphs))),
            "FontMatrix": Array([1 / EM, 0, 0, 1 / EM, 0, 0]),
            "FirstChar": 0,
            "LastChar": len(glyphs) - 1,
            "Widths": Array([round(glyph.advance) for glyph in glyphs]),
            "Encoding": Dictionary({"Differences": Array([0, *(f"/{name}" for name in names)])}),
            "CharProcs": Dictionary(
                {name: _added(document, each) for name, each in zip(names, outlines, strict=True)}
            ),
            "ToUnicode": _added(document, Stream([_CHARACTER_MAP.format("\n".join(texts))])),
        }
        return _added(document, Dictionary(font))


def _box(advance: float) -> list[int]:
    """Return a bounding box that is large enough for any glyph of this width."""
    return [-EM // 2, -EM // 2, round(advance) + EM // 2, 5 * EM // 4]


def _added(document: PDF, part: Object) -> bytes:
    document.add_object(part)
    return bytes(part.reference)


def _deflated(data: bytes) -> Stream:
    return Stream([data], {"Filter": "/FlateDecode"})


def _path(path: Path, scale: float) -> str:
    codes = np.asarray(path.codes)
    is_curve = codes == Path.CURVE4
    operators = _OPERATORS[codes + (is_curve & (is_curve.cumsum() % 3 == 0))]
    points = np.rint(np.asarray(path.vertices)[codes != Path.CLOSEPOLY] * scale).astype(int)
    return "".join(operators) % tuple(points.ravel().tolist())
