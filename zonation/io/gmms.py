"""Finds the model that a name or a path stands for."""

from collections.abc import Mapping
from pathlib import Path, PurePath

from zonation.errors import ZonationError, suggestion
from zonation.gmm.base import GMM
from zonation.gmm.names import ModelName, has_arguments
from zonation.gmm.registry import AS_IN_OPENQUAKE, BUILT_IN, WithSigma

_HDF5_SUFFIXES = (".hdf5", ".h5", ".hdf")


def is_table(name: str) -> bool:
    """Whether the name is the path of a user's table: it has a file extension or a folder."""
    path = PurePath(name)
    has_suffix = path.suffix[1:].isalpha() or path.suffix.lower() in _HDF5_SUFFIXES
    return not has_arguments(name) and (has_suffix or len(path.parts) > 1)


def load_model(name: str, folder: Path, sigma: float | None = None) -> GMM:
    """A study's model: a built-in one, a table at a path from `folder`, or one of OpenQuake's.

    `sigma` (natural log) gives the model a scatter, or replaces its own.
    """
    if is_table(name):
        model = _table(folder / name)
    elif name in BUILT_IN:
        model = BUILT_IN[name]
    else:
        (model, _), *others = job_models(name, folder)
        if others:
            raise ZonationError(
                f"{name} is a mixture of {len(others) + 1} distributions, which only an OpenQuake "
                "job can use. Name its parts as models of their own, each with a weight."
            )
    return model if sigma is None else WithSigma(model, sigma)


def checked_name(name: str, folder: Path) -> str:
    """The name of a model that loads, written so that it loads from any folder."""
    load_model(name, folder)
    named = ModelName.parse(name, folder)
    table = str(named.arguments.get("gmpe_table"))
    is_plain_table = named.name == "GMPETable" and len(named.arguments) == 1
    return table if is_plain_table and table.endswith(_HDF5_SUFFIXES) else str(named)


def job_models(
    text: str,
    folder: Path,
    attributes: Mapping[str, str] | None = None,
    geometric_mean: bool = False,
) -> tuple[tuple[GMM, float], ...]:
    """What a name means to OpenQuake: one model, or the parts of a mixture with their weights.

    `attributes` are those of the XML element. With `geometric_mean`, the model's horizontal
    component is converted to that.
    """
    named = ModelName.parse(text, folder, attributes)
    if not named.toml:
        if named.name == "GMPETable" and list(named.arguments) == ["gmpe_table"]:
            return ((_table(Path(str(named.arguments["gmpe_table"])), hdf5=True), 1.0),)
        if named.name in AS_IN_OPENQUAKE and not named.arguments and not geometric_mean:
            return ((AS_IN_OPENQUAKE[named.name], 1.0),)
    folded = named.name.casefold()
    miswritten = named.name not in BUILT_IN and folded in map(str.casefold, BUILT_IN)
    if miswritten or not named.name.isidentifier():
        raise ZonationError(
            f"'{text}' is not a ground-motion model. {suggestion(text, BUILT_IN)} "
            "For a table of your own, give its path, such as 'model.csv'."
        )
    from zonation.gmm.openquake.models import openquake_models

    return openquake_models(named, folder, geometric_mean)


def _table(path: Path, hdf5: bool = False) -> GMM:
    # The readers are slow to import, and one of them needs the compiler.
    if hdf5 or path.suffix.lower() in _HDF5_SUFFIXES:
        from zonation.io.gmm_tables import read_hdf5_model

        return read_hdf5_model(path)
    from zonation.io.gmm_tables import read_model

    return read_model(path)
