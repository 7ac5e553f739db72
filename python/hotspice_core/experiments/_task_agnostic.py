"""The experiment behind nonlinearity, memory, parity and stability."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._base.progress import progress_bar
from .._model.switching import StonerWohlfarth
from ..io._inputter import run_from_stream
from ..io._readers import readout_of
from . import _metrics
from ._base import Experiment, column, dataframe

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE = 0.25  # inputs' worth of memory


class TaskAgnosticExperiment(Experiment):
    """Drives the reservoir with its datastream, and records the inputs `u` and the readouts `y`."""

    u: Floats = np.empty(0)
    y: Floats = np.empty((0, 0))
    initial_state: Floats = np.empty(0)
    final_state: Floats = np.empty(0)

    def run(self, N: int = 1000, pattern: Any = None, verbose: bool = True) -> None:
        """Relaxes, applies `N` inputs, removes the field and relaxes again.

        After Ctrl-C, `u` and `y` hold what was recorded. `verbose=False` hides the progress bar.
        """
        N = checks.count("N", N)
        core.require_memory(N * (200.0 + 16.0 * self.outputreader.n), f"a record of {N} inputs")
        self._initialize(pattern)
        self.inputter.remove_stimulus(self.mm)
        self._relax()
        self.initial_state = self._read()
        inputs: list[Any] = []
        readouts: list[Floats] = []
        try:
            with progress_bar(N, "input", verbose) as bar:
                if (readout := readout_of(self.outputreader, self.mm)) is not None:
                    run_from_stream(
                        self.inputter, self.mm, N, readout, inputs, readouts, bar.update
                    )
                for _ in range(N - len(readouts)):
                    inputs.append(self.inputter.input(self.mm)[-1])
                    readouts.append(self._read())
                    bar.update()
        finally:
            self.u, self.y = np.array(inputs[: len(readouts)], dtype=float), np.array(readouts)
        self.inputter.remove_stimulus(self.mm)
        self._relax()
        self.final_state = self._read()

    def _relax(self) -> None:
        """Relaxes the simulation, under the inputter's switching rule if it has one."""
        rule = getattr(self.inputter, "rule", None)
        self.mm.relax(**({"rule": rule} if isinstance(rule, StonerWohlfarth) else {}))  # type: ignore[arg-type]

    def _record(self, k: int, test_fraction: float = 0.25) -> tuple[Floats, Floats, int]:
        self._require_record(self.u, self.y)
        u, y, k = checks.series("u", self.u), checks.numbers("y", self.y), checks.count("k", k)
        if len(y) != len(u):
            raise ValueError(f"u has {len(u)} samples and y has {len(y)}")
        if len(u) < _metrics.fewest_samples(k):
            raise ValueError(
                f"k={k} needs at least {_metrics.fewest_samples(k)} samples, got "
                f"{len(u)}; lower k or run longer"
            )
        if (chance := _metrics.chance_capacity(len(u), k, 1 - test_fraction)) > _NOTICEABLE:
            checks.warn(
                f"{len(u)} samples are too few to test on: pure noise would score an MC of "
                f"{chance:.2f}; run longer"
            )
        return u, y.reshape(len(u), -1), k

    def _local(
        self, metric: Callable[[Floats, Floats, int], float], k: int, threshold_dist: float | None
    ) -> Floats:
        u, y, k = self._record(k)
        nodes = np.asarray(self.outputreader.node_coords)
        if len(nodes) != y.shape[1]:
            raise ValueError(f"y has {y.shape[1]} nodes and the reader has {len(nodes)}")
        core.require_memory(48.0 * len(nodes) ** 2, f"a local metric of {len(nodes)} nodes")
        distances = np.linalg.norm(nodes[:, None] - nodes, axis=-1)
        if threshold_dist is None:
            threshold_dist = 2 * np.min(distances[distances > 0], initial=distances.max())
        radius = checks.number("threshold_dist", threshold_dist, "non-negative", infinite=True)
        groups, which = np.unique(distances <= radius * (1 + 1e-9), axis=0, return_inverse=True)
        return np.array([metric(u, y[:, group], k) for group in groups])[which.ravel()]

    def NL_local(self, k: int = 10) -> Floats:
        """Per node, 1 - R² of predicting it from the last `k` inputs."""
        return _metrics.nonlinearity(*self._record(k))

    def NL(self, k: int = 10) -> float:
        return float(self.NL_local(k).mean())

    def MC(self, k: int = 10) -> float:
        """The sum of R² of recalling the input from 1 to `k` steps ago."""
        return _metrics.memory_capacity(*self._record(k))

    def PC(self, k: int = 10) -> float:
        """The sum of R² of the parity of the last 1 to `k` inputs."""
        return _metrics.parity_capacity(*self._record(k))

    def MC_local(self, k: int = 10, threshold_dist: float | None = None) -> Floats:
        """Per node, MC of the nodes within `threshold_dist` [m], by default two node spacings."""
        return self._local(_metrics.memory_capacity, k, threshold_dist)

    def PC_local(self, k: int = 10, threshold_dist: float | None = None) -> Floats:
        return self._local(_metrics.parity_capacity, k, threshold_dist)

    def S(self) -> float:
        """How alike the relaxed states before and after are, from 0 to 1."""
        self._require_record(self.initial_state, self.final_state)
        return _metrics.stability(np.asarray(self.initial_state), np.asarray(self.final_state))

    def calculate_all(self, k: int = 10, threshold_dist: float | None = None) -> dict[str, Any]:
        local = self.NL_local(k)
        self.results = {
            "NL": float(local.mean()),
            "MC": self.MC(k),
            "PC": self.PC(k),
            "S": self.S(),
            "NL_local": local,
        }
        if len(getattr(self.outputreader, "node_coords", ())) == len(local):
            self.results["MC_local"] = self.MC_local(k, threshold_dist)
            self.results["PC_local"] = self.PC_local(k, threshold_dist)
        return self.results

    def to_dataframe(self) -> pd.DataFrame:
        """Columns u and y. The first and last rows have no u, and hold the relaxed states."""
        self._require_record(self.u, self.initial_state, self.final_state)
        return dataframe(
            u=[np.nan, *self.u, np.nan], y=[self.initial_state, *self.y, self.final_state]
        )

    def load_dataframe(self, df: pd.DataFrame) -> None:
        u, y = column(df, "u").astype(float), column(df, "y").astype(float)
        self._require_record(u)
        driven = ~np.isnan(u)
        self.u, self.y, self.initial_state, self.final_state = u[driven], y[driven], y[0], y[-1]
