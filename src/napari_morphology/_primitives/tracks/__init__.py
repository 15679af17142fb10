"""Following objects through time."""
