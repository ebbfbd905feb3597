"""Earthquake catalogues: preparing them, and estimating their statistics."""
