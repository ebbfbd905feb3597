"""The files of a USGS model, in a folder or a zip, and the elements and values in them."""

import math
import os
import sys
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, quoted
from zonation.io.openquake.elements import hint, number
from zonation.io.tables.content import as_utf8, check_size, closed_elements, damage_reported
from zonation.sources.mfd import MAGNITUDE_RANGE

CONFIG, GMMS = "config.json", "gmm.xml"
# The folders of a model, each for one type of source, in the order in which they are read.
TYPES = ("Area", "Fault", "Cluster", "Interface", "Slab", "Grid", "System")
_OF_JSON_MODELS = {"model-info.json", "gmm-tree.json"}
# A download has one folder around the model, and that may hold a folder for each region.
_DEEPEST_PART, _DEEPEST_FILE = 2, 6
_MOST_FILES = 20_000


@dataclass(frozen=True)
class ModelFiles:
    path: Path  # the folder or the zip
    names: tuple[PurePosixPath, ...]  # within it, less the hidden ones

    @classmethod
    def of(cls, path: Path) -> "ModelFiles":
        if path.is_dir():
            names = list(_walk(path))
        elif not path.exists():
            raise input_error(path, "no such folder or file")
        elif path.suffix.lower() != ".zip":
            raise input_error(path, "a USGS model must be a folder or a zip. Unpack this file.")
        else:
            with damage_reported(path, "zip"), zipfile.ZipFile(path) as archive:
                check_size(path, sum(each.file_size for each in archive.infolist()))
                names = [PurePosixPath(x.filename) for x in archive.infolist() if not x.is_dir()]
        shown = (x for x in names if not any(y.startswith((".", "__MACOSX")) for y in x.parts))
        return cls(path, tuple(sorted(shown)))

    @property
    def parts(self) -> list[PurePosixPath]:
        """The folders that hold folders of `TYPES`. Each is a model to nshmp-haz."""
        found = (
            PurePosixPath(*name.parts[:depth])
            for name in self.names
            for depth, folder in enumerate(name.parts[:-1][: _DEEPEST_PART + 1])
            if folder in TYPES and name.suffix.lower() == ".xml"
        )
        return sorted(set(found))

    @property
    def is_json_model(self) -> bool:
        return any(name.name in _OF_JSON_MODELS for name in self.names)

    def read(self, name: PurePosixPath) -> bytes:
        """The text of a file, in UTF-8."""
        path = self.path / name
        if name not in self.names:
            raise input_error(path, "the model needs this file, but it is missing")
        if self.path.is_dir():
            try:
                check_size(path, path.stat().st_size)
                data = path.read_bytes()
            except OSError as error:
                raise input_error(path, f"it cannot be read: {error.strerror}") from None
        else:
            with damage_reported(path, "zip"), zipfile.ZipFile(self.path) as archive:
                data = archive.read(str(name))
        return as_utf8(path, data)[0]

    def root(self, name: PurePosixPath, tag: str, grammar: "Grammar") -> Element:
        """The root element, which must have this tag, and hold only what the grammar allows."""
        *_, root = closed_elements(self.path / name, self.read(name))
        with blamed(str(self.path / name)):
            check_root(root, tag, grammar)
        return root


def _walk(folder: Path) -> Iterator[PurePosixPath]:
    count = 0
    for inside, folders, files in os.walk(folder, followlinks=True):
        here = PurePosixPath(*Path(inside).relative_to(folder).parts)
        if (count := count + len(files) + 1) > _MOST_FILES:
            raise input_error(folder, f"it holds over {_MOST_FILES:,} files, and no model does")
        folders[:] = [x for x in folders if len(here.parts) < _DEEPEST_FILE and x[0] != "."]
        yield from (here / name for name in files)


def is_model(path: Path) -> bool:
    """Whether a folder or a zip holds a USGS model in either form, whole or not."""
    with suppress(ZonationError):
        files = ModelFiles.of(path)
        has_settings = any(name.name in (CONFIG, GMMS) for name in files.names)
        return (has_settings and bool(files.parts)) or files.is_json_model
    return False


# For each element: the attributes that it may have, and the elements that it may hold.
Grammar = Mapping[str, tuple[str, str]]


def check_root(root: Element, tag: str, grammar: Grammar) -> None:
    if root.tag != tag:
        raise ZonationError(f"<{root.tag}> is not supported here, where a <{tag}> belongs")
    check_element(root, grammar)


