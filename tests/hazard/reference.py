"""Slow, obvious calculations from the definitions. They share no geometry with the engines."""

import numpy as np
import shapely
from scipy.special import ndtr

from zonation.gmm.context import Context
from zonation.gmm.imt import PGA

RADIUS = 6371.0


def haversine(lon1, lat1, lon2, lat2):
    lon1, lat1, lon2, lat2 = map(np.radians, (lon1, lat1, lon2, lat2))
    h = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * RADIUS * np.arcsin(np.sqrt(h))


def history(acceleration_g, year, years):
    """Milne & Davenport at one place, by raster name."""
    n = years[1] - years[0] + 1
    felt = (acceleration_g > 0.0015) & (year >= years[0]) & (year <= years[1])
    shocks = np.sort(acceleration_g[felt])[::-1]
    worst = np.sort([acceleration_g[felt & (year == y)].max() for y in set(year[felt])])[::-1]

    def line(x, a):
        return (np.nan,) * 2 if a.size < 3 or a[0] == a[-1] else np.polyfit(x, np.log(a), 1)

    slope, ln_c = line(np.log(np.arange(1, shocks.size + 1) / n), shocks)
    rise, u = line(-np.log(-np.log(1 - np.arange(1, worst.size + 1) / (n + 1))), worst)
    with np.errstate(over="ignore", divide="ignore"):
        return {
            "amplitudes_count": shocks.size,
            "amplitudes_ln_c": ln_c,
            "amplitudes_alpha": 1 / slope,
            "amplitudes_pga_100yr": np.exp(ln_c + slope * np.log(0.01)),
            "amplitudes_return_period_0.1g": np.exp((ln_c - np.log(0.1)) / slope),
            "extremes_count": worst.size,
            "extremes_u": u,
            "extremes_a": 1 / rise,
            "extremes_pga_100yr": np.exp(u - rise * np.log(-np.log(0.99))),
            "extremes_return_period_0.1g": -1 / np.expm1(-np.exp((u - np.log(0.1)) / rise)),
        }


def bins(a, b, min_mag, max_mag):
    edges = np.linspace(min_mag, max_mag, round((max_mag - min_mag) / 0.1) + 1)
    return zip((edges[1:] + edges[:-1]) / 2, -np.diff(10 ** (a - b * edges)), strict=True)


def area(magnitude, rake):
    if 45 < abs(rake) < 135:
        return 10 ** (-3.99 + 0.98 * magnitude if rake > 0 else -2.87 + 0.82 * magnitude)
    return 10 ** (-3.42 + 0.9 * magnitude)


def exceeded(model, magnitude, km, weight, levels, truncation, max_km, vs30, rake):
    """`km` has each rupture's distances, by name."""
    kept = np.broadcast_to(km["rupture"] <= max_km, weight.shape)
    distance = np.broadcast_to(km[model.distance.value], weight.shape)[kept]
    # Ruptures within 0.2% of the same distance are evaluated once.
    rounded, index = np.unique(np.round(np.log1p(distance) * 500), return_inverse=True)
    scenario = Context(np.array([magnitude]), np.expm1(rounded / 500), vs30, rake)
    z = (np.log(levels)[:, None] - model.ln_median(PGA, scenario)) / model.sigma(PGA, scenario)
    cut = ndtr(-truncation) if truncation else 0
    return np.clip((ndtr(-z) - cut) / (1 - 2 * cut), 0, 1) @ np.bincount(index, weight[kept])


def mesh(polygon, step):
    """Points that cover a polygon, each with its share of the area."""
    west, south, east, north = polygon.bounds
    lon, lat = np.meshgrid(
        np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
    )
    inside = shapely.contains_xy(polygon, lon, lat)
    weight = np.cos(np.radians(lat[inside]))
    return lon[inside], lat[inside], weight / weight.sum()


def point_rates(points, p, site, finite, **ask):
    """`points` is longitudes, latitudes and shares; `p` the source's attributes."""
    distance = haversine(*site, *points[:2])
    rounded, index = np.unique(np.round(np.log1p(distance) * 400), return_inverse=True)
    epicentral, share = np.expm1(rounded / 400)[:, None], np.bincount(index, points[2])[:, None]
    strike = (np.arange(60) + 0.5) * np.pi / 120 if finite else np.zeros(1)
    top, bottom, rake, total = p.get("top", 0), p.get("bottom", 20), p.get("rake", 0), 0
    for magnitude, rate in bins(p["a"], p["b"], p["min_mag"], p["max_mag"]):
        for depth, chance in p["depth"]:
            width = min(np.sqrt(area(magnitude, rake) / 1.5), bottom - top) if finite else 0
            half = area(magnitude, rake) / width / 2 if finite else 0
            roof = min(max(depth - width / 2, top), bottom - width) if finite else depth
            x, y = epicentral * np.cos(strike), epicentral * np.sin(strike)
            flat = np.hypot(x - np.clip(x, -half, half), y)
            km = {
                "epicentral": epicentral,
                "hypocentral": np.hypot(epicentral, depth),
                "joyner_boore": flat,
                "rupture": np.hypot(flat, roof),
            }
            weight = np.broadcast_to(share / strike.size, flat.shape)
            total += (
                rate
                * chance
                * exceeded(magnitude=magnitude, km=km, weight=weight, rake=rake, **ask)
            )
    return total


def fault_rates(trace, p, site, step=0.2, **ask):
    """The surface as a mesh of points, and each rupture as a window of it."""
    from scipy.ndimage import minimum_filter

    corners = np.array(trace, float)
    along = np.append(0, np.cumsum(haversine(*corners[:-1].T, *corners[1:].T)))
    s = np.linspace(0, along[-1], round(along[-1] / step) + 1)
    lon, lat = (np.interp(s, along, each) for each in corners.T)
    dip, rake = np.radians(p["dip"]), p["rake"]
    full = (p["bottom"] - p["top"]) / np.sin(dip)
    depth = np.linspace(p["top"], p["bottom"], round(full / step) + 1)[:, None]
    east, north = (corners[-1] - corners[0]) * (np.cos(np.radians(lat.mean())), 1)
    toward, offset = np.arctan2(east, north) + np.pi / 2, np.degrees(depth / np.tan(dip) / RADIUS)
    flat = haversine(
        *site,
        lon + offset * np.sin(toward) / np.cos(np.radians(lat)),
        lat + offset * np.cos(toward),
    )
    slant, total = np.hypot(flat, depth), 0
    for magnitude, rate in bins(p["a"], p["b"], p["min_mag"], p["max_mag"]):
        size = area(magnitude, rake)
        width = min(max(np.sqrt(size / 1.5), size / along[-1]), full)
        sides = np.array([width / full, min(size / width / along[-1], 1)])
        window = np.round(sides * (np.array(flat.shape) - 1)).astype(int) + 1
        whole = tuple(
            slice(w // 2, n - (w - 1) // 2) for w, n in zip(window, flat.shape, strict=True)
        )
        km = {
            "epicentral": flat[whole],
            "hypocentral": slant[whole],
            "joyner_boore": minimum_filter(flat, window)[whole],
            "rupture": minimum_filter(slant, window)[whole],
        }
        # The trapezoid rule over the places that the rupture can take.
        weight = np.ones(km["rupture"].shape)
        weight[[0, -1]] /= 2
        weight[:, [0, -1]] /= 2
        total += rate * exceeded(
            magnitude=magnitude, km=km, weight=weight / weight.sum(), rake=rake, **ask
        )
    return total
