"""What a build says of how it read a layer: defaults, assumptions, and all that went unused."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from zonation.errors import listed
from zonation.geo.shapes import repeats
from zonation.io.layers.features import Feature, Layer, applies_to, fields_named
from zonation.io.layers.mapping import FieldChoice, Mapper, has_extent_fields, lookalikes, names_in
from zonation.io.layers.values import is_blank, pairs
from zonation.io.layers.vocabulary import (
    ATTRIBUTES,
    DEFAULTS,
    RATE_ATTRIBUTES,
    SLIP_PARTS,
    SLOPE_PER_B,
    VOCABULARY,
    Attributes,
    missing_remedy,
)
from zonation.notes import Kind, Note

Described = Sequence[tuple[Feature, Attributes]]

_WHY_UNUSED = {
    **dict.fromkeys(("top", "bottom", "aspect_ratio", "scaling"), "the ruptures are points"),
    **dict.fromkeys(("b", "beta", "distribution"), "the magnitudes are given in another way"),
    "min_mag": "there is a single magnitude or a table of rates",
    "mmax_method": "the source is not fitted to a catalogue",
}
# A b-value is rarely above this, and a beta rarely below.
_STEEPEST_B = 1.7
_LARGEST_CRUSTAL = 8.6
# In mm a year: a metre in 200,000 years.
_SLOWEST_SLIP = 0.005
_NEGLIGIBLE_SLIP = 0.003


def review(layer: Layer, mapper: Mapper, described: Described, used: Described) -> list[Note]:
    """The notes on a layer.

    Call it after the sources of the `used` features are built, because only then is it known which
    attributes they needed.
    """
    said: dict[Note, list[str]] = defaultdict(list)
    for feature, attributes in described:
        for name, note in attributes.remarks:
            if not name or name in attributes.asked:
                said[note].append(feature.name)
    for feature, attributes in used:
        for text in _doubts(attributes):
            said[Note(text, Kind.WARNING)].append(feature.name)
    count = len(layer.features)
    notes = [Note(f"{n.text} {applies_to(names, count)}", n.kind) for n, names in said.items()]
    warnings = (*_unused_keys(layer, mapper, used), *_unused_fields(layer, mapper, described))
    doubts = (*_doubts_of_all(used), *_zeros(layer, used), *_twins(layer, used))
    notes += [Note(text, Kind.WARNING) for text in (*warnings, *doubts)]
    notes += [Note(text) for text in _choices(layer, mapper, used)]
    return [note.about(layer.path.name) for note in notes]


def proposal(layer: Layer, mapper: Mapper) -> dict[str, FieldChoice]:
    """The fields that look like attributes which the study does not map, and are not used."""
    used = {field for choice in mapper.fields.values() for field in choice}
    found = lookalikes(layer, used)
    return {name: choice for name, choice in found.items() if name not in mapper.mapped}


def repeated(described: Described) -> list[Feature]:
    """The features that have the geometry and the attributes of an earlier one."""
    keys = [{**each.given, "name": ""} for _, each in described]
    shapes = [feature.geometry for feature, _ in described]
    return [described[i][0] for i in repeats(shapes, list(map(repr, keys)))]


def slip_rates(used: Described) -> list[float]:
    """The mean slip rate of each fault that has one, in mm a year."""
    given = (each.asked["slip_rate"] for _, each in used if "slip_rate" in each.asked)
    return [sum(abs(rate) * weight for rate, weight in rates) for rates in given]


def _because(name: str) -> str:
    return f", because {_WHY_UNUSED[name]}" if name in _WHY_UNUSED else ""


def _doubts(attributes: Attributes) -> Iterator[str]:
    asked = attributes.asked
    for name in attributes.given:
        if name not in asked and name != "name":
            yield f"{name} is given but is not used{_because(name)}."
    if isinstance(dip := asked.get("dip"), float):
        if dip < 2:
            yield 'the dip is under 2°. If it is in radians, write units = { dip = "radians" }.'
        is_assumed = dip == 90 and "dip" not in attributes.given and "rake" in attributes.given
        if is_assumed and any(45 < abs(rake) < 135 for rake, _ in pairs(asked.get("rake", 0))):
            yield (
                "normal or reverse faults without a dip are taken as vertical. "
                'To give them the usual dip of such faults, write defaults = { dip = "auto" }.'
            )
    if isinstance(slopes := asked.get("b"), tuple) and min(slopes)[0] > _STEEPEST_B:
        yield (
            f"b is over {_STEEPEST_B:g}. If the field holds beta, which is 2.3 times b, name the "
            "field as beta in `fields`."
        )
    is_whole = "dip" in asked and "max_mag" not in attributes
    if is_whole and asked.get("max_mag", [(0, 1)])[0][0] > _LARGEST_CRUSTAL:
        yield (
            f"without a max_mag, a rupture of the whole fault is over M {_LARGEST_CRUSTAL:g}. "
            "Give max_mag, unless you mean so large an earthquake."
        )
    if 0 < asked.get("bottom", math.inf) - asked.get("top", 0) < 0.2:
        yield "top and bottom lie under 200 m apart. Check that they are in km."


def _doubts_of_all(used: Described) -> Iterator[str]:
    rakes = [r for _, each in used if isinstance(r := each.asked.get("rake"), float)]
    if any(rake % 1 for rake in rakes) and max(map(abs, rakes)) <= 2 * math.pi + 0.01:
        yield 'every rake is near 0°. If they are in radians, write units = { rake = "radians" }.'
    fastest = max(slip_rates(used), default=0)
    slow = [f.name for f, each in used if 0 < sum(slip_rates([(f, each)])) < _NEGLIGIBLE_SLIP]
    if 0 < fastest < _SLOWEST_SLIP:
        yield (
            f"the fastest fault slips {fastest:.2g} mm a year, too slowly to matter. "
            'If the rates are in another unit, name it, as in units = { slip_rate = "m/yr" }.'
        )
    elif slow:
        yield (
            f"these faults slip under {_NEGLIGIBLE_SLIP:g} mm a year, too slowly to matter beside "
            f"the others: {listed(slow)}. Check their units."
        )


def _zeros(layer: Layer, used: Described) -> Iterator[str]:
    """Warns of rates of exactly 0, which many exports write for a blank.

    A grid may truly have cells with a rate of 0, and a few cells with an a-value of 0.
    """
    is_grid = layer.kind == "gridded"
    for name in ("a",) if is_grid else RATE_ATTRIBUTES:
        zeros = [
            f.name for f, each in used if each.given.get(name) == 0 and "p_active" not in each.given
        ]
        if len(zeros) > 0.02 * len(used) * is_grid:
            yield f"{name} is exactly 0 for {listed(zeros)}. {missing_remedy(name, 0)}."


def _twins(layer: Layer, used: Described) -> Iterator[str]:
    """Warns of the copies that the review of sources cannot see: edited ones, and grid cells."""
    if layer.kind == "gridded":
        if copies := listed(feature.name for feature in repeated(used)):
            remedy = 'To leave them out, write repeats = "drop".'
            yield f"these cells repeat an earlier one, and count twice: {copies}. {remedy}"
        return
    whole = [(f, each) for f, each in used if "p_active" not in each.given]
    keys = [(f.name, each.given.get("source_model"), each.given.get("depth")) for f, each in whole]
    found = repeats([feature.geometry for feature, _ in whole], list(map(repr, keys)))
    edited = (whole[i][0].name for i, j in found.items() if whole[i][1].given != whole[j][1].given)
    if names := listed(edited):
        yield (
            "these features have the name and the shape of an earlier feature, and their rates "
            f"are added to its rate: {names}."
        )


def _unused_keys(layer: Layer, mapper: Mapper, used: Described) -> Iterator[str]:
    asked = {name for _, each in used for name in each.asked}
    for name, value in mapper.defaults.items():
        is_own = value != DEFAULTS[layer.kind].get(name)
        if is_own and name not in asked and any(name not in each.given for _, each in used):
            yield f"{name} under `defaults` is not used{_because(name)}."
    for name in mapper.units:
        is_held = mapper.fields.get(name) or (name in RATE_ATTRIBUTES and name in mapper.defaults)
        serves_parts = name in ("slip_rate", *SLIP_PARTS) and "slip_rate" in asked
        if used and not (is_held or serves_parts or (name == "depth" and mapper.z_unit)):
            yield f"{name} under `units` is not used, because no field gives {name}."


def _unused_fields(layer: Layer, mapper: Mapper, described: Described) -> Iterator[str]:
    """Warns of unused fields that hold a value where the attribute they resemble has none."""
    candidates = proposal(layer, mapper)
    used = {field for choice in mapper.fields.values() for field in choice}
    for name in (each for each in mapper.mapped if mapper.fields[each]):
        candidates[name] = [each for each in fields_named(name, layer.fields) if each not in used]
    for name, choice in candidates.items():
        rivals = next((g for g in (RATE_ATTRIBUTES, SLOPE_PER_B) if name in g), (name,))
        rivals = RATE_ATTRIBUTES if name in SLIP_PARTS else rivals
        lacking = [f for f, each in described if not any(r in each.given for r in rivals)]
        for field in names_in(choice):
            if not all(is_blank(feature.properties.get(field)) for feature in lacking):
                yield (
                    f"the field {field} looks like {name}, and is not used. In `fields`, "
                    f'write {name} = "{field}" to use it, or {name} = [] to ignore it.'
                )
    for name in VOCABULARY.keys() - ATTRIBUTES[layer.kind] - {"depth"}:
        for field in fields_named(name, layer.filled_fields):
            if field not in used:
                yield f"the field {field} is not used: {layer.kind} have no attribute {name}."


def _choices(layer: Layer, mapper: Mapper, used: Described) -> Iterator[str]:
    for (name, field), unit in mapper.heading_units.items():
        yield f"{name} is read in {unit.text}, as the name of the field {field} says."
    if mapper.z_unit and used:
        sizes = sorted(each.asked["depth"] for _, each in used)
        yield (
            "no field gives the depths of the contours, so they are taken from the Z "
            f"coordinates, in {mapper.z_unit.text} and without their sign. The contours lie from "
            f"{sizes[0]:g} to {sizes[-1]:g} km deep. If Z has another unit, name it, as in units "
            f'= {{ depth = "ft" }}.'
        )
    if has_extent_fields(layer) and not {"top", "bottom"} <= set(mapper.mapped):
        yield "the fields left, top, right and bottom are taken as a cell's edges, not as depths."
    for name, value in mapper.defaults.items():
        is_own = value != DEFAULTS[layer.kind].get(name)
        if is_own and used and all(name in each.given for _, each in used):
            yield f"{name} under `defaults` is not needed, since every feature gives its own."
