"""Footprints, input checks, axes, progress and the catalog."""
