"""What every part shares: problems, populations, random streams, parameters and errors."""
