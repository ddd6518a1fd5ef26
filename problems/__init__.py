"""Test suites, engineering problems, and adapters for problems that users bring."""
