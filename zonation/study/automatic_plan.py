"""Decides whether a study wants the automatic model, and turns its sections into a request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from zonation.errors import ZonationError
from zonation.fitting.automatic.recipe import MARGINS_KM, USUAL_B, USUAL_B_SIGMA
from zonation.fitting.automatic.request import AutomaticRequest
from zonation.fitting.settings import DAMAGING_DEPTH_KM, Target
from zonation.geo.grid import Grid
from zonation.log import Log
from zonation.sources.model import Zone
from zonation.study.fit_plan import (
    catalogue_settings,
    magnitude_settings,
    recurrence_settings,
    smooths_by_default,
    with_estimates,
)
from zonation.study.fitting import AutomaticSection, MagnitudesSection, RecurrenceSection
from zonation.study.inputs import Inputs
from zonation.study.schema import HazardSection, Study

if TYPE_CHECKING:
    from zonation.fitting.automatic.model import AutomaticFit

# Each holds wherever its scale is used. Local scales differ by network, and have no such rule.
_RELATIONS = ["AMEC2011MN", "Johnston1996", "Scordilis2006"]


@dataclass(frozen=True)
class AutomaticPlan:
    magnitudes: MagnitudesSection
    recurrence: RecurrenceSection
    automatic: AutomaticSection

    def request(
        self, hazard: HazardSection, targets: Sequence[Target], grid: Grid
    ) -> AutomaticRequest:
        zones = [each for each in targets if isinstance(each.source, Zone)]
        return AutomaticRequest(
            grid=grid,
            magnitudes=magnitude_settings(self.magnitudes),
            catalogue=catalogue_settings(self.recurrence, zones),
            recurrence=recurrence_settings(self.recurrence, "active", hazard.bin_width),
            recipe=self.automatic.recipe(),
            finite=hazard.ruptures == "finite",
            may_be_declustered="decluster" not in self.recurrence.model_fields_set,
        )

    def sections_after(self, fit: AutomaticFit) -> dict[str, Any]:
        return {
            "magnitudes": self.magnitudes,
            "recurrence": with_estimates(self.recurrence, fit.catalogue.settings),
            "automatic": self.automatic.with_choices(fit.recipe),
        }


def plan_automatic(
    study: Study, inputs: Inputs, targets: Sequence[Target], hazard: HazardSection, log: Log
) -> AutomaticPlan | None:
    """Plan the automatic model.

    Return None if the study has sources of its own, or asks for one fit to all its earthquakes.
    """
    recurrence = study.recurrence or RecurrenceSection()
    one_fit = {
        "[smoothing]": study.smoothing,
        "[recurrence] mmax_method": recurrence.mmax_method,
        f'[recurrence] method = "{recurrence.method}"': recurrence.method != "weichert",
        "zones or faults without rates": any(each.constraints for each in targets),
    }
    reason = next((name for name, given in one_fit.items() if given), None)
    if study.automatic and reason:
        raise ZonationError(
            f"[automatic] cannot be used together with {reason}. Remove one of them"
        )
    if not (study.automatic or smooths_by_default(study, inputs)):
        return None
    if reason:
        if not (study.smoothing and study.smoothing.method == "none"):
            log.note(
                "The earthquakes are not sorted by tectonic regime, because the study has "
                f"{reason}."
            )
        return None
    if inputs.shapes:
        log.note(
            "The automatic model is added to the study's own sources, so large earthquakes may "
            "count twice. Lower max_mag under [automatic]. To leave the catalogue out, write "
            '[smoothing] method = "none" in place of [automatic].'
        )
    automatic = study.automatic or AutomaticSection()
    margin_km = MARGINS_KM[0] if automatic.margin is None else automatic.margin
    if hazard.greatest_distance > margin_km:
        log.warn(
            f"[hazard] counts earthquakes up to {hazard.greatest_distance:g} km away, but the "
            f"automatic model may have sources only to {margin_km:g} km beyond the map. Raise "
            "[automatic] margin to match."
        )
    magnitudes = study.magnitudes or MagnitudesSection()
    if magnitudes.relations is None:
        magnitudes = magnitudes.model_copy(update={"relations": _RELATIONS})
    usual = {"max_depth": DAMAGING_DEPTH_KM, "b": USUAL_B, "b_sigma": USUAL_B_SIGMA}
    unset = {key: each for key, each in usual.items() if key not in recurrence.model_fields_set}
    return AutomaticPlan(magnitudes, recurrence.model_copy(update=unset), automatic)
