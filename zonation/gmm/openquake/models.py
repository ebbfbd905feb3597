"""OpenQuake's ground-motion models, behind the same interface as the built-in ones."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from zonation.errors import ZonationError, suggestion
from zonation.gmm.base import (
    GMM,
    Distributions,
    JointModel,
    Regime,
    basin_depth,
    mean_z1_m,
    mean_z2p5_km,
)
from zonation.gmm.context import (
    DISTANCE_KEYWORDS,
    FIELDS,
    KEYWORDS,
    Context,
    Distance,
    signed_rake,
)
from zonation.gmm.imt import IMT, PGA, PGV
from zonation.gmm.names import ModelName
from zonation.gmm.openquake.installation import HOW_TO_INSTALL, Installation, find_openquake
from zonation.gmm.openquake.process import openquake
from zonation.gmm.openquake.worker import Header
from zonation.gmm.registry import BUILT_IN

_FIELD_OF = {keyword: name for name, keyword in KEYWORDS.items()}
# Values that are worked out here, and the fields that they come from. OpenQuake's rvolc is 0.
_DERIVED = {"zbot": ("top_km", "width_km", "dip"), "rvolc": ()}
_KNOWN = {*_FIELD_OF, *_DERIVED, *DISTANCE_KEYWORDS.values()}
# Engines share work between places, so a model cannot depend on where a site is.
_PLACES = {"lon", "lat", "in_cshm"}
_REGIMES = {
    "ACTIVE_SHALLOW_CRUST": Regime.ACTIVE,
    "STABLE_CONTINENTAL": Regime.STABLE,
    "SUBDUCTION_INTERFACE": Regime.INTERFACE,
    "SUBDUCTION_INTRASLAB": Regime.SLAB,
}
# Many models take the logarithm of these distances.
_NEAREST_KM = 1e-3
_NOT_FROM_ZERO = ("rrup", "rhypo", "repi")
# Some models borrow from another at the ends of the spectrum.
_TRIAL_MEASURES = (PGA, PGV, *(IMT("SA", period_s) for period_s in (0.05, 1.0, 10.0)))
_TRIAL_VALUES: dict[str, float | str] = {"siteclass": "B", "ec8": "B", "ec8_p18": "B"}


def openquake_models(
    named: ModelName, folder: Path, geometric_mean: bool
) -> tuple[tuple[GMM, float], ...]:
    """The model of that name, or the parts of a mixture, with their weights."""
    installation = find_openquake()
    if installation is None:
        raise _not_installed(named, geometric_mean)
    spec = {
        "name": named.name,
        "arguments": named.arguments,
        "toml": named.toml,
        "folder": str(folder.absolute()) if named.toml else "",
        "geometric_mean": geometric_mean,
        "files": [hashlib.sha256(path.read_bytes()).hexdigest() for path in named.files(folder)],
    }
    text = json.dumps(spec, default=str)
    about, _ = openquake(installation).ask({"model": text})
    if "error" in about:
        raise _refusal(named.label, installation, about)
    if "names" in about:
        raise ZonationError(
            f"OpenQuake {installation.version} has no model '{named.name}'."
            + _nearest(named.name, [*BUILT_IN, *about["names"]])
        )
    parts = about["parts"]
    return tuple(
        (OpenQuakeModel(named, installation, text, about, i), part["weight"])
        for i, part in enumerate(parts)
    )


class OpenQuakeModel(JointModel):
    def __init__(
        self, named: ModelName, installation: Installation, spec: str, about: Header, part: int
    ) -> None:
        self.name = named.label + (f", part {part + 1}" if about["parts"][1:] else "")
        self.citation = _citation(named.name)
        self.regime = _REGIMES.get(about["regime"])
        self.cautions = tuple(f"OpenQuake warns: {each}." for each in about["cautions"])
        self._installation = installation
        self._request = {"model": spec, "part": about["parts"][part]}
        self._kinds: list[str] = about["kinds"]
        asked = {*about["needs"], *about["site_needs"]}
        if lacking := asked & _PLACES | asked.difference(_KNOWN, about["site_needs"]):
            raise ZonationError(
                f"{self.name} needs {', '.join(sorted(lacking))}, which zonation cannot give to a "
                "model. Use another model."
            )
        self._declare(asked)
        while (keyword := self._undeclared()) in _KNOWN - asked:
            asked.add(keyword)
            self._declare(asked)

    @cached_property
    def vs30_steps(self) -> tuple[float, ...]:  # type: ignore[override]
        """The values of Vs30 at which the model jumps, found by trying every whole m/s."""
        steps: list[float] = []
        for start in range(100, 3500, 100) if self.uses_vs30 else ():
            speeds = np.arange(start, start + 100.0)
            trial = replace(self._trials()[0], vs30=speeds + np.array([[-1e-4], [1e-4]]))
            for measure in _TRIAL_MEASURES:
                # A model may lack the measure, or refuse such ground.
                with suppress(ZonationError):
                    jumps = np.abs(np.diff(self.evaluate([measure], trial), axis=2))
                    steps.extend(speeds[(jumps > 1e-3).any(axis=(0, 1, 2))].tolist())
        return tuple(sorted(set(steps)))

    def check(self, measures: Sequence[IMT], scatter: bool = True) -> None:
        refusals = []
        for trial in self._trials():
            try:
                self.evaluate(measures, trial)
            except ZonationError as refusal:
                refusals.append(refusal)
            else:
                return
        raise refusals[0]

    def distributions(self, measures: Sequence[IMT], s: Context) -> Distributions:
        for measure in measures:
            if self._kinds and measure.kind not in self._kinds:
                gives = ", ".join(self._kinds)
                raise ZonationError(f"{self.name} does not give {measure}. It gives {gives}.")
        if not measures or 0 in s.shape:
            return iter(())
        # OpenQuake wants each measure once, in the order of their periods.
        asked = sorted(set(measures), key=lambda each: (each.period_s, each.kind))
        inputs = self._inputs(s)
        texts = {name: value for name, value in inputs.items() if isinstance(value, str)}
        arrays = {name: np.asarray(inputs[name], float) for name in inputs if name not in texts}
        shape = np.broadcast_shapes(*(each.shape for each in arrays.values()))
        request = {
            **self._request,
            "measures": [str(each) for each in asked],
            "shape": shape,
            "shapes": {name: each.shape for name, each in arrays.items()},
            "texts": texts,
        }
        body = b"".join(each.tobytes() for each in arrays.values())
        header, answer = openquake(self._installation).ask(request, body)
        if "error" in header:
            raise _refusal(self.name, self._installation, header)
        results = np.frombuffer(answer, np.float32).reshape(2, len(asked), *shape)
        if (wrong := np.isnan(results).any(axis=(0, 1))).any():
            first = {name: np.broadcast_to(each, shape)[wrong][0] for name, each in arrays.items()}
            where = ", ".join(f"{name} {value:g}" for name, value in first.items())
            raise ZonationError(f"OpenQuake's {self.name} has no value for {where}.")
        return ((results[0, i], results[1, i]) for i in map(asked.index, measures))

    def _inputs(self, s: Context) -> dict[str, Any]:
        """What the model reads, under OpenQuake's names."""
        inputs = {"mag": s.magnitude, DISTANCE_KEYWORDS[self.distance]: s.distance_km}
        for name in sorted(self.needs):
            inputs[KEYWORDS.get(name, name)] = self._value(name, s)
        if self.needs.issuperset(_DERIVED["zbot"]):
            inputs["zbot"] = s.top_km + s.width_km * np.sin(np.radians(s.dip))
        for name in inputs.keys() & _NOT_FROM_ZERO:
            inputs[name] = np.maximum(inputs[name], _NEAREST_KM)
        return inputs

    def _value(self, name: str, s: Context) -> Any:
        if name == "rake":
            return np.nan_to_num(signed_rake(s.rake))
        if name == "z1_m":
            return basin_depth(s.z1_m, mean_z1_m(s.vs30))
        if name == "z2p5_km":
            return basin_depth(s.z2p5_km, mean_z2p5_km(s.vs30))
        value = getattr(s, name) if name in FIELDS else s.others.get(name, np.nan)
        if not isinstance(value, str) and np.isnan(value).any():
            raise ZonationError(
                f"{self.name} needs the value {KEYWORDS.get(name, name)}, which is not given. "
                "Site values come from the site model of an OpenQuake job."
            )
        return value

    def _declare(self, keywords: set[str]) -> None:
        distances = [each for each, keyword in DISTANCE_KEYWORDS.items() if keyword in keywords]
        self.distance = distances[0] if distances else Distance.RUPTURE
        others = keywords - {DISTANCE_KEYWORDS[self.distance]}
        self.needs = frozenset(
            name for each in others for name in _DERIVED.get(each, [_FIELD_OF.get(each, each)])
        )

    def _undeclared(self) -> str | None:
        """A value that the model reads without saying so, as some do with Rrup."""
        for trial in self._trials():
            refusals = [self._refusal_of(measure, trial) for measure in _TRIAL_MEASURES]
            if missed := re.search(r"(?:no attribute|no field of name) (\w+)", "\n".join(refusals)):
                return missed[1]
            if not all(refusals):
                break
        return None

    def _refusal_of(self, measure: IMT, trial: Context) -> str:
        try:
            self.evaluate([measure], trial)
        except ZonationError as refusal:
            return str(refusal)
        return ""

    def _trials(self) -> list[Context]:
        """Trial scenarios, of which any model should accept one.

        Some accept only certain ground.
        """
        others = {name: _TRIAL_VALUES.get(name, 1.0) for name in self.needs - FIELDS}
        km = np.array([70.0])
        return [
            Context(np.array([magnitude]), km, vs30, azimuth=0.0, strike=0.0, others=others)
            for magnitude, vs30 in ((7.5, 760.0), (6.0, 600.0), (7.5, 3000.0))
        ]


