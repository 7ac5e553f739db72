"""Where seeds come from when none is given."""

from __future__ import annotations

from contextvars import ContextVar

import numpy as np

from . import _checks

sweep_point: ContextVar[np.random.Generator | None] = ContextVar("sweep_point", default=None)
"""The source of seeds within a point of a sweep. NumPy's global one is shared between threads."""


def checked_seed(seed: int | None) -> int:
    if seed is None:
        point = sweep_point.get()
        draw = np.random.randint if point is None else point.integers
        return int(draw(2**63 - 1, dtype=np.int64))
    seed = _checks.count("seed", seed, least=0)
    if seed >= 2**64:
        raise ValueError(f"seed must be below 2**64, got {seed}")
    return seed


def disorder_factors(spread: float, shape: tuple[int, int], seed: int | None) -> _checks.Floats:
    """Gaussian factors around 1, cut off at 0.

    Without a seed they are the next draws of NumPy's global generator. A script that picked its
    sample with `np.random.seed` then gets the same sample as it did from Hotspice.
    """
    source = (
        sweep_point.get() if seed is None else np.random.default_rng([checked_seed(seed), 0, 1])
    )
    return np.maximum((source or np.random).normal(1, spread, shape), 0)
