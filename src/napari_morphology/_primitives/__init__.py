"""Algorithms on one frame, which add the rules for NaN, labels and borders to the kernels."""
