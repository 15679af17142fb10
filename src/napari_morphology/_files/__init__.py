"""Images and tables on disk, with their calibration."""
