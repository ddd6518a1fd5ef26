"""Paying for points: in this process, in a sandbox, or among workers; and never twice."""
