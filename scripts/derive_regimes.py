"""Derive the world map of tectonic regimes from the polygons of the USGS's STREC.

    pip install --no-deps --target FOLDER usgs-strec
    python -m scripts.derive_regimes FOLDER/strec/data

STREC is in the public domain. Its regions follow Garcia et al. (2012), and its subduction
polygons are the footprints of the Slab2 slabs (Hayes et al. 2018).
"""

import json
import sys
from pathlib import Path

import geopandas
import shapely

OUT = Path(__file__).parents[1] / "zonation/sources/regimes.json"
# Degrees. The regions are not known better than this.
TOLERANCE = 0.05
# A place in each footprint whose deep earthquakes lie under no active subduction interface. The
# Himalayan thrust is continental, and is commonly given the models of active crust.
WITHOUT_INTERFACE = {
    "Vrancea": (26.5, 45.7),
    "Gibraltar": (-4.5, 36.0),
    "Hindu Kush": (70.8, 36.4),
    "Pamir": (73.5, 38.3),
    "Himalaya": (84.0, 28.3),
}


def parts(folder: Path, name: str) -> list[shapely.Geometry]:
    return list(geopandas.read_file(folder / f"{name}.geojson").make_valid())


def simplified(shape: shapely.Geometry) -> str:
    """Without slivers, as text."""
    shape = shape.buffer(TOLERANCE, join_style="mitre").buffer(-2 * TOLERANCE, join_style="mitre")
    shape = shape.buffer(TOLERANCE, join_style="mitre").simplify(TOLERANCE)
    return shapely.to_wkt(shapely.set_precision(shape, 0.01), rounding_precision=2)


def main(folder: Path) -> None:
    slabs = parts(folder, "subduction")
    places = shapely.multipoints(list(WITHOUT_INTERFACE.values()))
    subducting = shapely.union_all([slab for slab in slabs if not slab.intersects(places)])
    forearc = subducting - shapely.union_all(parts(folder, "backarc"))
    # Volcanic regions count as active crust, and so does the crust above a slab.
    active = shapely.union_all([*parts(folder, "active"), *parts(folder, "volcanic"), *slabs])
    continent = shapely.union_all(parts(folder, "land"))
    shapes = {"active": active, "forearc": forearc, "continent": continent}
    regions = {name: simplified(shape) for name, shape in shapes.items()}
    OUT.write_text(json.dumps(regions, indent=0) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
