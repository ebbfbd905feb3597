"""From a feature's fields to its attributes, by their names and by what the study says."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from zonation.errors import ZonationError, input_error, listed, suggestion
from zonation.geo.shapes import area_km2
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.gmm.base import Regime
from zonation.io.headings import KM_PER_UNIT, Term, length_unit_in, name_words, words_of
from zonation.io.layers import values
from zonation.io.layers.features import SHAPEFILE_LETTERS, Feature, Layer, fields_named
from zonation.io.layers.values import AUTOMATIC, UNIT, Attribute, Unit, declared_unit, is_among
from zonation.io.layers.vocabulary import (
    ATTRIBUTES,
    DEFAULTS,
    RATE_ATTRIBUTES,
    SLIP_PARTS,
    SLOPE_PER_B,
    VOCABULARY,
    Attributes,
    Unreadable,
    missing_remedy,
)
from zonation.limits import MAX_DEPTH_KM
from zonation.notes import Kind, Note
from zonation.sources.geology import layer_around_km, net_slip_rate, usual_dip

# Which of a layer's fields holds each attribute, and in which unit, as far as their names say.


# One field; several, of which the first that is filled counts; or fields with their weights.
FieldChoice = str | Sequence[str] | Mapping[str, float]
Fields = dict[str, Sequence[str] | Mapping[str, float]]

# QGIS's "Create grid" gives each cell its edges under these names.
_EXTENT = {"left", "top", "right", "bottom"}
_SAMPLE = 200
_DOUBTFUL_METRES = 100
_DOUBTFUL_UNITS = {
    "speed": {r"\bcm\b": "cm/yr", r"\bin (per )?(yr|year)\b": "inch/yr"},
    "rate": {r"km ?2|sq ?km": "per km2"},
}


def _fields_of(layer: Layer, mapped: Mapping[str, FieldChoice]) -> Fields:
    """The fields of each attribute. One that is not mapped is looked for under its own name."""
    taken = {each for choice in mapped.values() for each in names_in(choice)}

    def find(name: str) -> list[str]:
        alike = fields_named(name, layer.fields)
        if not alike and layer.features:
            hint = suggestion(name, layer.fields)
            hint = f" {hint}" if hint.startswith("Did") else ""
            raise input_error(layer.path, f"there is no field '{name}'.{hint} {field_list(layer)}")
        return [each for each in alike if each == alike[0] or each not in taken] or [name]

    found: Fields = {}
    for name, choice in mapped.items():
        if isinstance(choice, Mapping):
            found[name] = {find(each)[0]: weight for each, weight in choice.items()}
        else:
            found[name] = [field for each in names_in(choice) for field in find(each)]
    numbers = {each for name in found if VOCABULARY[name].limits for each in found[name]}
    ignored = {*found, *SLIP_PARTS, *(_EXTENT if has_extent_fields(layer) else ())}
    for name in ATTRIBUTES[layer.kind]:
        own = [each for each in fields_named(name, layer.fields) if each not in numbers]
        if own and name not in ignored:
            found[name] = own
    return found


def names_in(choice: FieldChoice) -> Iterator[str]:
    yield from [choice] if isinstance(choice, str) else choice


def has_extent_fields(layer: Layer) -> bool:
    return {field.casefold() for field in layer.fields} >= _EXTENT


def field_list(layer: Layer) -> str:
    """A sentence that names the fields that hold anything."""
    fields = listed(layer.filled_fields or layer.fields, 60)
    return f"The layer's fields are {fields}." if fields else "The layer has no fields."


def _unit_in_heading(layer: Layer, field: str, row: Attribute) -> Unit | str | None:
    """The unit that a field's name states, as "slip_m_per_Myr" does; None if that is ours or none.

    A unit that the name only hints at, as "SR_cm" does, is returned as text.
    """
    text = " ".join(words_of(field))
    units = [u for u in map(values.unit_in, UNIT.finditer(text)) if u.quantity == row.quantity]
    if row.quantity == "length":
        # Names such as depth_max and depth_min are cut to depth_m and depth_mi too.
        if "m" in name_words(field) and 0 < _largest(layer, field) <= _DOUBTFUL_METRES:
            return "m"
        if "mi" in name_words(field):
            return "miles"
        if length := length_unit_in(field):
            units = [Unit(length, "length", KM_PER_UNIT[length])]
    if not units:
        doubts = _DOUBTFUL_UNITS.get(row.quantity or "", {})
        return next((unit for pattern, unit in doubts.items() if re.search(pattern, text)), None)
    others = (replace(u, text=re.sub(" per | ", "/", u.text)) for u in units if u.factor != 1)
    return next(others, None)


def _sample(layer: Layer, field: str) -> list[Any]:
    spread = layer.features[:: 1 + len(layer.features) // (50 * _SAMPLE)]
    filled = [raw for each in spread if not values.is_blank(raw := each.properties.get(field))]
    return filled[:: 1 + len(filled) // _SAMPLE]


def _largest(layer: Layer, field: str) -> float:
    sizes = [0.0]
    for raw in _sample(layer, field):
        with suppress(ZonationError):
            sizes += [abs(x) for x, _ in values.pairs(raw, lambda x: values.measured(x).value)]
    return max(sizes)


# The fields that look like an attribute. They are proposed or named in a warning, and never used.

_DEPTH = "(seis(mo(genic)?)?)?(depth?|dep|dpt|z)"
# What other layers call an attribute, without capitals, gaps, units or words such as "best".
_ALIASES = {
    "region": "trt|tect(onic)?(reg(ion)?(type)?|regime|type|setting)?",
    "p_active": "weight|wt|p(rob(ability)?)?(of)?activ.*",
    "distribution": "mfd(type)?",
    "a": "gra|agr",
    "b": "grb|bgr",
    "annual_rate": "activityrate|lambda",
    "min_mag": "m(w|ag)?min|min(imum)?m(w|ag.*)?",
    "max_mag": "m(w|ag)?max|max(imum)?m(w|ag.*)?|mx",
    "rake": "rakeangle|slip(type|sense)|sense(of.*)?|kinematics?|mech(anism)?|style|type|ftype",
    "top": f"(up(per)?|top|min){_DEPTH}|{_DEPTH}(up(per)?|top|min)|usd|ztor",
    "bottom": f"(low(er)?|bot(tom)?|max|base|lock(ing)?){_DEPTH}|{_DEPTH}(low(er)?|bot(tom)?|max)"
    "|lsd|base",
    "scaling": "msr|magscalerel",
    "aspect_ratio": "rupt?(ure)?aspectratio",
    "depth": "(hypo|focal)?dep(th)?",
    "strike": "strike(angle|az.*)|azimuth",
    "dip": "dipangle",
    "dip_dir": "dip(dir.*|az.*|quad.*)",
    "slip_rate": "(net|total)?(slip(rate?)?|sr|rate)",
    "strike_slip_rate": "(ss|lateral)(slip)?rate",
    "dip_slip_rate": "dsrate",
    "shortening_rate": "(extension|heave)rate",
    "vertical_slip_rate": "(vert(ical)?(slip)?|throw|uplift)rate",
}
_PREFERRED = {"pref", "preferred", "best", "avg", "ave", "average", "mean", "mid", "median"}
_FILLERS = {*_PREFERRED, "value", "val", "src", "source", "fault", "zone", "estimate", "est"}
_LEAST, _GREATEST = ("min", "low", "lower", "lo"), ("max", "high", "upper", "hi", "up")
# What a shapefile cuts from names such as average_dip, net_slip_rate and upper_seis_depth.
_CUT_OFF = ("p", "ke", "e", "te", "ate", "rate", "prate", "grate", "h", "th", "depth", "n", "x")
# The words that a text attribute must hold for a field to be proposed as it.
_WORDS = {"distribution": "exponential|characteristic|single", "scaling": "wc1994|peer|point"}


def lookalikes(layer: Layer, used: Collection[str]) -> dict[str, FieldChoice]:
    """For each attribute, the fields outside `used` that resemble it in name and in values."""
    fields = [field for field in layer.filled_fields if field not in used]
    if has_extent_fields(layer):
        fields = [field for field in fields if field.casefold() not in ("top", "bottom")]
    with_best = {_stem(f) for f in layer.filled_fields if _PREFERRED & set(words_of(f))}
    # Beside DEP_BEST, DEP_LOWER is a bound of that depth, and not the bottom of the layer.
    fields = [f for f in fields if _stem(f, *_LEAST, *_GREATEST) not in with_best - {_stem(f)}]

    def fitting(row: Attribute, form: str) -> list[str]:
        term = Term(form)
        return [f for f in fields if any(map(term.match, _spellings(f))) and _holds(row, f, layer)]

    found: dict[str, FieldChoice] = {}
    for row in (VOCABULARY[name] for name in ATTRIBUTES[layer.kind] if name != "name"):
        # A "source region" is more often a part of a model than a tectonic region.
        names = [row.name.replace("_", "") * (row.name != "region"), _ALIASES.get(row.name)]
        names += ["depth"] * (layer.kind == "faults" and row.name == "bottom")
        name, best = "|".join(filter(None, names)), "|".join(_PREFERRED)
        if own := fitting(row, f"({best})?({name})({best}|val|value)?"):
            # A number says more than a word, and a preferred value more than another.
            own.sort(key=lambda f: (_is_text(layer, f), not _PREFERRED & set(words_of(f))))
            found[row.name] = own if own[1:] else own[0]
        elif row.quantity in ("speed", "angle"):
            # A least and a greatest value, such as SRMin and SRMax, are weighted equally.
            bounds = ("|".join(words) for words in (_LEAST, _GREATEST))
            if all(ends := [fitting(row, f"({b})({name})|({name})({b})") for b in bounds]):
                found[row.name] = {each[0]: 0.5 for each in ends}
    return found


def _stem(field: str, *without: str) -> str:
    first, *rest = words_of(field) or ("",)
    words = [first, *UNIT.sub("", " ".join(rest)).split()]
    return "".join(word for word in words if word not in _FILLERS and word not in without)


def _spellings(field: str) -> set[str]:
    """A field's name, its stem, and what that may have been before a shapefile cut it."""
    stem = _stem(field)
    endings = _CUT_OFF if len(field) == SHAPEFILE_LETTERS and len(stem) > 1 else ()
    # Whatever ends in "ra" may have been a rake as well as a rate.
    return {field, stem} | ({stem + end for end in endings} - {"rate"})


