"""Choosing the back end where the user left it open."""

import sys
from typing import Any

from raydhh.core.errors import InputError
from raydhh.core.options import ExecutionOptions


def choose_backend(options: ExecutionOptions, wants_ray: bool) -> str:
    if options.backend is None:
        ray: Any = sys.modules.get("ray")
        return "ray" if options.address or wants_ray or (ray and ray.is_initialized()) else "local"
    if options.backend == "local" and options.address:
        raise InputError("address names a Ray cluster, so it cannot go with backend 'local'")
    return options.backend
