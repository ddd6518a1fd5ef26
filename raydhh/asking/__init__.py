"""Searches whose loop is the user's: ask and tell, sheets and Optuna."""
