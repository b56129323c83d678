"""Numbers only: arrays in, arrays out. No Qt, no tables, no printing."""
