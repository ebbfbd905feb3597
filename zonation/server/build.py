"""One build of one product, and what has been read from it."""

import hashlib
import os
import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

from fastapi import HTTPException

from zonation.arrays import Floats32
from zonation.cache import Cache, Measured
from zonation.errors import input_error, suggestion
from zonation.server.redaction import without_folders
from zonation.store.manifest import MANIFEST, STUDY_FILE, RasterInfo
from zonation.store.product import GEOPACKAGE, Product, curve_file, damaged, raster_file
from zonation.store.sample import BLOCK, read_block

Stamp = tuple[int, ...]


T = TypeVar("T", bound=Measured)


def stamp_of(folder: Path) -> Stamp | None:
    """Return a value that differs from one build to the next, or None if there is no product.

    Moving a folder, or a link to one, changes its ctime: a build that is put back counts as new.
    """
    try:
        outer, manifest = os.lstat(folder), os.lstat(f"{folder}/{MANIFEST}")
    except (OSError, ValueError):
        return None
    return outer.st_ino, outer.st_ctime_ns, manifest.st_ino, manifest.st_mtime_ns, manifest.st_size


def file_within(folder: Path, relative: str) -> Path | None:
    """Return the regular file at this path, or None if it is hidden or lies outside the folder."""
    # Before the disk is touched: on Windows, merely resolving //host/share logs in to that host.
    if any(not part or part[0] == "." or {"\\", ":"} & set(part) for part in relative.split("/")):
        return None
    try:
        root = folder.resolve(strict=True)
        path = (root / relative).resolve(strict=True)
        parts = path.relative_to(root).parts
        return path if path.is_file() and not any(p.startswith(".") for p in parts) else None
    except (OSError, ValueError, RuntimeError):
        return None


class Build:
    """One build of a product.

    Files are read by path, so a result is valid only if `is_current` still holds after the result
    is made.
    """

    def __init__(self, folder: Path, stamp: Stamp, cache: Cache) -> None:
        self.name, self.folder, self.stamp = folder.name, folder, stamp
        # The same in every worker, and on every machine that has a copy.
        self.id = hashlib.sha256(self.file(MANIFEST).read_bytes()).hexdigest()[:16]
        opened = Product.open(folder)
        study = self.study_bytes().decode(errors="replace")
        said = {
            name: tuple(without_folders(each, study) for each in getattr(opened.manifest, name))
            for name in ("notes", "warnings")
        }
        self.manifest = opened.manifest.model_copy(update=said)
        self.product = replace(opened, manifest=self.manifest)
        self.damage: str | None = None  # found after opening
        self._cache, self._loading = cache, threading.RLock()
        self._check()

    def is_current(self) -> bool:
        return stamp_of(self.folder) == self.stamp

    def file(self, relative: str) -> Path:
        """Return the path of a file that the product must hold."""
        path = file_within(self.folder, relative)
        if path is None:
            raise input_error(
                self.folder / relative, "it is missing, or is a link out of the product"
            )
        return path

    def study_bytes(self) -> bytes:
        path = file_within(self.folder, STUDY_FILE)
        return path.read_bytes() if path else b""

    def check_geopackage(self) -> None:
        """Check the file's first bytes.

        GDAL would open any format, and some formats name other files.
        """
        if not self.manifest.layers:
            return
        with self.file(GEOPACKAGE).open("rb") as file:
            header = file.read(72)
            size = file.seek(0, os.SEEK_END)
        length = int.from_bytes(header[16:18]) * int.from_bytes(header[28:32])
        if (
            not (header.startswith(b"SQLite format 3") and header.endswith(b"GPKG"))
            or size < length
        ):
            raise damaged(self.folder / GEOPACKAGE)

    def raster(self, name: str) -> RasterInfo:
        for info in self.manifest.rasters:
            if info.name == name:
                return info
        advice = suggestion(name, (info.name for info in self.manifest.rasters))
        raise HTTPException(404, f"No raster '{name}'. {advice}")

    def peek(self, key: Hashable) -> Measured | None:
        return cast(Measured | None, self._cache.get((self.name, self.stamp, key)))

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the cached value, or else make the value and cache it."""
        return self._cache.remember((self.name, self.stamp, key), make)

    def loaded(self, key: Hashable, load: Callable[[], T]) -> T:
        """Work as `kept` does, under a lock, so that simultaneous requests load a value once."""
        if (value := self.peek(key)) is not None:
            return cast(T, value)
        with self._loading:
            return self.kept(key, load)

    def read_block(self, product: Product, file: str, row: int, column: int) -> Floats32:
        def read() -> Floats32:
            self.file(file)
            return read_block(product, file, row, column)

        return self.kept(("block", file, row, column), read)

    def _check(self) -> None:
        """Find missing and truncated files, by reading each raster's last block."""
        if not self.manifest.rasters:
            raise input_error(
                self.folder / MANIFEST, "it lists no raster. Build the product again."
            )
        files = [raster_file(info.name) for info in self.manifest.rasters]
        files += [curve_file(info.name) for info in self.manifest.curves]
        row, column = ((cells - 1) // BLOCK * BLOCK for cells in self.product.grid.shape)
        for file in files:
            self.read_block(self.product, file, row, column)
        self.check_geopackage()
