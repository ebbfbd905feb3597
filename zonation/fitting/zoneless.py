"""a and b in every cell, by penalised likelihood (AMEC Geomatrix 2011, section 3.2.3).

Counts are Poisson, by cell and magnitude bin. From their log-likelihood is taken, for each pair of
neighbouring cells, (difference / sigma)² / 2: of the log rate per km², and of b. That draws each
cell towards the mean of its neighbours, the harder the fewer events it has. The report gives no
penalty weights: the defaults are ours.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from zonation.arrays import Floats, Ints
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.events import Catalogue
from zonation.catalogue.recurrence import LN10, BPrior, count_events, fit_weichert, rate_between
from zonation.errors import ZonationError
from zonation.fitting.catalogue import region_at
from zonation.fitting.recurrence import SourceFit
from zonation.fitting.smoothing import gridded
from zonation.geo.grid import Grid
from zonation.geo.sphere import longitude_span
from zonation.limits import MAX_ZONELESS_CELLS
from zonation.sources.mfd import exponential, share_between_b_values
from zonation.sources.model import Branch, Gridded, Node
from zonation.sources.seismogenic import with_activity

_MOST_STEPS = 100
_B_SIGMA = 0.05


@dataclass(frozen=True)
class ZonelessRates:
    """The a and b of each cell, in the grid's shape.

    A cell without a completeness region has NaN.
    """

    a: Floats  # of the whole cell
    b: Floats


def zoneless_sources(whole: SourceFit, spacing: float) -> list[Gridded]:
    """Fit each cell of the rectangle that holds the earthquakes. A source has one b-value."""
    catalogue, known, prior = whole.catalogue, whole.constraints, whole.estimator.prior
    if known.distribution != "exponential":
        raise ZonationError("the zoneless method takes only the exponential distribution")
    events, settings = catalogue.events.usable(), catalogue.settings
    west, east = longitude_span(events.longitude)
    extent = west, events.latitude.min() - 1e-6, east + 1e-6, events.latitude.max()
    grid, least, top = Grid.around(extent, spacing), known.min_mag, whole.counts.max_mag
    fit = fit_zoneless(
        grid,
        events,
        catalogue.completeness,
        top,
        cell_region=region_at(settings.regions, *grid.centres()),
        prior=prior,
        b_sigma=prior.sigma if prior and known.b else _B_SIGMA,
    )
    rate = rate_between(fit.a, fit.b, least, top).ravel()
    b_values, shares = share_between_b_values(fit.b.ravel())
    sources: list[Gridded] = []
    for b in np.unique(b_values[shares > 0]).tolist():
        a = -math.log10(rate_between(0, b, least, top))
        active = tuple(
            Branch(w, exponential(a, b, least, m, settings.bin_width), {"max_mag": j})
            for j, (m, w) in enumerate(whole.max_magnitudes)
        )
        branches = with_activity(active, known.p_active)
        nodes = sources[0].nodes if sources else (Node.among(branches, whole.name),)
        zone = replace(whole.catchment.source, branches=branches, shared_nodes=nodes)
        sources.append(gridded(zone, grid, rate * (shares * (b_values == b)).sum(axis=0)))
    return sources


def fit_zoneless(
    grid: Grid,
    catalogue: Catalogue,
    completeness: Completeness | Sequence[Completeness],
    max_mag: float,
    *,
    cell_region: Ints | None = None,
    prior: BPrior | None = None,
    a_sigma: float = 0.5,
    b_sigma: float = _B_SIGMA,
) -> ZonelessRates:
    """Fit the complete events that lie on the grid. The expected count equals the observed one.

    `cell_region` gives each cell's completeness region, or -1. `prior` bears on the mean of b. The
    sigmas are the differences expected between neighbours: smaller is smoother.
    """
    if grid.size > MAX_ZONELESS_CELLS:
        raise ZonationError(
            f"the zoneless model takes up to {MAX_ZONELESS_CELLS:,} cells, not {grid.size:,}."
            " Use a wider spacing."
        )
    regions = np.zeros(grid.size, dtype=np.int64) if cell_region is None else cell_region.ravel()
    row, column, inside = grid.locate(catalogue.longitude, catalogue.latitude)
    cell = row * grid.columns + column
    region = np.where(inside, regions[cell], -1)
    counts = count_events(catalogue, completeness, max_mag, region=region)
    regional_b = fit_weichert(counts, prior).b

    # About the mean magnitude, the rate and b hardly depend on each other.
    centres, widths = (counts.lower + counts.upper) / 2, counts.upper - counts.lower
    excess = centres - np.average(centres, weights=counts.counts)
    area = np.repeat(np.cos(np.radians(grid.latitudes)), grid.columns)
    members = {each: counts.region == each for each in np.unique(counts.region)}
    roughness = _roughness(grid)
    problem = _Problem(
        events=np.bincount(cell, counts.weight, grid.size).astype(float),
        excess=np.bincount(cell, counts.weight * excess[counts.event_bin], grid.size).astype(float),
        area=area,
        regions=[
            (np.flatnonzero(regions == each), excess[bins], (widths * counts.years)[bins])
            for each, bins in members.items()
        ],
        penalty=sparse.block_diag(
            [
                roughness / (LN10 * a_sigma) ** 2,
                roughness / (LN10 * b_sigma) ** 2
                + sparse.identity(grid.size)
                * ((LN10 * prior.sigma) ** -2 if prior else 0)
                / grid.size,
            ],
            format="csr",
        ),
        beta=LN10 * (prior.b if prior else regional_b),
    )
    log_rate, beta = problem.solve()
    b = np.where(np.isin(regions, list(members)), beta / LN10, np.nan)
    if np.nanmin(b) <= 0:
        raise ZonationError(
            "the zoneless model gives some cells a b-value of 0 or less. Use another <smoothing> "
            "method"
        )
    # The cell's rate in the first bin fixes a.
    first_bin = area * widths[0] * np.exp(log_rate - beta * excess[0])
    a = np.log10(first_bin / rate_between(0, b, counts.lower[0], counts.upper[0]))
    return ZonelessRates(a.reshape(grid.shape), b.reshape(grid.shape))


def _roughness(grid: Grid) -> sparse.csr_array:
    """R, such that x'Rx sums the squared differences of neighbours, weighted for their shape."""
    number = np.arange(grid.size).reshape(grid.shape)
    shrink = np.repeat(np.cos(np.radians(grid.latitudes)), grid.columns)
    west = number if np.isclose(grid.columns * grid.spacing, 360) else number[:, :-1]
    east = np.roll(number, -1, axis=1)[:, : west.shape[1]]
    north, south = number[:-1].ravel(), number[1:].ravel()
    ends = np.concatenate([west.ravel(), north]), np.concatenate([east.ravel(), south])
    weights = np.concatenate([1 / shrink[west.ravel()], (shrink[north] + shrink[south]) / 2])
    links = sparse.csr_array((weights, ends), shape=(grid.size, grid.size))
    links = links + links.T
    return sparse.diags_array(links.sum(axis=1)) - links


