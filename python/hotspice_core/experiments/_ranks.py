"""Experiments that compare the readouts after different input sequences."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.checks import Floats
from ..io import IntegerDatastream
from ._base import Experiment, column, dataframe

if TYPE_CHECKING:
    import pandas as pd

_NOTHING = np.empty((0, 0))


class KernelQualityExperiment(Experiment):
    """How many inputs the reservoir tells apart (K), and how many it still does once they end alike
    (G).
    """

    inputs_K = inputs_G = states_K = states_G = _NOTHING

    def run(
        self, input_length: int = 100, constant_fraction: float = 0.6, pattern: Any = None
    ) -> None:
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
        self._require_record(self.states_K, self.states_G)
        K, G = (int(np.linalg.matrix_rank(states)) for states in (self.states_K, self.states_G))
        nodes = self.states_K.shape[1]
        self.results = {"K": K, "G": G, "k": K / nodes, "g": G / nodes}
        return self.results

    def to_dataframe(self) -> pd.DataFrame:
        return dataframe(
            metric=["K"] * len(self.states_K) + ["G"] * len(self.states_G),
            inputs=[*self.inputs_K, *self.inputs_G],
            y=[*self.states_K, *self.states_G],
        )

    def load_dataframe(self, df: pd.DataFrame) -> None:
        kernel, inputs, states = column(df, "metric") == "K", column(df, "inputs"), column(df, "y")
        self.inputs_K, self.inputs_G = inputs[kernel], inputs[~kernel]
        self.states_K, self.states_G = states[kernel], states[~kernel]


class IODistanceExperiment(Experiment):
    """The distances between pairs of input sequences, and between the readouts after them."""

    input_sequences: NDArray[Any] = _NOTHING
    output_sequences: Floats = _NOTHING
    input_distances: Floats = _NOTHING
    """(N, N): the Hamming distance, as the fraction of bits or values that differ."""
    output_distances: Floats = _NOTHING
    """(N, N): the Euclidean distance."""

    def run(self, N: int = 10, input_length: int = 100, pattern: Any = None) -> None:
        count, length = checks.count("N", N, least=2), checks.count("input_length", input_length)
        self._require_memory(count, length)
        self._initialize(pattern)
        sequences = np.array([self.inputter.datastream.get_next(length) for _ in range(count)])
        self.output_sequences = self._responses(sequences, self.mm.m.copy())
        self.input_sequences = sequences
        self.calculate_all()

    def calculate_all(self) -> dict[str, Any]:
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
        return dataframe(input_sequence=self.input_sequences, output_sequence=self.output_sequences)

    def load_dataframe(self, df: pd.DataFrame) -> None:
        self.input_sequences, self.output_sequences = (
            column(df, "input_sequence"),
            column(df, "output_sequence"),
        )
