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
from ._base import Experiment, SweepMetricPlotparams


def _training(test_fraction: float) -> float:
    if not 0 < checks.number("test_fraction", test_fraction) < 1:
        raise ValueError(f"test_fraction must lie between 0 and 1, got {test_fraction}")
    return 1 - test_fraction


class TaskAgnosticExperiment(ours.TaskAgnosticExperiment, Experiment):
    """Every metric takes `k`, `test_fraction` and `threshold_dist`, needed or not."""

    @classmethod
    def dummy(cls, mm: Any = None) -> TaskAgnosticExperiment:
        """An experiment into which to load saved data."""
        if mm is None:
            mm = ASI.OOP_Square(1, 10, energies=[energies.DipolarEnergy(), energies.ZeemanEnergy()])
        inputter = io.FieldInputter(io.RandomScalarDatastream(-1, 1))
        return cls(inputter, io.RegionalOutputReader(2, 2, mm), mm)

    @property
    def n_out(self) -> int:
        return self.outputreader.n

    def run(
        self,
        N: int = 1000,
        pattern: Any = None,
        verbose: bool = False,
        STOP_IF_MANY_SWITCHES: bool = True,
    ) -> None:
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

    def NL_local(
        self, k: int = 10, test_fraction: float = 0.25, verbose: bool = False, **ignored: Any
    ) -> Floats:
        return _metrics.nonlinearity(*self._record(k, test_fraction), _training(test_fraction))

    def MC_local(
        self,
        k: int = 10,
        test_fraction: float = 0.25,
        threshold_dist: float | None = None,
        verbose: bool = False,
        **ignored: Any,
    ) -> Floats:
        return self._near(_metrics.memory_capacity, k, test_fraction, threshold_dist)

    def PC_local(
        self,
        k: int = 10,
        test_fraction: float = 0.25,
        threshold_dist: float | None = None,
        verbose: bool = False,
        **ignored: Any,
    ) -> Floats:
        return self._near(_metrics.parity_of_sums, k, test_fraction, threshold_dist)

    def S_local(self, **ignored: Any) -> Floats:
        self._require_record(self.initial_state, self.final_state)
        states = np.array([self.initial_state, self.final_state])
        return np.asarray(np.ptp(states, axis=0) <= 1e-12 * np.abs(states).max(), float)

    def NL(self, use_stored: bool = False, **keywords: Any) -> float:
        stored = self.results.get("NL_local") if use_stored else None
        return float(np.mean(self.NL_local(**keywords) if stored is None else stored))

    def MC(self, k: int = 10, test_fraction: float = 0.25, **ignored: Any) -> float:
        return _metrics.memory_capacity(
            *self._record(k, test_fraction), _training(test_fraction), ridge=False
        )

    def PC(self, k: int = 10, test_fraction: float = 0.25, **ignored: Any) -> float:
        """The target is the sum of the raw inputs, modulo 2."""
        return _metrics.parity_of_sums(
            *self._record(k, test_fraction), _training(test_fraction), ridge=False
        )

    def S(self, **ignored: Any) -> float:
        return super().S()

    def calculate_all(self, ignore_errors: bool = False, **keywords: Any) -> dict[str, Any]:
        names = ["NL_local", "NL", "MC", "PC", "S_local", "S"]
        if np.shape(self.y)[1:] == np.shape(getattr(self.outputreader, "node_coords", ()))[:1]:
            names += ["MC_local", "PC_local"]
        self.results = dict.fromkeys(names)
        for name in names:
            with contextlib.suppress(*[ValueError][:ignore_errors]):
                self.results[name] = getattr(self, name)(**keywords | {"use_stored": True})
        return self.results

    def to_dataframe(self, u: Any = None, y: Any = None) -> Any:
        """A dataframe of the record, or of the inputs and readouts given."""
        other = copy.copy(self)
        other.u, other.y = (
            self.u if u is None else np.ravel(u),
            self.y if y is None else np.asarray(y),
        )
        if len(other.y) and np.shape(self.initial_state) != other.y.shape[1:]:
            other.initial_state, other.final_state = other.y[0], other.y[-1]
        return ours.TaskAgnosticExperiment.to_dataframe(other)

    def load_dataframe(self, df: Any, u: Any = None, y: Any = None) -> Any:
        """Returns the inputs and the readouts, which `u` and `y` replace if given."""
        if df is not None:
            super().load_dataframe(df)
        self.u = self.u if u is None else checks.series("u", np.ravel(u))
        self.y = self.y if y is None else checks.numbers("y", y)
        return self.u, self.y

    @staticmethod
    def get_plot_metrics() -> dict[str, SweepMetricPlotparams]:
        metric = SweepMetricPlotparams
        return {
            "NL": metric("Nonlinearity", lambda data: data["NL"], 0, 1),
            "MC": metric("Memory capacity", lambda data: data["MC"], 0),
            "PC": metric("Parity check", lambda data: data["PC"], 0),
            "S": metric("Stability", lambda data: data["S"], 0, 1),
        }
