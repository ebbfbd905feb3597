"""Finished rasters, and the words that go with them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from zonation.arrays import Bools, Floats, Floats32
from zonation.errors import listed
from zonation.geo.grid import Grid
from zonation.geo.towns import nearest_town
from zonation.gmm.base import GMM
from zonation.gmm.imt import IMT, MMI, PGA
from zonation.gmm.intensity import CITATION, HIGHEST
from zonation.hazard.controlling import DISTANCE, MAGNITUDE
from zonation.hazard.history import HistoryMaps
from zonation.hazard.maps import MapSpec
from zonation.hazard.settings import kept_levels
from zonation.publish.style import (
    category_scale,
    ground_sentence,
    intensity_text,
    scale_for,
    scatter_sentence,
    shaking_name,
    zonation_scale,
)
from zonation.sources.logic_tree import LogicTree
from zonation.store.manifest import CurveInfo, Method, RasterInfo, RasterKind, Scale, ZonationInfo
from zonation.store.product import raster_file
from zonation.store.rasters import write_cog
from zonation.store.sample import BEYOND_REACH, SITE_STUDY
from zonation.zoning.codes import BuildingCode, Quantity

if TYPE_CHECKING:
    from zonation.hazard.scenario import ScenarioMaps
    from zonation.sources.scenario import Earthquake

_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Raster:
    info: RasterInfo
    values: Floats32

    def only_in(self, cells: Bools) -> Raster:
        """Return a copy that is blank outside these cells, with classes that suit what is left."""
        values = np.where(cells, self.values, np.float32("nan"))
        info, is_fixed = self.info, self.info.method == "design"
        scale = info.scale if is_fixed else scale_for(info.kind, info.units, values)
        return Raster(self.info.model_copy(update={"scale": scale}), values)

    def write(self, folder: Path, grid: Grid, verdict: str = "") -> None:
        info, path = self.info, folder / raster_file(self.info.name)
        tags = {"description": f"{info.title}. {info.caption} {verdict}".strip()}
        write_cog(path, grid, self.values, units=info.units, bands=[info.title], tags=tags)


def with_blank(rasters: Sequence[Raster], reason: str) -> list[Raster]:
    """Give the maps the reason why some of their cells may be blank."""
    never = ", or ".join(filter(None, ("never shaken so hard", reason)))
    said = {"motion": reason, "return_period": never}
    return [
        replace(each, info=each.info.model_copy(update={"blank": said.get(each.info.kind, "")}))
        if np.isnan(each.values).any()
        else each
        for each in rasters
    ]


def zonation_of(
    rasters: Sequence[Raster],
    name: str | None,
    breaks: Sequence[float] | None,
    names: Sequence[str] = (),
) -> ZonationInfo | None:
    """Choose the raster and the classes of the zonation.

    Without a name, it prefers a reliable map, then PGA, and then the return period that is nearest
    to 100 years.
    """
    maps = (each for each in rasters if each.info.is_map and each.info.method != "scenario")
    accelerations = {each.info.name: each for each in maps if each.info.units == "g"}
    if not accelerations:
        return None

    def unfitness(name: str) -> tuple[bool, bool, float]:
        info, values = accelerations[name].info, accelerations[name].values
        unreliable = info.credible_up_to == 0 or not (values > 0).any()
        return unreliable, info.measure != "PGA", abs(np.log((info.return_period or 100) / 100))

    name = name or min(accelerations, key=unfitness)
    scale = zonation_scale(accelerations[name].values, breaks, names)
    return ZonationInfo(raster=name, scale=scale, names=tuple(names))


def stored(values: Floats) -> Floats32:
    """Convert to float32. A value that is too large becomes the largest float32, not infinity."""
    return np.clip(values, -_LARGEST, _LARGEST).astype(np.float32)


def plain(number: float) -> str:
    """Write a number as raster names do: 100, 2475, 0.1, 1000000."""
    return np.format_float_positional(number, trim="-")


def motion_name(measure: IMT, years: float) -> str:
    return f"{measure.slug}_{plain(years)}yr"


def raster_name(method: str, name: str, fractile: float | None = None) -> str:
    return f"{method}_{name}" + ("" if fractile is None else f"_q{plain(fractile)}")


@dataclass(frozen=True)
class _Describer:
    """Names and describes the rasters of one method."""

    method: Method
    label: str  # ends each title
    caption: str
    support: str | None = None
    fractile: float | None = None

    def motion(
        self, values: Floats32, measure: IMT, years: float, credible_up_to: float | None = None
    ) -> Raster:
        return self.other(
            values,
            motion_name(measure, years),
            f"{years:,.10g}-year {measure}",
            "motion",
            measure.units,
            measure=str(measure),
            return_period=years,
            credible_up_to=credible_up_to,
        )

    def return_period(
        self, values: Floats32, acceleration_g: float, credible_up_to: float | None = None
    ) -> Raster:
        return self.other(
            values,
            f"return_period_{plain(acceleration_g)}g",
            f"Return period of {plain(acceleration_g)} g",
            "return_period",
            "years",
            measure="PGA",
            acceleration=acceleration_g,
            credible_up_to=credible_up_to,
        )

    def return_period_of_intensity(self, values: Floats32, intensity: float) -> Raster:
        return self.other(
            values,
            f"return_period_mmi{plain(intensity)}",
            f"Return period of intensity {intensity_text(intensity)}",
            "return_period",
            "years",
            measure="MMI",
            intensity=intensity,
        )

    def other(
        self,
        values: Floats32,
        name: str,
        title: str,
        kind: RasterKind,
        units: str = "",
        **more: Any,
    ) -> Raster:
        info = RasterInfo(
            name=raster_name(self.method, name, self.fractile),
            title=f"{title}, {self.label}",
            caption=self.caption,
            units=units,
            kind=kind,
            method=self.method,
            scale=scale_for(kind, units, values),
            support=None if kind == "count" else self.support,
            fractile=self.fractile,
            **more,
        )
        return Raster(info, values)


# The names and captions of the history maps.

# A straight line says little of accelerations beyond this.
_CREDIBLE_G = 2.0
# Each method's name in words, its constants, and what it counts.
_METHODS: dict[Method, tuple[str, dict[str, str], str]] = {
    "extremes": ("annual extremes", {"u": "Constant U", "a": "Constant a"}, "Years with shaking"),
    "amplitudes": (
        "the distribution of amplitudes",
        {"ln_c": "Constant ln C", "alpha": "Constant alpha"},
        "Earthquakes felt",
    ),
}


def described(maps: HistoryMaps, values: Floats32, blank: str = "") -> list[Raster]:
    """Name and describe the history maps. `blank` says why they are left blank, if they are."""
    history = maps.history
    (first, last), longest = history.years, history.credible_years
    models = f"{history.citations or 'a model'}, chosen by tectonic regime"
    if isinstance(history.models, GMM):
        models = history.models.citation
        if history.models.distance.uses_depth:
            models += f", for earthquakes at a depth of {history.depth_km:g} km"
    rasters = []
    for (method, (words, constants, counted)), stack in zip(_METHODS.items(), values, strict=True):
        caption = (
            f"The values are fitted to the earthquakes of {first}–{last} by the method of {words} "
            f"(Milne & Davenport 1969). Ground motion follows {models}. {blank}"
        )
        say, layers = _Describer(method, method, caption.strip(), f"{method}_count"), iter(stack)
        for years in maps.return_periods:
            rasters.append(say.motion(next(layers), PGA, years, _CREDIBLE_G * (years <= longest)))
        rasters += [say.return_period(next(layers), g, longest) for g in maps.accelerations_g]
        rasters += [say.other(next(layers), *named, "constant") for named in constants.items()]
        rasters.append(say.other(next(layers), "count", counted, "count"))
    return rasters


# The names, titles and captions of the probabilistic maps and curves.

_MOST_CITED, _MOST_TABLES = 12, 3


def curve_info(measure: IMT) -> CurveInfo:
    name, levels = f"psha_{measure.slug}", tuple(kept_levels(measure))
    return CurveInfo(name=name, measure=str(measure), units=measure.units, levels=levels)


def basis_of(tree: LogicTree, imt: IMT, truncation: float | None, vs30: float | str) -> str:
    """Name the models, the ground and the scatter. A `truncation` of NaN leaves the last out.

    `vs30` is in m/s, or is the path of a raster.
    """
    branches = (each for gmms in tree.gmms.values() for each, _ in gmms)
    models = {each.model.name: each.model for each in branches if each.factor(imt)}
    said = [
        f"Ground motion follows {_cited(models.values())}.",
        f"Intensity is converted from PGA by {CITATION}, with its scatter." * (imt == MMI),
        ground_sentence(vs30, any(model.uses_vs30 for model in models.values())),
        scatter_sentence(truncation) * (truncation == truncation),
    ]
    return " ".join(filter(None, said))


def _cited(models: Collection[GMM]) -> str:
    """Cite the models. Many tables are only counted, or their names would fill the caption."""
    tables = [each for each in models if _is_table(each)]
    citations = [each.citation for each in models]
    if len(tables) > _MOST_TABLES:
        citations = [each.citation for each in models if not _is_table(each)]
        citations.append(f"{len(tables)} tables")
    return listed(dict.fromkeys(citations), _MOST_CITED)


def _is_table(model: GMM) -> bool:
    return model.citation == f"the table {model.name}"


def described_maps(
    values: Floats32,
    basis: Callable[[IMT], str],
    specs: Sequence[MapSpec],
    fractiles: Sequence[float],
) -> list[Raster]:
    """Name and describe the probabilistic maps. `values` are by statistic and map."""
    rasters = []
    for fractile, stack in zip([None, *fractiles], values, strict=True):
        statistic = "mean" if fractile is None else f"{fractile:g} fractile"
        method = "a probabilistic seismic hazard analysis (PSHA; Cornell 1968)"
        caption = f"The values are the {statistic} hazard from {method}."
        label = "PSHA" if fractile is None else f"PSHA, {fractile:g} fractile"
        for (imt, years, level), own in zip(specs, stack, strict=True):
            say = _Describer("psha", label, f"{caption} {basis(imt)}", None, fractile)
            if years:
                rasters.append(say.motion(own, imt, years, HIGHEST if imt == MMI else None))
            elif level:
                describe = say.return_period_of_intensity if imt == MMI else say.return_period
                rasters.append(describe(own, level))
    return rasters


def controlling_maps(hazard: Raster, values: Floats32) -> list[Raster]:
    """The maps of mean magnitude and mean distance that go with a map of the hazard."""
    info, rasters = hazard.info, []
    shown = info.title.removesuffix(", PSHA")
    shown = shown[0].lower() + shown[1:]
    level = (
        shown.removeprefix("return period of ") if info.kind == "return_period" else f"the {shown}"
    )
    for name, words, units, at in (
        ("magnitude", "magnitude", "", MAGNITUDE),
        ("distance", "rupture distance", "km", DISTANCE),
    ):
        caption = (
            f"The map shows the mean {words} of the earthquakes whose shaking exceeds {level}. "
            "Where near and distant sources both matter, the mean lies between them, and may "
            f"resemble neither. {info.caption}"
        )
        own = RasterInfo(
            name=f"{info.name}_{name}",
            title=f"Controlling {name}, {shown}",
            caption=caption,
            units=units,
            kind="controlling",
            method="psha",
            scale=scale_for("controlling", units, values[at]),
            quantity=f"Mean {name}",
            blank="the model has no hazard to disaggregate" * bool(np.isnan(values[at]).any()),
        )
        rasters.append(Raster(own, values[at]))
    return rasters


def vs30_raster(values: Floats, method: Method) -> Raster:
    info = RasterInfo(
        name="vs30",
        title="Vs30",
        caption="The Vs30 that each cell takes: the mean shear-wave velocity of its top 30 m.",
        units="m/s",
        kind="constant",
        method=method,
        scale=scale_for("constant", "m/s", values),
    )
    return Raster(info, stored(values))


# The rasters of a building code's values.


def design_names(code: BuildingCode) -> list[str]:
    """The names of the maps of acceleration."""
    return [f"design_{name}" for name, each in code.mapped.items() if each.units == "g"]


def _scale(quantity: Quantity, values: Floats) -> Scale:
    if quantity.categories:
        return category_scale(quantity.categories)
    if quantity.breaks:
        return zonation_scale(values, quantity.breaks)
    return scale_for("motion", "g", values)


def design_rasters_of(
    code: BuildingCode,
    rock: Mapping[str, Floats],
    by_class: Mapping[str, Mapping[str, Floats]],
    basis: str,
) -> list[Raster]:
    """The values on rock and the categories are maps. `basis` names the models and the ground."""
    is_unreached = np.isnan(next(iter(rock.values())))
    source = f"It comes from the mean hazard of a PSHA. {basis}"
    years = f"The reference return period is {code.return_period:,.10g} years. "

    def raster(name: str, quantity: Quantity, values: Floats, site_class: str = "") -> Raster:
        kind: RasterKind = "constant" if site_class else "motion"
        ground = f", {code.class_word} {site_class}" * bool(site_class)
        choices = f"{code.choices} " if site_class else years * (code.return_period != 2475)
        reasons = [SITE_STUDY] * bool((np.isnan(values) & ~is_unreached).any())
        reasons += [BEYOND_REACH] * bool(is_unreached.any() and not reasons)
        categories = quantity.categories
        info = RasterInfo(
            name="_".join(filter(None, ("design", name, site_class))).lower().replace("-", "_"),
            title=f"{quantity.symbol}{ground}, {code.title}",
            caption=f"The map shows {quantity.meaning}{ground.replace(',', ', for')}. "
            f"{choices}{source}",
            units=quantity.units,
            kind="category" if categories else kind,
            method="design",
            scale=_scale(quantity, values),
            quantity=quantity.symbol,
            site_class=site_class or None,
            categories=categories,
            blank=", or ".join(reasons),
        )
        return Raster(info, stored(values))

    return [raster(name, each, rock[name]) for name, each in code.mapped.items()] + [
        raster(name, each, values[name], site_class)
        for site_class, values in by_class.items()
        for name, each in code.by_class.items()
    ]


# The rasters of a scenario, and the words for its earthquake.


_STATISTICS = {"median": "median", "p84": "84th percentile"}


def _earthquake_title(quake: Earthquake) -> str:
    """Such as "M 7.2 on the Chaman Fault", or "M 6.5 near Pokhara"."""
    (lon, lat, _), size = quake.hypocentre, f"M {quake.magnitude:.2f}".removesuffix("0")
    if quake.name:
        return f"{size} on {quake.name}"
    near = nearest_town(lon, lat)
    return f"{size} near {near[0].name}" if near else f"{size} at {lon:.2f}°, {lat:.2f}°"


def earthquake_sentence(quake: Earthquake) -> str:
    (strike, dip), (top_km, bottom_km) = quake.strike_and_dip, quake.surface.depth_range_km()
    return (
        f"The earthquake is {_earthquake_title(quake)}. Its rupture is {quake.length_km:.3g} km "
        f"long and {quake.width_km:.3g} km wide, from a depth of {top_km:.0f} to {bottom_km:.0f} "
        f"km, with a strike of {round(strike) % 360}°, a dip of {dip:.0f}° and a rake of "
        f"{quake.shape.rake:.0f}°."
    )


def scenario_rasters_of(
    job: ScenarioMaps, quake: Earthquake, values: Floats32, vs30: float | str, blank: str
) -> list[Raster]:
    """`values` are by statistic, IMT, row and column. Without a sigma there are only medians."""
    models = (gmm.model for _, gmms in job.tree.every_gmm_node() for gmm, _ in gmms)
    range_km = min(each.validity.distance_km[1] for each in models)
    beyond = f" Beyond {range_km:g} km, some of the models are extrapolated."
    rasters, label, sentence = [], _earthquake_title(quake), earthquake_sentence(quake)
    for (name, words), stack in zip(_STATISTICS.items(), values, strict=True):
        for imt, own in zip(job.imts, stack, strict=True):
            caption = (
                f"The map shows the {words} of the {shaking_name(imt)} in one earthquake. "
                f"{sentence} {basis_of(job.tree, imt, np.nan, vs30)}"
                + beyond
                * (range_km < job.settings.max_distance_km)
            )
            say = _Describer("scenario", label, caption)
            title = f"{words.capitalize()} {'intensity' if imt == MMI else imt}"
            named = f"{imt.slug}_{name}", title
            rasters.append(say.other(own, *named, "motion", imt.units, measure=str(imt)))
        if not job.settings.with_sigma:
            break
    return with_blank(rasters, blank)
