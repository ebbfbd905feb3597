"""The keys of a job.ini, and their values."""

import ast
import configparser
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, input_error, listed, quoted, suggestion
from zonation.io.openquake.elements import number
from zonation.io.tables.content import as_utf8, guess_warning, load
from zonation.limits import MAX_LEVELS
from zonation.notes import Kind, Note

T = TypeVar("T")

OLD_NAMES = {
    "quantile_hazard_curves": "quantiles",
    "region_constraint": "region",
    "sites_file": "sites_csv",
    "site_model_csv": "site_model_file",
}
_SCALES: dict[str, Callable[[float, float, int], Floats]] = {
    "logscale": np.geomspace,
    "linscale": np.linspace,
}


@dataclass(frozen=True)
class Ini:
    """The sections do not matter. A key with no value is not there."""

    path: Path
    values: dict[str, str]
    warnings: list[str]

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str, cause: str) -> ZonationError:
        return input_error(self.path, cause, key)

    def parse(self, key: str, parser: Callable[[str], T]) -> T:
        if key not in self:
            raise input_error(self.path, f"it has no {key}")
        try:
            return parser(self.values[key])
        except ZonationError as error:
            raise self.error(key, str(error)) from None

    def get(self, key: str, parser: Callable[[str], T], otherwise: T) -> T:
        return self.parse(key, parser) if key in self else otherwise

    def fractions(self, key: str) -> list[float]:
        """A list of values from 0 to 1, without those two ends."""
        words = self.values.get(key, "").strip("[]").replace(",", " ").split()
        found = self.parse(key, lambda _: list(map(between(0, 1), words))) if words else []
        return [each for each in found if 0 < each < 1]

    def file(self, key: str) -> Path:
        return self.parse(key, lambda name: named_file(self.path, name))

    def files(self, key: str) -> list[Path]:
        """A value that is not the name of one file is a list of names."""

        def parser(text: str) -> list[Path]:
            names = [text] if (self.path.parent / text).is_file() else text.split()
            return [named_file(self.path, name) for name in names]

        return self.get(key, parser, [])


def read_ini(path: Path) -> Ini:
    """Old files repeat keys, which OpenQuake now refuses. The last one counts, as it did then."""
    utf8, encoding, is_guess = as_utf8(path, load(path).data)
    lines = utf8.decode().splitlines()
    given: list[tuple[str, str]] = []
    parser = configparser.ConfigParser(
        interpolation=None, strict=False, inline_comment_prefixes="#", default_section="\n"
    )
    # Each key gets a number of its own, so that none is lost.
    numbers = iter(range(len(lines) + 1))
    parser.optionxform = lambda key: f"{next(numbers, key)} {key.lower()}"  # type: ignore[method-assign,assignment]
    try:
        parser.read_file(["[general]", *lines])
    except configparser.ParsingError as error:
        cause = "it is neither a [section] nor key = value. Indent a line that continues a value."
        raise input_error(path, cause, f"line {error.errors[0][0] - 1}") from None
    for section in parser.sections():
        given += parser.items(section)
    values: dict[str, str] = {}
    warnings = [f"{path.name}: {guess_warning(encoding)}"] if is_guess else []
    for label, text in sorted(given, key=lambda item: int(item[0].split()[0])):
        key = label.partition(" ")[2]
        key = OLD_NAMES.get(key, key)
        if values.get(key, text) != text:
            warnings.append(f"{path.name}: {key} is given twice. The last value counts.")
        values[key] = text
    return Ini(path, {key: text.strip() for key, text in values.items() if text.strip()}, warnings)


def named_file(owner: Path, name: str) -> Path:
    """A file that another one names, perhaps as on Windows."""
    for each in (name, name.replace("\\", "/")):
        if (owner.parent / each).is_file():
            return (owner.parent / each).resolve()
    raise ZonationError(f"there is no file {owner.parent / name}")


