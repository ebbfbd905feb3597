"""What `zonation init` writes: a commented study file, and the fields of its layers."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from zonation.errors import ZonationError, listed
from zonation.io.layers.features import Feature, Kind
from zonation.io.layers.values import is_blank
from zonation.log import Log
from zonation.store.manifest import STUDY_FILE
from zonation.study.file import inline_toml
from zonation.study.inputs import Inputs
from zonation.study.proposal import Proposal
from zonation.study.settled import SettledStudy

LAYERS = "layers.gpkg"
# A new study has these layers even if they are empty, to draw in.
DRAWN_KINDS: tuple[Kind, ...] = ("zones", "faults")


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
    proposals = {each.layer.kind: Proposal.of(each) for each in inputs.layers}
    for kind, proposal in proposals.items():
        if proposal.fields:
            log.note(
                f"Under [{kind}], {STUDY_FILE} proposes which of your fields hold "
                f"{listed(proposal.fields, 12)}. Check the proposal, and remove the # from its "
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
