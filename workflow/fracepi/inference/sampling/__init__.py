"""Hamiltonian Monte Carlo for any PyMC model, with a preconditioner and diagnostics. It knows no epidemiology."""