def _is_text(layer: Layer, field: str) -> bool:
    return not any(re.search(r"\d", str(raw)) for raw in _sample(layer, field))


def _holds(row: Attribute, field: str, layer: Layer) -> bool:
    """Whether most of the field's values could be the attribute's, in some unit."""
    sample = [r for r in _sample(layer, field) if not values.is_among(r, values.MISSING_CODES)]
    if row.limits is None:
        pattern = _WORDS.get(row.name, r"\d.*:.*" if row.name == "rates" else r".*[a-z].*")
        return bool(sample) and all(re.fullmatch(pattern, str(r).casefold()) for r in sample)
    good = 0
    for raw in sample:
        with suppress(ZonationError):
            value = row.converted(raw, None, [])
            if row.name == "rake":
                # A "type" of 1 or 2 is a code, and not an angle.
                is_angle = re.search("rake|_rak?$", field.casefold())
                good += abs(values.rake(value)) <= 180 and bool(is_angle or isinstance(value, str))
                continue
            if row.quantity not in ("length", "speed") and not values.is_word(row.name, value):
                Attributes({row.name: value}).alternatives(row.name)
            good += 1
    return good > len(sample) / 2


# Each feature's attributes, from those fields.


Codes = Collection[float | str]

# What each attribute is when its default is "auto", in words.
AUTOMATIC_DEFAULTS = {
    "dip": "60 for normal, 30 for reverse and 90 for strike-slip faults",
    "top": "0, or 10 km above a depth of over 20 km",
    "bottom": "20, or 10 km below a depth of over 20 km",
}
# Codes for "not known" that could be values too: the sign of a slip rate may give its sense.
_LIKELY_CODES = {"slip_rate": (-1, -9, -9.9, -9.99, -99.9), "dip_dir": (-1, -9, -99)}
# The Z coordinates of one contour may differ by this much.
_LEVEL_KM = 0.1
_IGNORING = "To ignore {0}, write {0} = [] in `fields`."
_DIP_AND_SIDE = re.compile(r"\s*(\S{0,20}[\d°])[ /,]*([NSEW]{1,3})\s*")


