"""The hazard models of the USGS, in the XML of its program nshmp-haz."""
