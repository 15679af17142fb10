"""Filters whose result at a pixel depends on a window around it."""
