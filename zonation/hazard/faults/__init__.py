"""Faults: ruptures that lie on a known surface."""
