"""Each scene sets the viewer up for one picture of the docs, and is named as that picture."""
