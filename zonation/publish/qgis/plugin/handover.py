"""What the command is given: the text of a study, and an environment. This needs no QGIS."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from pathlib import PureWindowsPath

_HEADING = re.compile(r"^(?=[ \t]*\[+[ \t]*[A-Za-z_][^\n=,]*\][ \t]*(?:#.*)?$)", re.MULTILINE)
# QGIS points these at its own Python, libraries and data files.
_PREFIXES = ("PYTHON", "PROJ_", "GDAL_", "OGR_", "CPL_", "GEOTIFF_", "QT_", "QGIS_", "DYLD_")
_NAMES = ("LD_LIBRARY_PATH", "LD_PRELOAD", "__PYVENV_LAUNCHER__", "OSGEO4W_ROOT")
_OURS = {"PYTHONIOENCODING": "utf-8", "ZONATION_WATCHED": "1"}


def study_text(title: str, sections: Mapping[str, Mapping[str, object]], further: str) -> str:
    """Write TOML without a library for it, which QGIS's Python may lack.

    `further` is the user's own TOML. A key in it replaces the same key of `sections`.
    """
    top, *blocks = _HEADING.split(further.replace("\r\n", "\n").strip() + "\n")
    parts, left = [_lines({"title": title}, top) + top], dict(sections)
    for block in blocks:
        heading, _, body = block.partition("\n")
        name = heading.partition("]")[0].strip(" \t[")
        parts.append(f"{heading}\n{_lines(left.pop(name, {}), body)}{body}")
    parts[1:1] = [f"[{name}]\n{_lines(keys, '')}" for name, keys in left.items()]
    return "\n\n".join(part.strip() for part in parts if part.strip()) + "\n"


def _lines(keys: Mapping[str, object], theirs: str) -> str:
    # For text, numbers and lists of numbers, JSON is also TOML.
    return "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in keys.items()
        if not re.search(rf"^[ \t]*{key}[ \t]*=", theirs, re.MULTILINE)
    )


def cleaned(environment: Mapping[str, str]) -> dict[str, str]:
    """Return an environment in which another Python can run, given the one that QGIS set up."""
    kept = {
        name: value
        for name, value in environment.items()
        if not (name.upper().startswith(_PREFIXES) or name.upper() in _NAMES)
    }
    # Windows looks for libraries along PATH, where QGIS has put its own GDAL and PROJ first.
    if root := environment.get("OSGEO4W_ROOT"):
        kept["PATH"] = ";".join(
            folder
            for folder in kept.get("PATH", "").split(";")
            if PureWindowsPath(root) not in PureWindowsPath(folder, "file").parents
        )
    return {**kept, **_OURS}
