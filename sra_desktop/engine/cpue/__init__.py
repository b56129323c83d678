"""Indices of abundance from logbook records: a log-link GLM, and averaging over grids."""
