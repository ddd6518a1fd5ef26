"""From a request to a finished folder: checking, the driver, resuming, and independent jobs."""
