"""The one loop that runs every strategy on every back end."""
