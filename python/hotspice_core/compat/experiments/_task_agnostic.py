from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import experiments as ours
from ..._base import checks
from ..._base.checks import Floats
from ...experiments import _metrics
from .. import ASI, energies, io
from .._docs import like, of_experiments
from ._base import Experiment, SweepMetricPlotparams


def _training(test_fraction: float) -> float:
    if not 0 < checks.number("test_fraction", test_fraction) < 1:
        raise ValueError(f"test_fraction must lie between 0 and 1, got {test_fraction}")
    return 1 - test_fraction


@like(ours.TaskAgnosticExperiment)
class TaskAgnosticExperiment(ours.TaskAgnosticExperiment, Experiment):
    """Measures a reservoir's nonlinearity, memory capacity, parity capacity and stability.

    Unlike in `hotspice_core.experiments.TaskAgnosticExperiment`, every metric accepts the keywords
    `k`, `test_fraction` and `threshold_dist`, needed or not. Fits are always plain least squares,
    and warn if there are fewer than four training samples per independent node. `PC` and the
    neighbourhoods of the local metrics have Hotspice's definitions.
    """

    @classmethod
    def dummy(cls, mm: Any = None) -> TaskAgnosticExperiment:
        """Makes an experiment into which to load a saved record.

        Parameters
        ----------
        mm : Magnets, optional
            By default, a 10 × 10 `ASI.OOP_Square`.

        Returns
        -------
        TaskAgnosticExperiment
            With an `io.FieldInputter`, and a reader of 2 × 2 regions.
        """
        if mm is None:
            mm = ASI.OOP_Square(1, 10, energies=[energies.DipolarEnergy(), energies.ZeemanEnergy()])
        inputter = io.FieldInputter(io.RandomScalarDatastream(-1, 1))
        return cls(inputter, io.RegionalOutputReader(2, 2, mm), mm)

    @property
    def n_out(self) -> int:
        """The number of values in a readout. Read-only."""
        return self.outputreader.n

    @of_experiments
    def run(
        self,
        N: int = 1000,
        pattern: Any = None,
        verbose: bool = False,
        STOP_IF_MANY_SWITCHES: bool = True,
    ) -> None:
        """Records the inputs `u` and the readouts `y`. Call `calculate_all` to score them.

        Parameters
        ----------
        N : int, default 1000
            The number of inputs.
        STOP_IF_MANY_SWITCHES : bool, default True
            Has no effect: the run never ends early.
        """
        super().run(N, pattern, verbose)

    def _near(
        self, metric: Callable[..., float], k: int, test_fraction: float, radius: float | None
    ) -> Floats:
        """Per node, `metric` of the nodes strictly within `radius` [m].

        The default is twice the largest distance from a node to its nearest neighbour.
        """
        if radius is None:
            nodes = np.asarray(self.outputreader.node_coords)
            distances = np.linalg.norm(nodes[:, None] - nodes, axis=-1)
            radius = 2 * np.where(distances > 0, distances, np.inf).min(axis=1).max()
        share = _training(test_fraction)
        return self._local(
            lambda *record: metric(*record, share, ridge=False), k, radius * (1 - 2e-9)
        )

    @of_experiments
    def NL_local(
        self, k: int = 10, test_fraction: float = 0.25, verbose: bool = False, **ignored: Any
    ) -> Floats:
        """The nonlinearity of each node.

        Parameters
        ----------
        verbose : bool, default False
            Has no effect.

        Returns
        -------
        numpy.ndarray
            Per node, 1 - R² of predicting it from the last `k` inputs.
        """
        return _metrics.nonlinearity(*self._record(k, test_fraction), _training(test_fraction))

    @of_experiments
    def MC_local(
        self,
        k: int = 10,
        test_fraction: float = 0.25,
        threshold_dist: float | None = None,
        verbose: bool = False,
        **ignored: Any,
    ) -> Floats:
        """Maps where the memory is.

        Parameters
        ----------
        verbose : bool, default False
            Has no effect.

        Returns
        -------
        numpy.ndarray
            Per node, `MC` from the nodes in its neighbourhood alone.
        """
        return self._near(_metrics.memory_capacity, k, test_fraction, threshold_dist)

    @of_experiments
    def PC_local(
        self,
        k: int = 10,
        test_fraction: float = 0.25,
        threshold_dist: float | None = None,
        verbose: bool = False,
        **ignored: Any,
    ) -> Floats:
        """Maps where the parity capacity is.

        Parameters
        ----------
        verbose : bool, default False
            Has no effect.

        Returns
        -------
        numpy.ndarray
            Per node, `PC` from the nodes in its neighbourhood alone.
        """
        return self._near(_metrics.parity_of_sums, k, test_fraction, threshold_dist)

    @of_experiments
    def S_local(self, **ignored: Any) -> Floats:
        """The stability of each node.

        Returns
        -------
        numpy.ndarray
            1 where `initial_state` and `final_state` agree, and 0 elsewhere.
        """
        self._require_record(self.initial_state, self.final_state)
        states = np.array([self.initial_state, self.final_state])
        return np.asarray(np.ptp(states, axis=0) <= 1e-12 * np.abs(states).max(), float)

    def NL(self, use_stored: bool = False, **keywords: Any) -> float:
        """The nonlinearity of the reservoir.

        Parameters
        ----------
        use_stored : bool, default False
            Whether to take "NL_local" from `results`, if it is there.
        **keywords
            Those of `NL_local`.

        Returns
        -------
        float
            The mean of `NL_local`, from 0 to 1.
        """
        stored = self.results.get("NL_local") if use_stored else None
        return float(np.mean(self.NL_local(**keywords) if stored is None else stored))

    @of_experiments
    def MC(self, k: int = 10, test_fraction: float = 0.25, **ignored: Any) -> float:
        """The linear memory capacity.

        Returns
        -------
        float
            The sum of R² of recalling the input from 1 to `k` steps ago.
        """
        return _metrics.memory_capacity(
            *self._record(k, test_fraction), _training(test_fraction), ridge=False
        )

    @of_experiments
    def PC(self, k: int = 10, test_fraction: float = 0.25, **ignored: Any) -> float:
        """The parity capacity. Unlike in the main package, inputs are not made into bits first.

        Returns
        -------
        float
            The sum of R² of predicting the sum of the last 1 to `k` inputs, modulo 2.
        """
        return _metrics.parity_of_sums(
            *self._record(k, test_fraction), _training(test_fraction), ridge=False
        )

    @of_experiments
    def S(self, **ignored: Any) -> float:
        """The stability: how alike the relaxed states before and after the inputs are.

        Returns
        -------
        float
            (1 + cos θ)/2, for the angle θ between `initial_state` and `final_state`.
        """
        return super().S()

    def calculate_all(self, ignore_errors: bool = False, **keywords: Any) -> dict[str, Any]:
        """Computes every score of the record, and stores them in `results`.

        Parameters
        ----------
        ignore_errors : bool, default False
            Whether a score that raises a `ValueError` becomes None.
        **keywords
            `k`, `test_fraction` and `threshold_dist`, for the metrics.

        Returns
        -------
        dict
            "NL", "MC", "PC", "S", "NL_local" and "S_local"; and "MC_local" and "PC_local" if the
            reader has a position for each node.
        """
        names = ["NL_local", "NL", "MC", "PC", "S_local", "S"]
        if np.shape(self.y)[1:] == np.shape(getattr(self.outputreader, "node_coords", ()))[:1]:
            names += ["MC_local", "PC_local"]
        self.results = dict.fromkeys(names)
        for name in names:
            with contextlib.suppress(*[ValueError][:ignore_errors]):
                self.results[name] = getattr(self, name)(**keywords | {"use_stored": True})
        return self.results

    def to_dataframe(self, u: Any = None, y: Any = None) -> Any:
        """Gives the record as a table, which `utils.Data` can save.

        Parameters
        ----------
        u, y : array_like, optional
            Inputs and readouts to use in place of the recorded ones.

        Returns
        -------
        pandas.DataFrame
            The columns "u" and "y". An extra first and last row have NaN for "u", and hold
            `initial_state` and `final_state`.
        """
        other = copy.copy(self)
        other.u, other.y = (
            self.u if u is None else np.ravel(u),
            self.y if y is None else np.asarray(y),
        )
        if len(other.y) and np.shape(self.initial_state) != other.y.shape[1:]:
            other.initial_state, other.final_state = other.y[0], other.y[-1]
        return ours.TaskAgnosticExperiment.to_dataframe(other)

    def load_dataframe(self, df: Any, u: Any = None, y: Any = None) -> Any:
        """Takes a saved record in place of a run. Call `calculate_all` to score it.

        Parameters
        ----------
        df : pandas.DataFrame or None
            A record, as `to_dataframe` returns it. None keeps the present one.
        u, y : array_like, optional
            Inputs and readouts that replace those of the record.

        Returns
        -------
        u, y : numpy.ndarray
            The inputs and the readouts.
        """
        if df is not None:
            super().load_dataframe(df)
        self.u = self.u if u is None else checks.series("u", np.ravel(u))
        self.y = self.y if y is None else checks.numbers("y", y)
        return self.u, self.y

    @staticmethod
    def get_plot_metrics() -> dict[str, SweepMetricPlotparams]:
        """What `Sweep.plot` shows of this experiment.

        Returns
        -------
        dict of str to SweepMetricPlotparams
            "NL", "MC", "PC" and "S".
        """
        metric = SweepMetricPlotparams
        return {
            "NL": metric("Nonlinearity", lambda data: data["NL"], 0, 1),
            "MC": metric("Memory capacity", lambda data: data["MC"], 0),
            "PC": metric("Parity check", lambda data: data["PC"], 0),
            "S": metric("Stability", lambda data: data["S"], 0, 1),
        }
