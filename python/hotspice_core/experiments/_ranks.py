"""Experiments that compare the readouts after different input sequences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from ..io import IntegerDatastream
from ._base import Experiment, column, dataframe
from ._docs import shared

if TYPE_CHECKING:
    import pandas as pd

_NOTHING = np.empty((0, 0))


@shared
class KernelQualityExperiment(Experiment):
    """Measures the kernel rank K and the generalisation rank G of a reservoir.

    K is the rank of the readouts after different input sequences, and G that after sequences that
    end alike. A good reservoir tells inputs apart (high K), and forgets the distant past (low G).

    Attributes
    ----------
    {parts}
    inputs_K, inputs_G : numpy.ndarray
        The sequences, as (nodes, input_length).
    states_K, states_G : numpy.ndarray
        The readout after each sequence, as (nodes, nodes).

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 6, E_B=1e-19, seed=1)
    >>> bits = hotspice.io.RandomBinaryDatastream(seed=1)
    >>> inputter = hotspice.io.OOPSquareChessFieldInputter(bits, 0.01)
    >>> reader = hotspice.io.OOPSquareChessOutputReader(2, 2)
    >>> experiment = hotspice.experiments.KernelQualityExperiment(inputter, reader, mm)
    >>> experiment.run(input_length=10)
    >>> experiment.results  # So strong a field leaves only the last bit.
    {'K': 1, 'G': 1, 'k': 0.25, 'g': 0.25}
    """

    inputs_K = inputs_G = states_K = states_G = _NOTHING

    @shared
    def run(
        self,
        input_length: int = 100,
        constant_fraction: float = 0.6,
        pattern: str | ArrayLike | None = None,
    ) -> None:
        """Records the readouts for K and for G, and fills `results`.

        Each takes as many sequences as the reader has nodes. All start from the same state.

        Parameters
        ----------
        constant_fraction : float, default 0.6
            The last part of the sequences for G, which they all share. It is rounded to whole
            values.
        """
        length = checks.count("input_length", input_length)
        shared = round(length * checks.fraction("constant_fraction", constant_fraction))
        self._require_memory(self.outputreader.n, length)
        self._initialize(pattern)
        start, stream = self.mm.m.copy(), self.inputter.datastream
        distinct, similar = (
            np.array([stream.get_next(length) for _ in range(self.outputreader.n)])
            for _ in range(2)
        )
        similar[:, length - shared :] = similar[0, length - shared :]
        self.states_K, self.states_G = (
            self._responses(distinct, start),
            self._responses(similar, start),
        )
        self.inputs_K, self.inputs_G = distinct, similar
        self.calculate_all()

    def calculate_all(self) -> dict[str, Any]:
        """Computes the ranks of the record, and stores them in `results`.

        Returns
        -------
        dict
            The ranks "K" and "G", and "k" and "g", which are those over the number of nodes.
        """
        self._require_record(self.states_K, self.states_G)
        K, G = (int(np.linalg.matrix_rank(states)) for states in (self.states_K, self.states_G))
        nodes = self.states_K.shape[1]
        self.results = {"K": K, "G": G, "k": K / nodes, "g": G / nodes}
        return self.results

    def to_dataframe(self) -> pd.DataFrame:
        """Gives the record as a table, which `utils.Data` can save.

        Returns
        -------
        pandas.DataFrame
            A row per sequence, with the columns "metric" ("K" or "G"), "inputs", and "y", the
            readout.
        """
        return dataframe(
            metric=["K"] * len(self.states_K) + ["G"] * len(self.states_G),
            inputs=[*self.inputs_K, *self.inputs_G],
            y=[*self.states_K, *self.states_G],
        )

    @shared
    def load_dataframe(self, df: pd.DataFrame) -> None:
        """Takes a saved record in place of a run. Call `calculate_all` to score it."""
        kernel, inputs, states = column(df, "metric") == "K", column(df, "inputs"), column(df, "y")
        self.inputs_K, self.inputs_G = inputs[kernel], inputs[~kernel]
        self.states_K, self.states_G = states[kernel], states[~kernel]


@shared
class IODistanceExperiment(Experiment):
    """Measures separation: whether inputs that differ more give readouts that differ more.

    Attributes
    ----------
    {parts}
    input_sequences : numpy.ndarray
        The sequences, as (N, input_length).
    output_sequences : numpy.ndarray
        The readout after each sequence, as (N, nodes).
    input_distances : numpy.ndarray
        (N, N): the Hamming distance between sequences, as the fraction of values that differ, or of
        bits for an `io.IntegerDatastream`.
    output_distances : numpy.ndarray
        (N, N): the Euclidean distance between readouts.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 6, E_B=1e-19, seed=1)
    >>> bits = hotspice.io.RandomBinaryDatastream(seed=1)
    >>> inputter = hotspice.io.OOPSquareChessStepsInputter(bits, 1e-4)
    >>> reader = hotspice.io.FullOutputReader()
    >>> experiment = hotspice.experiments.IODistanceExperiment(inputter, reader, mm)
    >>> experiment.run(N=4, input_length=10)
    >>> experiment.output_distances.shape
    (4, 4)
    """

    input_sequences: NDArray[Any] = _NOTHING
    output_sequences: NDArray[np.float64] = _NOTHING
    input_distances: NDArray[np.float64] = _NOTHING
    output_distances: NDArray[np.float64] = _NOTHING

    @shared
    def run(
        self, N: int = 10, input_length: int = 100, pattern: str | ArrayLike | None = None
    ) -> None:
        """Applies sequences from the datastream, each to the same state, and fills `results`.

        Parameters
        ----------
        N : int, default 10
            The number of sequences, at least 2.
        """
        count, length = checks.count("N", N, least=2), checks.count("input_length", input_length)
        self._require_memory(count, length)
        self._initialize(pattern)
        sequences = np.array([self.inputter.datastream.get_next(length) for _ in range(count)])
        self.output_sequences = self._responses(sequences, self.mm.m.copy())
        self.input_sequences = sequences
        self.calculate_all()

    def calculate_all(self) -> dict[str, Any]:
        """Computes the distances between all pairs in the record, and stores them in `results`.

        Returns
        -------
        dict
            "input_distances" and "output_distances", each (N, N), as in the attributes.
        """
        self._require_record(self.input_sequences)
        inputs, outputs, stream = (
            self.input_sequences,
            self.output_sequences,
            self.inputter.datastream,
        )
        if isinstance(stream, IntegerDatastream):
            inputs = np.array(
                [np.ravel([stream.as_bits(value) for value in row]) for row in inputs]
            )
        self.input_distances = np.array([(inputs != row).mean(axis=1) for row in inputs])
        self.output_distances = np.array([np.linalg.norm(outputs - row, axis=1) for row in outputs])
        self.results = {
            "input_distances": self.input_distances,
            "output_distances": self.output_distances,
        }
        return self.results

    def to_dataframe(self) -> pd.DataFrame:
        """Gives the record as a table, which `utils.Data` can save.

        Returns
        -------
        pandas.DataFrame
            A row per sequence, with the columns "input_sequence" and "output_sequence", the
            readout.
        """
        return dataframe(input_sequence=self.input_sequences, output_sequence=self.output_sequences)

    @shared
    def load_dataframe(self, df: pd.DataFrame) -> None:
        """Takes a saved record in place of a run. Call `calculate_all` for its distances."""
        self.input_sequences, self.output_sequences = (
            column(df, "input_sequence"),
            column(df, "output_sequence"),
        )
