"""Objects in the formats of other programs: outlines, SWC and meshes."""
