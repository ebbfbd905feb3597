"""Pressure and tension axes from fault planes (Aki & Richards 1980). Angles are degrees."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np

from zonation.arrays import Floats, Texts


@dataclass(frozen=True)
class Lineations:
    """Lines without a sense: unit vectors north, east and down, 3 by n."""

    vectors: Floats

    @property
    def plunge(self) -> Floats:
        return np.asarray(np.degrees(np.arcsin(np.minimum(np.abs(self.vectors[2]), 1))).round(6))

    @property
    def trend(self) -> Floats:
        """The direction of the downward end, clockwise from north."""
        north, east, _ = self.vectors * np.where(self.vectors[2] < -1e-12, -1, 1)
        return np.asarray(np.degrees(np.arctan2(east, north)).round(6) % 360)

    def mean(self) -> "Lineations":
        """The line nearest to them all. Averaging trends would fail across north."""
        return Lineations(np.linalg.eigh(self.vectors @ self.vectors.T)[1][:, -1:])

    def angles_to(self, other: "Lineations") -> Floats:
        cosines = np.abs((self.vectors * other.vectors).sum(axis=0))
        return np.asarray(np.degrees(np.arccos(np.minimum(cosines, 1))))


@dataclass(frozen=True)
class Mechanisms:
    """A plane dips to the right of its strike. Either nodal plane gives the same axes."""

    names: Texts
    strike: Floats
    dip: Floats
    rake: Floats

    def axes(self) -> tuple[Lineations, Lineations, Lineations]:
        """P, T and the null axis."""
        strike, dip, rake = np.radians([self.strike, self.dip, self.rake])
        along = np.stack([np.cos(strike), np.sin(strike), np.zeros_like(strike)])
        right = np.stack([-np.sin(strike), np.cos(strike), np.zeros_like(strike)])
        down = np.array([[0.0], [0.0], [1.0]])
        normal = np.sin(dip) * right - np.cos(dip) * down
        slip = np.cos(rake) * along - np.sin(rake) * (np.cos(dip) * right + np.sin(dip) * down)
        pressure, tension = (normal - slip) / np.sqrt(2), (normal + slip) / np.sqrt(2)
        return Lineations(pressure), Lineations(tension), Lineations(np.cross(normal, slip, axis=0))

    def styles(self) -> list[str]:
        """Name each style of faulting, by which of the three axes is steepest."""
        steepest = np.argmax([each.plunge for each in self.axes()], axis=0)
        return [("normal", "reverse", "strike-slip")[at] for at in steepest]


@dataclass(frozen=True)
class AxisSet:
    """One kind of axis of every fault plane, and their mean."""

    trend: Floats
    plunge: Floats
    mean_trend: float
    mean_plunge: float
    median_scatter: float  # the angle from the mean

    @classmethod
    def of(cls, axes: Lineations) -> Self:
        mean = axes.mean()
        scatter = float(np.median(axes.angles_to(mean)))
        return cls(axes.trend, axes.plunge, mean.trend[0], mean.plunge[0], scatter)


@dataclass(frozen=True)
class PrincipalAxes:
    planes: Mechanisms
    styles: list[str]
    pressure: AxisSet
    tension: AxisSet
    null: AxisSet

    @property
    def style_counts(self) -> dict[str, int]:
        return dict(sorted(Counter(self.styles).items()))

    @classmethod
    def of(cls, planes: Mechanisms) -> Self:
        return cls(planes, planes.styles(), *map(AxisSet.of, planes.axes()))
