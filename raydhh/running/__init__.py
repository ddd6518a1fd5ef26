"""From the arguments to a finished folder: checking, the driver, resuming, and independent jobs."""
