"""This package has one magicgui control for each kind of parameter."""
