"""Priors, the PyMC model, sampling, diagnostics and comparison."""
