"""Thinning by patterns, centre lines, and skeletons as graphs."""
