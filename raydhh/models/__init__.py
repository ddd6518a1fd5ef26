"""Surrogate models: what the evaluations so far say of points that have not been evaluated."""
