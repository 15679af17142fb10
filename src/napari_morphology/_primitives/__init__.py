"""The kernels under the rules for NaN, labels and borders, on one clean frame."""
