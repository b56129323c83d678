"""Tools that prepare data for an assessment."""
