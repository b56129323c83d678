"""Growth, weight, maturity and mortality, from a table of sampled fish."""
