"""A catch history, from records and from rules that fill the rest."""
