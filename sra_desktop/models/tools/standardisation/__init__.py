"""An index of abundance from logbook records, by a log-link GLM."""
