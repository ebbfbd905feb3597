"""Finds the study that a user means by a file, folder, example, catalogue, job or dict."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from zonation.errors import ZonationError, input_error, suggestion
from zonation.paths import expanded
from zonation.store.manifest import STUDY_FILE
from zonation.study.file import DICT, read_study, study_of
from zonation.study.schema import Study

_PACKAGE = Path(__file__).parents[1]
_JOB_FILE = "job.ini"

StudySource = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class NamedStudy:
    study: Study
    name: str  # of its product's folder, unless another is asked for
    # The study file, or the catalogue or job that stands for one. A dict has None.
    path: Path | None

    @property
    def origin(self) -> Path | str:
        """The name of the study in an error message."""
        return self.path or DICT

    @property
    def files(self) -> list[Path]:
        return [self.path.resolve()] if self.path else []


def examples() -> dict[str, Path]:
    """The example studies' files. A wheel has them in the package, and a checkout beside it."""
    folder = _PACKAGE / "layers" if (_PACKAGE / "layers").is_dir() else _PACKAGE.parent / "layers"
    return {path.parent.name: path for path in sorted(folder.glob(f"*/{STUDY_FILE}"))}


def example(name: str) -> Path:
    if name not in examples():
        raise ZonationError(f"there is no example '{name}'. {suggestion(name, examples())}")
    return examples()[name]


def find_study(source: StudySource) -> NamedStudy:
    if isinstance(source, Mapping):
        return NamedStudy(study_of(source), "study", None)
    if not isinstance(source, str | PathLike):
        raise ZonationError(f"a study is a path, an example's name or a dict; found {source!r:.60}")
    path = expanded(source)
    if (path / STUDY_FILE).is_file():
        path = path / STUDY_FILE
    elif (path / _JOB_FILE).is_file():
        path = path / _JOB_FILE
    elif str(source) in examples() and not path.is_file():
        path = example(str(source))
    elif not path.exists():
        hint = suggestion(path.name, examples())
        hint = hint if hint.startswith("Did") else f"The examples are {', '.join(examples())}."
        raise input_error(path, f"no such file, folder or example. {hint}")
    elif path.is_dir() and path.suffix.lower() != ".gdb":
        raise input_error(path, f"it has no {STUDY_FILE}; `zonation init` makes one")
    name = path.resolve().parent.name if path.name in (STUDY_FILE, _JOB_FILE) else path.stem
    if path.suffix.lower() == ".toml":
        return NamedStudy(read_study(path), name, path)
    if path.suffix.lower() == ".ini":
        return NamedStudy(study_of({"openquake": {"job": path}}), name, path)
    return NamedStudy(study_of({"catalogue": {"path": path}}), name, path)
