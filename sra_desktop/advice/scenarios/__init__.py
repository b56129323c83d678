"""Scenarios: a parfile run again with other settings, and the runs compared."""
