"""Widgets that show drawings."""
