"""Hazard curves at sites, from sources described by attributes as a user's layer has them."""

from pathlib import Path

import numpy as np

from zonation.gmm.imt import PGA
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.engine import Engine
from zonation.hazard.settings import Levels
from zonation.hazard.sites import site_values
from zonation.io.layers.features import Feature, checked
from zonation.io.layers.sources import Rules, fault_of, zone_of
from zonation.io.layers.vocabulary import DEFAULTS, Attributes
from zonation.sources.logic_tree import LogicTree, shifted_models


def source(geometry, bin_width=0.1, **attributes):
    """A zone from a polygon, or a fault from a line."""
    kind, make = ("zones", zone_of) if geometry.area else ("faults", fault_of)
    feature = Feature(Path(), "", kind, attributes, checked(geometry, kind))
    return make(feature, Attributes(attributes, DEFAULTS[kind]), Rules(bin_width))


def pga_rates(sources, model, settings, lon, lat, levels_g, vs30=760.0, **site):
    """Annual rates of exceedance, by site and level. `model` is a model, or its name."""
    tree = LogicTree(tuple(sources), {"": shifted_models([(BUILT_IN.get(model, model), 1.0)])})
    ground = site_values(vs30, **site)
    engine = Engine(tree, Levels({PGA: np.array(levels_g, float)}), settings, ground)
    lon, lat = np.atleast_1d(lon).astype(float), np.atleast_1d(lat).astype(float)
    return engine.mean(lon, lat, ground.repeat(lon.size)).astype(float)
