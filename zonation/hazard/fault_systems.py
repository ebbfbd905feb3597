"""A fault system whose ruptures are measured from their nearest sections, as in nshmp-haz.

It may have hundreds of thousands of ruptures, and two things make them quick. Each rupture begins
with sections of the one before it, so only the others are looked at. And those that a site sees
alike are listed as one: they have one magnitude and mechanism, and nearly one distance.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.hazard.faults.geometry import lesser
from zonation.hazard.rupture_sets import ListGeometry, section_distances
from zonation.hazard.ruptures import MOST_ENTRIES, Ruptures
from zonation.hazard.tables import Tables, position

# What is averaged over the ruptures that are listed as one. Their summed share comes before these.
_MEANS = ("dip", "top_km", "width_km", "rrup_km", "rjb_km", "rx_km")
_SUPPORTED = frozenset({*_MEANS, "rake", "depth_km", "section"})
# Sections count as one if they are on the same side, and their distances are within this share.
_GROWTH = 0.1
# But a section stands alone if the site is on its hanging wall, and within this Rjb.
_WALL_KM = 30.0
_FAR = np.float32(1e9)

# A section of a rupture, and its place in that rupture's list, from 1. If the rupture ends there,
# the step has its kind, and its share times each of 1, its dip, its top and its width.
_STEP = np.dtype(
    [
        *((name, np.uint32) for name in ("section", "place", "kind")),
        *((name, np.float32) for name in ("share", "dip", "top_km", "width_km")),
    ]
)


class _Walk(NamedTuple):
    steps: NDArray[Any]
    # By kind of rupture.
    row: Ints
    rake: Floats32
    limit_km: Floats32


class SystemGeometry(ListGeometry):
    def ruptures(
        self, tables: Tables, vectors: Floats, names: set[str], which: Ints | None = None
    ) -> Iterator[Ruptures]:
        """The column `section` has the nearest section. With it, no two sections count as one."""
        if not names <= _SUPPORTED or (which is not None and which.size < self._row.size):
            yield from super().ruptures(tables, vectors, names, which)
            return
        near, walk, done = np.flatnonzero(self._is_near(vectors)), self._walk, 0
        km = section_distances(self._sections(True), near, vectors)
        growth = 0.0 if "section" in names else _GROWTH / tables.settings.refinement
        while near.size and done < len(km):
            (site, kind, section), means, done = _merged(
                walk, self._radii_km.size, near, km, growth, done, MOST_ENTRIES
            )
            columns: dict[str, NDArray[Any]] = dict(zip(_MEANS, means[1:], strict=True))
            columns |= {"rake": walk.rake[kind], "section": section}
            down_km = columns["width_km"] * np.sin(np.radians(columns["dip"]))
            columns["depth_km"] = columns["top_km"] + down_km / 2
            if site.size:
                yield Ruptures(site, walk.row[kind], means[0], columns)

    def _mean(self, name: str) -> Floats32:
        assert self._list.planes is not None
        return self._list.planes[:, _MEANS.index(name)] if name in _MEANS else super()._mean(name)

    @cached_property
    def _walk(self) -> _Walk:
        listed, (rakes, mechanism) = self._list, np.unique(self._rake, return_inverse=True)
        code = self._row * rakes.size + mechanism
        _, first, kind = np.unique(code, return_index=True, return_inverse=True)
        counts = np.diff(listed.starts)
        new = counts - _shared(listed.starts, listed.sections)
        steps, last = np.zeros(new.sum(), _STEP), new.cumsum() - 1
        # How many steps it is to the end of the rupture.
        before = np.repeat(last, new) - np.arange(steps.size)
        steps["section"] = listed.sections[np.repeat(listed.starts[1:] - 1, new) - before]
        steps["place"] = np.repeat(counts, new) - before
        steps["kind"], steps["share"][last] = np.repeat(kind, new), self._share
        for name in _MEANS[:3]:
            steps[name][last] = self._share * self._mean(name)
        limit_km = self._limits_km[first].astype(np.float32)
        return _Walk(steps, self._row[first], self._rake[first], limit_km)


@kernel
def _shared(starts: Ints, sections: Ints) -> Ints:
    """How many of each rupture's first sections are those of the one before. Never all of them."""
    counts = np.zeros(starts.size - 1, np.int64)
    for i in range(1, counts.size):
        most = min(starts[i] - starts[i - 1], starts[i + 1] - starts[i] - 1)
        while counts[i] < most and (
            sections[starts[i] + counts[i]] == sections[starts[i - 1] + counts[i]]
        ):
            counts[i] += 1
    return counts