@dataclass(frozen=True)
class Mapper:
    """Where one layer keeps each attribute, in which units, and how it says "not known"."""

    layer: Layer
    fields: Fields
    mapped: Collection[str]  # the attributes that the study maps
    defaults: Mapping[str, Any]
    units: Mapping[str, Unit]  # as the study declares them, by attribute
    heading_units: Mapping[tuple[str, str], Unit]  # as the fields' names state them
    hinted_units: Mapping[tuple[str, str], str]  # where the names leave them in doubt
    missing: Mapping[str, Codes]
    spacing: float  # degrees, of the cell that a point stands for

    @classmethod
    def of(
        cls,
        layer: Layer,
        fields: Mapping[str, FieldChoice],
        defaults: Mapping[str, Any],
        units: Mapping[str, str],
        missing: Mapping[str, Codes],
        spacing: float = 0.0,
    ) -> Self:
        found = _fields_of(layer, fields)
        undeclared = ((name, f) for name in found if name not in units for f in found[name])
        named = {(name, f): _unit_in_heading(layer, f, VOCABULARY[name]) for name, f in undeclared}
        stated = {key: unit for key, unit in named.items() if isinstance(unit, Unit)}
        hinted = {key: unit for key, unit in named.items() if isinstance(unit, str)}
        declared = {k: declared_unit(text, VOCABULARY[k].quantity) for k, text in units.items()}
        if "slip_rate" in declared:
            declared = dict.fromkeys(SLIP_PARTS, declared["slip_rate"]) | declared
        defaults = DEFAULTS[layer.kind] | dict(defaults)
        return cls(layer, found, set(fields), defaults, declared, stated, hinted, missing, spacing)

    @cached_property
    def z_unit(self) -> Unit | None:
        """The unit of the contours' Z. None if a field gives the depths, or Z does not."""
        deepest = max((abs(z) for f in self.layer.features for z in f.z_range or ()), default=0)
        if not deepest or set(self.fields.get("depth", ())) & set(self.layer.filled_fields):
            return None
        usual = declared_unit("m" if deepest > MAX_DEPTH_KM else "km", "length")
        return self.units.get("depth", usual)

    def __call__(self, feature: Feature) -> Attributes:
        attributes, origins = Attributes({}, dict(self.defaults)), {}
        given, defaults, cells = attributes.given, attributes.defaults, feature.properties
        for name, choice in self.fields.items():
            if filled := [f for f in choice if self._is_known(name, cells.get(f), attributes)]:
                origins[name], given[name] = filled[0], cells[filled[0]]
                with _deferred(given, name):
                    given[name] = self._value(name, filled, feature, attributes)
        if self.z_unit and feature.z_range:
            with _deferred(given, "depth"):
                given["depth"] = _depth_from_z(feature.z_range, self.z_unit)
        for name, raw in self.defaults.items():
            # Depths and angles have built-in defaults, which are in our own units.
            unit = self.units.get(name) if name in (*RATE_ATTRIBUTES, *SLIP_PARTS) else None
            if name not in given and raw != AUTOMATIC and (unit or type(raw) is not float):
                with _deferred(defaults, name):
                    defaults[name] = self._converted(name, raw, unit, feature, attributes)
        rakes = " ".join(str(cells.get(field)) for field in self.fields.get("rake", ()))
        if "region" not in attributes and re.search("subduction|megathrust", rakes.casefold()):
            given["region"] = Regime.INTERFACE.value
            text = "the rake names a megathrust, so the region is taken as subduction interface."
            attributes.remark("region", text, Kind.CHOICE)
        if AUTOMATIC in defaults.values():
            automatic = _automatic(replace(attributes, asked={}))
            defaults |= {k: value for k, value in automatic.items() if defaults.get(k) == AUTOMATIC}
        if given.keys() & SLIP_PARTS and "slip_rate" not in given:
            with _deferred(given, "slip_rate"):
                given["slip_rate"] = _net_slip_rate(replace(attributes, asked={}))
        for name in SLIP_PARTS:
            given.pop(name, None)
        for rivals in (RATE_ATTRIBUTES, SLOPE_PER_B):
            self._keep_one(rivals, origins, attributes)
        return attributes

    def _is_known(self, name: str, raw: Any, attributes: Attributes) -> bool:
        if values.is_blank(raw) or is_among(raw, self.missing.get(name, ())):
            return False
        # Other codes are refused by the limits; a slip rate may be negative, or in m/Myr.
        if VOCABULARY[name].quantity == "speed" and is_among(raw, values.MISSING_CODES):
            attributes.remark(
                "",
                f"a {name} of {raw} is taken to mean that the rate is not known. To confirm that, "
                f"write missing = {{ {name} = {values.measured(raw).value:g} }}.",
            )
            return False
        return True

    def _value(self, name: str, filled: list[str], feature: Feature, attributes: Attributes) -> Any:
        """An attribute in our units, from those of its fields that are filled."""
        choice, first, cells = self.fields[name], filled[0], feature.properties
        raw = cells[first]
        if hint := self.hinted_units.get((name, first)):
            ours = {"length": "km", "speed": "mm/yr"}.get(VOCABULARY[name].quantity or "")
            otherwise = f'write "{ours}" there' if ours else "rename the field"
            raise ZonationError(
                f"the name of the field {first} leaves its unit in doubt. If the unit is {hint}, "
                f'write units = {{ {name} = "{hint}" }}. If not, {otherwise}'
            )
        for other in () if name in (*self.mapped, "name") else filled[1:]:
            if str(cells[other]).removesuffix(".0") != str(raw).removesuffix(".0"):
                remedy = f'Name the one that counts in `fields`, as in {name} = "{first}"'
                raise ZonationError(f"the fields {first} and {other} differ. {remedy}")
        if isinstance(choice, Mapping):
            if empty := [field for field in choice if field not in filled]:
                raise ZonationError(f"the field {empty[0]} is empty, and {first} is not")
            raw = [(cells[field], weight) for field, weight in choice.items()]
        for code in map(cells.get, filled if isinstance(choice, Mapping) else [first]):
            if is_among(code, _LIKELY_CODES.get(name, ())):
                remedy = missing_remedy(name, values.measured(code).value)
                attributes.remark(name, f"a {name} of {code} is used. {remedy}.")
        if name == "dip" and (found := _DIP_AND_SIDE.fullmatch(str(raw))):
            raw = found[1]
            attributes.given.setdefault("dip_dir", found[2])
        unit = self.units.get(name) or self.heading_units.get((name, first))
        return self._converted(name, raw, unit, feature, attributes)

    def _converted(
        self, name: str, raw: Any, unit: Unit | None, feature: Feature, attributes: Attributes
    ) -> Any:
        row = VOCABULARY[name]
        # A zone or a grid may have several planes, where a fault has one dip and one rake.
        if name in ("dip", "rake") and self.layer.kind in VOCABULARY["planes"].kinds:
            row = replace(row, weighted=True)
        if unit and unit.quantity == "rate":
            if not (area := self._area_km2(feature)):
                remedy = "For a layer of points, give `spacing`"
                raise ZonationError(f"it is {unit.text}, and the feature has no area. {remedy}")
            unit = replace(unit, factor=unit.factor * area)
        notes: list[Note] = []
        value = row.converted(raw, unit, notes)
        attributes.remarks.extend((name, note) for note in dict.fromkeys(notes))
        return value

    def _area_km2(self, feature: Feature) -> float:
        if feature.geometry.geom_type != "Point":
            return area_km2(feature.geometry) if feature.geometry.area else 0.0
        side_km = EARTH_RADIUS_KM * math.radians(self.spacing)
        return side_km**2 * math.cos(math.radians(feature.geometry.y))

    def _keep_one(
        self, rivals: Collection[str], origins: Mapping[str, str], attributes: Attributes
    ) -> None:
        """Keeps one of several attributes that say the same thing.

        A value other than 0 comes first, and then an attribute that the study maps.
        """
        given = attributes.given
        if not (present := [name for name in rivals if name in given]):
            return
        mapped = [name for name in rivals if self.fields.get(name) and name in self.mapped]
        if "slip_rate" in rivals and any(part in self.mapped for part in SLIP_PARTS):
            mapped.append("slip_rate")
        best, *others = sorted(present, key=lambda name: (given[name] == 0, name not in mapped))
        if mapped and best not in mapped:
            text = f"where the mapped {mapped[0]} is empty, the field {origins[best]} is taken as"
            attributes.remark(best, f"{text} {best}. {_IGNORING.format(best)}")
        labels = {name: f"{name} (the field {f})" for name, f in origins.items() if f != name}
        for other in others:
            if not _agree(given, best, other):
                text = f"both {labels.get(best, best)} and {labels.get(other, other)} are given"
                attributes.remark(best, f"{text}. Only {best} counts. {_IGNORING.format(other)}")
            del given[other]


