"""Reading a trace. The upload process uses this, so it avoids numba."""

from collections import Counter
from typing import Any

import pyarrow as pa

# What a trace calls the evaluations that no heuristic chose. In a `SearchState` they have the indices -3 to -1.
REPEAT, RANDOM, INITIAL = "repeat", "random", "initial"


def use_of(trace: pa.Table) -> Counter[str]:
    """The evaluations that each heuristic of a trace was given."""
    use: Counter[str] = Counter()
    for heuristic, cost in zip(trace["heuristic"].to_pylist(), trace["cost"].to_pylist(), strict=True):
        use[heuristic] += cost
    return use


def with_random_opening(trace: pa.Table, manifest: dict[str, Any]) -> pa.Table:
    """A portfolio's first generation is random, but a stored trace may credit it to the first heuristic of the pool."""
    is_portfolio = manifest.get("strategy", {}).get("name") in ("auto", "amalgam")
    if not is_portfolio or manifest.get("starting_points", 0) >= manifest["population"]:
        return trace
    names = trace["heuristic"].to_pylist()
    opening = [row for row, decision in enumerate(trace["decision"][:3].to_pylist()) if decision == 1]
    first = (manifest["strategy"]["heuristics"] or [{"name": "sbx"}])[0]["name"]
    if RANDOM in names or len(opening) != 1 or names[opening[0]] != first:
        return trace
    names[opening[0]] = RANDOM
    return trace.set_column(trace.column_names.index("heuristic"), "heuristic", pa.array(names))
