"""A model's name with its arguments, in each way that it is written."""

import ast
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from zonation.errors import ZonationError

_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
_TABLE = re.compile(r"\[\s*(\w+)")
_QUOTED = re.compile(r"""["']([^"'\n]{1,250})["']""")
# The endings of OpenQuake's arguments that name files.
_FILE_ARGUMENTS = ("_file", "_table", "_tab")


@dataclass(frozen=True)
class ModelName:
    name: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    # TOML that only OpenQuake's more lenient parser may accept. It comes before the arguments.
    toml: str = ""

    @classmethod
    def parse(cls, text: str, folder: Path, attributes: Mapping[str, str] | None = None) -> Self:
        """From `Name`, `Name(key='value')` or a TOML table `[Name]`, and XML attributes.

        Arguments that name files become whole paths, starting from `folder`.
        """
        name, toml = text.strip(), ""
        arguments: dict[str, Any] = {}
        if call := _CALL.fullmatch(name):
            name, arguments = call[1], _keywords(call[2], text)
        elif table := _TABLE.match(name):
            try:
                [(name, arguments)] = tomllib.loads(name).items()
            except ValueError:
                name, toml = table[1], name
        arguments |= {key: _literal(value) for key, value in (attributes or {}).items()}
        return cls(name, _with_whole_paths(arguments, folder), toml)

    def __str__(self) -> str:
        return self.toml or self._as_call(self.arguments)

    @property
    def label(self) -> str:
        """The name on one line, without the folders of its files."""
        if self.toml:
            return " ".join(self.toml.split())
        return self._as_call(
            {
                key: Path(value).name if _is_file(key, value) else value
                for key, value in self.arguments.items()
            }
        )

    def files(self, folder: Path) -> list[Path]:
        """The files that its arguments name."""
        paths = [*_paths_in(self.arguments), *map(folder.joinpath, _QUOTED.findall(self.toml))]
        return [path for path in paths if path.is_file()]

    def _as_call(self, arguments: Mapping[str, Any]) -> str:
        listed = ", ".join(f"{key}={value!r}" for key, value in arguments.items())
        return f"{self.name}({listed})" if listed else self.name


def has_arguments(text: str) -> bool:
    return bool(_CALL.fullmatch(text.strip()) or re.match(r"\s*\[[^\n]*\][ \t\r]*(\n|$)", text))


def _keywords(inside: str, text: str) -> dict[str, Any]:
    # Old logic trees have GMPETable(gmpe_table=path), without quotes.
    if bare := re.fullmatch(r"""\s*(\w+)\s*=\s*([^"'=,]+?)\s*""", inside):
        return {bare[1]: _literal(bare[2])}
    with suppress(SyntaxError, ValueError):
        call = ast.parse(f"model({inside})", mode="eval").body
        if isinstance(call, ast.Call) and not call.args:
            return {str(each.arg): _literal(ast.unparse(each.value)) for each in call.keywords}
    raise ZonationError(f"The arguments in {text} are not understood. Write Name(key='value').")


def _literal(text: str) -> Any:
    """A number, a truth value, a list or a dict where the text is one, or else the text."""
    with suppress(SyntaxError, ValueError, TypeError):
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    return text


def _is_file(key: str, value: object) -> bool:
    return str(key).endswith(_FILE_ARGUMENTS) and isinstance(value, str)


def _with_whole_paths(arguments: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    whole = dict(arguments)
    for key, value in arguments.items():
        if isinstance(value, dict):
            whole[key] = _with_whole_paths(value, folder)
        elif _is_file(key, value):
            whole[key] = str((folder / value.replace("\\", "/")).resolve())
    return whole


def _paths_in(arguments: Mapping[str, Any]) -> list[Path]:
    nested = [_paths_in(value) for value in arguments.values() if isinstance(value, dict)]
    own = [Path(value) for key, value in arguments.items() if _is_file(key, value)]
    return own + [path for paths in nested for path in paths]
