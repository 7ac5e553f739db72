"""Joins results of uneven size into one array."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def stack_padded(name: str, values: Sequence[Any]) -> Any:
    """Stacks arrays. What is short, or None, is filled up with NaN or ""."""
    present = [value for value in values if value is not None]
    if len({value.ndim for value in present}) > 1:
        raise ValueError(
            f"the result {name} has a different number of dimensions at different points"
        )
    shapes = {value.shape for value in present}
    if len(present) == len(values) and len(shapes) <= 1:
        return np.array(present)
    dtype = np.result_type(*{value.dtype for value in present})
    blank = (
        np.array("", dtype) if dtype.kind == "U" else np.array(np.nan, np.result_type(dtype, float))
    )
    stacked = np.full((len(values), *map(max, zip(*shapes, strict=True))), blank)
    for index, value in enumerate(values):
        if value is not None:
            stacked[index, ...][tuple(slice(size) for size in value.shape)] = value
    return stacked
