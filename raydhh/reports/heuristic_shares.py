"""Each heuristic's share of the evaluations, over the course of a run."""

from typing import Any

import numpy as np
import pyarrow as pa

from raydhh.storage.traces import INITIAL, RANDOM

_MOST_STINTS = 60
_MOST_STRETCHES = 30
_DECISIONS_OF_A_STRETCH, _EVALUATIONS_OF_A_STRETCH = 3, 10  # at least; with fewer, a share is mostly chance


def shares_over_time(trace: pa.Table) -> dict[str, Any]:
    """`edges` cut the run into stretches. Each heuristic has its evaluations in each, `accepted` and `rejected`.

    Where heuristics share each generation, a move is not accepted or rejected as a whole, and all count as accepted.
    """
    encoded = trace["heuristic"].combine_chunks().dictionary_encode()
    names, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    cost, decisions, accepted = (trace[name].to_numpy() for name in ("cost", "decision", "accepted"))
    spent = cost.cumsum()
    closing = np.flatnonzero(np.append(decisions[1:] != decisions[:-1], True))
    unguided = np.isin(codes, [code for code, name in enumerate(names) if name in (INITIAL, RANDOM)])
    is_shared = RANDOM in names or len(trace) > 2 * len(closing)
    if not is_shared and len(trace) <= _MOST_STINTS:
        closing, edges = np.arange(len(trace)), np.unique([0, *spent])
    else:
        opening = 0 if unguided.all() else int(np.append(0, spent)[unguided.argmin()])
        counts = [
            (~unguided[closing]).sum() // _DECISIONS_OF_A_STRETCH,
            (spent[-1] - opening) // _EVALUATIONS_OF_A_STRETCH,
        ]
        wanted = np.linspace(opening, spent[-1], np.clip(min(counts), 1, _MOST_STRETCHES) + 1)
        edges = np.unique([0, *wanted.round()])

    def within(rows: Any) -> list[float]:
        """A decision's evaluations are spread evenly over it."""
        so_far = np.interp(edges, np.append(0, spent[closing]), np.append(0, (cost * rows).cumsum()[closing]))
        return np.diff(so_far).round(2).tolist()

    kept = accepted | is_shared
    heuristics = [
        {
            "name": name,
            "unguided": name in (INITIAL, RANDOM),
            "share": float(cost[codes == code].sum() / spent[-1]),
            "accepted": within((codes == code) & kept),
            "rejected": within((codes == code) & ~kept),
        }
        for code, name in enumerate(names)
    ]
    return {"edges": edges.tolist(), "heuristics": heuristics}
