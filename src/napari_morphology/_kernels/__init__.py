"""Numba loops and their drivers, one algorithm a file. They check nothing."""