def between(low: float, high: float = math.inf) -> Callable[[Any], float]:
    def parser(given: Any) -> float:
        found = number(str(given), "the value")
        if not low <= found <= high:
            limits = f"below {low:g}" if math.isinf(high) else f"outside {low:g} to {high:g}"
            raise ZonationError(f"{found:g} is {limits}")
        return found

    return parser


def boolean(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ZonationError(f"{quoted(text)} is neither true nor false")
    return text.lower() in ("true", "1")


def literal(text: str) -> Any:
    """Numbers, lists and dicts as Python writes them, with logscale(first, last, count)."""

    def read(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Dict):
            return dict(zip(map(read, node.keys), map(read, node.values), strict=True))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            first, last, count = map(read, node.args)
            if not (0 < first < last and 0 < count <= MAX_LEVELS):
                raise ZonationError(
                    f"{node.func.id} needs rising ends, and 1 to {MAX_LEVELS} levels"
                )
            return _SCALES[node.func.id](first, last, count).tolist()
        return ast.literal_eval(node or "")

    try:
        return read(ast.parse(f"({text})", mode="eval").body)
    except (SyntaxError, ValueError, TypeError, KeyError, RecursionError, MemoryError):
        raise ZonationError(
            f"{quoted(text)} cannot be read. Check its brackets and commas."
        ) from None


def by_region(parser: Callable[[Any], T]) -> Callable[[str], dict[str, T]]:
    """One value, or a dict by tectonic region. The key "" serves the regions not named."""

    def parse(text: str) -> dict[str, T]:
        given = literal(text)
        named = given if isinstance(given, dict) and given else {"default": given}
        return {"" if k == "default" else str(k).strip(): parser(v) for k, v in named.items()}

    return parse


# Every key that OpenQuake 3.26 knows, by what becomes of it here.

USED = """
    calculation_mode description sites sites_csv site_model_file region region_grid_spacing
    reference_vs30_value reference_vs30_type reference_depth_to_1pt0km_per_sec
    reference_depth_to_2pt5km_per_sec reference_depth_to_1pt4km_per_sec reference_backarc
    reference_siteclass source_model_logic_tree_file source_model_file gsim_logic_tree_file gsim
    intensity_measure_types_and_levels intensity_measure_types investigation_time poes quantiles
    truncation_level maximum_distance minimum_distance minimum_magnitude width_of_mfd_bin
    complex_fault_mesh_spacing shift_hypo horiz_comp_to_geom_mean discard_trts source_id
    infer_occur_rates site_labels
""".split()  # noqa: SIM905

# These change the hazard, unless they have one of the values that switch them off.
REFUSED = {
    "amplification_file": "site amplification functions",
    "amplification_csv": "site amplification functions",
    "reqv_file": "equivalent distances",
    "reqv_hdf5": "equivalent distances",
    "delta_rates_file": "rates of aftershocks",
    "delta_rates_csv": "rates of aftershocks",
    "override_vs30": "overriding the site model's Vs30",
    "smlt_branch": "a single branch of the logic tree",
    "keep_trt": "a single tectonic region",
    "source_nodes": "a choice of the kinds of source",
    "collapse_gsim_logic_tree": "averaging the ground-motion models' medians",
    "hazard_calculation_id": "starting from an earlier calculation",
    "hazard_curves_file": "starting from an earlier calculation",
    "hazard_curves_csv": "starting from an earlier calculation",
    "tile_spec": "a share of the sites",
    "exposure_file": "sites taken from an exposure model",
}
_REFUSAL = "That is not supported, and changes the result."
_OFF = ("none", "false", "{}", "[]", "()", "''", '""')

IGNORED = {
    "the hazard is integrated without their shortcuts and meshes": """
        area_source_discretization rupture_mesh_spacing pointsource_distance ps_grid_spacing
        collapse_level minimum_intensity floating_x_step floating_y_step
    """,
    "the mean is the exact mean of the annual rates over every path": """
        number_of_logic_tree_samples random_seed sampling_method oversampling use_rates
        max_potential_paths
    """,
    "they choose OpenQuake's outputs, or how it runs": """
        cache concurrent_tasks disagg_by_src export_dir exports export_multi_curves hazard_maps
        individual_curves individual_rlzs max max_hazard_curves mean mean_hazard_curves std
        uniform_hazard_spectra max_data_transfer max_sites_disagg max_weight minimum_engine_version
        job_id mosaic_model siteid split_by_gsim split_sources split_time strict tiling
        ignore_encoding_errors base_path inputs prefer_global_site_params max_site_model_distance
        max_sites_per_tile max_blocks max_gmvs_chunk sites_per_tile outs_per_task time_per_task
        keep_source_groups save_disk_space filter_distance prefilter_sources
        optimize_same_id_sources point_source_block_size source_block_size mea_tau_phi
    """,
    "they serve other kinds of calculation": """
        aggregate_by aggregate_exposure aggregate_loss_curves_types reaggregate_by
        amplification_method asce_version ash_wet_amplification_factor asset_correlation
        asset_hazard_distance asset_life_expectancy assets_per_site_limit avg_losses gmf_max_gb
        cholesky_limit collect_rlzs compare_with_classical conditional_loss_poes
        continuous_fragility_discretization coordinate_bin_width correlation_cutoff countries
        cross_correlation disagg_bin_edges disagg_outputs discard_assets
        discrete_damage_distribution distance_bin_width epsilon_star extreme_gmv
        ground_motion_correlation_model ground_motion_correlation_params ground_motion_fields
        hazard_curves_from_gmfs ignore_covs ignore_master_seed ignore_missing_costs iml_disagg
        imt_ref infrastructure_connectivity_analysis interest_rate limit_states
        local_timestamp lrem_steps_per_interval mag_bin_width master_seed max_nodes_network
        max_sites_correl maximum_distance_stations maximum_rupture_depth minimum_asset_loss
        modal_damage_state num_epsilon_bins num_rlzs_disagg number_of_ground_motion_fields
        poes_disagg postproc_args postproc_func postrisk_args postrisk_func reqv_ignore_sources
        return_periods risk_imtls risk_investigation_time rlz_index rupture_dict rupture_id
        sec_peril_params secondary_perils ses_per_logic_tree_path ses_seed shakemap_id shakemap_uri
        site_class soil_intensities spatial_correlation specific_assets steps_per_interval
        tectonic_region_type time_event total_losses truncated_mvn truncation_level_between
        truncation_level_within vs30_tolerance with_betw_ratio
    """,
}


def checked_keys(ini: Ini) -> list[Note]:
    """Refuse a job that asks for what is lacking, and say which of its keys are not used."""
    mode = ini.values.get("calculation_mode", "classical")
    if mode != "classical":
        raise ini.error(
            "calculation_mode",
            f"{mode} is not supported. Write calculation_mode = classical for this model's "
            "hazard maps. `zonation site` disaggregates the hazard at a place.",
        )
    ignored = {why: names.split() for why, names in IGNORED.items()}
    known = [*USED, *REFUSED, *(key for keys in ignored.values() for key in keys)]
    notes = []
    for key, text in ini.values.items():
        if key in REFUSED and text.lower() not in _OFF:
            raise ini.error(key, f"it asks for {REFUSED[key]}. {_REFUSAL}")
        if key in known:
            continue
        # Old jobs name a table of equivalent distances under the name of a tectonic region.
        if key.endswith(("_file", "_csv", "_hdf5")) or text.endswith(".hdf5"):
            raise ini.error(key, "this input is not supported, and may change the result")
        hint = suggestion(key, known)
        text = f"{key} is not a key that OpenQuake 3.26 knows, and is ignored."
        notes.append(Note(f"{text} {hint}" if hint.startswith("Did") else text, Kind.WARNING))
    for why, keys in ignored.items():
        if given := [key for key in ini.values if key in keys]:
            notes.append(Note(f"these keys are ignored, since {why}: {listed(given, 100)}."))
    return [note.about(ini.path.name) for note in notes]