@dataclass(frozen=True)
class _Problem:
    """The unknowns: each cell's log rate density at the mean magnitude, then its beta - `beta`."""

    events: Floats  # in each cell
    excess: Floats  # the sum of their magnitudes less the mean
    area: Floats  # relative
    regions: list[tuple[Ints, Floats, Floats]]  # cells; their bins' excess, and width times years
    penalty: sparse.csr_array
    beta: float

    def solve(self) -> tuple[Floats, Floats]:
        """Log rate and beta, by Newton's method. The cost is convex, so there is one minimum."""
        size = self.events.size
        unknowns = np.zeros(2 * size)
        unknowns[:size] = np.log(self.events.sum() / self._moments(unknowns)[0].sum())
        for _ in range(_MOST_STEPS):
            count, first, second = self._moments(unknowns)
            gradient = np.concatenate([count - self.events, self.excess - first])
            gradient += self.penalty @ unknowns
            curvature = sparse.diags_array(
                [-first, np.concatenate([count, second]), -first], offsets=[-size, 0, size]
            )
            step = _solve_blocks((self.penalty + curvature).tocsr(), -gradient)
            if np.abs(step).max() < 1e-3:
                unknowns += step
                return unknowns[:size], self.beta + unknowns[size:]
            # A rate that must rise a long way is overshot, the exponential being so steep.
            damped = step.copy()
            damped[:size] = np.where(step[:size] > 0, np.log1p(np.abs(step[:size])), step[:size])
            cost = self._cost(unknowns)
            if not self._cost(unknowns + damped) < cost:
                damped = step
                while not self._cost(unknowns + damped) <= cost:
                    damped = damped / 2
            unknowns += damped
        raise ZonationError("the zoneless model did not converge. Use a wider spacing")

    def _moments(self, unknowns: Floats) -> Floats:
        """Each cell's expected count, and its expected sums of excess and of excess squared."""
        log_rate, change = unknowns.reshape(2, -1)
        moments = np.zeros((3, log_rate.size))
        with np.errstate(over="ignore", invalid="ignore"):
            for cells, excess, exposure in self.regions:
                density = np.exp(
                    log_rate[cells, None] - np.outer(self.beta + change[cells], excess)
                )
                moments[:, cells] = (exposure * excess ** np.arange(3)[:, None]) @ density.T
        return moments * self.area

    def _cost(self, unknowns: Floats) -> float:
        log_rate, change = unknowns.reshape(2, -1)
        misfit = self._moments(unknowns)[0].sum() - self.events @ log_rate + self.excess @ change
        return float(misfit + unknowns @ (self.penalty @ unknowns) / 2)


def _solve_blocks(matrix: sparse.csr_array, right: Floats) -> Floats:
    """Conjugate gradients, helped by exact solutions for the rates alone and the b-values alone."""
    halves = slice(None, right.size // 2), slice(right.size // 2, None)
    factors = [
        splu(matrix[half, half].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        for half in halves
    ]

    def by_halves(vector: Floats) -> Floats:
        return np.concatenate([f.solve(vector[h]) for f, h in zip(factors, halves, strict=True)])

    helper = LinearOperator(matrix.shape, by_halves, dtype=float)
    return np.asarray(cg(matrix, right, rtol=1e-3, M=helper)[0])
