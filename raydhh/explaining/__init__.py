"""What the evaluations of a run say about its problem."""
