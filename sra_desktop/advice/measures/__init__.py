"""Bag limits, sizes and closures, tested on a fitted stock."""
