"""Plots and pages described as data, so that the screen and an export draw the same thing."""
