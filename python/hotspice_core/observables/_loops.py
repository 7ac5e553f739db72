"""What a hysteresis loop says."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks


def coercive_field(B: Any, m: Any = None) -> float:
    """The mean |B| [T] at which the magnetisation `m` along the field changes sign.

    A Dataset from a field protocol may stand for both arguments.
    """
    if m is None:
        if "m_parallel" not in getattr(B, "data_vars", ()):
            raise TypeError("give fields and magnetisations, or a Dataset from a field protocol")
        B, m = B["B"], B["m_parallel"]
    if np.shape(B) == np.shape(m) and np.ndim(B) == 1:
        kept = ~(np.ma.getmaskarray(B) | np.ma.getmaskarray(m))
        B, m = np.asarray(B)[kept], np.asarray(m)[kept]
    fields, values = checks.series("B", B), checks.series("m", m)
    if fields.shape != values.shape:
        raise ValueError(f"B has {len(fields)} points and m has {len(values)}")
    fields, values = fields[values != 0], values[values != 0]
    before = np.flatnonzero(values[:-1] * values[1:] < 0)
    if not before.size:
        raise ValueError("the magnetisation never changes sign; sweep to a stronger field")
    share = values[before] / (values[before] - values[before + 1])
    return float(np.abs(fields[before] + share * (fields[before + 1] - fields[before])).mean())
