"""What makes a heuristic, a rule or a strategy named, checked and saved, and what it is given to work on."""
