"""The integrated age-structured model."""
