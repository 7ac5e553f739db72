from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import experiments as ours
from ... import io
from ..._base import checks
from ..._base.checks import Floats
from ..._base.progress import progress_bar
from ...experiments._base import column, dataframe
from .._docs import like, of_experiments
from ._base import Experiment, SweepMetricPlotparams


def _as_bits(stream: Any, values: Any) -> Any:
    if isinstance(stream, io.IntegerDatastream):
        return np.ravel([stream.as_bits(value) for value in values])
    return np.ravel(values)


@like(ours.KernelQualityExperiment)
class KernelQualityExperiment(Experiment):
    """Measures the kernel rank K and the generalisation rank G of a reservoir.

    Unlike in `hotspice_core.experiments.KernelQualityExperiment`, K and G can be run apart, and the
    pattern is set anew for each sequence, so "random" gives each another start.

    Attributes
    ----------
    results : dict
        "K", "G", "k" and "g", each None until it is measured.
    n_out : int
        The number of nodes, and of sequences for each rank.
    all_inputs_K, all_inputs_G : list of str
        The sequences, as text.
    all_states_K, all_states_G : numpy.ndarray or None
        The readout after each sequence, as (n_out, n_out).
    """

    all_states_K: Any = None
    all_states_G: Any = None

    def __init__(self, inputter: Any, outputreader: Any, mm: Any) -> None:
        super().__init__(inputter, outputreader, mm)
        self.n_out, self.results = outputreader.n, dict.fromkeys("KGkg")
        self.all_inputs_K: list[str] = []
        self.all_inputs_G: list[str] = []

    @of_experiments
    def run(
        self,
        input_length: int = 100,
        constant_fraction: float = 0.6,
        pattern: Any = None,
        verbose: bool = False,
    ) -> None:
        """Calls `run_K` and then `run_G`, which fill `results`."""
        checks.fraction("constant_fraction", constant_fraction)
        self.run_K(input_length, pattern, verbose)
        self.run_G(input_length, constant_fraction, pattern, verbose)

    @of_experiments
    def run_K(self, input_length: int = 100, pattern: Any = None, verbose: bool = False) -> None:
        """Records the readouts after different sequences, and puts their rank K in `results`."""
        self.all_inputs_K, self.all_states_K = self._rows(input_length, 0, pattern, verbose)
        self.calculate_all()

    @of_experiments
    def run_G(
        self,
        input_length: int = 100,
        constant_fraction: float = 0.6,
        pattern: Any = None,
        verbose: bool = False,
    ) -> None:
        """Records the readouts after sequences that end alike, and puts their rank in `results`."""
        self.all_inputs_G, self.all_states_G = self._rows(
            input_length, constant_fraction, pattern, verbose
        )
        self.calculate_all()

    def _rows(
        self, input_length: int, fraction: float, pattern: Any, verbose: bool
    ) -> tuple[list[str], Floats]:
        length, stream = checks.count("input_length", input_length), self.inputter.datastream
        shared = math.floor(length * checks.fraction("constant_fraction", fraction))
        self._require_memory(self.n_out, length)
        tail, texts, states = stream.get_next(shared), [], []
        with progress_bar(self.n_out, "row", verbose) as bar:
            for _ in range(self.n_out):
                values = np.concatenate([stream.get_next(length - shared), tail])
                self._initialize(pattern)
                self.inputter.input(self.mm, values)
                states.append(self._read())
                bits = _as_bits(stream, values).astype(float)
                texts.append(
                    ("" if set(bits) <= {0, 1} else " ").join(f"{bit:.17g}" for bit in bits)
                )
                bar.update()
        return texts, np.array(states)

    @of_experiments
    def calculate_all(self, ignore_errors: bool = True, **ignored: Any) -> dict[str, Any]:
        """Computes the ranks of what has been recorded, and stores them in `results`.

        Parameters
        ----------
        ignore_errors : bool, default True
            If false, a rank without a record raises a `ValueError`.

        Returns
        -------
        dict
            The ranks "K" and "G", and "k" and "g", which are those over the number of nodes.
        """
        for name, states in (("K", self.all_states_K), ("G", self.all_states_G)):
            if states is not None:
                self.results[name] = rank = int(np.linalg.matrix_rank(states))
                self.results[name.lower()] = rank / states.shape[1]
            elif not ignore_errors:
                raise ValueError(f"nothing has been recorded for {name}; call run_{name}() first")
        return self.results

    def to_dataframe(self) -> Any:
        """Gives the record as a table, which `utils.Data` can save.

        Returns
        -------
        pandas.DataFrame
            A row per sequence, with the columns "metric" ("K" or "G"), "inputs" as text, and "y".
        """
        return dataframe(
            metric=["K"] * len(self.all_inputs_K) + ["G"] * len(self.all_inputs_G),
            inputs=self.all_inputs_K + self.all_inputs_G,
            y=[
                row
                for states in (self.all_states_K, self.all_states_G)
                if states is not None
                for row in states
            ],
        )

    @of_experiments
    def load_dataframe(self, df: Any) -> Any:
        """Takes a saved record in place of a run. Call `calculate_all` to score it.

        Returns
        -------
        all_states_K, all_states_G : numpy.ndarray or None
            The readouts.
        """
        for name in "KG":
            rows = column(df, "metric") == name
            setattr(self, f"all_inputs_{name}", column(df, "inputs")[rows].tolist())
            setattr(self, f"all_states_{name}", column(df, "y")[rows] if rows.any() else None)
        return self.all_states_K, self.all_states_G

    @staticmethod
    def get_plot_metrics() -> dict[str, SweepMetricPlotparams]:
        """What `Sweep.plot` shows of this experiment.

        Returns
        -------
        dict of str to SweepMetricPlotparams
            "K", "G", and the compute quality "Q", which is K - G but at least 0.
        """
        metric = SweepMetricPlotparams
        return {
            "K": metric("Kernel quality", lambda data: data["K"], 0, is_integer=True),
            "G": metric(
                "Generalisation rank",
                lambda data: data["G"],
                0,
                is_integer=True,
                lower_is_better=True,
            ),
            "Q": metric(
                "Compute quality",
                lambda data: np.maximum(0, data["K"] - data["G"]),
                0,
                is_integer=True,
            ),
        }


