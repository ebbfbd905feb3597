"""The world's data sets that are files: what they are, whom to credit, and their cached copies.

`files.csv` pins each file to one commit of a public repository, and to its checksum.
"""

import csv
import hashlib
import logging
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from zonation.errors import input_error, listed, plural
from zonation.log import Log
from zonation.paths import cache_folder
from zonation.world.transfer import TransferError, announce, cached_whole, download

# Names a list to use in the place of files.csv. Its checksums are enforced in the same way.
OTHER_FILES = "ZONATION_WORLD_FILES"
_FILES = Path(__file__).with_name("files.csv")


@dataclass(frozen=True)
class Dataset:
    key: str
    title: str
    version: str
    date: str  # of publication, in ISO 8601 as far as it is known
    credit: str
    licence: str
    address: str


def _datasets() -> dict[str, Dataset]:
    with _FILES.with_name("datasets.csv").open(encoding="utf-8") as table:
        return {row["key"]: Dataset(**row) for row in csv.DictReader(table)}


DATASETS: Mapping[str, Dataset] = _datasets()


@dataclass(frozen=True)
class PinnedFile:
    dataset: Dataset
    size_bytes: int
    sha256: str
    address: str

    @property
    def name(self) -> str:
        return self.address.rpartition("/")[2]

    @property
    def path(self) -> Path:
        """A data set's files lie side by side, as the parts of a shapefile must."""
        return cache_folder() / "world" / self.dataset.key / self.name

    def is_cached(self) -> bool:
        try:
            return hashlib.sha256(self.path.read_bytes()).hexdigest() == self.sha256
        except OSError:
            return False

    def checked(self, content: bytes) -> bytes:
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise TransferError(
                f"the {len(content):,} bytes that came do not have the checksum of the "
                f"{self.size_bytes:,} that were expected",
                "A proxy or a mirror may have changed the file. Try another network, or set "
                "ZONATION_MIRROR to a server that has a true copy.",
            )
        return content


def pinned_files() -> dict[str, PinnedFile]:
    """Every file, by name."""
    path = Path(os.environ.get(OTHER_FILES) or _FILES)
    try:
        files = [
            PinnedFile(DATASETS[row["dataset"]], int(row["bytes"]), row["sha256"], row["address"])
            for row in csv.DictReader(path.read_text("utf-8").splitlines(), restval="")
        ]
    except (OSError, KeyError, ValueError):
        raise input_error(path, f"it is not a list of pinned files. Unset {OTHER_FILES}.") from None
    return {file.name: file for file in files}


def files_of(*keys: str) -> list[str]:
    """The names of the files of these data sets."""
    files = pinned_files().values()
    return [file.name for key in keys for file in files if file.dataset is DATASETS[key]]


def fetch(names: Iterable[str], log: Log) -> dict[str, Path]:
    """The cached copy of each file, by name. A file that is missing or damaged is downloaded."""
    pinned = pinned_files()
    if other := os.environ.get(OTHER_FILES):
        log.note(f"The world's files are those that {Path(other).name} lists, not the usual ones.")
    files = [pinned[name] for name in dict.fromkeys(names)]
    if missing := [file for file in files if not file.is_cached()]:
        titles = listed(dict.fromkeys(file.dataset.title for file in missing), most=3)
        size_mb = max(sum(file.size_bytes for file in missing) / 1e6, 0.1)
        host = "/".join(missing[0].address.split("/")[:3])
        announce(f"{titles} ({plural(len(missing), 'file')}, {size_mb:.1f} MB)", host)
        for file in log.progress("Files", missing, len(missing)):
            _retrieve(file)
    return {file.name: file.path for file in files}


def _retrieve(file: PinnedFile) -> None:
    import pooch

    def downloader(address: str, output: str, _: object) -> None:
        # Pooch's own empty file is private to its owner, and a cache may be shared.
        Path(output).unlink()
        Path(output).write_bytes(download(address, file.checked))

    pooch.get_logger().setLevel(logging.WARNING)
    with cached_whole(file.path, file.address) as part:
        pooch.retrieve(file.address, file.sha256, part.name, part.parent, downloader=downloader)
