"""Features from any OGR format and CRS, validated and put in longitude and latitude."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from zonation.errors import ZonationError, blamed, input_error, listed, printable
from zonation.io.layers.geometry import ToDegrees, check_crs, prepared, to_degrees
from zonation.io.layers.records import read_records
from zonation.io.layers.values import UNIT, is_blank
from zonation.io.layers.vocabulary import Kind
from zonation.limits import MAX_VERTICES

# One refusal for all the bad features of a layer.

_MOST_CAUSES = 30
_MOST_NAMES = 30


@dataclass(frozen=True)
class Problem:
    number: int  # of the feature, from 1
    name: str  # "" if it has none
    cause: str  # its first sentence says what is wrong, and any others what to do

    @property
    def label(self) -> str:
        return f"{self.number} ({printable(self.name)})" if self.name else str(self.number)


@contextmanager
def collected(problems: list[Problem], number: int, name: str, prefix: str = "") -> Iterator[None]:
    """Adds an error to `problems` instead of raising it, without the `prefix` of its message."""
    try:
        yield
    except ZonationError as error:
        problems.append(Problem(number, name, str(error).removeprefix(prefix)))


def refusal(path: Path, layer: str, problems: Sequence[Problem], *advice: str) -> ZonationError:
    """One error for all the problems. Each cause has one line, and each remedy is said once."""
    by_cause: dict[str, list[Problem]] = defaultdict(list)
    remedies: dict[str, None] = {}
    for problem in sorted(problems, key=lambda each: each.number):
        cause, *remedy = re.split(r"(?<=[.?]) (?=[A-Z])", problem.cause, maxsplit=1)
        by_cause[_sentence(cause)].append(problem)
        remedies |= dict.fromkeys(map(_sentence, remedy))
    closing = [*list(remedies)[:_MOST_CAUSES], *advice]
    if len(problems) == 1:
        place = f"layer '{layer}', feature {problems[0].label}"
        return input_error(path, " ".join([*by_cause, *closing]), place)
    causes = list(by_cause.items())
    lines = [f"{_features(each)}: {cause}" for cause, each in causes[:_MOST_CAUSES]]
    if rest := [problem for _, each in causes[_MOST_CAUSES:] for problem in each]:
        lines.append(f"{_features(rest)}: they have other problems, which are not listed.")
    count = len({problem.number for problem in problems})
    heading = f"{count:,} features cannot be used." if count > 1 else "a feature cannot be used."
    return input_error(
        path, "\n".join(["\n  ".join([heading, *lines]), *closing]), f"layer '{layer}'"
    )


def applies_to(names: Sequence[str], feature_count: int) -> str:
    """The sentence that follows a remark, and names the features that the remark is about."""
    is_all = 3 < len(names) == feature_count
    return f"This applies to {f'all {feature_count:,} features' if is_all else listed(names)}."


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _features(problems: Sequence[Problem]) -> str:
    """Lists the features for a message: the first few with their names, and the rest by number."""
    labels = [each.label for each in problems[:_MOST_NAMES]]
    runs: list[list[int]] = []
    for number in sorted(each.number for each in problems[_MOST_NAMES:]):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    labels += [f"{first}-{last}" if last > first else str(first) for first, last in runs]
    return f"feature{'s' * (len(problems) > 1)} {listed(labels, 10 * _MOST_NAMES)}"


__all__ = ["Feature", "Kind", "Layer", "checked", "read_layer", "spellings"]

SHAPEFILE_LETTERS = 10

_FAMILIES = {
    "zones": ("Polygon",),
    "faults": ("LineString",),
    "interfaces": ("LineString",),
    "gridded": ("Point", "Polygon"),
}
_NAME_HINTS = ("name", "title", "nom", "label")


@dataclass(frozen=True)
class Feature:
    path: Path
    place: str  # "layer 'zones', feature 3 (Niagara)"
    name: str
    properties: Mapping[str, Any]
    geometry: shapely.Geometry
    number: int = 0  # in its layer, from 1
    z_range: tuple[float, float] | None = None  # of a contour that has Z coordinates

    @property
    def is_named(self) -> bool:
        """Whether the feature's name comes from a field, and not from its number."""
        return self.place.endswith(")")

    def blamed(self) -> AbstractContextManager[None]:
        return blamed(f"{self.path}, {self.place}")

    def collected(self, problems: list[Problem]) -> AbstractContextManager[None]:
        """An error within is added to `problems`, and the work goes on."""
        name = self.name if self.is_named else ""
        return collected(problems, self.number, name, f"{self.path}, {self.place}: ")


