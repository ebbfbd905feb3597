"""The contours and zonation layers."""

import numpy as np
import pytest
import shapely

from tests.products import PGA, hill, raster_product
from zonation.geo.grid import Grid
from zonation.publish.content import Content
from zonation.publish.layers import contour_layer, zonation_layer

GRID = Grid.from_bounds((-2, -2, 2, 2), 0.1)
LON, LAT = np.meshgrid(GRID.longitudes, GRID.latitudes)


def contours(folder, grid, values, **more):
    layer = contour_layer(Content(raster_product(folder, grid, values, **more)))
    return layer[layer["raster"] == PGA]


def test_contours_of_a_round_hill_are_its_circles(tmp_path):
    layer = contours(tmp_path, GRID, 0.6 * np.exp(-(LON**2 + LAT**2)), count=LON * 0 + 10)
    assert {0.02, 0.05, 0.1, 0.2, 0.5} <= set(layer["level"])
    assert not layer["dashed"].any()
    for row in layer.itertuples():
        # Midpoints too, which would fall inside the circle if the line were angular.
        radii = np.hypot(*shapely.get_coordinates(row.geometry.segmentize(0.01)).T)
        assert radii == pytest.approx(np.sqrt(np.log(0.6 / row.level)), abs=0.05 * GRID.spacing)
        assert float(row.label) == row.level


def test_lines_are_interpolated_in_the_logarithm_and_reach_the_edges(tmp_path):
    grid = Grid.from_bounds((0, 0, 3, 2), 1)
    layer = contours(tmp_path, grid, [[0.004, 0.04, 0.4]] * 2)
    (line,) = layer[layer["level"] == 0.1].geometry
    x = 1.5 + np.log10(0.1 / 0.04)
    assert line.bounds == pytest.approx((x, 0, x, 2), abs=1e-3)


def test_dashed_where_fewer_than_ten_entries_support_them(tmp_path):
    layer = contours(tmp_path, GRID, 0.05 * np.exp(LAT), count=np.where(LON < 0.5, 9, 10))
    for _, level in layer.groupby("level"):
        spans = {row.dashed: row.geometry.bounds[::2] for row in level.itertuples()}
        assert len(level) == 2
        assert spans == {True: pytest.approx((-2, 0.5)), False: pytest.approx((0.5, 2))}


@pytest.mark.parametrize("blank", [np.nan, 0])
def test_no_ring_around_a_blank(tmp_path, blank):
    values = np.where(np.hypot(LON, LAT) < 1, blank, 0.05 * np.exp(LAT))
    layer = contours(tmp_path, GRID, values)
    assert len(layer) > layer["level"].nunique()  # some are cut in two
    for row in layer.itertuples():
        _, south, _, north = row.geometry.bounds
        assert (south, north) == pytest.approx(
            (np.log(row.level / 0.05),) * 2, abs=GRID.spacing / 2
        )
        assert row.geometry.distance(shapely.Point(0, 0)) > 1 - GRID.spacing / 2


def test_a_study_shifted_to_180_has_the_same_contours(tmp_path):
    shifted = Grid.from_bounds((178, -2, -178, 2), 0.1)
    here, there = (contours(tmp_path / str(g.west), g, hill(g)) for g in (GRID, shifted))
    assert list(here["level"]) == list(there["level"])
    moved = here.translate(180).to_numpy()
    assert shapely.hausdorff_distance(moved, there.geometry.to_numpy()).max() < 1e-3


@pytest.mark.parametrize("value", [np.nan, 0, 0.03, 50])
def test_a_flat_raster_has_no_contours(tmp_path, value):
    layer = contour_layer(Content(raster_product(tmp_path, GRID, np.full(GRID.shape, value))))
    assert layer.empty
    assert layer.attrs["geometry_type"] == "LineString"
    assert layer["dashed"].dtype == bool


@pytest.mark.parametrize("seed", range(24))
def test_zonation_agrees_with_every_cell_of_a_rough_raster(tmp_path, seed):
    random = np.random.default_rng(seed)
    grid = Grid(179.3, 45, 0.1, *map(int, random.choice([1, 2, 7, 23], 2)))
    awkward = [0.01, 0.03, 0.06, 1e-30, 1e17, np.inf, *[0, np.nan][: seed % 3] * 3]
    values = np.exp(random.normal(-3.5, 1.5, grid.shape))
    values = np.where(random.random(grid.shape) < 0.5, random.choice(awkward, grid.shape), values)
    values = values.astype(np.float32)
    layer = zonation_layer(Content(raster_product(tmp_path, grid, values)))

    lon, lat = np.meshgrid(grid.longitudes, grid.latitudes)
    covered = np.zeros(grid.shape, int)
    for row in layer.itertuples():
        expected = (values >= np.float32(row.lower_g)) & ~(values >= np.float32(row.upper_g))
        assert row.geometry.is_valid
        assert (shapely.intersects_xy(row.geometry, lon, lat) == expected).all()
        covered += expected
    assert (covered == ~np.isnan(values)).all()
    area = shapely.area(layer.geometry.to_numpy()).sum()
    assert area == pytest.approx(layer.union_all().area)  # no overlap
    if not np.isnan(values).any():
        assert area == pytest.approx(grid.size * grid.spacing**2)


def test_zonation_attributes(tmp_path):
    layer = zonation_layer(Content(raster_product(tmp_path, GRID, np.where(LON < 0, 0, 0.07))))
    assert list(layer["zone_class"]) == [0, 3]
    assert list(layer["label"]) == ["< 0.01 g", "≥ 0.06 g"]
    assert list(layer["lower_g"]) == [0, 0.06]
    assert np.isnan(layer["upper_g"][1])
    assert layer.geometry[1].bounds == pytest.approx((0, -2, 2, 2), abs=1e-6)
