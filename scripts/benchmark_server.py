"""The tile server beside titiler on the same COG, and then under a long load.

    python -m scripts.benchmark_server [--product DIR] [--titiler PYTHON] [--seconds 60]

titiler is installed into a temporary environment, unless the Python of one that has it is given.
Each server has one worker, and draws the same tiles in the same classes and colours. All requests
go to 127.0.0.1. The exit status is 1 if a target is missed.
"""

import argparse
import asyncio
import itertools
import json
import math
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlencode

import numpy as np
import psutil
from scipy.ndimage import gaussian_filter

from scripts.measuring import Verdicts
from zonation.geo.grid import Grid
from zonation.publish.style import scale_for
from zonation.store.manifest import MANIFEST, Manifest, RasterInfo
from zonation.store.product import Product, raster_file
from zonation.store.rasters import write_cog

HOST = "127.0.0.1"
TITILER = "titiler.core==2.4.0"
TITILER_APP = """
from fastapi import FastAPI
from titiler.core.factory import TilerFactory

app = FastAPI()
app.include_router(TilerFactory().router)
"""
# What titiler's guide to performance advises.
TITILER_SETTINGS = {
    "GDAL_CACHEMAX": "200",
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "VSI_CACHE": "TRUE",
}
CLIENTS, CROWD, ROUNDS, TILES_A_ROUND = 8, 64, 3, 300


@dataclass
class Tally:
    answered: int = 0
    errors: int = 0
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.answered / self.seconds


def made_up_product(folder: Path) -> Product:
    """A smooth random map of Canada's size: 312,800 cells."""
    grid = Grid.from_bounds((-142, 41, -50, 75), 0.1)
    field = gaussian_filter(np.random.default_rng(0).normal(size=grid.shape), 6)
    values = (0.05 * np.exp(field / field.std())).astype(np.float32)
    about = {"name": "pga", "title": "PGA", "caption": "Made up.", "units": "g"}
    info = RasterInfo(**about, kind="motion", method="psha", scale=scale_for("motion", "g", values))
    folder.mkdir()
    write_cog(folder / raster_file("pga"), grid, values, units="g", bands=["PGA"], tags={})
    manifest = Manifest(created_utc="2020-01-01T00:00:00Z", title="Map", grid=grid, rasters=(info,))
    (folder / MANIFEST).write_text(manifest.model_dump_json())
    return Product.open(folder)


def installed_titiler(folder: Path) -> str:
    python = str(folder / "bin/python")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", TITILER, "uvicorn[standard]"], check=True)
    return python


@contextmanager
def running(command: list[str], folder: Path, **settings: str) -> Iterator[tuple[int, int]]:
    """A server's port and process id."""
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    command = [*command, "--host", HOST, "--port", str(port)]
    environment = {**psutil.Process().environ(), **settings}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL
    ) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex((HOST, port)) == 0:
                        break
                time.sleep(0.1)
            yield port, server.pid
        finally:
            server.terminate()


def random_place(grid: Grid, chance: random.Random) -> tuple[float, float]:
    lon = (chance.uniform(grid.west, grid.east) + 180) % 360 - 180
    return lon, chance.uniform(grid.south, grid.north)


def random_tiles(grid: Grid, zooms: range) -> Iterator[str]:
    chance = random.Random(0)
    while True:
        z, (lon, lat) = chance.choice(zooms), random_place(grid, chance)
        y = 0.5 - math.asinh(math.tan(math.radians(lat))) / (2 * math.pi)
        yield f"{z}/{int((lon / 360 + 0.5) * 2**z)}/{int(y * 2**z)}"


def titiler_query(product: Product) -> str:
    info = product.manifest.rasters[0]
    edges = itertools.pairwise([-1e38, *info.scale.breaks, 1e38])
    colours = ([*bytes.fromhex(colour[1:]), 255] for colour in info.scale.colours)
    colormap = json.dumps(list(zip(edges, colours, strict=True)))
    return urlencode({"url": product.folder / raster_file(info.name), "colormap": colormap})


def load(port: int, paths: Iterable[str], clients: int, tally: Tally, seconds: float = 120) -> None:
    """Plain sockets, kept alive: an HTTP library would cost more than the server under test."""
    queue, start = iter(paths), time.perf_counter()

    async def client() -> None:
        reader, writer = await asyncio.open_connection(HOST, port)
        while time.perf_counter() < start + seconds and (path := next(queue, None)):
            writer.write(f"GET {path} HTTP/1.1\r\nHost: {HOST}\r\n\r\n".encode())
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
            tally.answered += 1
            tally.errors += not head.startswith(b"http/1.1 200")
        writer.close()

    async def crowd() -> None:
        await asyncio.wait_for(asyncio.gather(*(client() for _ in range(clients))), seconds + 30)

    asyncio.run(crowd())
    tally.seconds += time.perf_counter() - start


