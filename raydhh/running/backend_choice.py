"""Choosing the back end, in view of the Ray that the user may have started."""

import sys
from typing import Any

from raydhh.core.errors import InputError, warn
from raydhh.core.options import ExecutionOptions


def choose_backend(options: ExecutionOptions, wants_ray: bool) -> str:
    if options.backend == "local":
        if options.address:
            raise InputError("address names a Ray cluster, so it cannot go with backend 'local'")
        return "local"
    wants_ray = bool(wants_ray or options.backend or options.address)
    ray: Any = sys.modules.get("ray")
    if not (ray and ray.is_initialized()):
        return "ray" if wants_ray else "local"
    from raydhh.actors.joining_cluster import check_same_cluster  # only now is Ray known to be imported
    from raydhh.actors.ray_internals import is_client_connection

    if is_client_connection():
        return _beside_a_client(options, wants_ray)
    if options.address:
        check_same_cluster(options.address)
    return "ray"


def _beside_a_client(options: ExecutionOptions, wants_ray: bool) -> str:
    """Ray Client cannot stream a controller's events, and while it is connected no other Ray can be used."""
    obstacle = "this process is connected to Ray through a ray:// address, which raydhh cannot use"
    advice = "call ray.shutdown(), and give the head's HOST:PORT as address"
    for name in ("address", "cpus", "gpus"):
        if getattr(options, name):
            raise InputError(f"{name} needs Ray, but {obstacle}; {advice}")
    if wants_ray:
        warn(f"{obstacle}, so the work is done on this machine. To use the cluster, {advice}")
    return "local"
