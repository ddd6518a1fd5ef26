"""Measuring populations while a search runs: fronts, hypervolume, moves and rewards."""
