"""The sums behind the tables of objects, the same for a whole frame and for its blocks."""
