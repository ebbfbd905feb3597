"""Drawing on a page, in points from its lower left corner.

A pen only keeps its marks. `painting.py` turns them into pixels, and `pdf.py` into a PDF: that is
several times faster than drawing a map with matplotlib's artists.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from zonation.arrays import Floats
from zonation.errors import printable
from zonation.geo.shapes import Shapes
from zonation.publish.style import TEXT

# Text as glyphs: their outlines and widths. Each letter is read from its font once.

# Glyphs are measured in thousandths of the type size, as in PDF.
EM = 1000
# matplotlib ships the first. The others, where installed, supply the scripts that it lacks.
_FONTS = (
    *("DejaVu Sans", "Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Hiragino Sans", "Microsoft YaHei", "Malgun Gothic"),
)
# Combining accents, and the scripts from Hebrew to Khmer, whose letters join or change places.
_NEEDS_SHAPING = re.compile("[\u0300-\u036f\u0590-\u109f\u1780-\u17ff]")


@dataclass(frozen=True, eq=False)
class Glyph:
    text: str  # a letter, or a whole line that needs shaping
    outline: Path
    advance: float


@cache
def font_families() -> list[str]:
    installed = set(fontManager.get_font_names())
    return [family for family in _FONTS if family in installed]


def glyphs_of(text: str, bold: bool) -> list[Glyph]:
    return (
        [_shaped(text, bold)] if _NEEDS_SHAPING.search(text) else [_letter(c, bold) for c in text]
    )


@lru_cache(4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    return sum(glyph.advance for glyph in glyphs_of(text, bold)) * size / EM


@lru_cache(1024)
def outline_of(text: str, bold: bool) -> Path:
    """Return the outline of the text, with its origin at the start of the baseline."""
    glyphs = glyphs_of(text, bold)
    starts = np.cumsum([0, *(glyph.advance for glyph in glyphs)])
    points = [
        glyph.outline.vertices + np.array([x, 0]) for glyph, x in zip(glyphs, starts, strict=False)
    ]
    return Path(np.concatenate(points), np.concatenate([glyph.outline.codes for glyph in glyphs]))


def leading(size: float) -> float:
    return 1.35 * size


def wrapped(text: str, width: float, size: float, most: int, bold: bool = False) -> list[str]:
    """Break text into at most `most` lines of this width. Text that is cut ends in an ellipsis."""
    longest = int(width / size)  # characters that fit however wide they are
    lines: list[str] = []
    used = width
    for word in printable(text[:2000]).split():
        whole = text_width(word, size, bold) <= width
        for piece in (
            [word] if whole else [word[i : i + longest] for i in range(0, len(word), longest)]
        ):
            needed = text_width(f"{piece} ", size, bold)
            if used + needed > width:
                lines.append(piece)
                used = needed
            else:
                lines[-1] += f" {piece}"
                used += needed
    return lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1][:-2] + "…"]


def _properties(families: list[str], bold: bool) -> FontProperties:
    weight, size = "bold" if bold else "normal", text_to_path.FONT_SCALE
    return FontProperties(family=families, style="normal", weight=weight, size=size)


@cache
def _font_file(family: str, bold: bool) -> str:
    return findfont(_properties([family], bold))


@cache
def _letter(letter: str, bold: bool) -> Glyph:
    """Return the glyph from the first font that has it, or else the main font's empty box."""
    fonts = (get_font(_font_file(family, bold)) for family in font_families())
    first = get_font(_font_file(_FONTS[0], bold))
    font = next((each for each in fonts if each.get_char_index(ord(letter))), first)
    font.set_size(EM, 72)
    loaded = font.load_glyph(font.get_char_index(ord(letter)), LoadFlags.NO_HINTING)
    return Glyph(letter, _cubic(*font.get_path()), loaded.linearHoriAdvance / 2**16)


@lru_cache(256)
def _shaped(text: str, bold: bool) -> Glyph:
    font, scale = _properties(font_families(), bold), EM / text_to_path.FONT_SCALE
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
        points, codes = text_to_path.get_text_path(font, text)
        width = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
    return Glyph(text, _cubic(np.multiply(points, scale), np.array(codes)), width * scale)


