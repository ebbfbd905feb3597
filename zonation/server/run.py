"""Starting the server."""

import os
import socket
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from zonation.errors import ZonationError, input_error
from zonation.paths import expanded
from zonation.server.library import Library

# How the folder reaches worker processes, which uvicorn starts from a name alone.
_FOLDER_VARIABLE = "ZONATION_SERVED_FOLDER"


def serve(folder: str | Path, host: str = "127.0.0.1", port: int = 8000, workers: int = 1) -> None:
    """Serve one product, or a folder of products, until interrupted. Port 0 picks a free one.

    Prints the address. The server only reads, and follows products as they are rebuilt.
    """
    folder = expanded(folder)
    if not Library(folder).names():
        raise input_error(folder, "the folder holds no product. Make one with 'zonation build'.")
    port = _free_port(host, port)
    print(f"Serving {folder} at http://{f'[{host}]' if ':' in host else host}:{port}/", flush=True)
    os.environ[_FOLDER_VARIABLE] = str(folder.absolute())
    uvicorn.run(
        f"{__name__}:{worker_app.__name__}",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=5,
    )


def worker_app() -> FastAPI:
    from zonation.server.app import create_app

    return create_app(Library(Path(os.environ[_FOLDER_VARIABLE])))


def _free_port(host: str, port: int) -> int:
    """Tries the address first, so that a port in use gives one plain message."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ZonationError(
            f"cannot listen on {host}, port {port}: {cause}. Give another --port or --host."
        ) from error
