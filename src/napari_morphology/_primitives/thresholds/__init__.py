"""Histograms, and the levels that separate objects from their background."""
