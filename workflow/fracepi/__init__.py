"""Bayesian calibration of fractional-order epidemic models."""
