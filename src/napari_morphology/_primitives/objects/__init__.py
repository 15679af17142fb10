"""Finding, choosing, splitting and blending whole objects."""
