"""What the sections of a site report share. Their fields are the keys of `zonation site --json`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from zonation.arrays import Floats
from zonation.geo.sphere import wrap_longitude
from zonation.notes import Note
from zonation.site.curves import UniformSpectrum
from zonation.sources.model import Gridded, Source


class LeftOutError(Exception):
    """The study does not support a section. The message says why, and what would."""


@dataclass(frozen=True)
class Noted:
    notes: Sequence[Note] = field(default=(), kw_only=True, repr=False)


@dataclass(frozen=True)
class CodeValues:
    """A value that the code does not give, because it asks for a site study, is NaN."""

    code: str
    caveat: str
    choices: str
    reference: Mapping[str, float | str]  # on the code's reference ground
    by_class: Mapping[str, Mapping[str, float | str]]
    period_s: Floats
    spectra_g: Mapping[str, Floats]  # by class; that of the reference ground is first
    uniform: UniformSpectrum  # on the reference ground, at the code's return period


# Names that tell the sources of a site report apart.


def with_distinct_names(sources: Sequence[Source]) -> tuple[Source, ...]:
    """Add its place to the name of each zone or fault that has a namesake somewhere else.

    A report adds up the sources of one name. That is right for the parts of one grid, and for the
    versions of one source in several source models, so those keep their name.
    """
    places: dict[tuple[str, str], set[str]] = defaultdict(set)
    for source in sources:
        places[source.name, source.source_model].add(_place(source))
    return tuple(
        replace(source, name=source.name + _place(source))
        if len(places[source.name, source.source_model]) > 1
        else source
        for source in sources
    )


def _place(source: Source) -> str:
    if isinstance(source, Gridded):
        return ""
    middle = source.drawn.centroid
    return f" (near {wrap_longitude(middle.x):.2f}, {middle.y:.2f})"
