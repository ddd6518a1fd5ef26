"""Measurements behind the figures in the manual: `python -m raydhh.experiments.benchmarks --help`."""
