"""This package has the base of all panels, and the docks that show tables and plots."""
