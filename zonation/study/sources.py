"""Turns a study's layers into sources, and reports what they hold."""

from collections.abc import Sequence

from zonation.errors import input_error, joined, listed, plural
from zonation.fitting.settings import Catchment
from zonation.io.layers.mapping import AUTOMATIC_DEFAULTS
from zonation.io.layers.review import review, slip_rates
from zonation.io.layers.sources import USUAL_B, is_rated
from zonation.io.layers.vocabulary import RATE_ATTRIBUTES
from zonation.log import Log
from zonation.sources.model import Gridded, Source, Zone
from zonation.sources.review import implausible, repeated, summary
from zonation.study.file import inline_toml
from zonation.study.inputs import MAPPING, Inputs, SourceLayer
from zonation.study.schema import HazardSection
from zonation.study.wording import worded_notes

# What stands in where a fault has no value, and the study no default.
_DERIVED = {"b": f"{USUAL_B:g}", "max_mag": "the magnitude of a rupture of the whole fault"}


def layer_sources(
    inputs: Inputs, hazard: HazardSection, log: Log
) -> tuple[list[Source], list[Catchment]]:
    """Return the sources that have rates, and the zones and faults that would share in a fit."""
    sources: list[Source] = []
    catchments: list[Catchment] = []
    for layer in inputs.layers:
        rated, sharing = layer.sources(hazard.rules, inputs.catalogue is not None)
        sources += rated
        catchments += sharing
        _say_what_is_left_out(layer, log)
        _say_what_they_make(layer.layer.path.name, _count(layer), rated, hazard, log)
        log.add(*(note.about(layer.layer.path.name) for note in worded_notes(implausible(rated))))
    for model in inputs.models:
        files = {each.path.name for kind in model.features.values() for each in kind}
        origin = files.pop() if len(files) == 1 else "The model"
        _say_what_they_make(
            origin, plural(len(model.sources), "source"), model.sources, hazard, log
        )
        log.add(*(note.about(origin) for note in implausible(model.sources, has_units=False)))
        sources += model.sources
        catchments += [
            Catchment(z, z.outline, z.name, None) for z in model.sources if isinstance(z, Zone)
        ]
    if names := listed(dict.fromkeys(repeated(sources))):
        log.warn(
            "These sources repeat the place, depths and rates of another source, and so count "
            f"twice: {names}. Delete the copies. If they are in one layer, you can write repeats "
            '= "drop" instead.'
        )
    if not (sources or inputs.catalogue):
        for layer in (each for each in inputs.layers if each.skipped):
            cause = "no fault has a rate, so there is nothing to map. Give slip_rate, or a and b."
            raise input_error(layer.layer.path, f"{cause} {MAPPING} {layer.advice_on_fields()}")
    return sources, catchments


def _count(layer: SourceLayer) -> str:
    """Describe a layer's features: "12 faults, slipping 0.1 to 3 mm a year"."""
    rated = [each for each in layer.used if is_rated(each[1])]
    noun = "cell" if layer.layer.kind == "gridded" else layer.layer.kind.removesuffix("s")
    count = plural(len(rated), noun) + " with given rates" * (len(rated) < len(layer.described))
    slipping = [each for each in rated if slip_rates([each])]
    whole, some = len(rated), len(slipping)
    if layer.layer.kind == "interfaces":
        whole, some = (len({feature.name for feature, _ in each}) for each in (rated, slipping))
        count = f"{plural(whole, noun)} from {plural(len(rated), 'contour')}"
    if not (rates := slip_rates(slipping)):
        return count
    span = " to ".join(dict.fromkeys(f"{rate:.3g}" for rate in (min(rates), max(rates))))
    return f"{count}, {f'{some:,} of them ' * (some < whole)}slipping {span} mm a year"


def _say_what_they_make(
    file: str, count: str, sources: Sequence[Source], hazard: HazardSection, log: Log
) -> None:
    if sources:
        log.note(f"{file} has {count}. {summary(sources, hazard.source_models or {})}")


def _say_what_is_left_out(layer: SourceLayer, log: Log) -> None:
    file = layer.layer.path.name
    if skipped := [feature.name for feature in layer.skipped]:
        count = plural(len(skipped), "fault")
        log.warn(f"{file}: the maps leave out {count} without a rate: {listed(skipped)}.")
    if dropped := listed(feature.name for feature in layer.dropped):
        log.note(f"{file}: these features repeat an earlier feature, and are left out: {dropped}.")


def _say_defaults(layer: SourceLayer, log: Log) -> None:
    given, units = layer.mapper.defaults, layer.section.units
    names = (name for _, each in layer.used for name in each.asked if name not in each.given)
    taken = []
    for name in dict.fromkeys(names):
        value = inline_toml(given[name]) if name in given else _DERIVED[name]
        if given.get(name) == "auto":
            value = f"{value} ({AUTOMATIC_DEFAULTS[name]})"
        elif name in units and name in RATE_ATTRIBUTES:
            value = f"{value} {units[name]}"
        taken.append(f"{name} = {value}")
    if taken:
        file, kind = layer.layer.path.name, layer.layer.kind
        nouns = "cells" if kind == "gridded" else kind
        log.note(f"{file}: {nouns} that give no value of their own take {joined(taken)}.")


def check_sources(inputs: Inputs, sources: list[Source], log: Log) -> None:
    for layer in inputs.layers:
        _say_defaults(layer, log)
        log.add(*review(layer.layer, layer.mapper, layer.described, layer.used))
    moved = [
        source.name
        for source in sources
        if isinstance(source, Zone | Gridded)
        and source.shape.scaling != "point"
        and not all(source.shape.top_km <= z <= source.shape.bottom_km for z, _ in source.depths)
    ]
    if moved:
        log.warn(
            "These sources have a depth that is not between their top and bottom, so their "
            f"ruptures are moved into that layer: {listed(dict.fromkeys(moved))}. Give a top and "
            "a bottom that hold the depth."
        )