def check_element(element: Element, grammar: Grammar) -> None:
    """Refuse any attribute or element that is not understood, at any depth."""
    attributes, tags = (each.split() for each in grammar[element.tag])
    check_names(element.keys(), attributes, f"the attribute {{}} of <{element.tag}>")
    if len(element):
        check_names([each.tag for each in element], tags, f"<{{}}> within <{element.tag}>")
        for each in element:
            check_element(each, grammar)


def check_names(given: Collection[str], known: Collection[str], wording: str) -> None:
    for name in (each for each in given if each not in known):
        raise ZonationError(f"{wording.format(name)} is not supported.{hint(name, known)}")


def only(element: Element, path: str) -> Element:
    """The one element at this path."""
    found, tag = element.findall(path), path.rpartition("/")[2]
    if len(found) != 1:
        raise ZonationError(
            f"more than one <{tag}> is not supported" if found else f"it has no <{tag}>"
        )
    return found[0]


# Values outside these are slips of the pen. The others must not be negative.
LIMITS = {
    **dict.fromkeys(("m", "mMin", "mMax", "cMag", "mags", "cutoff"), MAGNITUDE_RANGE),
    "weights": (0.0, 1.0),
    # That of an MFD may make up for the weight of its source set.
    "weight": (0.0, 10.0),
    **dict.fromkeys(("depth", "lowerDepth", "maxDepth"), (0.0, 700.0)),
    **dict.fromkeys(("strike", "dipDir"), (0.0, 360.0)),
    **dict.fromkeys(("rate", "rates"), (0.0, 100.0)),
    "b": (-2.0, 4.0),
    "dMag": (1e-3, 2.0),
    "deltas": (-2.0, 2.0),
    "sigma": (0.0, 1.0),
    "count": (1.0, 100.0),
    "values": (0.0, 2.0),
    "dip": (0.1, 90.0),
    "rake": (-180.0, 180.0),
    "width": (0.01, 200.0),
    "aseis": (0.0, 0.9),
    "maxDistance": (10.0, 2000.0),
    "lon": (-360.0, 360.0),
    "lat": (-90.0, 90.0),
}
Attributes = Mapping[str, str]


def word(attributes: Attributes, name: str, choices: Collection[str] = ()) -> str:
    if not (found := attributes.get(name, "").strip()):
        raise ZonationError(f"it has no {name}")
    if choices and found not in choices:
        raise ZonationError(
            f"{name} {quoted(found)} is not supported. These are: {', '.join(choices)}."
        )
    return found


def flag(attributes: Attributes, name: str) -> bool:
    return word({name: word(attributes, name).lower()}, name, ("true", "false")) == "true"


def value(attributes: Attributes, name: str) -> float:
    given = word(attributes, name)
    try:
        return number(given, *LIMITS.get(name, (0.0, math.inf)))
    except ZonationError as error:
        raise ZonationError(f"{name}: {error}") from None


def weight_of(element: Element) -> float:
    """Of a source set or a cluster."""
    with blamed("weight"):
        return number(value(element.attrib, "weight"), 0, 1)


def values(attributes: Attributes, name: str) -> Floats:
    """Of a list, as in "[1.0, 2.0]"."""
    return numbers(word(attributes, name).strip("[]").split(","), name)


def numbers(texts: "list[str] | Floats", name: str) -> Floats:
    """Many values of one attribute, within its limits."""
    try:
        found = np.array(list(map(float, texts)) if isinstance(texts, list) else texts)
    except ValueError:
        found = np.array([value({name: str(each)}, name) for each in texts])
    low, high = LIMITS.get(name, (0.0, sys.float_info.max))
    for each in found[~((found >= low) & (found <= high))][:1]:
        value({name: str(each)}, name)
    return found


def places_in(text: str | None, tag: str) -> Floats:
    """Lines of "lon,lat,depth", as n by 3."""
    rows = [each.split(",") for each in ",".join(map(str.strip, (text or "").split(","))).split()]
    if not rows or any(len(row) != 3 for row in rows):
        raise ZonationError(f"each place of its <{tag}> must be written as lon,lat,depth")
    columns = zip(zip(*rows, strict=True), ("lon", "lat", "depth"), strict=True)
    return np.column_stack([numbers(list(each), name) for each, name in columns])
