"""A decision maker's preferences, and the designs that suit them."""
