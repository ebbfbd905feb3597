"""From a study to an OpenQuake job."""

import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.errors import input_error, joined, printable
from zonation.gmm.base import GMM
from zonation.gmm.imt import IMT, MMI
from zonation.hazard.settings import kept_levels
from zonation.io.openquake.writer.job import JOB_FILE, Calculation, write_job
from zonation.log import Log
from zonation.notes import Kind, Note, texts, warnings_in
from zonation.paths import expanded
from zonation.pipeline.model import Analysis, HazardModel, prepare
from zonation.pipeline.psha import site_values_at
from zonation.sources.logic_tree import LogicTree
from zonation.store.manifest import DatasetInfo
from zonation.store.staging import staged
from zonation.study.file import StudySource, find_study
from zonation.version import __version__

README = "README.txt"
# By these words in its README, a folder is known for an earlier export.
_SIGNATURE = "This OpenQuake job was exported by zonation"
_NAMES_ON_CONSOLE = 3
_ITEM = textwrap.TextWrapper(100, "- ", "  ", break_long_words=False, break_on_hyphens=False)


def run(source: StudySource, to: str | Path, force: bool, log: Log) -> Path:
    """Write a study's probabilistic model as an OpenQuake job. Return the path of its job.ini.

    The folder appears whole or not at all. `force` replaces an earlier export.
    """
    named, to = find_study(source), expanded(to)
    if named.study.usgs:
        cause = "a USGS model cannot be exported, because OpenQuake places its ruptures differently"
        raise input_error(named.origin, cause)
    _check_folder(to, named.files, force)
    analysis = prepare(named, log)
    if analysis.blank:
        raise input_error(named.origin, analysis.blank.reason)
    if (model := analysis.hazard) is None:
        raise input_error(named.origin, "it has no [hazard] section, so it has no model to export")
    asked, *others = _by_models(_calculation(analysis, model, log), model.tree)
    with staged(to, lambda: _check_folder(to, analysis.files, force)) as folder:
        differences = write_job(folder, model.tree, asked)
        for other in others:
            own = folder / next(iter(other.levels)).slug
            own.mkdir()
            write_job(own, model.tree, other)
            differences.warn(
                "OpenQuake needs every model of a job to give every measure, so these measures "
                "have jobs of their own: {}.",
                f"{joined(map(str, other.levels))} in {own.name}/{JOB_FILE}",
            )
        if analysis.history:
            differences.note("OpenQuake has no history methods, so those maps are not in the job.")
        if MMI in model.section.imts or model.section.intensities:
            differences.note("The job has PGA in place of MMI, which is converted from it here.")
        if analysis.study.design:
            differences.note("The job computes the hazard, and not the values of [design].")
        if model.section.accelerations:
            differences.note("OpenQuake maps no return periods. Read them off its curves of PGA.")
        text = _readme(analysis, differences.notes(sys.maxsize), log.warnings)
        (folder / README).write_text(text, encoding="utf-8")
    log.add(*differences.notes(_NAMES_ON_CONSOLE))
    return to / JOB_FILE


def _calculation(analysis: Analysis, model: HazardModel, log: Log) -> Calculation:
    """The sites are the centres of the cells that the map would fill."""
    section, settings = model.section, model.settings
    lon, lat = analysis.grid.centres()
    site_params = site_values_at(model, lon, lat, log)
    known = np.isfinite(site_params["vs30"])
    if (cells := _place_cells(analysis, log)) is not None:
        known &= cells.ravel()
    if not known.any():
        raise input_error(str(section.vs30), "it has no Vs30 for any cell of the map")
    model.check_ranges(site_params["vs30"], log)
    limits = {each.region: settings.of_region(each.region) for each in model.tree.sources}
    levels = model.job.curve_levels(section.needed_measures) if model.job else {}
    # OpenQuake needs as many levels for every measure.
    if len({each.size for each in levels.values()}) != 1:
        levels = {imt: kept_levels(imt) for imt in section.needed_measures}
    return Calculation(
        title=analysis.study.title,
        grid=analysis.grid,
        lon=lon[known],
        lat=lat[known],
        site_params=site_params[known],
        levels=levels,
        return_periods=section.return_periods,
        fractiles=section.fractiles,
        truncation=settings.truncation,
        min_distance_km=settings.min_distance_km,
        max_distances={key: x.by_magnitude or x.max_distance_km for key, x in limits.items()},
    )


def _by_models(asked: Calculation, tree: LogicTree) -> list[Calculation]:
    """Part the measures by the models that lack them. Those that most models give come first."""
    branches = [gmm for _, gmms in tree.every_gmm_node() for gmm, _ in gmms]
    parts: dict[frozenset[GMM], dict[IMT, Floats]] = defaultdict(dict)
    for imt, levels in asked.levels.items():
        unused = {gmm.model for gmm in branches if not gmm.factor(imt)}
        parts[frozenset(each for each in unused if not each.gives(imt))][imt] = levels
    return [replace(asked, levels=parts[lacking]) for lacking in sorted(parts, key=len)]


def _place_cells(analysis: Analysis, log: Log) -> Bools | None:
    study, inputs = analysis.study, analysis.inputs
    if not (study.areas and inputs.areas and inputs.place):
        return None
    from zonation.pipeline.areas import Zoning

    return Zoning.of(study.areas, inputs.areas, inputs.place, analysis.grid, log).place_cells


def _check_folder(to: Path, inputs: Iterable[Path], force: bool) -> None:
    """Raise unless the folder is absent or empty, or is an earlier export that may be replaced."""
    folder, remedy = to.resolve(), "Choose another folder with --to"
    if folder.exists() and not folder.is_dir():
        raise input_error(to, f"it is a file. {remedy}.")
    if Path.cwd().resolve().is_relative_to(folder):
        raise input_error(to, f"an export cannot replace the folder that it runs in. {remedy}.")
    for path in (each for each in inputs if each.resolve().is_relative_to(folder)):
        raise input_error(to, f"it holds {path.name}, an input of this export. {remedy}.")
    if not (folder.exists() and any(folder.iterdir())):
        return
    readme = folder / README
    if not (readme.is_file() and _SIGNATURE.encode() in readme.read_bytes()):
        raise input_error(to, f"it holds something other than an export. {remedy}.")
    if not force:
        raise input_error(to, f"it holds an earlier export. {remedy}, or replace it with --force.")


def _readme(analysis: Analysis, differences: Sequence[Note], warnings: Sequence[str]) -> str:
    lists = {
        "What the job cannot express": warnings_in(differences),
        "What is written in another form": texts(differences, Kind.CHOICE),
        "Warnings about the model itself": warnings,
    }
    if world := analysis.hazard and analysis.hazard.world:
        infos = (DatasetInfo.model_validate(x, from_attributes=True) for x in world.datasets)
        lists["The data, whose licences the job carries"] = [each.notice for each in infos]
    lines = [
        printable(analysis.study.title),
        "",
        f"{_SIGNATURE} {__version__}, for OpenQuake 3.26.",
        "",
        f"    oq engine --run {JOB_FILE}",
        "",
        "The job computes every cell of the map, which can take OpenQuake hours. To check a few",
        "places, keep only their rows in sites.csv.",
    ]
    for heading, sentences in lists.items():
        lines += ["", heading, "-" * len(heading)]
        for each in sentences or ["Nothing."]:
            lines += _ITEM.wrap(each)
    return "\n".join([*lines, ""])
