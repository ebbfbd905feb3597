"""One OpenQuake source model, named in a study's [nrml] section."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from zonation.errors import input_error, listed
from zonation.io.layers.sources import Rules
from zonation.io.openquake.definitions import Definition, Options, counted, read_definitions
from zonation.io.openquake.source_tree import SourceTree
from zonation.io.openquake.sources import SourceModel, Treatment, source_model
from zonation.sources.magnitudes import moment_nm

_INSTEAD = {
    "tom": "Their earthquakes are taken as a Poisson process",
    "hypoList": "Each hypocentre is taken at the middle of its rupture",
    "hypoDepthDist": "Each hypocentre is taken at the middle of its rupture",
    "slipList": "No model that can be used has directivity",
}


def read_nrml(path: Path, rules: Rules, skip: Collection[str] = (), name: str = "") -> SourceModel:
    """Sources of other kinds are refused, unless `skip` names their kind or their id."""
    # A slip rate is balanced as it is for the study's other faults.
    options = Options(rules.bin_width, moment_constant=math.log10(moment_nm(0)), skip=skip)
    file = read_definitions(path, options)
    if file.unsupported:
        kinds = ", ".join(f'"{kind}"' for kind in dict(file.unsupported))
        raise input_error(
            path,
            f"these sources are not supported: {counted(file.unsupported)}. "
            f"To build without them, write skip = [{kinds}] under [nrml].",
        )
    if not file.definitions:
        raise input_error(path, "it holds no sources that can be used")
    treatment = Treatment(finite=rules.finite, source_model=name)
    model = source_model(file.definitions, SourceTree.of_files([path]), treatment)
    warnings = [*model.warnings, *unused_warnings(file.definitions)]
    if file.skipped:
        warnings.append(f"{path.name}: left out, as asked: {counted(file.skipped)}.")
    if idle := [each for each in skip if each not in file.skipped_by]:
        warnings.append(f"{path.name}: these entries of skip match no source: {listed(idle)}.")
    return replace(model, warnings=tuple(warnings))


def unused_warnings(definitions: Iterable[Definition]) -> list[str]:
    names = defaultdict(list)
    for each in definitions:
        for unused in each.unused:
            names[each.path.name, unused].append(each.name)
    return [
        f"{file}: the {unused} of these sources is not used: {listed(found)}. {_INSTEAD[unused]}."
        for (file, unused), found in names.items()
    ]
