"""Settings files: reading, checking and saving."""
