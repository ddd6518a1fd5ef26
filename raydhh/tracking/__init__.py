"""Mirroring a folder in MLflow."""