@kernel
def _merged(
    walk: _Walk, sections: int, near: Ints, km: Floats32, growth: float, first: int, most: int
) -> tuple[Ints, Floats32, int]:
    """List the ruptures of the sites from `first` on, until there are about `most` entries.

    `km` is as `section_distances` gives it for the `near` sections. Returns the rows site, kind and
    section; the share and the `_MEANS`; and the next site.
    """
    steps, kinds, limit_km = walk.steps, walk.row.size, walk.limit_km.max()
    # Sections that count as one share a slot. A slot's sums are by kind of rupture.
    sums, owner = np.zeros((near.size, kinds, 8), np.float32), np.empty(near.size, np.int64)
    slot_at = np.empty(2 * int(position(limit_km, growth) if growth else 0) + 4, np.int64)
    seen, slot = np.full((sections, 4), _FAR, np.float32), np.zeros(sections, np.uint32)
    # By place in a rupture's list: the least Rrup so far, its section, and the least Rjb.
    least, flat = np.full(sections + 1, _FAR), np.full(sections + 1, _FAR)
    nearest = np.zeros(sections + 1, np.uint32)
    room, count, site = most + near.size * kinds, 0, first
    index, means = np.empty((3, room), np.int64), np.empty((7, room), np.float32)
    while site < len(km) and count < most:
        slots, slot_at[:] = 0, -1
        for k, section in enumerate(near):
            rrup_km, rjb_km, rx_km = km[site, k, 0], km[site, k, 1], km[site, k, 2]
            seen[section, 0], seen[section, 1], seen[section, 2] = rrup_km, rjb_km, rx_km
            if rrup_km > limit_km:
                continue
            if growth and (rx_km < 0 or rjb_km > _WALL_KM):
                at = 2 * int(position(rrup_km, growth)) + (rx_km < 0)
                if slot_at[at] >= 0:
                    slot[section] = slot_at[at]
                    continue
                slot_at[at] = slots
            slot[section], owner[slots], slots = slots, section, slots + 1
        for i in range(steps.size if slots else 0):
            step = steps[i]
            own, place, before = step.section, step.place, np.uint32(step.place - 1)
            best = own if seen[own, 0] < least[before] else nearest[before]
            rrup_km = lesser(seen[own, 0], least[before])
            rjb_km = lesser(seen[own, 1], flat[before])
            nearest[place], least[place], flat[place] = best, rrup_km, rjb_km
            if step.share and rrup_km <= limit_km:
                into, kind, share = slot[best], step.kind, step.share
                sums[into, kind, 0] += share
                sums[into, kind, 1] += step.dip
                sums[into, kind, 2] += step.top_km
                sums[into, kind, 3] += step.width_km
                sums[into, kind, 4] += share * rrup_km
                sums[into, kind, 5] += share * rjb_km
                sums[into, kind, 6] += share * seen[best, 2]
        for j in range(slots):
            for k in range(kinds):
                if sums[j, k, 0]:
                    index[0, count], index[1, count], index[2, count] = site, k, owner[j]
                    for row in range(1, 7):
                        means[row, count], sums[j, k, row] = sums[j, k, row] / sums[j, k, 0], 0
                    means[0, count], sums[j, k, 0] = sums[j, k, 0], 0
                    count += means[4, count] <= walk.limit_km[k]
        site += 1
    return index[:, :count], means[:, :count], site
