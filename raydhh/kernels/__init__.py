"""Compiled inner loops. Each takes and returns plain arrays and leaves its inputs unchanged, unless it says so."""
