"""The gridded seismicity of a USGS model, in the crust and in slabs."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError, blamed, input_error, quoted
from zonation.io.layers.features import Feature
from zonation.io.usgs.faults import SET_ATTRIBUTES, SETTINGS, SourceFile
from zonation.io.usgs.files import (
    Attributes,
    check_names,
    numbers,
    only,
    places_in,
    value,
    values,
    weight_of,
    word,
)
from zonation.io.usgs.mfd import MFD_ATTRIBUTES, check_weights, of_node, with_defaults
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch, Depths, Gridded, NodalPlane, Source
from zonation.sources.scaling import NshmShape

# The folder, within Grid, of the tables of nodes.
TABLES = "sources"
_GRAMMAR = SETTINGS | {
    "GridSourceSet": (SET_ATTRIBUTES, "Settings Nodes"),
    "Settings": ("", "DefaultMfds SourceProperties"),
    "SourceProperties": ("focalMechMap magDepthMap maxDepth ruptureScaling strike", ""),
    "Nodes": ("path", "Node"),
    "Node": (f"{MFD_ATTRIBUTES} focalMechMap", ""),
}
_COLUMNS = ("lon", "lat", "type", "a", "b", "cMag", "dMag", "m", "mMin", "mMax", "rate", "weight")
# A blank line, or a comment. A spreadsheet's error, such as #VALUE!, is neither.
_NO_NODE = re.compile(r"\s*$|#(?!N/A|[A-Z/0]+[!?])")
_RELATIONS = ("NSHM_POINT_WC94_LENGTH", "NSHM_SOMERVILLE", "NSHM_SUB_GEOMAT_LENGTH")
# Each mechanism's dip and rake.
_MECHANISMS = {"STRIKE_SLIP": (90.0, 0.0), "REVERSE": (50.0, 90.0), "NORMAL": (50.0, -90.0)}
# The attribute that a node's rates are proportional to.
_SIZE = {"GR": "a", "GR_TAPER": "a", "SINGLE": "rate", "INCR": "rates"}
# nshmp-haz sums the nodes in bins of 1 km, or of 5 km if the maximum distance is this or more.
_WIDE_BINS_FROM_KM = 400.0
# The tails of smoothing kernels go down to 1e-45 a year.
_NEGLIGIBLE_PER_YEAR = 1e-14


class _Nodes(NamedTuple):
    """Nodes whose attributes differ only in their sizes and mechanisms."""

    attributes: Attributes
    places: Floats  # n by (lon, lat)
    sizes: Floats  # by node; for an incremental MFD, by node and magnitude
    mechanisms: Floats | None = None  # by node, if they have their own


class _Kind(NamedTuple):
    """Nodes of one kind become one source, whatever their source sets."""

    name: str
    region: str
    shape: NshmShape
    depths: Depths
    planes: tuple[NodalPlane, ...]
    magnitudes: tuple[float, ...]
    shares: tuple[float, ...]  # of the magnitudes; none if they differ from node to node


class Grids:
    def __init__(self) -> None:
        self._nodes: dict[_Kind, list[tuple[Floats, Floats]]] = defaultdict(list)
        self._files: dict[_Kind, SourceFile] = {}
        self.tables: set[PurePosixPath] = set()  # that were read
        self.warnings: list[str] = []

    def add(self, file: SourceFile, part: PurePosixPath, max_distance_km: float) -> None:
        root, in_slab = (
            file.files.root(file.name, "GridSourceSet", _GRAMMAR),
            "Slab" in file.name.relative_to(part).parts[:1],
        )
        with blamed(str(file.path)):
            weight, holder = weight_of(root), only(root, "Nodes")
            stated = only(root, "Settings/SourceProperties").attrib
            strike = None if word(stated, "strike") == "NaN" else value(stated, "strike")
            shape = NshmShape(
                bottom_km=value(stated, "maxDepth"),
                relation=word(stated, "ruptureScaling", _RELATIONS),
                is_averaged=strike is None,
            )
            usual, layers = _mechanisms(stated), _layers(stated, shape.bottom_km)
            if ("path" in holder.attrib) == bool(len(holder)):
                raise ZonationError("its <Nodes> must have either a path or some <Node>")
            groups = list(_of_elements(holder))
        if "path" in holder.attrib:
            self.tables.add(table := part / "Grid" / TABLES / word(holder.attrib, "path"))
            groups = list(self._of_table(file._replace(name=table)))
        is_binned = strike is None and file.settings["performance.optimizeGrids"] and not in_slab
        if is_binned and any(each.mechanisms is not None for each in groups):
            # nshmp-haz builds its bins from the first node, and the published maps rest on that.
            usual = usual if groups[0].mechanisms is None else groups[0].mechanisms[0]
            groups = [each._replace(mechanisms=None) for each in groups]
            self.warnings.append(
                f"{file.path.name}: every node has the focalMechMap of the first, as in nshmp-haz. "
                "To use each node's own, set performance.optimizeGrids to false in config.json."
            )
        for nodes in groups:
            with blamed(str(file.path)):
                mfd, rates = _rates(nodes, root)
                if mfd.magnitude[-1] >= layers[-1][0]:
                    raise ZonationError(f"its magDepthMap has no depth for M {mfd.magnitude[-1]:g}")
                name = "Slab seismicity" if in_slab else "Gridded seismicity"
                if word(nodes.attributes, "type") == "SINGLE":
                    name, own = word(root.attrib, "name"), shape
                else:
                    own = replace(
                        shape,
                        bin_km=is_binned * (1.0 if max_distance_km < _WIDE_BINS_FROM_KM else 5.0),
                    )
            mixes = [(usual, np.ones(len(rates)))]
            if nodes.mechanisms is not None:
                mixes = list(zip(np.eye(len(_MECHANISMS)), nodes.mechanisms.T, strict=True))
            layer = np.searchsorted([limit for limit, _ in layers], mfd.magnitude, "right")
            for mix, share in mixes:
                for k in np.unique(layer[mfd.rate_per_year > 0]):
                    at = (layer == k) & (mfd.rate_per_year > 0)
                    own_rates, total = mfd.rate_per_year[at], mfd.rate_per_year[at].sum()
                    shares = () if rates.ndim > 1 else tuple((own_rates / total).round(12))
                    kind = _Kind(
                        name,
                        file.region,
                        own,
                        layers[k][1],
                        _planes(mix, strike),
                        tuple(mfd.magnitude[at]),
                        shares,
                    )
                    by_node = rates[:, at] * own_rates if rates.ndim > 1 else total * rates[:, None]
                    self._nodes[kind].append((nodes.places, weight * share[:, None] * by_node))
                    self._files.setdefault(kind, file)

    def sources(self) -> Iterator[tuple[Source, list[Feature]]]:
        for kind, parts in self._nodes.items():
            places, rates = map(np.vstack, zip(*parts, strict=True))
            distinct, index = np.unique(places.round(6) @ [1, 1j], return_inverse=True)
            rates = np.column_stack([np.bincount(index, each) for each in rates.T])
            kept = rates.sum(axis=1) > _NEGLIGIBLE_PER_YEAR
            if not kept.any():
                continue
            totals, file = rates[kept].sum(axis=0), self._files[kind]
            share = rates[kept] / np.maximum(totals, 1e-300)
            mfd = MFD(np.array(kind.magnitudes), totals * (kind.shares or 1))
            source = Gridded(
                name=kind.name,
                branches=(Branch(1.0, mfd),),
                shape=kind.shape,
                region=kind.region,
                origin=str(file.path),
                depths=kind.depths,
                planes=kind.planes,
                longitude=distinct.real[kept],
                latitude=distinct.imag[kept],
                share=share[:, 0] if kind.shares else share,
            )
            extent = shapely.multipoints([places.min(axis=0), places.max(axis=0)]).envelope
            yield source, [Feature(file.path, "", kind.name, {}, extent)]

    def _of_table(self, file: SourceFile) -> Iterator[_Nodes]:
        text = file.files.read(file.name).decode()
        heading, *lines = text.splitlines() or [""]
        names = [each.strip().strip('"') for each in heading.split(",")]
        with blamed(f"{file.path}, line 1"):
            check_names(names, _COLUMNS, "the column '{}'")
            for name in (each for each in _COLUMNS[:3] + tuple(names) if names.count(each) != 1):
                raise ZonationError(f"it must have one column called {name}")
        if not (filled := list(itertools.filterfalse(_NO_NODE.match, lines))):
            raise input_error(file.path, "it has no nodes")
        try:
            kinds = [(name, "U12" if name == "type" else float) for name in names]
            rows = np.loadtxt(filled, kinds, comments=None, delimiter=",", quotechar='"', ndmin=1)
            columns = {name: numbers(rows[name], name) for name in names if name != "type"}
        except (ValueError, ZonationError):
            raise _line_error(file, names, lines) from None
        if not text.endswith(("\n", "\r")):
            self.warnings.append(
                f"{file.path.name} ends within a line. Check that it is not cut short."
            )
        places = np.column_stack([columns.pop("lon"), columns.pop("lat")])
        sizes: dict[str, Floats] = {
            name: columns.pop(name) for name in ("a", "rate") if name in columns
        }
        for at in _alike([rows["type"], *columns.values()]):
            own = {name: str(each[at[0]]) for name, each in columns.items()}
            with blamed(str(file.path)):
                own["type"] = word(
                    {"type": rows["type"][at[0]]}, "type", ("GR", "GR_TAPER", "SINGLE")
                )
            own |= dict.fromkeys(sizes, "1")
            yield _Nodes(own, places[at], sizes.get(_SIZE[own["type"]], np.ones(len(places)))[at])


def _line_error(file: SourceFile, names: list[str], lines: list[str]) -> ZonationError:
    for number, line in enumerate(lines, 2):
        cells = [each.strip('"') for each in line.split(",")]
        with blamed(f"{file.path}, line {number}"):
            if not _NO_NODE.match(line):
                if len(cells) != len(names):
                    raise ZonationError(f"it has {len(cells)} values for {len(names)} columns")
                for name in (each for each in names if each != "type"):
                    value(dict(zip(names, cells, strict=True)), name)
    return input_error(file.path, "its numbers must be written plainly, as in -1.5e-3")


def _alike(columns: list[Floats]) -> list[Ints]:
    """The rows, in groups that agree in all the columns."""
    code = np.zeros(columns[0].size, np.int64)
    for each in (each for each in columns if (each != each[0]).any()):
        code = np.unique(
            code * code.size + np.unique(each, return_inverse=True)[1], return_inverse=True
        )[1]
    order = np.argsort(code, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(code[order])) + 1)


def _of_elements(holder: Element) -> Iterator[_Nodes]:
    groups: dict[tuple[tuple[str, str], ...], list[tuple[int, Element]]] = defaultdict(list)
    for number, node in enumerate(holder, 1):
        size = _SIZE.get(node.get("type", ""))
        key = tuple((k, "1" if k in (size, "focalMechMap") else v) for k, v in node.items())
        groups[key].append((number, node))
    for key, numbered in groups.items():
        try:
            yield _of_alike(dict(key), [node for _, node in numbered])
        except ZonationError:
            for number, node in numbered:
                with blamed(f"node {number}"):
                    _of_alike(dict(key), [node])
            raise


def _of_alike(shared: dict[str, str], nodes: list[Element]) -> _Nodes:
    size = _SIZE[word(shared, "type", _SIZE)]
    places = places_in(" ".join(each.text or "" for each in nodes), "Node")[:, :2]
    if len(places) != len(nodes):
        raise ZonationError("a <Node> must have one place")
    sizes = np.ones(len(nodes))
    if size == "rates" and size in shared:
        rows = [values(each.attrib, size) for each in nodes]
        if len(set(map(len, rows))) > 1:
            raise ZonationError("its nodes do not all have the same number of rates")
        sizes, shared[size] = np.array(rows), ",".join("1" * len(rows[0]))
    elif size in shared:
        sizes = numbers([each.attrib[size] for each in nodes], size)
    own = [_mechanisms(x.attrib) for x in nodes] if shared.pop("focalMechMap", None) else None
    return _Nodes(shared, places, sizes, np.array(own) if own else None)


def _rates(nodes: _Nodes, root: Element) -> tuple[MFD, Floats]:
    """The mean MFD of a node of size 1, and the sizes."""
    branches = with_defaults(nodes.attributes, root)
    if branches[1:] and word(nodes.attributes, "type") in ("INCR", "GR_TAPER"):
        raise ZonationError("more than one default MFD is supported only for GR and SINGLE")
    mfds = list(map(of_node, branches))
    if nodes.sizes.ndim > 1 and (np.diff(mfds[0].magnitude) <= 0).any():
        raise ZonationError("its mags must rise")
    return MFD.mixture((1.0, each) for each in mfds), nodes.sizes


def _pairs(text: str, name: str) -> list[list[str]]:
    """Of a list such as "[a:1, b:2]"."""
    pairs = [each.split(":") for each in text.strip("[] ").split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ZonationError(f"its {name} cannot be read at {quoted(text)}")
    return pairs


def _mechanisms(attributes: Attributes) -> Floats:
    """The weight of each of `_MECHANISMS`."""
    weights = dict.fromkeys(_MECHANISMS, 0.0)
    for name, weight in _pairs(word(attributes, "focalMechMap"), "focalMechMap"):
        weights[word({"mechanism": name}, "mechanism", _MECHANISMS)] += value(
            {"weight": weight}, "weight"
        )
    check_weights(found := np.array(list(weights.values())), len(weights), "its focalMechMap")
    return found


def _planes(weights: Floats, strike: float | None) -> tuple[NodalPlane, ...]:
    """A fault of known strike dips to either side."""
    sides = [None] if strike is None else [strike, (strike + 180) % 360]
    return tuple(
        NodalPlane(weight / len(own), side, dip, rake)
        for weight, (dip, rake) in zip(weights.tolist(), _MECHANISMS.values(), strict=True)
        for own in [sides[:1] if dip == 90 else sides]
        for side in own
        if weight
    )


def _layers(attributes: Attributes, bottom_km: float) -> list[tuple[float, Depths]]:
    """Rising magnitudes, each with the depths of the tops of the ruptures below it."""
    layers = []
    for part in word(attributes, "magDepthMap").removeprefix("[").removesuffix("]").split(";"):
        if not (found := re.fullmatch(r"([^:]+)::\s*(\[.*\])\s*", part)):
            raise ZonationError(
                'its magDepthMap must be written as "[6.5::[5.0:1.0]; 10.0::[1.0:1.0]]"'
            )
        depths, weights = map(list, zip(*_pairs(found[2], "magDepthMap"), strict=True))
        tops_km, shares = numbers(depths, "depth"), numbers(weights, "weight")
        check_weights(shares, tops_km.size, "its magDepthMap")
        if tops_km.max() >= bottom_km:
            raise ZonationError("every depth of its magDepthMap must be less than its maxDepth")
        pairs = tuple(zip(tops_km.tolist(), shares.tolist(), strict=True))
        layers.append((value({"magDepthMap": found[1]}, "magDepthMap"), pairs))
    return sorted(layers)
