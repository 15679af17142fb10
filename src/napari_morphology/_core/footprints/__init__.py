"""Footprints, the named shapes, and hit-or-miss patterns."""
