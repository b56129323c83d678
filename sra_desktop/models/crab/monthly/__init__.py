"""The monthly sex-age synthesis."""