@like(ours.IODistanceExperiment)
class IODistanceExperiment(ours.IODistanceExperiment, Experiment):
    """Compares the distances between input sequences with those between their readouts.

    Unlike in `hotspice_core.experiments.IODistanceExperiment`, the metrics can be chosen, and the
    distances are flat arrays over the pairs i < j.

    Attributes
    ----------
    input_metric, output_metric : str or callable
        Those that `calculate_all` last used.
    """

    input_metric: Any = "hamming"
    output_metric: Any = "euclidean"

    @of_experiments
    def run(
        self, N: int = 10, input_length: int = 100, pattern: Any = None, verbose: bool = False
    ) -> None:
        """Applies sequences from the datastream, each to the same state, and fills `results`.

        Parameters
        ----------
        N : int, default 10
            The number of sequences, at least 2.
        verbose : bool, default False
            Has no effect.
        """
        super().run(N, input_length, pattern)

    def calculate_all(
        self,
        input_metric: Any = "hamming",
        output_metric: Any = "euclidean",
        input_metric_kwargs: dict[str, Any] | None = None,
        output_metric_kwargs: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        """Computes the distances between all pairs in the record, and stores them in `results`.

        Parameters
        ----------
        input_metric : str or callable, default "hamming"
            A metric of `scipy.spatial.distance.pdist`, for the inputs. Integers count by their
            bits.
        output_metric : str or callable, default "euclidean"
            The same, for the readouts.
        input_metric_kwargs, output_metric_kwargs : dict, optional
            Keywords for those metrics.

        Returns
        -------
        dict
            "input_distances" and "output_distances", each with N (N - 1)/2 values.
        """
        from scipy.spatial.distance import pdist

        self._require_record(self.input_sequences)
        inputs = np.array(
            [_as_bits(self.inputter.datastream, row) for row in self.input_sequences], float
        )
        self.input_distances = pdist(inputs, input_metric, **input_metric_kwargs or {})
        self.output_distances = pdist(
            self.output_sequences, output_metric, **output_metric_kwargs or {}
        )
        self.input_metric, self.output_metric = input_metric, output_metric
        self.results = {
            "input_distances": self.input_distances,
            "output_distances": self.output_distances,
        }
        return self.results

    @of_experiments
    def load_dataframe(self, df: Any) -> Any:
        """Takes a saved record in place of a run, and computes its default distances.

        Returns
        -------
        input_sequences, output_sequences : numpy.ndarray
            The sequences and the readouts, with a row for each.
        """
        super().load_dataframe(df)
        self.calculate_all()
        return self.input_sequences, self.output_sequences

    def plot(self, input_metric: Any = None, output_metric: Any = None) -> Any:
        """Shows the distances between readouts against those between inputs.

        Parameters
        ----------
        input_metric, output_metric : str or callable, optional
            Names for the labels of the axes. They do not change the distances.

        Returns
        -------
        matplotlib.figure.Figure
            A scatter plot, with a point for each pair.
        """
        self._require_record(self.input_distances)
        from ...plottools._figures import canvas  # It needs matplotlib.

        names = [
            getattr(m, "__name__", m)
            for m in (input_metric or self.input_metric, output_metric or self.output_metric)
        ]
        with canvas(None, show=True) as ax:
            ax.scatter(self.input_distances, self.output_distances, s=12)
            ax.set(xlabel=f"input distance ({names[0]})", ylabel=f"output distance ({names[1]})")
        return ax.figure
