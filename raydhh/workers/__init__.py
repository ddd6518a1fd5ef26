"""Processes that evaluate: sandboxes, dispatch, and shipping code to them."""
