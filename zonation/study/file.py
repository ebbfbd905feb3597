"""Reading a study file, with errors that point at the line, and writing one."""

import datetime as dt
import difflib
import os
import re
import shutil
import tomllib
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import tomli_w
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from zonation.errors import ZonationError, input_error, suggestion
from zonation.io.tables.content import as_utf8
from zonation.limits import MAX_STUDY_BYTES
from zonation.paths import expanded
from zonation.store.manifest import MANIFEST, STUDY_FILE
from zonation.store.staging import FRAMES, frame_files
from zonation.study.schema import NO_WORLD_IN_A_JOB, Study, WorldSection

if TYPE_CHECKING:
    from zonation.world.places import Place

DICT = "the study dict"
_MOST_ERRORS = 5
# By a pattern in the line that TOML refuses.
_SYNTAX_HINTS = (
    (r"\\", "Write a path with / or in 'single quotes'."),
    ("[“”‘’]", 'Use straight quotes (").'),
    ("[−–]", "Use a hyphen (-) as the minus sign."),
    (r"\b(True|False)\b", "Write true and false in lower case."),
    (r"^[^=]*:|\{[^=]*:", "Write key = value."),
    (r"=\s*-?\d+,\d+\s*$|[=\[,]\s*-?\.\d", "Write a number as 0.5, and a list as [1, 2]."),
    (r"=\s*\[?\s*[A-Za-z]", 'Put text in "quotes".'),
)


def study_text(path: Path) -> str:
    if path.stat().st_size > MAX_STUDY_BYTES:
        raise input_error(
            path, f"it is larger than {MAX_STUDY_BYTES >> 20} MiB, so it cannot be a study file"
        )
    return "\n".join(as_utf8(path, path.read_bytes())[0].decode().splitlines())


def read_study(path: Path) -> Study:
    """Read a study file, and make its paths absolute."""
    text = study_text(path)
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise input_error(path, f"not valid TOML: {error}.{_syntax_hint(error, text)}") from None
    if (path.parent / MANIFEST).exists():
        content = _with_own_frames(content, path.parent)
    try:
        return Study.model_validate(content, context=path.parent)
    except ValidationError as error:
        raise _refusal(path, _problems(error.errors(), content, text)) from None


def _with_own_frames(value: Any, product: Path) -> Any:
    """A product that was moved or copied reads the frames that it holds, and not its original's."""
    if isinstance(value, dict):
        return {key: _with_own_frames(each, product) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_own_frames(each, product) for each in value]
    found = isinstance(value, str) and re.search(rf"[/\\]{FRAMES}[/\\]([^/\\]+)$", value)
    return f"{FRAMES}/{found[1]}" if found and (product / FRAMES / found[1]).exists() else value


def keep_frames(inputs: Iterable[Path], folder: Path, out: Path) -> None:
    """Copy the study's frames into a product in `folder`, which is about to become `out`.

    Its study file then names the copies, by whole paths as it names every other file.
    """
    for path in frame_files(inputs):
        name = Path(FRAMES, path.name)
        while (folder / name).exists():
            name = name.with_stem(f"{name.stem}_")
        (folder / FRAMES).mkdir(exist_ok=True)
        shutil.copyfile(path, folder / name)
        text = (folder / STUDY_FILE).read_text(encoding="utf-8")
        text = text.replace(inline_toml(str(path)), inline_toml(str(out.resolve() / name)), 1)
        (folder / STUDY_FILE).write_text(text, encoding="utf-8")


def in_rows(message: str, frame_file: Path) -> str:
    """Reword a message about a DataFrame's file, to count its rows from 0, as `iloc` does."""

    def less(first: int, word: str = "") -> Callable[[re.Match[str]], str]:
        return lambda found: f"{word}{int(found[1]) - first}"

    def in_list(found: re.Match[str]) -> str:
        # Such as "features 2 (Chaman), 5 and 3 more:"
        return "  rows " + re.sub(r"(?:^|(?<=[\d)], ))(\d+)(?= \(|, \d|:| and )", less(1), found[1])

    if frame_file.suffix == ".csv":
        message = re.sub(r"\bline (\d+)", less(2, "row "), message)
    message = re.sub(r"(?m)^  features (.*?[\d)e]:)", in_list, message)
    message = re.sub(r"\bfeature (\d+)", less(1, "row "), message)
    return re.sub(r"\bfeature(?=s? cannot be used)", "row", message)


def study_of(sections: Mapping[str, Any]) -> Study:
    """Make a study from a dict with the sections of a file. Paths are from the working folder."""
    content = _plain(sections)
    try:
        return Study.model_validate(content)
    except ValidationError as error:
        raise _refusal(DICT, _problems(error.errors(), content, "")) from None


