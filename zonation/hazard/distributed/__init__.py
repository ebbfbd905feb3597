"""Zones and grids: earthquakes that are placed by their epicentres."""
