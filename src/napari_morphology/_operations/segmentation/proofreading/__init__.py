"""Finding the errors of a segmentation, and the objects that it has missed."""
