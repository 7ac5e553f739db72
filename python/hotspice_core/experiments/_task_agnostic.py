"""The experiment behind nonlinearity, memory, parity and stability."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Floats
from .._base.progress import progress_bar
from .._model.switching import StonerWohlfarth
from ..io._inputter import run_from_stream
from ..io._readers import readout_of
from . import _metrics
from ._base import Experiment, column, dataframe
from ._docs import shared

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE = 0.25  # inputs' worth of memory


@shared
class TaskAgnosticExperiment(Experiment):
    """Measures a reservoir's nonlinearity, memory capacity, parity capacity and stability.

    `run` drives the reservoir with its datastream, and reads it after each input. `calculate_all`
    then gives every score. The record `u` and `y` also serves the benchmark tasks.

    Attributes
    ----------
    {parts}
    u : numpy.ndarray
        The inputs, as (N,).
    y : numpy.ndarray
        The readout after each input, as (N, nodes).
    initial_state, final_state : numpy.ndarray
        The readouts of the relaxed states before and after the inputs.

    See Also
    --------
    score_delayed_xor, score_narma10 : Benchmark tasks on `u` and `y`.

    Notes
    -----
    `NL`, `MC` and `PC` fit least squares with a constant on the first three quarters of the
    samples, and score the squared correlation R² on the rest. Nodes are standardised, so their unit
    does not matter. A constant node counts as linear and without memory.

    With fewer than four training samples per independent node, `MC` and `PC` use ridge regression,
    with the penalty from generalised cross-validation. A run so short that noise would score an
    `MC` of 0.25 gives a warning.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(300e-9, 21, moment=2.7e-16, seed=1)
    >>> rule = hotspice.StonerWohlfarth(0.2, b=0.38, c=1, beta=1.3, gamma=3.6, B_k_std=0.1)
    >>> bits = hotspice.io.RandomBinaryDatastream(seed=1)
    >>> clock = hotspice.io.PinwheelClockingInputter(bits, 0.078, spread=np.radians(12), rule=rule)
    >>> reader = hotspice.io.RegionalOutputReader(3, 3)
    >>> experiment = hotspice.experiments.TaskAgnosticExperiment(clock, reader, mm)
    >>> experiment.run(N=400, verbose=False)
    >>> experiment.y.shape
    (400, 18)
    >>> list(experiment.calculate_all())
    ['NL', 'MC', 'PC', 'S', 'NL_local', 'MC_local', 'PC_local']
    """

    u: NDArray[np.float64] = np.empty(0)
    y: NDArray[np.float64] = np.empty((0, 0))
    initial_state: NDArray[np.float64] = np.empty(0)
    final_state: NDArray[np.float64] = np.empty(0)

    @shared
    def run(
        self, N: int = 1000, pattern: str | ArrayLike | None = None, verbose: bool = True
    ) -> None:
        """Records `u` and `y` for a run of inputs. Call `calculate_all` to score them.

        Before and after the inputs, the field is removed and the simulation relaxes, under the
        inputter's `rule` if it has one. After Ctrl-C, `u` and `y` hold what was recorded.

        Parameters
        ----------
        N : int, default 1000
            The number of inputs.
        verbose : bool, default True
            Whether a long run shows a progress bar.

        Notes
        -----
        Built-in streams, inputters and readers run in the core as one schedule. A subclass, a
        replaced method or a user-defined energy is called from Python for every input, with the
        same results.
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

    @shared
    def NL_local(self, k: int = 10) -> NDArray[np.float64]:
        """The nonlinearity of each node: the part that a linear filter of the inputs misses.

        Returns
        -------
        numpy.ndarray
            Per node, 1 - R² of predicting it from the last `k` inputs, the present one included.
        """
        return _metrics.nonlinearity(*self._record(k))

    @shared
    def NL(self, k: int = 10) -> float:
        """The nonlinearity of the reservoir: the mean of `NL_local`.

        Returns
        -------
        float
            From 0, for a linear filter of the last `k` inputs, to 1.
        """
        return float(self.NL_local(k).mean())

    @shared
    def MC(self, k: int = 10) -> float:
        """The linear memory capacity: how many past inputs the readout can recall.

        Returns
        -------
        float
            The sum of R² of recalling the input from 1 to `k` steps ago, so from 0 to `k`.
        """
        return _metrics.memory_capacity(*self._record(k))

    @shared
    def PC(self, k: int = 10) -> float:
        """The parity capacity, which needs both memory and nonlinearity.

        Inputs that are not bits count as 1 above the middle of their range, and otherwise as 0.

        Returns
        -------
        float
            The sum of R² of predicting the parity of the last 1 to `k` inputs, the present one
            included, so from 0 to `k`.
        """
        return _metrics.parity_capacity(*self._record(k))

    @shared
    def MC_local(self, k: int = 10, threshold_dist: float | None = None) -> NDArray[np.float64]:
        """Maps where the memory is. It needs a reader with `node_coords`.

        Returns
        -------
        numpy.ndarray
            Per node, `MC` from the nodes in its neighbourhood alone.
        """
        return self._local(_metrics.memory_capacity, k, threshold_dist)

    @shared
    def PC_local(self, k: int = 10, threshold_dist: float | None = None) -> NDArray[np.float64]:
        """Maps where the parity capacity is. It needs a reader with `node_coords`.

        Returns
        -------
        numpy.ndarray
            Per node, `PC` from the nodes in its neighbourhood alone.
        """
        return self._local(_metrics.parity_capacity, k, threshold_dist)

    def S(self) -> float:
        """The stability: how alike the relaxed states before and after the inputs are.

        Returns
        -------
        float
            (1 + cos θ)/2, for the angle θ between `initial_state` and `final_state`: 1 if they are
            parallel, and 0 if they are opposite.
        """
        self._require_record(self.initial_state, self.final_state)
        return _metrics.stability(np.asarray(self.initial_state), np.asarray(self.final_state))

    @shared
    def calculate_all(self, k: int = 10, threshold_dist: float | None = None) -> dict[str, Any]:
        """Computes every score of the record, and stores them in `results`.

        Returns
        -------
        dict
            The numbers "NL", "MC", "PC" and "S", and the arrays "NL_local", "MC_local" and
            "PC_local", each as from the method of that name. The last two are left out for a reader
            without `node_coords`.
        """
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
        """Gives the record as a table, which `utils.Data` can save.

        Returns
        -------
        pandas.DataFrame
            A row per input, with the columns "u" and "y". An extra first and last row have NaN for
            "u", and hold `initial_state` and `final_state`.
        """
        self._require_record(self.u, self.initial_state, self.final_state)
        return dataframe(
            u=[np.nan, *self.u, np.nan], y=[self.initial_state, *self.y, self.final_state]
        )

    @shared
    def load_dataframe(self, df: pd.DataFrame) -> None:
        """Takes a saved record in place of a run. Call `calculate_all` to score it."""
        u, y = column(df, "u").astype(float), column(df, "y").astype(float)
        self._require_record(u)
        driven = ~np.isnan(u)
        self.u, self.y, self.initial_state, self.final_state = u[driven], y[driven], y[0], y[-1]
