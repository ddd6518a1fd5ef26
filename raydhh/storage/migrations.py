"""Bringing what an earlier format stored up to date. A folder itself changes only when it is resumed."""

from typing import Any

from raydhh.core.version import FORMAT_VERSION


def upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    if manifest["format_version"] == 1:
        _from_format_1(manifest)
    return manifest | {"format_version": FORMAT_VERSION}


def _from_format_1(manifest: dict[str, Any]) -> None:
    """Format 1 knew no models or local searches, and a batch was always a whole population.

    Studies and searches had fewer settings.
    """
    if manifest["kind"] == "sequence":
        manifest["settings"]["leaders"] = 0
    if manifest["kind"] == "study":
        manifest.update(ud_radius=0.01, rank_by="median")
        manifest["design"]["searches"] = {}
        for case in manifest["design"]["cases"]:
            case["preferences"] = None
    if manifest["kind"] == "run":
        manifest["batch"] = manifest["population"]
    for strategy in filter(
        None, [manifest.get("strategy"), *manifest.get("design", {}).get("strategies", {}).values()]
    ):
        if strategy["name"] == "auto":
            strategy.update(model=False, local_search=False)
