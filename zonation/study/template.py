"""What `zonation init` writes: a commented study file, and the fields of its layers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

import jinja2

from zonation.errors import ZonationError, listed, printable
from zonation.io.layers.features import Feature, Layer
from zonation.io.layers.mapping import FieldChoice, names_in
from zonation.io.layers.review import proposal, repeated
from zonation.io.layers.values import AUTOMATIC, MISSING_CODES, is_blank, measured
from zonation.io.layers.vocabulary import DEFAULTS, VOCABULARY, Kind
from zonation.log import Log
from zonation.store.manifest import STUDY_FILE
from zonation.study.choices import SettledStudy
from zonation.study.file import inline_toml
from zonation.study.inputs import Inputs, SourceLayer

LAYERS = "layers.gpkg"
# A new study has these layers even if they are empty, to draw in.
DRAWN_KINDS: tuple[Kind, ...] = ("zones", "faults")
_OUR_UNITS = {"length": "km", "speed": "mm a year", "angle": "degrees"}
# A 0 in these cannot be meant.
_NEVER_ZERO = ("b", "beta", "max_mag", "dip", "bottom", "aspect_ratio")


@dataclass(frozen=True)
class _Proposal:
    """What is proposed for a layer of the user's: its field mapping, and a few keys."""

    fields: dict[str, FieldChoice]  # for the user to confirm
    evidence: list[str]  # for each of them, what it holds
    defaults: dict[str, Any]
    missing: dict[str, list[float]]
    repeats: str  # the names of the features that repeat another

    @classmethod
    def of(cls, given: SourceLayer) -> Self:
        fields = proposal(given.layer, given.mapper)
        mapped = SourceLayer.of(given.layer, given.section.model_copy(update={"fields": fields}))
        missing = {
            name: codes
            for name, choice in mapped.mapper.fields.items()
            if (codes := _codes(name, _numbers(given.layer, choice)))
        }
        evidence = [
            _evidence(mapped, name, field, missing.get(name, []))
            for name, choice in fields.items()
            for field in names_in(choice)
        ]
        repeats = listed(feature.name for feature in repeated(mapped.described))
        return cls(fields, evidence, _defaults(mapped, missing), missing, printable(repeats))


def _numbers(layer: Layer, choice: FieldChoice) -> list[float]:
    found = []
    for field in names_in(choice):
        for raw in (feature.properties.get(field) for feature in layer.features):
            with suppress(ZonationError):
                found += [] if is_blank(raw) else [measured(raw).value]
    return found


def _codes(name: str, numbers: list[float]) -> list[float]:
    """Find the codes for "not known" among a field's numbers. A rake or azimuth of -99 is real."""
    codes = [c for c in MISSING_CODES if not (name in ("rake", "dip_dir") and c == -99)]
    codes += [0] if name in _NEVER_ZERO else []
    return sorted(set(codes) & set(numbers)) if VOCABULARY[name].limits else []


def _evidence(mapped: SourceLayer, name: str, field: str, codes: list[float]) -> str:
    layer, row = mapped.layer, VOCABULARY[name]
    filled = [r for each in layer.features if not is_blank(r := each.properties.get(field))]
    if row.limits and (numbers := [x for x in _numbers(layer, field) if x not in codes]):
        stated = mapped.mapper.heading_units.get((name, field))
        unit = stated.text if stated else _OUR_UNITS.get(row.quantity or "")
        holds = " to ".join(dict.fromkeys(f"{x:g}" for x in (min(numbers), max(numbers))))
        holds += f", read as {unit}" if unit else ""
    else:
        holds = listed(dict.fromkeys(str(raw)[:20] for raw in filled), 3)
    share = f" ({len(filled):,} of {len(layer.features):,})" * (len(filled) < len(layer.features))
    return printable(f"{name} from {field}{share}: {holds}")


def _defaults(mapped: SourceLayer, missing: dict[str, list[float]]) -> dict[str, Any]:
    """Propose automatic defaults, where one fixed value would not suit every feature."""
    attributes = [each for _, each in mapped.described]
    if mapped.layer.kind == "faults":
        lacks_dip = any("rake" in each.given and "dip" not in each.given for each in attributes)
        return {"dip": AUTOMATIC} if lacks_dip or "dip" in missing else {}
    deep = (
        each
        for each in attributes
        if isinstance(depth := each.given.get("depth"), float)
        and depth > DEFAULTS["zones"]["bottom"]
    )
    lacks_layer = any("bottom" not in each.given for each in deep)
    return dict.fromkeys(("top", "bottom"), AUTOMATIC) if lacks_layer else {}


def sections_of(
    paths: Mapping[str, str | Path | None], **keys: str | Mapping[str, str] | None
) -> dict[str, Any]:
    """Make the sections of a study from the user's files and options.

    An option that is not given by section applies to the zones and the faults.
    """
    sections = {name: {"path": path} for name, path in paths.items() if path}
    for key, value in keys.items():
        usual = [name for name in sections if name != "catalogue"] or list(sections) or ["zones"]
        for name, each in (
            dict.fromkeys(usual, value) if isinstance(value, str) else value or {}
        ).items():
            if name not in sections:
                raise ZonationError(
                    f"a {key} is given for the {name}, but there is no file of {name}"
                )
            sections[name][key] = each
    return sections


def copied_fields(feature: Feature) -> dict[str, Any]:
    """Copy a feature's fields for a GeoPackage, which ignores the case of their names.

    If both a and A have a value, A becomes A_2.
    """
    copied: dict[str, Any] = {}
    filled: set[str] = set()
    for field, value in feature.properties.items():
        twin = field.casefold()
        is_taken = twin in filled or (field != twin and not is_blank(feature.properties.get(twin)))
        if not is_blank(value):
            copied[f"{field}_2" if is_taken else field] = value
            filled |= set() if is_taken else {twin}
        elif not is_taken:
            copied[field] = value
    return copied | {"name": feature.name}


def commented(title: str, study: SettledStudy | None, inputs: Inputs, log: Log) -> str:
    proposals = {each.layer.kind: _Proposal.of(each) for each in inputs.layers}
    for kind, proposed in proposals.items():
        if proposed.fields:
            log.note(
                f"Under [{kind}], {STUDY_FILE} proposes which of your fields hold "
                f"{listed(proposed.fields, 12)}. Check the proposal, and remove the # from its "
                "`fields` line."
            )
    template: jinja2.Template = jinja2.Template(
        files("zonation.study").joinpath("template.toml.j2").read_text(encoding="utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return template.render(title=title, study=study, proposals=proposals, toml=inline_toml)


def pointed_at_layers(text: str, layers: Mapping[str, str]) -> str:
    """Make an example's study file read from layers.gpkg. `layers` maps file names to layers."""
    for file, layer in layers.items():
        text = text.replace(f'path = "{file}"', f'path = "{LAYERS}"\nlayer = "{layer}"')
    for kind in DRAWN_KINDS:
        if kind not in layers.values():
            text += f'\n\n[{kind}]\npath = "{LAYERS}"\nlayer = "{kind}"'
    return text + "\n"
