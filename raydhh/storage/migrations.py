"""Bringing what an earlier format stored up to date. A folder itself changes only when it is resumed.

The checkpoint has a file of its own, `checkpoint_migration.py`.
"""

from typing import Any

from raydhh.core.version import FORMAT_VERSION

_MUTATION = {"mutation_rate": None, "mutation_eta": 20.0}
_SBX = {**_MUTATION, "crossover_rate": 1.0, "crossover_eta": 20.0}
_POOL_OF_AUTO = [  # as formats 1 and 2 spelt out the default
    {"name": "sbx", **_SBX, "neighbours": 0},
    {"name": "sbx-local", **_SBX, "neighbours": 10},
    {"name": "de-sparse", **_MUTATION, "neighbours": 0, "step": 0.5, "crossover_rate": 0.1},
    {"name": "stride", "neighbours": 10, "step": 0.5, "length": 3.0, "inertia": 0.7},
    {"name": "blend", "neighbours": 8, "mates": 5, "spread": 1.0},
    {"name": "redraw"},
    {"name": "gde3", "step": 0.5, "crossover_rate": 0.5},
]


def upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    if manifest["format_version"] == 1:
        _from_format_1(manifest)
    if manifest["format_version"] <= 2:
        _from_format_2(manifest)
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
    for strategy in _autos_in(manifest):
        strategy.update(model=False, local_search=False)


def _from_format_2(manifest: dict[str, Any]) -> None:
    """Format 2 did not tell whether the pool of `auto` and its `local_search` were chosen or left open."""
    for strategy in _autos_in(manifest):
        strategy["local_search"] = strategy["local_search"] and None
        if strategy["heuristics"] == _POOL_OF_AUTO:
            strategy["heuristics"] = None
    for holder in [manifest, *manifest.get("design", {}).get("cases", [])]:
        source = holder.get("problem", {}).get("source", {})
        if "screens" in source:
            source.update(checks=source.pop("screens"), checks_many=source.pop("screens_many"))


def _autos_in(manifest: dict[str, Any]) -> list[dict[str, Any]]:
    strategies = [manifest.get("strategy"), *manifest.get("design", {}).get("strategies", {}).values()]
    return [strategy for strategy in strategies if strategy and strategy["name"] == "auto"]
