"""Mortality from mean width: the Beverton-Holt equilibrium, and change points."""