@contextmanager
def _deferred(held: dict[str, Any], name: str) -> Iterator[None]:
    """Keeps an error in place of `held[name]`, to be raised only if a source needs the value."""
    try:
        yield
    except ZonationError as error:
        held[name] = Unreadable(held.get(name), str(error))


def _automatic(attributes: Attributes) -> dict[str, float]:
    """What "auto" stands for. A bad rake or depth is refused later, in its own name."""
    found = {name: DEFAULTS["zones"][name] for name in AUTOMATIC_DEFAULTS}
    with suppress(ZonationError):
        found["dip"] = usual_dip(attributes.parse("rake", values.rake))
    with suppress(ZonationError):
        depths_km = [depth for depth, _ in attributes.alternatives("depth")]
        if max(depths_km) > found["bottom"]:
            found["top"], found["bottom"] = layer_around_km(depths_km)
    return found


def _net_slip_rate(attributes: Attributes) -> float:
    along, down, across, up = (abs(attributes.number(name, 0.0)) for name in SLIP_PARTS)
    rate, warning = net_slip_rate(along, down, across, up, attributes.number("dip"))
    if warning:
        attributes.remark("slip_rate", warning)
    attributes.remark("slip_rate", "slip_rate is worked out from its components.", Kind.CHOICE)
    return rate


def _depth_from_z(z_range: tuple[float, float], unit: Unit) -> float:
    low_km, high_km = (z * unit.factor for z in z_range)
    if high_km - low_km > _LEVEL_KM:
        raise ZonationError(
            f"its Z coordinates run from {z_range[0]:g} to {z_range[1]:g}, and a contour has one "
            "depth. Give each contour one Z, or give its depth in a field"
        )
    # Rounded to 10 m, so that the pieces of one contour have the same depth.
    return round((low_km + high_km) / 2, 2)


def _agree(given: Mapping[str, Any], one: str, other: str) -> bool:
    """Whether b and beta, or a and n0, are the same thing said twice."""
    if not all(isinstance(given[name], float) for name in (one, other)):
        return False
    if one in SLOPE_PER_B:
        return math.isclose(given["b"], given["beta"] / SLOPE_PER_B["beta"], abs_tol=0.01)
    is_pair = {one, other} == {"a", "n0"} and given["n0"] > 0
    return is_pair and math.isclose(given["a"], math.log10(given["n0"]), abs_tol=0.01)
