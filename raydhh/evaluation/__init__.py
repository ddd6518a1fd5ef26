"""Calling the user's function: in this process, in a sandbox, or among workers; and never twice for one point."""
