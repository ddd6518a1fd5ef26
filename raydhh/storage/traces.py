"""Reading a trace. The upload process uses this, so it avoids numba."""

from collections import Counter

import pyarrow as pa

# What a trace calls the evaluations that no heuristic chose. In a `SearchState` they have the indices -3 to -1.
REPEAT, RANDOM, INITIAL = "repeat", "random", "initial"


def use_of(trace: pa.Table) -> Counter[str]:
    """The evaluations that each heuristic of a trace was given."""
    use: Counter[str] = Counter()
    for heuristic, cost in zip(trace["heuristic"].to_pylist(), trace["cost"].to_pylist(), strict=True):
        use[heuristic] += cost
    return use
