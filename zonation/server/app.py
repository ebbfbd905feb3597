"""The application: its routes, and how it words a refusal."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from zonation.server import downloads, features, pages, points, tiles
from zonation.server.http import Guard
from zonation.server.library import Library
from zonation.version import __version__


class Refusal(BaseModel):
    detail: str


def create_app(library: Library) -> FastAPI:
    app = FastAPI(
        title="zonation",
        version=__version__,
        description="Seismic-zonation maps as tiles, features, values and files. Read-only.",
        # FastAPI's own pages load scripts from other hosts, and its redirects ignore a proxy.
        openapi_url=None,
        redirect_slashes=False,
        default_response_class=Response,
        responses={
            "4XX": {
                "model": Refusal,
                "description": "The request is not valid, or names something that does not exist",
            },
            503: {"model": Refusal, "description": "The product is damaged"},
        },
        exception_handlers={RequestValidationError: _bad_request},
    )
    app.state.library = library
    # Routes are tried in this order, and tiles are asked for most.
    for part in (tiles, points, features, downloads, pages):
        app.include_router(part.router)
    app.add_middleware(Guard)
    library.survey()  # logs any damaged product at once
    return app


async def _bad_request(request: Request, error: RequestValidationError) -> Response:
    """Names the first faults without quoting the input, which may be huge, or NaN."""
    faults = [f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()[:5]]
    return JSONResponse({"detail": "; ".join(faults)}, 400)
