"""Axes, pixel grids, physical lengths and boxes."""
