"""Telling whether a problem has changed."""
