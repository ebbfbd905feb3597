"""Answers for OpenQuake's models. Its own Python runs this file, which cannot import zonation.

With the argument "identify" it prints the installation's version. Otherwise it answers messages
until its input ends. A message is a line of JSON, then as many bytes as its "bytes" says.
"""

import hashlib
import json
import os
import sys
import warnings
from functools import lru_cache
from importlib import import_module, metadata, util
from pathlib import Path
from typing import IO, Any

Header = dict[str, Any]


def send(stream: IO[bytes], header: Header, body: bytes = b"") -> None:
    stream.write(json.dumps(header | {"bytes": len(body)}).encode() + b"\n" + body)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[Header, bytes]:
    """Raises EOFError if the other process has ended."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    header = json.loads(line)
    body = stream.read(header["bytes"])
    if len(body) < header.pop("bytes"):
        raise EOFError
    return header, body


def identify() -> Header:
    """Without importing it, which takes seconds. The stamp changes when a model is edited."""
    spec = util.find_spec("openquake.hazardlib")
    if not spec or not spec.origin:
        raise ModuleNotFoundError("No module named 'openquake.hazardlib'")
    models = Path(spec.origin).parent / "gsim"
    files = sorted(path for path in models.rglob("*.*") if path.suffix != ".pyc")
    states = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    versions = [each.version for each in metadata.distributions(name="openquake.engine")]
    stamp = hashlib.sha256(repr(states).encode() + Path(__file__).read_bytes()).hexdigest()
    return {"version": versions[0] if versions else "of unknown version", "stamp": stamp}


@lru_cache(maxsize=256)
def _model(spec: str) -> tuple[Any, list[str]]:
    """The model, and what OpenQuake warns of when it is made."""
    valid, toml = import_module("openquake.hazardlib.valid"), import_module("toml")
    given = json.loads(spec)
    text = valid.to_toml(given["toml"] or given["name"])
    [(name, arguments)] = toml.loads(text).items()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if given["arguments"]:
            # Given as text, a whole path would lose its folders.
            model = valid.registry[name](**arguments | given["arguments"])
        else:
            model = valid.gsim(text, given["folder"])
    own = [each for each in caught if each.category.__module__.startswith("openquake")]
    return model, sorted({str(each.message) for each in own})


def _parts(model: Any) -> list[Header]:
    """The log-normal distributions whose probabilities OpenQuake averages. Most have one."""
    if hasattr(model, "weights_signs"):
        return [{"weight": weight, "sign": sign} for weight, sign in model.weights_signs]
    if hasattr(model, "mixture_model"):
        mixture = zip(model.mixture_model["weights"], model.mixture_model["factors"], strict=True)
        return [{"weight": weight, "sigma_factor": factor} for weight, factor in mixture]
    if type(model).__name__ == "AvgPoeGMPE":
        return [{"weight": float(weight), "member": i} for i, weight in enumerate(model.weights)]
    return [{"weight": 1.0}]


@lru_cache(maxsize=1024)
def _maker(spec: str, member: int, imts: tuple[str, ...]) -> Any:
    """OpenQuake's own means of calling a model."""
    model, _ = _model(spec)
    model = model.gsims[member] if member >= 0 else model
    return import_module("openquake.hazardlib.contexts").simple_cmaker(
        [model], imts, horiz_comp_to_geom_mean=json.loads(spec)["geometric_mean"]
    )


def describe(request: Header) -> Header:
    """What the model needs and gives; or, if there is no such model, the names that there are."""
    valid = import_module("openquake.hazardlib.valid")
    names = sorted({*valid.registry, *valid.gsim_aliases})
    if json.loads(request["model"])["name"] not in names:
        return {"names": names}
    model, cautions = _model(request["model"])
    maker = _maker(request["model"], -1, ("PGA",))
    needs = maker.REQUIRES_DISTANCES | maker.REQUIRES_RUPTURE_PARAMETERS
    return {
        "needs": sorted(needs - {"mag"}),
        "site_needs": sorted(maker.REQUIRES_SITES_PARAMETERS),
        "regime": getattr(model.DEFINED_FOR_TECTONIC_REGION_TYPE, "name", ""),
        "kinds": sorted(each.__name__ for each in model.DEFINED_FOR_INTENSITY_MEASURE_TYPES or ()),
        "parts": _parts(model),
        "cautions": cautions,
    }


def evaluate(request: Header, body: bytes) -> bytes:
    """The log medians and then the sigmas, by IMT and context, in single precision."""
    import numpy as np

    part, shape, imts = request["part"], request["shape"], tuple(request["measures"])
    maker = _maker(request["model"], part.get("member", -1), imts)
    # OpenQuake always has a field rrup. Left at 0, it would be read without complaint.
    usual = maker.new_ctx(0).dtype
    kept = [name for name in usual.names if name != "rrup"]
    types = dict.fromkeys(request["shapes"], float) | {name: usual[name] for name in kept}
    context: Any = np.zeros(int(np.prod(shape)), list(types.items())).view(np.recarray)
    numbers, start = np.frombuffer(body), 0
    for name, own_shape in request["shapes"].items():
        end = start + int(np.prod(own_shape))
        context[name] = np.broadcast_to(numbers[start:end].reshape(own_shape), shape).ravel()
        start = end
    for name, text in request["texts"].items():
        context[name] = text.encode()
    context["sids"] = np.arange(context.size)
    # Models are given one magnitude at a time.
    order = np.argsort(context.mag, kind="stable")
    results = np.empty((2, len(imts), context.size))
    results[..., order] = maker.get_mean_stds([context[order]])[:2, 0]
    if "sign" in part:
        results[0][..., order] += part["sign"] * next(iter(maker.gsims)).adj
    results[1] *= part.get("sigma_factor", 1)
    return results.astype(np.float32).tobytes()


def serve() -> None:
    # Whatever OpenQuake prints must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    warnings.simplefilter("ignore")
    import_module("openquake.hazardlib")
    while True:
        try:
            request, body = receive(sys.stdin.buffer)
        except EOFError:
            return
        try:
            answer = (
                ({}, evaluate(request, body)) if "measures" in request else (describe(request), b"")
            )
        # Models raise all kinds, and some exit.
        except (Exception, SystemExit) as error:
            answer = {"error": type(error).__name__, "message": str(error)}, b""
        send(answers, *answer)


if __name__ == "__main__":
    if sys.argv[1:] == ["identify"]:
        print(json.dumps(identify()))
    else:
        serve()
