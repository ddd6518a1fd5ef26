"""The only code that imports Ray."""

import os

# Under `uv run`, Ray would upload the current folder and start its workers through uv. It reads this on import.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
