"""Rasters of Vs30 as they are downloaded."""

import zipfile

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine
from scipy.io import netcdf_file

from tests.studies import ZONE, built
from zonation import ZonationError
from zonation.io.vs30 import Vs30Raster, read_vs30
from zonation.notes import warnings_in

DEGREES = Affine(1, 0, 14, 0, -1, 46)
METRES = Affine(50_000, 0, 450_000, 0, -200_000, 5_200_000)
PLACES = np.array([14.5, 15.5]), np.array([45.5, 45.5])


def saved(path, *bands, crs=4326, transform=DEGREES, dtype="float32", **about):
    shape = {"width": 2, "height": 1, "count": len(bands)}
    with rasterio.open(path, "w", crs=crs, transform=transform, dtype=dtype, **shape) as raster:
        raster.write(np.array(bands, dtype)[:, None])
        for name, value in about.items():
            setattr(raster, name, value)
    return path


@pytest.mark.parametrize(
    ("bands", "file", "declared"),
    [
        ([[1000, 2500]], {"units": ["ft/s"]}, {}),
        ([[0.3048, 0.762]], {}, {"units": "km/s"}),
        ([[50, 80], [304.8, 762]], {"descriptions": ["Vs30 std", "Vs30"]}, {}),
        ([[50, 80], [304.8, 762]], {}, {"band": 2}),
        ([[304.8, 762]], {"crs": None, "transform": METRES}, {"crs": "EPSG:32633"}),
        ([[40, 100]], {"dtype": "uint8", "scales": [7.62]}, {}),
    ],
)
def test_the_same_ground_saved_otherwise(tmp_path, bands, file, declared):
    source = Vs30Raster(saved(tmp_path / "v.tif", *bands, **file), **declared)
    values, notes = read_vs30(source, *PLACES)
    assert values == pytest.approx([304.8, 762])
    assert not warnings_in(notes)


@pytest.mark.parametrize(
    ("bands", "file", "message"),
    [
        ([[0.3, 0.76]], {}, 'vs30_units = "km/s"'),
        ([[300, 760]], {"crs": None, "transform": METRES}, "vs30_crs"),
        ([[300, 760]], {"transform": METRES}, "are not degrees"),
        ([[300, 760]], {"crs": 32633}, "look like degrees"),
    ],
)
def test_what_cannot_be_vs30_is_refused(tmp_path, bands, file, message):
    with pytest.raises(ZonationError, match=message):
        read_vs30(Vs30Raster(saved(tmp_path / "v.tif", *bands, **file)), *PLACES)


def test_a_zipped_raster_with_a_code_for_water(tmp_path):
    with zipfile.ZipFile(tmp_path / "v!1.zip", "w") as archive:
        archive.write(saved(tmp_path / "v.tif", [400, 600]), "maps/vs30.tif")
    grid = {"bounds": [14, 45, 16, 46], "spacing": 1}
    hazard = {"vs30": "v!1.zip", "vs30_missing": 600, "max_distance": 400}
    pga = built(tmp_path, zone=ZONE, grid=grid, hazard=hazard).raster("psha_pga_475yr")
    assert np.isnan(pga).tolist() == [[False, True]]


def test_a_gmt_grid_lies_on_its_nodes_with_south_first(tmp_path):
    with netcdf_file(tmp_path / "v.grd", "w") as file:
        file.Conventions = "COARDS/CF-1.0"
        for axis, start in (("x", 14.0), ("y", 45.0)):
            file.createDimension(axis, 5)
            file.createVariable(axis, "d", (axis,))[:] = start + np.arange(5) / 4
        file.createVariable("z", "f", ("y", "x"))[:] = 300 + 100 * np.c_[:5] + np.r_[:5]
    places = np.array([14.2, 14.8]), np.array([45.3, 45.7])
    values, notes = read_vs30(Vs30Raster(tmp_path / "v.grd"), *places)
    assert values.tolist() == [401, 603]
    assert "states no CRS" in warnings_in(notes)[0]
