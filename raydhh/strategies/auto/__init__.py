"""The default strategy: its members, how they share the budget, and who survives."""
