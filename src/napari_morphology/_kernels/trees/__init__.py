"""The component tree of a gray image, and the attributes of its nodes."""
