"""Recorded steps: model, save, load, run and export."""
