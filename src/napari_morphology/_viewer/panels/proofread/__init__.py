"""This package is the Proofread panel. `commands.py` says how to add to it."""
