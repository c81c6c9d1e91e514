"""One implicit solver, and its discrete adjoint, for every operator and model."""