def compare(product: Product, our_port: int, their_port: int, verdicts: Verdicts) -> None:
    """In alternating rounds, so that a change in the machine's load falls on both."""
    ours = f"/{quote(product.folder.name)}/tiles/{product.manifest.rasters[0].name}/{{}}.png"
    theirs = f"/tiles/WebMercatorQuad/{{}}.png?{titiler_query(product)}"
    distinct = dict.fromkeys(itertools.islice(random_tiles(product.grid, range(3, 13)), 50_000))
    tiles = iter(distinct)
    warm_up = list(itertools.islice(tiles, 20))
    load(our_port, map(ours.format, warm_up), CLIENTS, Tally())
    load(their_port, map(theirs.format, warm_up), CLIENTS, Tally())
    titiler, uncached, cached = Tally(), Tally(), Tally()
    for _ in range(ROUNDS):
        batch = list(itertools.islice(tiles, TILES_A_ROUND))
        load(their_port, map(theirs.format, batch), CLIENTS, titiler)
        load(our_port, map(ours.format, batch), CLIENTS, uncached)
        load(our_port, map(ours.format, batch * 10), CLIENTS, cached)
    print(f"{product.grid.size:,} cells, {titiler.answered} distinct tiles, {CLIENTS} clients")
    print(f"titiler: {titiler.rate:,.0f} tiles/s")
    for name, tally, target in ("Not yet cached", uncached, 15), ("Cached", cached, 15):
        ratio = tally.rate / titiler.rate
        figure = f"{name}: {tally.rate:,.0f} tiles/s, {ratio:.1f} times titiler"
        verdicts.add(figure, f"{target} times", ratio >= target)
    errors = titiler.errors + uncached.errors + cached.errors
    verdicts.add(f"Errors from either server: {errors}", "none", not errors)


def soak(product: Product, port: int, process: int, seconds: float, verdicts: Verdicts) -> None:
    """Nine requests in ten are tiles, most of them new, so the cache fills and turns over."""
    chance, base = random.Random(1), f"/{quote(product.folder.name)}"

    def paths() -> Iterator[str]:
        for number, tile in enumerate(random_tiles(product.grid, range(3, 17))):
            if number % 10:
                yield f"{base}/tiles/{chance.choice(product.manifest.rasters).name}/{tile}.png"
            else:
                lon, lat = random_place(product.grid, chance)
                yield f"{base}/{'point' if number % 100 else 'place'}?lon={lon}&lat={lat}"

    tally, requests, megabytes = Tally(), paths(), []
    for _ in range(6):
        load(port, requests, CROWD, tally, seconds / 6)
        megabytes.append(round(psutil.Process(process).memory_info().rss / 1e6))
    growth = megabytes[-1] / megabytes[2] - 1
    figure = f"{CROWD} clients for {seconds:g} s: {tally.answered:,} requests"
    verdicts.add(f"{figure}, {tally.errors} errors", "no error", not tally.errors)
    figure = f"Memory after each sixth: {megabytes} MB; second half {growth:+.1%}"
    verdicts.add(figure, "under 5%", growth < 0.05)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--product", type=Path, help="the default is a made-up national map")
    parser.add_argument("--titiler", type=Path, help="a Python that has titiler.core and uvicorn")
    parser.add_argument("--seconds", type=float, default=60, help="of the long load")
    options, verdicts = parser.parse_args(), Verdicts()
    with tempfile.TemporaryDirectory() as name:
        scratch, given = Path(name), options.product
        product = Product.open(given.resolve()) if given else made_up_product(scratch / "map")
        python = options.titiler or installed_titiler(scratch / "titiler")
        (scratch / "tiler.py").write_text(TITILER_APP)
        ours = [sys.executable, "-m", "zonation", "serve", str(product.folder)]
        theirs = [str(Path(python).absolute()), "-m", "uvicorn", "tiler:app", "--log-level=error"]
        with running(ours, scratch) as (port, process):
            with running(theirs, scratch, **TITILER_SETTINGS) as (their_port, _):
                compare(product, port, their_port, verdicts)
            soak(product, port, process, options.seconds, verdicts)
    verdicts.finish()


if __name__ == "__main__":
    main()
