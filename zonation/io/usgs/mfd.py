"""The MFDs of a USGS model, with its uncertainty in magnitude. Magnitudes are centres of bins."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.io.openquake.elements import number
from zonation.io.usgs.files import Attributes, check_names, flag, only, value, values, word
from zonation.sources.mfd import A_RANGE, MFD

_ATTRIBUTES = {
    "SINGLE": "m rate floats",
    "GR": "a b dMag mMin mMax",
    "GR_TAPER": "a b dMag mMin mMax cMag",
    "INCR": "mags rates",
}
MFD_ATTRIBUTES = " ".join(["type weight", *_ATTRIBUTES.values()])
# A tapered distribution is scaled by its ratio to one whose corner lies at this magnitude.
_FAR_CORNER, _LEAST_TAPERED = 9.05, 4.0


def with_defaults(own: Attributes, source_set: Element) -> list[dict[str, str]]:
    """An MFD's attributes over those of each default of its type. Each result is a branch."""
    kind = word(own, "type", _ATTRIBUTES)
    defaults = source_set.iterfind("Settings/DefaultMfds/IncrementalMfd")
    found = []
    for default in [x.attrib for x in defaults if word(x.attrib, "type", _ATTRIBUTES) == kind] or [
        {}
    ]:
        found.append(both := {**default, **own})
        check_names(both, f"type weight {_ATTRIBUTES[kind]}".split(), f"{{}} in a {kind} MFD")
        # The mMax of a default is a limit.
        if kind == "GR" and "mMax" in default:
            both["mMax"] = str(min(value(both, "mMax"), value(default, "mMax")))
    return found


def _magnitudes(mfd: Attributes, shift: float = 0.0) -> Floats:
    """Of a Gutenberg-Richter distribution. The last may lie a little above mMax."""
    least, step = value(mfd, "mMin"), value(mfd, "dMag")
    return least + step * np.arange(int((value(mfd, "mMax") + shift - least) / step + 1.4))


def _moment(magnitude: Floats | float) -> Floats:
    """In any unit."""
    return np.asarray(10 ** (1.5 * magnitude))


def _incremental(mfd: Attributes) -> MFD:
    magnitude, rate = values(mfd, "mags"), values(mfd, "rates")
    if magnitude.size != rate.size:
        raise ZonationError(f"it has {magnitude.size} mags, but {rate.size} rates")
    return MFD(magnitude, rate * value(mfd, "weight"))


def of_node(mfd: Attributes) -> MFD:
    """On a grid, `a` is the rate of the bin at magnitude 0, and not its logarithm."""
    if mfd["type"].strip() == "INCR":
        return _incremental(mfd)
    if mfd["type"].strip() == "SINGLE":
        return MFD.of([value(mfd, "m")], [value(mfd, "rate") * value(mfd, "weight")])
    magnitude, b = _magnitudes(mfd), value(mfd, "b")
    if not magnitude.size:
        raise ZonationError("its mMax is below its mMin")
    rate = value(mfd, "weight") * value(mfd, "a") * 10 ** (-b * magnitude)
    if "cMag" in mfd:
        edges = _moment(magnitude + value(mfd, "dMag") * np.array([[-0.5], [0.5]]))

        def counts(corner: float) -> Floats:
            above = edges ** (-b / 1.5) * np.exp(
                (_moment(_LEAST_TAPERED) - edges) / _moment(corner)
            )
            return np.asarray(above[0] - above[1])

        rate *= counts(value(mfd, "cMag")) / counts(_FAR_CORNER)
    return MFD(magnitude, rate)


@dataclass(frozen=True)
class MagnitudeUncertainty:
    shifts: Floats  # epistemic, of a single magnitude or of mMax
    weights: Floats
    cutoff: float  # ruptures that float have no uncertainty if the first shift goes below this
    offsets: Floats  # aleatory, of a single magnitude
    shares: Floats
    keeps_moment: bool  # whether the offsets keep the moment rate, or else the rate

    @classmethod
    def of(cls, source_set: Element) -> Self:
        none, whole, within = np.zeros(1), np.ones(1), "Settings/MagUncertainty"
        epistemic, aleatory = (none, whole, 0.0), (none, whole, True)
        if source_set.find(f"{within}/Epistemic") is not None:
            own = only(source_set, f"{within}/Epistemic").attrib
            epistemic = values(own, "deltas"), values(own, "weights"), value(own, "cutoff")
            check_weights(epistemic[1], epistemic[0].size, "<Epistemic>")
        if source_set.find(f"{within}/Aleatory") is not None:
            own = only(source_set, f"{within}/Aleatory").attrib
            if (count := round(value(own, "count"))) > 1:
                z = np.linspace(-2, 2, count)
                shares = np.exp(-(z**2) / 2)
                aleatory = z * value(own, "sigma"), shares / shares.sum(), flag(own, "moBalance")
        return cls(*epistemic, *aleatory)

    def of_fault(self, mfd: Attributes) -> Iterator[tuple[bool, MFD]]:
        """Each branch's weighted rates, and whether its ruptures float."""
        kind = word(mfd, "type", ("SINGLE", "GR", "INCR"))
        if kind == "INCR":
            yield True, _incremental(mfd)
        elif kind == "GR":
            yield from ((True, each) for each in self._gutenberg_richter(mfd))
        else:
            yield flag(mfd, "floats"), self._single(mfd)

    def _single(self, mfd: Attributes) -> MFD:
        magnitude, rate = value(mfd, "m"), value(mfd, "rate") * value(mfd, "weight")
        if flag(mfd, "floats") and magnitude + self.shifts[0] < self.cutoff:
            return MFD(np.array([magnitude]), np.array([rate]))
        offsets = np.add.outer(self.shifts, self.offsets)
        rates = rate * np.outer(self.weights, self.shares)
        if self.keeps_moment:
            rates /= (_moment(offsets) @ self.shares)[:, None]
        return MFD((magnitude + offsets).ravel(), rates.ravel())

    def _gutenberg_richter(self, mfd: Attributes) -> Iterator[MFD]:
        """On a fault, `a` is a logarithm. Every branch has the same moment rate."""
        stated, b = _magnitudes(mfd), value(mfd, "b")
        if not stated.size:
            raise ZonationError("its mMax is below its mMin")
        a = number(word(mfd, "a"), *A_RANGE)
        moment = value(mfd, "weight") * 10 ** (a - b * stated) @ _moment(stated)
        varies = value(mfd, "mMax") + self.shifts[0] >= self.cutoff
        for shift, weight in zip(self.shifts, self.weights, strict=True) if varies else [(0, 1)]:
            # As in nshmp-haz, a branch that is left with no magnitude loses its weight.
            if (magnitude := _magnitudes(mfd, shift)).size:
                rate = 10 ** (-b * magnitude)
                yield MFD(magnitude, rate * weight * moment / (rate @ _moment(magnitude)))


def check_weights(weights: Floats, count: int, of: str) -> None:
    if weights.size != count:
        raise ZonationError(f"{of} has {weights.size} weights, and needs {count}")
    if abs(weights.sum() - 1) > 1e-3:
        raise ZonationError(f"the weights of {of} add up to {weights.sum():.4g}, and not to 1")
