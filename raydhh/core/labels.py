"""The names that an answer carries. Tables are told by their attributes, so that none of their packages is imported."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from raydhh.core.answer_values import PLAIN

Labelled = list[tuple[str, Any]]
_UNLABELLED = PLAIN | {list, tuple, str, type(None)}


def labels_of(values: Any, is_known: Callable[[str], bool], names: list[str]) -> Labelled:
    """Each label with its value or column. `names` are also looked for among the attributes of an object."""
    if type(values) in _UNLABELLED:
        return []
    if isinstance(values, Mapping):
        return [(key if isinstance(key, str) else repr(key), value) for key, value in values.items()]
    if isinstance(values, tuple):
        return list(zip(getattr(values, "_fields", ()), values, strict=False))
    if isinstance(values, np.ndarray | np.generic):
        records: Any = np.asanyarray(values)
        return [(name, records[name]) for name in values.dtype.names or ()]
    if hasattr(values, "coords") and hasattr(values, "to_pandas"):  # xarray
        values = values.to_pandas()
    if hasattr(values, "iloc"):
        return _of_pandas(values, is_known)
    columns = getattr(values, "column_names", None) or getattr(values, "columns", None)  # Arrow, Polars
    if isinstance(columns, list) and hasattr(values, "__getitem__"):
        return [(name, values[name]) for name in columns]
    if hasattr(values, "__array__") or hasattr(values, "__float__") or isinstance(values, BaseException):
        return []
    own = getattr(values, "__dict__", ())
    if dataclasses.is_dataclass(values):
        own = [field.name for field in dataclasses.fields(values)]
    return [(name, getattr(values, name)) for name in dict.fromkeys([*own, *names]) if hasattr(values, name)]


def named_series(values: Any, is_known: Callable[[str], bool]) -> Labelled:
    """The columns of an answer that is a list or tuple of Series, if it is read by their names."""
    items = values if type(values) in (list, tuple) else ()
    labels = [(item.name, item.to_numpy()) for item in items if hasattr(item, "iloc") and item.ndim == 1]
    labels = [(name, column) for name, column in labels if isinstance(name, str)]
    return labels if any(is_known(name) for name, _ in labels) else []


def _of_pandas(values: Any, is_known: Callable[[str], bool]) -> Labelled:
    """The names may run along either axis, and a lone column has one of its own."""
    if values.ndim == 2:
        across = [(label, values.iloc[:, place]) for place, label in _texts(values.columns, is_known)]
    else:
        across = [(values.name, values.to_numpy())] if isinstance(values.name, str) and is_known(values.name) else []
    down = _texts(values.index, is_known)
    if any(is_known(label) for _, label in down) or (values.ndim == 1 and not across):
        rows = values.to_numpy()
        return [(label, rows[place]) for place, label in down]
    return [(label, column if values.ndim == 1 else column.to_numpy()) for label, column in across]


def _texts(axis: Iterable[Any], is_known: Callable[[str], bool]) -> list[tuple[int, str]]:
    """The labels that are text, by place. Of a label with several levels, the level that is known counts."""
    found = []
    for place, label in enumerate(axis):
        levels = [level for level in (label if isinstance(label, tuple) else [label]) if isinstance(level, str)]
        if levels:
            found.append((place, next(filter(is_known, levels), levels[0])))
    return found
