"""Where seeds come from when none is given."""

from __future__ import annotations

import os
from contextvars import ContextVar
from typing import Any

import numpy as np

from . import checks

_SEED_RANGE = 2**63 - 1
_global: Any = np.random  # Its stubs lack the functions for its bit generator.


class SweepPoint:
    """The sources of seeds within a point of a sweep. NumPy's global one is shared by threads."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.generator = np.random.default_rng(seed)
        self._external = np.random.default_rng([seed, 1])

    def external_seed(self) -> int:
        """A seed for a simulation made outside this point. It leaves `generator` untouched."""
        return int(self._external.integers(_SEED_RANGE))

    def after(self, earlier: int | None) -> int:
        """This point's seed. It warns if a simulation last ran in another point, `earlier`."""
        if earlier not in (None, self.seed):
            checks.warn(
                "this simulation goes on from where another point of a sweep left it, so the "
                "results depend on the order and the workers; copy it within the job, or pass it "
                "as a parameter of the sweep"
            )
        return self.seed


sweep_point: ContextVar[SweepPoint | None] = ContextVar("sweep_point", default=None)


class _Forks:
    """Forked processes inherit one state of NumPy's generator, and would all draw one seed.

    So each gets a source of its own, from that state and its place among its siblings. It lasts
    until the process calls `np.random.seed` itself.
    """

    def __init__(self) -> None:
        self._lineage: list[int] = []
        self._children = 0
        self._inherited: Any = None
        self._marked: Any = None
        self._source: np.random.Generator | None = None

    def before(self) -> None:
        self._children += 1
        self._inherited = np.random.get_state(legacy=False)

    def in_child(self) -> None:
        self._lineage, self._children = [*self._lineage, self._children], 0
        kind = type(_global.get_bit_generator())
        self._marked, scratch = kind(0), kind(0)
        _global.set_bit_generator(self._marked)
        np.random.set_state(self._inherited)
        scratch.state = self._marked.state
        entropy = np.random.SeedSequence(scratch.random_raw(4).tolist(), spawn_key=self._lineage)
        self._source = np.random.default_rng(entropy)

    def source(self) -> np.random.Generator | None:
        # Seeding replaces the bit generator, or clears its record of the seed that made it.
        if self._source is not None and (
            self._marked._seed_seq is None or _global.get_bit_generator() is not self._marked
        ):
            self._source = None
        return self._source


_forks = _Forks()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_forks.before, after_in_child=_forks.in_child)


def _source() -> np.random.Generator | None:
    """The generator of seeds in this sweep point or forked process; None for NumPy's global one."""
    point = sweep_point.get()
    return _forks.source() if point is None else point.generator


def present_point() -> int | None:
    """The seed of the sweep point that is running, if any."""
    point = sweep_point.get()
    return None if point is None else point.seed


def checked_seed(seed: int | None) -> int:
    if seed is None:
        source = _source()
        draw = np.random.randint if source is None else source.integers
        return int(draw(_SEED_RANGE, dtype=np.int64))
    seed = checks.count("seed", seed, least=0)
    if seed >= 2**64:
        raise ValueError(f"seed must be below 2**64, got {seed}")
    return seed


def disorder_factors(spread: float, shape: tuple[int, int], seed: int | None) -> checks.Floats:
    """Gaussian factors around 1, cut off at 0.

    Without a seed they are the next draws of NumPy's global generator. A script that picked its
    sample with `np.random.seed` then gets the same sample as it did from Hotspice.
    """
    source = _source() if seed is None else np.random.default_rng([checked_seed(seed), 0, 1])
    return np.maximum((source or np.random).normal(1, spread, shape), 0)
