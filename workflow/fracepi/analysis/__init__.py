"""Analyses that take any model or series."""
