"""Finding fibres in a gray image, and their centre lines."""
