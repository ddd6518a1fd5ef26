"""The only code that imports Ray."""

import os

REAL_HOME = "RAYDHH_REAL_HOME"

# Under `uv run`, Ray would upload the current folder and start its workers through uv. It reads this on import.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
# A worker of our own Ray starts with a scratch home. It imports this before anything that looks for a cache there.
if REAL_HOME in os.environ and "RAY_RAYLET_PID" in os.environ:
    os.environ["HOME"] = os.environ[REAL_HOME]
