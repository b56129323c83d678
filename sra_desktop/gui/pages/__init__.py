"""The pages of a model's tab."""
