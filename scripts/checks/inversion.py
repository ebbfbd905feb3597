"""An invented fault-system inversion as an OpenQuake job, and its hazard by a brute-force sum.

The sum shares only the ground-motion models with the engine. It fills each section with points,
and takes every rupture on its own.
"""

from dataclasses import dataclass

import h5py
import numpy as np
from pyproj import Geod
from scipy.special import ndtr

from zonation.gmm.context import Context
from zonation.gmm.imt import PGA
from zonation.gmm.registry import BUILT_IN

SPHERE = Geod(a=6_371_000, b=6_371_000)
LEVELS_G = np.array([0.02, 0.05, 0.1, 0.2, 0.4, 0.8])
MODELS = {"BooreEtAl2014": 0.5, "ChiouYoungs2014": 0.5}
SECTION_KM, MAX_DISTANCE_KM, YEARS, SIGMAS, VS30 = 7.0, 200.0, 50.0, 3.0, 600.0
_NRML = (
    '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
    "{}</nrml>"
)


@dataclass(frozen=True)
class Inversion:
    # By section, end along strike, top or bottom, and longitude, latitude or depth.
    corners: np.ndarray
    dip: np.ndarray
    # By rupture. Each breaks the sections from `first` up to, but without, `end`.
    first: np.ndarray
    end: np.ndarray
    magnitude: np.ndarray
    rake: np.ndarray
    probability: np.ndarray  # of one occurrence in YEARS


def invented(faults, sections_each, seed=0):
    """Winding faults side by side. Every run of a fault's sections breaks, at two magnitudes."""
    random, corners, dips = np.random.default_rng(seed), [], []
    for fault in range(faults):
        lon, lat = -122 + 0.3 * fault, 34.0 + random.uniform(0, 1)
        dip, top_km, bottom_km = (random.uniform(*span) for span in ((35, 90), (0, 3), (12, 17)))
        for strike in 25 * np.sin(random.uniform(0, 6) + np.arange(sections_each) / 4):
            ends = np.array([(lon, lat), SPHERE.fwd(lon, lat, strike, 1e3 * SECTION_KM)[:2]])
            aside_m = 1e3 * (bottom_km - top_km) / np.tan(np.radians(dip))
            feet = [SPHERE.fwd(*end, strike + 90, aside_m)[:2] for end in ends]
            corners.append(
                [[(*a, top_km), (*b, bottom_km)] for a, b in zip(ends, feet, strict=True)]
            )
            dips.append(dip)
            lon, lat = ends[1]
    starts = sections_each * np.arange(faults)[:, None]
    first, end = (np.tile((starts + x).ravel(), 2) for x in np.triu_indices(sections_each + 1, 1))
    size = np.log10((end - first) * SECTION_KM * 15) + 4.1 + random.uniform(-0.15, 0.15, first.size)
    # Rates spread over decades, as an inversion's do. The likeliest are no Poisson process.
    probability = np.minimum(YEARS * 10 ** (2.2 - size + random.normal(0, 0.7, size.size)), 0.3)
    probability /= np.sqrt(end - first)
    rake = random.choice([0.0, 20, 70, 90, 160, -100], first.size)
    columns = size.round(2), rake, probability.round(12)
    return Inversion(np.array(corners).round(5), np.array(dips), first, end, *columns)


def write_job(inversion, folder, in_hdf5=False):
    sections = "".join(
        f'<section id="{i}" name="Section {i}"><kiteSurface>'
        + "".join(
            f"<profile><gml:LineString><gml:posList>{' '.join(map(str, profile.ravel()))}"
            "</gml:posList></gml:LineString></profile>"
            for profile in each
        )
        + "</kiteSurface></section>\n"
        for i, each in enumerate(inversion.corners)
    )
    (folder / "sections.xml").write_text(_NRML.format(f"<geometryModel>{sections}</geometryModel>"))
    lists = [" ".join(map(str, range(*ends))) for ends in np.c_[inversion.first, inversion.end]]
    probabilities = np.c_[1 - inversion.probability, inversion.probability]
    ruptures = ""
    if in_hdf5:
        with h5py.File(folder / "ruptures.hdf5", "w") as file:
            file["1/mag"], file["1/rake"] = inversion.magnitude, inversion.rake
            file["1/probs_occur"] = probabilities
            file["1/rupture_idxs"] = np.array(lists, h5py.string_dtype())
    else:
        rows = zip(probabilities, inversion.magnitude, lists, inversion.rake, strict=True)
        ruptures = "".join(
            f'<multiPlanesRupture probs_occur="{none:.12f} {once:.12f}"><magnitude>{m}</magnitude>'
            f'<sectionIndexes indexes="{ids.replace(" ", ",")}"/><rake>{rake}</rake>'
            "</multiPlanesRupture>\n"
            for (none, once), m, ids, rake in rows
        )
    source = f'<multiFaultSource id="1" name="Inversion">{ruptures}</multiFaultSource>'
    group = f'<sourceGroup tectonicRegion="Crust">{source}</sourceGroup>'
    (folder / "ruptures.xml").write_text(_NRML.format(f"<sourceModel>{group}</sourceModel>"))
    _write_tree(folder / "sources.xml", "sourceModel", {"ruptures.xml sections.xml": 1})
    _write_tree(folder / "gmms.xml", "gmpeModel", MODELS)
    keys = {
        "source_model_logic_tree_file": "sources.xml",
        "gsim_logic_tree_file": "gmms.xml",
        "intensity_measure_types_and_levels": {"PGA": LEVELS_G.tolist()},
        "investigation_time": YEARS,
        "maximum_distance": MAX_DISTANCE_KM,
        "truncation_level": SIGMAS,
        "reference_vs30_value": VS30,
        "reference_vs30_type": "measured",
    }
    (folder / "job.ini").write_text(
        "[general]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items())
    )
    return folder / "job.ini"


