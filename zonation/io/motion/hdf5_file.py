"""Reads a ground-motion table in OpenQuake's HDF5 layout (its GMPETable)."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, input_error
from zonation.motion.measure import PGA, PGD, PGV, Measure
from zonation.motion.model import LARGEST_SIGMA
from zonation.motion.openquake_table import MotionTables, OpenQuakeTable
from zonation.motion.scenario import DISTANCE_KEYWORDS, Distance

_MOST_VALUES = 20_000_000
# Stands for a motion or a sigma of 0, which has no logarithm.
_NEGLIGIBLE = 1e-30


def read_hdf5_model(path: Path) -> OpenQuakeTable:
    if not path.is_file():
        raise input_error(path, "there is no such ground-motion table.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            tables = _tables(file)
            model = OpenQuakeTable(path.name, _distance(file), tables)
            if "Amplification" in file:
                model.cautions = (
                    f"The Amplification group of {path.name} is not used, as in OpenQuake.",
                )
    except ZonationError as error:
        raise input_error(path, str(error)) from None
    # h5py has no one exception for a damaged file.
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        raise input_error(path, f"it is damaged, or is not an HDF5 file ({error}).") from None
    return model


def _tables(file: Any) -> MotionTables:
    magnitudes, distances_km = _numbers(file, "Mw"), _numbers(file, "Distances")
    if magnitudes.ndim != 1 or magnitudes.size < 2 or (np.diff(magnitudes) <= 0).any():
        raise ZonationError("Mw must be a list of two or more magnitudes, in rising order.")
    if distances_km.shape[1:] != (1, magnitudes.size) or len(distances_km) < 2:
        raise ZonationError(
            f"Distances has the shape {distances_km.shape}. It must be (distances, 1, "
            f"{magnitudes.size}), with two distances or more."
        )
    if (np.diff(distances_km, axis=0) < 0).any() or distances_km.min() < 0:
        raise ZonationError("Distances must be in km, and in rising order.")
    ln_medians, ln_sigmas = (_logs(file, group, distances_km.shape) for group in ("IMLs", "Total"))
    if max(each.max() for each in ln_sigmas.values()) > np.log(LARGEST_SIGMA):
        raise ZonationError(
            f"Total has a sigma above {LARGEST_SIGMA:g}. Sigma must be the standard deviation of "
            "the natural logarithm."
        )
    return MotionTables(magnitudes, distances_km[:, 0].T, ln_medians, ln_sigmas)


def _logs(file: Any, group: str, shape: tuple[int, ...]) -> dict[Measure, Floats]:
    """The natural logs of a group's values, as (magnitudes, distances) for each measure."""
    datasets = {str(peak): [peak] for peak in (PGA, PGV, PGD) if f"{group}/{peak}" in file}
    if f"{group}/SA" in file:
        periods_s = _numbers(file, f"{group}/T").ravel()
        if (periods_s <= 0).any() or np.unique(periods_s).size < periods_s.size:
            raise ZonationError(f"the periods in {group}/T must be above 0, and all differ.")
        datasets["SA"] = [Measure("SA", float(f"{period:.7g}")) for period in periods_s]
    if not datasets:
        raise ZonationError(f"it has no {group}/PGA, {group}/PGV or {group}/SA.")
    logs: dict[Measure, Floats] = {}
    for name, measures in datasets.items():
        values = _numbers(file, f"{group}/{name}")
        expected = (shape[0], len(measures), shape[2])
        if values.shape != expected:
            raise ZonationError(
                f"{group}/{name} has the shape {values.shape}. Its distances, periods and "
                f"magnitudes make {expected}."
            )
        if (values < 0).any():
            raise ZonationError(f"{group}/{name} has negative values. Do not give logarithms.")
        by_measure = np.log(np.maximum(values, _NEGLIGIBLE)).transpose(1, 2, 0)
        logs.update(zip(measures, by_measure, strict=True))
    return logs


def _numbers(file: Any, name: str) -> Floats:
    dataset = file.get(name)
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu":
        raise ZonationError(f"it has no dataset {name}, so it is not a table for OpenQuake.")
    if dataset.size > _MOST_VALUES:
        raise ZonationError(f"{name} has more than the limit of {_MOST_VALUES:,} values.")
    values = np.asarray(dataset, dtype=float)
    if not np.isfinite(values).all():
        raise ZonationError(f"{name} has values that are not numbers.")
    return values


def _distance(file: Any) -> Distance:
    metric = np.asarray(file["Distances"].attrs.get("metric", "")).astype(str).item()
    for distance, keyword in DISTANCE_KEYWORDS.items():
        if metric == keyword:
            return distance
    raise ZonationError(
        f"the metric of Distances is '{metric}'. It must be one of "
        f"{', '.join(DISTANCE_KEYWORDS.values())}."
    )