@dataclass(frozen=True)
class Layer:
    kind: Kind
    path: Path
    name: str
    fields: tuple[str, ...]
    features: tuple[Feature, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def filled_fields(self) -> list[str]:
        return [
            field
            for field in self.fields
            if not all(is_blank(each.properties.get(field)) for each in self.features)
        ]


def read_layer(
    path: Path,
    kind: Kind,
    layer: str | None = None,
    crs: str | None = None,
    naming_fields: Sequence[str] | None = None,
    problems: list[Problem] | None = None,
) -> Layer:
    """Zones become MultiPolygons and faults MultiLineStrings. `crs` replaces the file's own.

    Bad features are refused, all at once; or left out and added to `problems`, if that is given.
    """
    records = read_records(path, layer, kind, _FAMILIES[kind])
    found: list[Problem] = [] if problems is None else problems
    warnings = list(records.warnings)
    naming = name_fields(records.fields, naming_fields)
    shapes = []
    for number, (properties, geometry) in enumerate(records.features, 1):
        name = name_in(properties, naming)
        with collected(found, number, name):
            shapes.append((number, name, properties, shape_of(geometry)))
    transform = layer_transform(path, [shape for *_, shape in shapes], crs or records.crs, warnings)
    features = []
    mended: dict[str, list[str]] = {}
    for number, given, properties, shape in shapes:
        place = f"layer '{records.layer}', feature {number}" + (f" ({given})" if given else "")
        name = given or f"{kind.removesuffix('s').capitalize()} {number}"
        remarks: list[str] = []
        with collected(found, number, given):
            geometry = checked(shape, kind, transform, remarks)
            z_range = _z_range(shape) if kind == "interfaces" else None
            features.append(Feature(path, place, name, properties, geometry, number, z_range))
        for remark in dict.fromkeys(remarks):
            mended.setdefault(remark, []).append(name)
    if found and problems is None:
        raise refusal(path, records.layer, found)
    warnings += [
        f"{path.name}: {remark} {applies_to(names, len(features))}"
        for remark, names in mended.items()
    ]
    return Layer(kind, path, records.layer, records.fields, tuple(features), tuple(warnings))


def layer_transform(
    path: Path, shapes: Sequence[shapely.Geometry], crs: str, warnings: list[str]
) -> ToDegrees | None:
    """Checks a layer's size and CRS, and returns the transformation of its shapes to degrees."""
    if shapely.get_num_coordinates(shapes).sum() > MAX_VERTICES:
        raise input_error(path, f"the layer has over {MAX_VERTICES:,} vertices. Simplify it")
    if shapes and not crs:
        warnings.append(f"{path.name} states no CRS; it is read as longitude and latitude.")
    with blamed(str(path)):
        transform = to_degrees(crs)
        check_crs(shapes, transform)
    return transform


def _z_range(shape: shapely.Geometry) -> tuple[float, float] | None:
    z = shapely.get_coordinates(shape, include_z=True)[:, 2]
    return (float(z.min()), float(z.max())) if np.isfinite(z).all() else None


def checked(
    shape: shapely.Geometry,
    kind: Kind,
    transform: ToDegrees | None = None,
    remarks: list[str] | None = None,
) -> shapely.Geometry:
    """A geometry of the right family for its kind of source, valid and in degrees.

    `remarks` gains what was assumed or mended.
    """
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape)))
    parts = parts[~shapely.is_empty(parts)]
    found = {part.geom_type for part in parts}
    if not found:
        raise ZonationError("it has no geometry; draw one, or delete the feature")
    if len(found) > 1 or not found <= set(_FAMILIES[kind]):
        needed = " or ".join(f"{family}s" for family in _FAMILIES[kind])
        raise ZonationError(f"it is a {shape.geom_type}, and {kind} must be {needed}")
    return prepared(list(parts), transform, [] if remarks is None else remarks)


def shape_of(geometry: Any) -> shapely.Geometry:
    if geometry is None:
        return shapely.GeometryCollection()
    if isinstance(geometry, shapely.Geometry):
        return geometry
    try:
        if isinstance(geometry, str):
            return shapely.from_wkt(geometry)
        with suppress(ValueError):
            return shapely.geometry.shape(geometry)
        # Shapely takes neither a fourth ordinate nor a mix of two and three.
        return shapely.geometry.shape({**geometry, "coordinates": _xyz(geometry["coordinates"])})
    except NotImplementedError:
        raise ZonationError(
            "it has curves. Straighten them with the Segmentize tool of QGIS"
        ) from None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise ZonationError(f"its geometry is damaged: {str(error).strip()}") from None


def _xyz(coordinates: Any) -> Any:
    if isinstance(coordinates[0], list | tuple):
        return [_xyz(each) for each in coordinates]
    x, y, z = [*coordinates, None][:3]
    return [x, y, np.nan if z is None else z]


def name_in(properties: Mapping[str, Any], fields: Sequence[str]) -> str:
    """The text of the first of `fields` that is filled, or "" if none is."""
    texts = (str(properties[each]).strip() for each in fields if properties.get(each) is not None)
    return next(filter(None, texts), "")


def name_fields(fields: tuple[str, ...], asked: Sequence[str] | None) -> list[str]:
    """The fields that may hold a feature's name, with the best first."""
    if asked is None:
        named = [field for field in fields if field.strip().casefold() == "name"]
        hinted = [field for hint in _NAME_HINTS for field in fields if hint in field.casefold()]
        return named or hinted[:1]
    return [field for name in asked for field in spellings(name, fields)]


def spellings(name: str, fields: Sequence[str]) -> list[str]:
    """The fields that match a name.

    An exact match comes first, then matches in another case or spacing. If there is none, the name
    is tried as a shapefile cuts it.
    """
    for wanted in (_folded(name), _folded(name.strip()[:SHAPEFILE_LETTERS])):
        if found := [each for each in fields if _folded(each) == wanted]:
            return sorted(found, key=lambda each: each != name)
    return []


def _folded(field: str) -> str:
    """A field's name in a plain form, so that "Slip rate (mm/yr)" becomes slip_rate."""
    folded = field.strip().casefold()
    if (bracketed := re.search(r"[(\[](.*)[)\]]$", folded)) and UNIT.fullmatch(bracketed[1]):
        folded = folded[: bracketed.start()].strip()
    return re.sub(r"[\s-]+", "_", folded)
