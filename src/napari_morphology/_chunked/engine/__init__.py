"""Cutting arrays into blocks, running work on them, and storing what lies between."""
