"""This package keeps results up to date with the brush, the settings and the view."""