def section_of(name: str, keys: Mapping[str, Any], origin: str = "") -> Any:
    """Make one section of a study, from the arguments of a function or a command."""
    content, kind = {name: _plain(keys)}, _section_in(Study.model_fields[name].annotation)
    assert kind
    try:
        return kind.model_validate(content[name])
    except ValidationError as error:
        errors: list[Any] = [each | {"loc": (name, *each["loc"])} for each in error.errors()]
        place, cause = _problems(errors, content, "")[0]
    key = place.partition(".")[2]
    cause = re.sub(r"`(\w+)`", rf"{origin}\1", cause)
    raise ZonationError(f"{origin}{key}: {cause}" if key else cause)


def _plain(value: Any, *keys: str) -> Any:
    """Convert a value to what TOML would give: no paths, NumPy types, tuples or None."""
    if isinstance(value, Mapping):
        given = {str(key): each for key, each in value.items() if each is not None}
        return {key: _plain(each, *keys, key) for key, each in given.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each, *keys) for each in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), *keys)
    if not isinstance(value, str | int | float | dt.date | os.PathLike):
        cause = f"it should be a number, text, a list or a dict; found {type(value).__name__}"
        raise input_error(DICT, cause, ".".join(keys))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _refusal(origin: Path | str, problems: list[tuple[str, str]]) -> ZonationError:
    if len(problems) == 1:
        return input_error(origin, problems[0][1], problems[0][0])
    lines = [f"\n  {place}: {cause}" for place, cause in problems[:_MOST_ERRORS]]
    return input_error(origin, f"{len(problems)} problems:{''.join(lines)}")


def _syntax_hint(error: Exception, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rpartition("\n")[2]
    if "twice" in str(error) and line.lstrip().startswith("["):
        return (
            " Keep the keys of a section together. Only layers can be repeated, each under a "
            "heading such as [[zones]]."
        )
    start = line[:200].partition("#")[0]
    for letter in re.sub(r"\"[^\"]*\"|'[^']*'", "", start):
        if not letter.isprintable() and letter != "\t":
            name = unicodedata.name(letter, "control character").lower()
            return f" The line holds an invisible {name} (U+{ord(letter):04X}). Type it again."
    return next((f" {hint}" for sign, hint in _SYNTAX_HINTS if re.search(sign, start)), "")


def _problems(errors: list[ErrorDetails], content: Any, text: str) -> list[tuple[str, str]]:
    """Return the place and the cause of each problem, one for each key.

    A mistyped key hides the error about the missing key that it was meant to be.
    """
    unknown = [error for error in errors if error["type"] == "extra_forbidden"]
    causes: dict[tuple[str, ...], str] = {}
    for error in unknown or errors:
        keys = tuple(_keys(error, content))
        causes.setdefault(keys, _cause(error, keys))
    # A key that takes a value or a table fails as both; the fault within the table is the real one.
    outer = {keys[:depth] for keys in causes for depth in range(len(keys))}
    return [(_place(keys, text), cause) for keys, cause in causes.items() if keys not in outer]


def _keys(error: ErrorDetails, content: Any) -> Iterator[str]:
    """The keys that lead to an error, without list positions and the names of union members."""
    for step in error["loc"]:
        if isinstance(content, dict) and step in content:
            content = content[step]
            yield str(step)
        elif isinstance(content, list) and isinstance(step, int) and step < len(content):
            content = content[step]
        elif isinstance(step, str) and error["type"] == "missing":
            yield step


def _cause(error: ErrorDetails, keys: tuple[str, ...]) -> str:
    if error["type"] == "extra_forbidden":
        homes = [f"[{name}]" for name in Study.model_fields if keys[-1] in _known_keys((name,))]
        hint = suggestion(keys[-1], _known_keys(keys[:-1]))
        if homes and not hint.startswith("Did"):
            hint = f"It belongs under {' or '.join(homes)}."
        return f"unknown key '{keys[-1]}'. {hint}"
    if error["type"] == "missing":
        return "it is missing" if isinstance(error["loc"][-1], str) else "it has too few numbers"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "model_type":
        return f"it is a section: write [{'.'.join(keys)}] on a line of its own, and its keys below"
    if error["type"] == "dict_type":
        return f"it should be written as {{ name = value, ... }}; found {error['input']!r}"
    if error["type"] in ("float_type", "int_type") and isinstance(error["input"], str):
        return f"it should be a number, without quotes or units; found {error['input']!r}"
    wanted = re.sub(r"^\w+ should", "it should", error["msg"]).replace("valid tuple", "list")
    return f"{wanted}; found {error['input']!r}"


def _known_keys(keys: tuple[str, ...]) -> list[str]:
    model: type[BaseModel] | None = Study
    for key in keys:
        model = _section_in(model.model_fields[key].annotation) if model else None
    return list(model.model_fields) if model else []


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _place(keys: tuple[str, ...], text: str) -> str:
    if not (keys and text):
        return ".".join(keys) or "the study"
    position = 0
    for key in keys:
        pattern = rf"^[^#\n]*?(?<![\w-]){re.escape(key)}[\"']?\s*[=\].]"
        if found := re.compile(pattern, re.MULTILINE).search(text, position):
            position = found.start()
    return f"line {text.count(chr(10), 0, position) + 1} ({'.'.join(keys)})"


def study_as_toml(study: Study) -> str:
    """Write a study as TOML, with every key that has a value. It reads back as the same study."""
    content = _content(study)
    texts = [key for key in ("title", "description") if key in content]
    lines = [f"{key} = {inline_toml(content.pop(key))}" for key in texts]
    for name, value in content.items():
        tables = value if isinstance(value, list) else [value]
        for table in tables:
            lines += ["", f"[{name}]" if len(tables) == 1 else f"[[{name}]]"]
            ordered = sorted(table.items(), key=lambda item: item[0] != "path")
            lines += [f"{key} = {inline_toml(each)}" for key, each in ordered]
    return "\n".join(lines) + "\n"


def _content(value: Any) -> Any:
    """Do what `model_dump` does, without the 30 ms that it would spend on building a schema."""
    if isinstance(value, BaseModel):
        return {key: _content(each) for key, each in value if each is not None}
    if isinstance(value, dict):
        return {key: _content(each) for key, each in value.items()}
    return [_content(each) for each in value] if isinstance(value, list | tuple) else value


def inline_toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline_toml(key) for key in value]
        pairs = [f"{key} = {inline_toml(v)}" for key, v in zip(keys, value.values(), strict=True)]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_toml, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


