"""Projections of a result under catches and harvest rules, and their decision table."""
