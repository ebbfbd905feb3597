"""The section of a building code: its values by class, and its spectrum over the hazard's."""

from collections.abc import Iterator

import numpy as np

from zonation.errors import joined
from zonation.publish.report.page import (
    SERIES,
    Caution,
    Column,
    Plot,
    ReportBlock,
    ReportTable,
    Worded,
    new_plot,
)
from zonation.publish.report.site_hazard import SA, years_label
from zonation.site.results import CodeValues
from zonation.zoning.codes import BuildingCode, Quantity

_SITE_STUDY = Worded("", "site study")


def _column(name: str, quantity: Quantity) -> Column:
    if not quantity.units:
        is_letter = any(map(str.isalpha, quantity.categories))
        return Column(name, quantity.symbol, "" if is_letter else ".3g")
    label, style = f"{quantity.symbol}, {quantity.units}", ".3f" if quantity.units == "g" else "g"
    return Column(f"{name}_{quantity.units}", label, style)


def code_blocks(code: BuildingCode, found: CodeValues) -> Iterator[ReportBlock]:
    yield Caution(found.caveat)
    caveat = Column("caveat", "")
    yield ReportTable(
        "code_reference",
        f"The values on the code's reference ground, which has a Vs30 of {code.vs30:g} m/s.",
        [*(_column(*each) for each in code.mapped.items()), caveat],
        [[*found.reference.values(), found.caveat]],
    )
    quantities = {**code.tabulated, **code.by_class}
    rows = [
        [name, *(own[x] if own[x] == own[x] else _SITE_STUDY for x in quantities), found.caveat]
        for name, own in found.by_class.items()
    ]
    first = Column(code.class_word.replace(" ", "_"), code.class_word.capitalize())
    caption = (
        f"The values by {code.class_word}. {found.choices} Where the code asks for a site study, "
        "there is no value."
    )
    columns = [first, *(_column(*each) for each in quantities.items()), caveat]
    yield ReportTable("code_values", caption, columns, rows)
    figure, axes = new_plot(3.8)
    drawn = {name: each for name, each in found.spectra_g.items() if np.isfinite(each).any()}
    for name, sa_g in drawn.items():
        axes.plot(found.period_s, sa_g, label=f"{first.label} {name}")
    uniform, years = found.uniform, years_label(found.uniform.return_period)
    label = f"Uniform hazard, {years}"
    axes.plot(uniform.period_s, uniform.sa_g, ".--", color=SERIES[6], lw=1, ms=4, label=label)
    axes.set(xlim=(0, found.period_s[-1]), ylim=(0, None), xlabel="Period, s", ylabel=SA.label)
    axes.legend(loc="upper right")
    caption = (
        f"The {code.spectrum_title} spectrum of {code.title}, over the uniform hazard spectrum. "
        f"That is on the reference ground, so compare it with {code.class_word} "
        f"{code.reference_class}. {code.spectrum_note}"
    )
    if lacking := [name for name in found.spectra_g if name not in drawn]:
        caption += f" The code gives none for {code.class_word} {joined(lacking, 'or')} here."
    yield Plot.of(figure, caption.strip())
    names = [f"sa_g_{name.lower().replace('-', '_')}" for name in found.spectra_g]
    points = zip(found.period_s, *found.spectra_g.values(), strict=True)
    yield ReportTable.linked("code_spectra", "The code's spectra.", ["period_s", *names], points)
