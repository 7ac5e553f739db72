"""What all experiments share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._magnets import Magnets
from .._model import model_of, state_of
from ..io import Inputter, OutputReader
from ._docs import shared

if TYPE_CHECKING:
    import pandas as pd


@shared
class Experiment:
    """Base of all experiments, which drive a reservoir, record its readouts and score them.

    For one of your own, write `run` and `calculate_all`. To save its record, as
    `Sweep.process_single` does, also write `to_dataframe` and `load_dataframe`.

    Attributes
    ----------
    {parts}
    """

    def __init__(self, inputter: Inputter, outputreader: OutputReader, mm: Magnets) -> None:
        self.inputter, self.outputreader, self.mm = inputter, outputreader, mm
        self.results: dict[str, Any] = {}
        if outputreader.mm is not mm:
            outputreader.configure_for(mm)

    def run(self, *args: Any, **kwargs: Any) -> None:
        """Drives the reservoir and records its readouts. A subclass must implement this.

        Parameters
        ----------
        *args, **kwargs
            Whatever the subclass needs. A sweep passes its `run_kwargs`.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement run()")

    def calculate_all(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        """Scores the record, and stores the scores in `results`. A subclass must implement this.

        Parameters
        ----------
        *args, **kwargs
            Whatever the subclass needs. `sweeps.run` passes none.

        Returns
        -------
        dict
            `results`: numbers or arrays, by name.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement calculate_all()")

    def to_dataframe(self) -> pd.DataFrame:
        """Gives the record as a table, which `utils.Data` can save. A subclass implements this.

        Returns
        -------
        pandas.DataFrame
            All that `load_dataframe` needs.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement to_dataframe()")

    @shared
    def load_dataframe(self, df: pd.DataFrame) -> None:
        """Takes a saved record in place of a run. A subclass implements this."""
        raise NotImplementedError(f"{type(self).__name__} must implement load_dataframe()")

    def _read(self) -> Floats:
        return checks.numbers("the readout", self.outputreader.read_state(self.mm)).flatten()

    def _initialize(self, pattern: Any) -> None:
        """Sets the starting state. A named pattern leaves the pinned magnets as they are."""
        model = model_of(self.mm)
        pattern = model.default_pattern() if pattern is None else pattern
        pinned, before = model.handle.hand_out("pinned").copy(), state_of(self.mm)[1]
        self.mm.initialize_m(pattern)
        if isinstance(pattern, str) and pinned.any():
            self.mm.m = np.where(pinned, before, self.mm.m)

    def _require_memory(self, sequences: int, length: int) -> None:
        """Checks that the input sequences, their readouts and a table of pairs fit in memory."""
        bits = getattr(self.inputter.datastream, "num_bits", 1)
        core.require_memory(
            32.0 * sequences * (sequences + length * bits + self.outputreader.n),
            f"an experiment with {sequences} sequences of {length} inputs",
        )

    def _responses(self, sequences: Iterable[Any], start: Floats) -> Floats:
        """The readout after each sequence of inputs, each applied to the state `start`."""
        readouts = []
        for values in sequences:
            self.mm.m = start
            self.inputter.input(self.mm, values)
            readouts.append(self._read())
        return np.array(readouts)

    def _require_record(self, *arrays: Any) -> None:
        if any(np.size(array) == 0 for array in arrays):
            raise ValueError("nothing has been recorded; call run() or load_dataframe() first")


def dataframe(**columns: Any) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame({name: list(values) for name, values in columns.items()})


def column(df: pd.DataFrame, name: str) -> Any:
    if name not in df.columns:
        raise ValueError(f"the dataframe has no column {name!r}, only {list(df.columns)}")
    return np.array(df[name].tolist())
