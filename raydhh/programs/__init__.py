"""External solvers."""
