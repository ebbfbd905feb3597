"""Removes the names of local folders from what is served.

A product's study.toml has full paths, so that a copy of it can be built anywhere on that machine. A
note in the manifest may also quote a path. Such paths could show a visitor the names of users and
clients.
"""

import hashlib
import json
import re
import tomllib
from contextlib import suppress
from pathlib import PureWindowsPath

from zonation.store.manifest import MANIFEST, STUDY_FILE

REDACTED = (STUDY_FILE, MANIFEST)
# A TOML string that starts as an absolute path does, on any system.
_PATH = re.compile(
    r"""'(?:/|\\\\|[A-Za-z]:[\\/])[^'\n]*'|"(?:/|\\\\|[A-Za-z]:[\\/])(?:\\.|[^"\\\n])*\""""
)


def without_folders(text: str, study: str) -> str:
    """Return TOML or JSON text with each path of `study` cut down to its file name."""
    spellings = {
        spelled
        for folder in _folders(study)
        for spelled in (folder, *(json.dumps(folder, ensure_ascii=a)[1:-1] for a in (True, False)))
    }
    for spelled in sorted(spellings, key=len, reverse=True):
        text = re.sub(rf"(?<![\w./]){re.escape(spelled)}", "", text)
    return text


def served_bytes(name: str, content: bytes, study: bytes) -> bytes:
    """Redact one of the REDACTED files. The manifest gets the checksum of the redacted study."""
    text = study.decode(errors="replace")
    served = without_folders(content.decode(errors="replace"), text).encode()
    if name == MANIFEST:
        versions = study, served_bytes(STUDY_FILE, study, study)
        stored, redacted = (hashlib.sha256(each).hexdigest().encode() for each in versions)
        return served.replace(stored, redacted)
    return served


def _folders(study: str) -> set[str]:
    """Return the folders of the study's paths, each with its final separator.

    The study is not parsed whole, since it may be broken.
    """
    folders = set()
    for literal in _PATH.findall(study):
        with suppress(tomllib.TOMLDecodeError):
            path: str = tomllib.loads(f"path = {literal}")["path"].rstrip("/\\")
            folders.add(path.removesuffix(PureWindowsPath(path).name))
    return {folder for folder in folders if len(folder) > 1}
