"""The global operations, worked out block by block."""