def _write_tree(path, kind, weights):
    branches = "".join(
        f'<logicTreeBranch branchID="b{k}"><uncertaintyModel>{name}</uncertaintyModel>'
        f"<uncertaintyWeight>{weight}</uncertaintyWeight></logicTreeBranch>"
        for k, (name, weight) in enumerate(weights.items())
    )
    branches = f'<logicTreeBranchSet uncertaintyType="{kind}">{branches}</logicTreeBranchSet>'
    path.write_text(_NRML.format(f"<logicTree>{branches}</logicTree>"))


def brute_force(inversion, lon, lat):
    """The annual rates of LEVELS_G at one site."""
    # Each corner as east, north and down from the site, in km.
    places = inversion.corners.reshape(-1, 3)
    azimuth, _, metres = SPHERE.inv(*np.tile([lon, lat], (len(places), 1)).T, *places.T[:2])
    east, north = (
        metres / 1e3 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    )
    corners = np.c_[east, north, places[:, 2]].reshape(inversion.corners.shape)
    shares = np.linspace([1, 0], [0, 1], 81)
    rrup, rjb = np.empty((2, len(corners)))
    for i, each in enumerate(corners):
        x, y, z = np.einsum("ia,jb,abk->kij", shares, shares, each)
        rrup[i] = np.sqrt((x**2 + y**2) * (1 - z / 6371) + z**2).min()
        rjb[i] = np.hypot(x, y).min()
    # GC2's T: the mean distance across the top edges, weighted along them by 1 / distance².
    start, chord = corners[:, 0, 0, :2], corners[:, 1, 0, :2] - corners[:, 0, 0, :2]
    across = (start[:, 1] * chord[:, 0] - start[:, 0] * chord[:, 1]) / np.hypot(*chord.T)
    along = start[:, None] + chord[:, None] * (np.arange(200)[:, None] + 0.5) / 200
    weight = (1 / np.square(along).sum(axis=2)).mean(axis=1)
    ends = np.c_[inversion.first, inversion.end].ravel()

    def over_sections(how, values):
        return how.reduceat(np.append(values, 0), ends)[::2]

    near = over_sections(np.minimum, rrup) <= MAX_DISTANCE_KM
    fields = {
        "rrup_km": over_sections(np.minimum, rrup),
        "rjb_km": over_sections(np.minimum, rjb),
        "rx_km": over_sections(np.add, weight * across) / over_sections(np.add, weight),
        "dip": inversion.dip[inversion.first],
        "top_km": inversion.corners[inversion.first, 0, 0, 2],
        "rake": inversion.rake,
    }
    fields = {name: each[near] for name, each in fields.items()}
    rrup_km, rates = fields.pop("rrup_km"), 0
    for name, model_weight in MODELS.items():
        distance_km = rrup_km if name == "ChiouYoungs2014" else fields["rjb_km"]
        context = Context(inversion.magnitude[near], distance_km, VS30, **fields)
        (ln_median,), (sigma,) = BUILT_IN[name].evaluate([PGA], context)
        beyond = ndtr((ln_median - np.log(LEVELS_G)[:, None]) / sigma)
        poes = np.clip((beyond - ndtr(-SIGMAS)) / (1 - 2 * ndtr(-SIGMAS)), 0, 1)
        rates -= model_weight * np.log1p(-inversion.probability[near] * poes).sum(axis=1) / YEARS
    return rates
