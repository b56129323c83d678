"""The settings form, built from a model's schema."""
