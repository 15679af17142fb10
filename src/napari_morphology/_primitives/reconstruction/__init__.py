"""Geodesic reconstruction, and the extrema and holes that it finds."""
