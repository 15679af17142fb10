"""One magicgui control for each kind of parameter."""