# Finds the study that a user means by a file, folder, example, catalogue, job, place or dict.

_PACKAGE = Path(__file__).parents[1]
_JOB_FILE = "job.ini"

StudySource = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class NamedStudy:
    study: Study
    name: str  # of its product's folder, unless another is asked for
    # The study file, or the catalogue or model that stands for one. A dict or a place has None.
    path: Path | None

    @property
    def origin(self) -> Path | str:
        """The name of the study in an error message."""
        return self.path or (self.study.world and self.study.world.place) or DICT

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


def find_study(source: StudySource, world: bool = False) -> NamedStudy:
    """Find a study. With `world`, it gains a [world] section if it has none."""
    named = _found(source)
    if not world or named.study.world:
        return named
    if named.study.has_whole_model:
        raise input_error(named.origin, NO_WORLD_IN_A_JOB)
    return replace(named, study=named.study.model_copy(update={"world": WorldSection()}))


def _found(source: StudySource) -> NamedStudy:
    if isinstance(source, Mapping):
        return NamedStudy(study_of(source), "study", None)
    if not isinstance(source, str | PathLike):
        raise ZonationError(
            f"a study is a path, an example's name or a dict, or else a place; found {source!r:.60}"
        )
    path = expanded(source)
    if (path / STUDY_FILE).is_file():
        path = path / STUDY_FILE
    elif (path / _JOB_FILE).is_file():
        path = path / _JOB_FILE
    elif str(source) in examples() and not path.is_file():
        path = example(str(source))
    elif not path.exists():
        return _of_place(source, path)
    elif (path.is_dir() or path.suffix.lower() == ".zip") and _is_usgs_model(path):
        name = path.resolve().name if path.is_dir() else path.stem
        return NamedStudy(study_of({"usgs": {"model": path}}), name, path)
    elif path.is_dir() and path.suffix.lower() != ".gdb":
        cause = f"it has no {STUDY_FILE}; `zonation init` makes one"
        if may_be_place(source) and _places(str(source)):
            cause += ". To map the place of that name, rename this folder or work in another"
        raise input_error(path, cause)
    name = path.resolve().parent.name if path.name in (STUDY_FILE, _JOB_FILE) else path.stem
    if path.suffix.lower() == ".toml":
        return NamedStudy(read_study(path), name, path)
    if path.suffix.lower() == ".ini":
        return NamedStudy(study_of({"openquake": {"job": path}}), name, path)
    return NamedStudy(study_of({"catalogue": {"path": path}}), name, path)


def _is_usgs_model(path: Path) -> bool:
    from zonation.io.usgs.files import is_model

    return is_model(path)


def may_be_place(source: object) -> bool:
    """Whether it is text that is not plainly a path, as data/nepal and nepal.csv are."""
    return isinstance(source, str) and not re.search(r"[/\\~]|\.[a-z0-9]{2,7}$", source)


def _places(name: str) -> "list[Place]":
    from zonation.world.places import places_called

    return places_called(name)


def _of_place(source: str | PathLike[str], path: Path) -> NamedStudy:
    """Make the study of the place that a name means, where no file has that name."""
    from zonation.world.places import find_place, nearest_places

    hint, kinds = suggestion(path.name, examples()), "file, folder or example"
    if may_be_place(source):
        if _places(str(source)):
            place = find_place(str(source))
            return NamedStudy(study_of({"world": {"place": place.name}}), place.slug, None)
        kinds = "file, folder, example or place"
        if not difflib.get_close_matches(path.name.lower(), examples(), cutoff=0.8):
            hint = nearest_places(str(source)) or hint
    if "Did you mean" not in hint:
        hint = f"The examples are {', '.join(examples())}."
    raise input_error(path, f"no such {kinds}. {hint}")
