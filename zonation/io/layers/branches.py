"""Names of `sources.py` that the study imports from here."""

from zonation.io.layers.sources import USUAL_B, constraints_of

__all__ = ["USUAL_B", "constraints_of"]
