"""The plain data that every other folder uses: problems, variables, populations, options, random streams, errors."""