def _cubic(points: np.ndarray, codes: np.ndarray) -> Path:
    """Replace a font's quadratic curves with cubic curves, since PDF has only cubic ones."""
    points, codes = points.reshape(-1, 2).astype(float), codes.astype(np.uint8)
    controls = np.flatnonzero(codes == Path.CURVE3)[::2]
    second = (2 * points[controls] + points[controls + 1]) / 3
    points[controls] = (2 * points[controls] + points[controls - 1]) / 3
    codes[codes == Path.CURVE3] = Path.CURVE4
    return Path(
        np.insert(points, controls + 1, second, 0), np.insert(codes, controls + 1, Path.CURVE4)
    )


# Half the height of a digit or a capital letter, as a share of the type size.
HALF_HEIGHT = 0.36


@dataclass(frozen=True)
class Stroke:
    colour: str
    width: float
    dashes: tuple[float, ...] = ()  # in widths, drawn and blank by turns
    opacity: float = 1.0
    casing: bool = False  # a pale edge, which shows the line on dark classes


@dataclass(frozen=True)
class Fill:
    path: Path
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Line:
    path: Path
    stroke: Stroke


@dataclass(frozen=True)
class Text:
    text: str
    bold: bool
    colour: str
    placing: Affine2D  # from the glyphs' units to the page

    @property
    def path(self) -> Path:
        return outline_of(self.text, self.bold).transformed(self.placing)


_HALO = Stroke("#ffffff", 1.9, opacity=0.88)


@dataclass(eq=False)
class Pen:
    """A list of marks. Each mark lies above those before it."""

    marks: list[Fill | Line | Text] = field(default_factory=list)

    def fill(self, path: Path, colour: str, opacity: float = 1.0) -> None:
        if len(path):
            self.marks.append(Fill(path, colour, opacity))

    def fill_seamless(self, path: Path, colour: str) -> None:
        """Fill an area, with a hairline that closes the seam between it and its neighbours."""
        self.fill(path, colour)
        self.stroke(path, Stroke(colour, 0.25))

    def stroke(self, path: Path, stroke: Stroke) -> None:
        if stroke.casing:
            self.stroke(path, Stroke("#ffffff", stroke.width + 0.8, opacity=0.4))
        if len(path):
            self.marks.append(Line(path, stroke))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: str = TEXT,
        *,
        bold: bool = False,
        centred: bool = False,
        angle: float = 0.0,
        halo: bool = False,
    ) -> None:
        """x, y is the start of the baseline, or the text's centre. `angle` is in radians."""
        if not text:
            return
        placing = Affine2D().scale(size / EM)
        if centred:
            placing.translate(-text_width(text, size, bold) / 2, -HALF_HEIGHT * size)
        mark = Text(text, bold, colour, placing.rotate(angle).translate(x, y))
        if halo:
            self.stroke(mark.path, _HALO)
        self.marks.append(mark)

    def paragraph(
        self,
        x: float,
        y: float,
        lines: Sequence[str],
        size: float,
        colour: str = TEXT,
        *,
        bold: bool = False,
    ) -> float:
        """Write lines downward from the top left corner x, y. Return the y of their lower edge."""
        for number, line in enumerate(lines):
            self.text(x, y - size - number * leading(size), line, size, colour, bold=bold)
        return y - len(lines) * leading(size)


def path_of(shapes: Shapes | shapely.Geometry) -> Path:
    """Join lines into one path.

    A path that is to be filled must consist of rings, and each hole must run the opposite way to
    its shell.
    """
    points, line = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    codes = np.where(np.diff(line, prepend=-1), Path.MOVETO, Path.LINETO)
    return Path(points, codes.astype(np.uint8))


def circles(centres: Floats, radii: Floats) -> Path:
    unit = Path.unit_circle()
    points = centres[:, None] + radii[:, None, None] * np.asarray(unit.vertices)
    return Path(points.reshape(-1, 2), np.tile(np.asarray(unit.codes), len(radii)))


def rectangle(x: float, y: float, width: float, height: float) -> Path:
    return Path.unit_rectangle().transformed(Affine2D().scale(width, height).translate(x, y))
