"""Ruptures about epicentres, one by one, as rectangles inside the globe. Slow, and obvious."""

import numpy as np
from scipy.special import ndtr

from tests.hazard.reference import RADIUS, area
from zonation.gmm.context import Context
from zonation.gmm.imt import PGA


def frame(lon, lat):
    """The unit vectors up, east and north, each along the last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    return up, east, np.cross(up, east)


def dot(a, b):
    return (a * b).sum(axis=-1)


def scenario(lon, lat, site, magnitude, plane, depth, layer):
    """What a model may need of each epicentre's rupture, and the rupture distance."""
    strike, dip, rake = np.radians(plane[0]), np.radians(plane[1]), plane[2]
    size = area(magnitude, rake)
    width = min(np.sqrt(size / 1.5), (layer[1] - layer[0]) / np.sin(dip))
    length, height = size / width, width * np.sin(dip)
    top = min(max(depth - height / 2, layer[0]), layer[1] - height)
    (up, east, north), place = frame(lon, lat), frame(*site)[0]
    ahead = (np.sin(strike) * east.T + np.cos(strike) * north.T).T
    right = np.cross(ahead, up)
    down = np.cos(dip) * right - np.sin(dip) * up
    # From the middle of the top edge, through the earth, to the site.
    ray = RADIUS * place - ((RADIUS - depth) * up + (top - depth) / np.sin(dip) * down)
    nearest = np.clip(dot(ray, ahead), -length / 2, length / 2)[:, None] * ahead
    nearest += np.clip(dot(ray, down), 0, width)[:, None] * down
    x, y = (RADIUS * np.arcsin(dot(place, axis)) for axis in (ahead, right))
    rx, ry0 = y - (top - depth) / np.tan(dip), np.maximum(np.abs(x) - length / 2, 0)
    repi = RADIUS * np.arccos(np.minimum(dot(place, up), 1))
    rjb = np.hypot(ry0, np.maximum(np.maximum(-rx, rx - width * np.cos(dip)), 0))
    fields = {"rjb_km": rjb, "rx_km": rx, "ry0_km": ry0, "rhypo_km": np.hypot(repi, depth)}
    fields |= {"repi_km": repi, "depth_km": depth, "top_km": top, "width_km": width}
    return fields | {"dip": plane[1], "rake": rake}, np.linalg.norm(ray - nearest, axis=-1)


def rates(points, magnitudes, planes, depths, layer, site, model, levels, max_km=200, vs30=760):
    """Annual rates of exceeding PGA, with the scatter cut at 3 sigma.

    `points` is longitudes, latitudes and shares. `magnitudes` maps each to its rate, which may
    differ by point. `planes` maps (strike, dip, rake), and `depths` each depth, to a weight.
    A strike of None stands for all.
    """
    total = np.zeros(len(levels))
    for magnitude, rate in magnitudes.items():
        for plane, weight in planes.items():
            strikes = np.arange(7.5, 360, 15) if plane[0] is None else np.array(plane[:1])
            every = np.broadcast_arrays(*points[:2], rate * points[2], strikes[:, None])
            lon, lat, share, strike = (each.ravel() for each in every)
            for depth, chance in depths.items():
                angles = strike, *plane[1:]
                fields, rrup = scenario(lon, lat, site, magnitude, angles, depth, layer)
                own = {"rupture": rrup, "joyner_boore": fields["rjb_km"]}
                own |= {"hypocentral": fields["rhypo_km"], "epicentral": fields["repi_km"]}
                case = Context(np.array([magnitude]), own[model.distance.value], vs30, **fields)
                z = (np.log(levels)[:, None] - model.ln_median(PGA, case)) / model.sigma(PGA, case)
                exceeds = np.clip((ndtr(-z) - ndtr(-3)) / (1 - 2 * ndtr(-3)), 0, 1)
                total += weight * chance * exceeds @ (share * (rrup <= max_km)) / strikes.size
    return total
