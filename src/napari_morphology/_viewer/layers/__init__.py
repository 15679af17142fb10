"""This package reads a napari layer's axes, units, position and pixels."""
