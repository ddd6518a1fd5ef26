"""Measuring populations: fronts, hypervolume, quality indicators and rewards."""