def _refusal(name: str, installation: Installation, answer: Header) -> ZonationError:
    kind, message = answer["error"], answer["message"].strip()
    if kind == "KeyError" and re.fullmatch(r"SA\(.*\)|PG[AVD]", message):
        return ZonationError(f"{name} does not give {message}.")
    cause = f"{kind}: {message}".removesuffix(": ")
    return ZonationError(f"OpenQuake {installation.version} refuses {name}: {cause}")


def _not_installed(named: ModelName, geometric_mean: bool) -> ZonationError:
    advice = ""
    if named.name not in BUILT_IN:
        what = f"'{named.name}' is not a built-in ground-motion model"
        advice = _nearest(named.name, list(BUILT_IN))
    elif named.arguments or named.toml or geometric_mean:
        how = "horiz_comp_to_geom_mean" if geometric_mean else "arguments"
        what = f"{named.name} is not built in with {how}"
    else:
        what = f"In a job, {named.name} means OpenQuake's model of that name"
    return ZonationError(f"{what}, and OpenQuake was not found. {HOW_TO_INSTALL}{advice}")


def _nearest(name: str, names: list[str]) -> str:
    others = [each for each in names if each != name]
    # Names with a year all look somewhat alike.
    likeness = 0.9 if re.search(r"\d{4}", name) else 0.6
    return f" {suggestion(name, others)}" if get_close_matches(name, others, 1, likeness) else ""


def _citation(name: str) -> str:
    """Such as "Toro et al. (2002)" where the name shows its authors, or else the name."""
    author = r"(?:Mc|Van|De)?[A-Z][a-z]+"
    match = re.match(rf"({author})(?:EtAl|({author}))((?:19|20)\d\d)", name)
    if not match or match[1] in ("Mc", "Van", "De"):
        return name
    first, second, year = match.groups()
    return f"{first} & {second} ({year})" if second else f"{first} et al. ({year})"
