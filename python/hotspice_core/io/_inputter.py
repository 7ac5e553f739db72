"""What all inputters share."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Floats
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import Default
from .._model.params import checked_resolution
from .._model.runs import Runs
from .._model.switching import StonerWohlfarth, is_thermal
from ..energies import ZeemanEnergy
from ._datastreams import Datastream, IntegerDatastream, bookmark
from ._docs import of_inputters
from ._stages import Program, Readout, Stage, is_unchanged, runs_in_core

_WORTH_A_PROGRAM = 8  # inputs
_BLOCK = 1000  # inputs of one program


@of_inputters
class Inputter:
    """Base of all inputters, which apply values to a simulation as fields.

    For an encoding of your own, subclass it and write `input_single`. If it is a sequence of
    uniform fields, `PulseTrainInputter` needs no subclass and is faster.

    Notes
    -----
    With built-in classes, the core runs many inputs as one schedule. A subclass, a replaced method
    or a user-defined energy is called from Python for every input instead. The results are the
    same.

    Examples
    --------
    >>> class Rotating(hotspice.io.Inputter):
    ...     def input_single(self, mm, value):
    ...         mm.get_energy("Zeeman").set_field(0.1, angle=np.pi * value)
    ...         mm.relax()
    >>> mm = hotspice.ASI.IP_Ising(1e-6, 4, seed=1)
    >>> _ = Rotating(hotspice.io.RandomScalarDatastream(seed=1)).input(mm, [0, 1])
    >>> round(mm.m_avg_x, 6)
    -1.0
    """

    def __init__(self, datastream: Datastream) -> None:
        if not hasattr(datastream, "get_next"):
            raise TypeError(f"datastream must be a Datastream, got {datastream!r:.60}")
        self.datastream = datastream

    @of_inputters
    def input(
        self, mm: Magnets, values: ArrayLike | None = None, remove_stimulus: bool = False
    ) -> NDArray[Any]:
        """Applies values to a simulation, one after another.

        It adds a `ZeemanEnergy` if the simulation has none, and otherwise takes over that field.
        Unsuitable values are refused before any is applied.

        Parameters
        ----------
        values : float or array_like, optional
            By default, the next value of the datastream. With an `IntegerDatastream`, each is
            applied bit by bit, from the least significant, except by a `PulseTrainInputter`.
        remove_stimulus : bool, default False
            Whether to switch the field off afterwards.

        Returns
        -------
        numpy.ndarray
            The values that were applied, with at least one axis.
        """
        given: NDArray[Any] = np.atleast_1d(
            checks.unmasked(self.datastream.get_next() if values is None else values)
        )
        checks.numbers("values", given)
        singles = self._singles(mm, given)
        with model_of(mm).handle:
            model_of(mm).terms.ensure(ZeemanEnergy)
            self._apply(mm, singles)
        if remove_stimulus:
            self.remove_stimulus(mm)
        return given

    @of_inputters
    def input_single(self, mm: Magnets, value: float) -> Iterator[object] | None:
        """Sets the field for one value and runs the simulation. A subclass must implement this.

        `input` calls it, after it has made sure that `mm.get_energy("Zeeman")` exists.

        Returns
        -------
        None or iterator
            It may be written as a generator, which `input` runs to its end.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement input_single()")

    @of_inputters
    def remove_stimulus(self, mm: Magnets) -> None:
        """Sets the applied field to zero. It does not run or relax the simulation."""
        model_of(mm).terms.ensure(ZeemanEnergy).set_field(magnitude=0)

    def _check(self, mm: Magnets, values: NDArray[Any]) -> None:
        """Refuses unsuitable input before any of it is applied."""

    def _singles(self, mm: Magnets, values: NDArray[Any]) -> NDArray[Any]:
        """What `input_single` gets, checked: integers go bit by bit."""
        if isinstance(self.datastream, IntegerDatastream):
            values = np.array([self.datastream.as_bits(value) for value in values]).ravel()
        self._check(mm, values)
        return values

    def _apply(self, mm: Magnets, singles: NDArray[Any]) -> None:
        for value in singles:
            steps = self.input_single(mm, value)
            for _ in steps if isinstance(steps, Iterator) else ():
                pass


class StagedInputter(Inputter):
    """Holds fields for parts of a period 1/`frequency`, and for at most `n` MC steps each.

    With a `rule` that has no nucleation moment, each stage is `relax(rule=rule)` instead.
    `time_resolution` is as for `update`.
    """

    _BITS_ONLY = False
    _IN_PLANE: bool | None = None
    time_resolution: float | None = None
    _unasked: tuple[float | None, float | None] = (None, None)
    """`n` and `frequency`, each if it was left at its default. Pickles hold this name."""

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float,
        n: float,
        frequency: float | None,
        rule: StonerWohlfarth | None,
        time_resolution: float | None,
    ) -> None:
        super().__init__(datastream)
        self.magnitude = checks.number("magnitude", magnitude)
        self.n = checks.number("n", n, "non-negative", infinite=True)
        self.frequency = checks.number("frequency", frequency or 0, "non-negative")
        self.rule = rule
        if time_resolution is not None:
            self.time_resolution = checked_resolution(time_resolution)
        self._unasked = (
            self.n if type(n) is Default else None,
            self.frequency if type(frequency) is Default else None,
        )

    def _check(self, mm: Magnets, values: NDArray[Any]) -> None:
        name = type(self).__name__
        if self._IN_PLANE not in (None, mm.in_plane):
            raise ValueError(
                f"{name} needs {'in-plane' if self._IN_PLANE else 'out-of-plane'} magnets"
            )
        if self._BITS_ONLY and not set(values.tolist()) <= {0, 1}:
            raise ValueError(f"{name} takes the values 0 and 1, got {values!r:.60}")
        if self.time_resolution is not None and self._descends():
            raise ValueError(f"this {name} relaxes without time, so time_resolution has no meaning")
        with model_of(mm).handle as engine:
            engine.check(self._options(model_of(mm).runs), False, self.magnitude != 0)

    def _options(self, runs: Runs) -> core.RunOptions:
        return (
            runs.descent(False, True, self.rule)
            if self._descends()
            else runs.options(self._keywords())
        )

    def _keywords(self) -> dict[str, Any]:
        given = {"time_resolution": self.time_resolution, "rule": self.rule}
        return {name: value for name, value in given.items() if value is not None}

    def _wants_time(self) -> bool:
        n, frequency = self._unasked
        return (
            self.n == n
            and bool(self.frequency)
            and self.frequency != frequency
            and not self._descends()
        )

    def _hold(self, mm: Magnets, duration: float, steps: float) -> None:
        result = mm.progress(duration, steps, **self._keywords())
        if self._wants_time() and result and result[0] < duration:
            self._warn_cut_short(mm)

    def _warn_cut_short(self, mm: Magnets) -> None:
        runs = model_of(mm).runs
        with model_of(mm).handle as engine:
            runs.diagnostics.cut_short(engine, self._options(runs), runs.keeps_time(self.rule), "n")

    def _stages(self, value: Any) -> list[Stage]:
        """At least one. Their number may depend on the value only if `_shares` ignores it."""
        raise NotImplementedError

    def _patterns(self, mm: Magnets) -> list[Floats]:
        return []

    def _shares(self, stages: int) -> tuple[float, float]:
        """Of a period and of `n`, that each of so many stages lasts."""
        return 1, 1

    def _limits(self, stages: int) -> tuple[float, float]:
        periods, share_of_n = self._shares(stages)
        return periods / self.frequency if self.frequency else math.inf, self.n * share_of_n

    def _descends(self) -> bool:
        return self.rule is not None and not is_thermal(self.rule)

    @of_inputters
    def input_single(self, mm: Magnets, value: float) -> None:
        """Runs the stages of one value. Call `input` instead, which checks the values first."""
        stages, patterns = self._stages(value), self._patterns(mm)
        for stage in stages:
            stage.apply(mm, patterns)
            if not self._descends():
                self._hold(mm, *self._limits(len(stages)))
            elif self.rule is None:
                mm.minimize()
            else:
                mm.relax(rule=self.rule)

    def _fits_core(self, mm: Magnets) -> bool:
        # Settings can be replaced later, by grids or by what the Python route will refuse.
        settings = (getattr(self, name, 0) for name in ("magnitude", "angle", "spread"))
        return (
            all(isinstance(value, numbers.Real) and math.isfinite(value) for value in settings)
            and is_unchanged(self, "input_single", "transform")
            and runs_in_core(mm)
        )

    def _apply(self, mm: Magnets, singles: NDArray[Any]) -> None:
        if singles.ndim == 1 and len(singles) >= _WORTH_A_PROGRAM and self._fits_core(mm):
            for start in range(0, len(singles), _BLOCK):
                self._program(mm, singles[start : start + _BLOCK, None]).run(mm)
        else:
            super()._apply(mm, singles)

    def _program(self, mm: Magnets, singles: NDArray[Any]) -> Program:
        """Each row of `singles` is one input."""
        distinct, which = np.unique(singles.ravel(), return_inverse=True)
        trains = [np.array(self._stages(value), dtype=float) for value in distinct]
        limits = (math.inf, math.inf) if self._descends() else self._limits(len(trains[0]))
        rows = np.concatenate([trains[index] for index in which.tolist()])
        lengths = np.array([len(train) for train in trains])[which].reshape(singles.shape)
        ends = lengths.sum(axis=1).cumsum().tolist()
        options = self._options(model_of(mm).runs)
        return Program(
            options, self._descends(), *limits, rows, ends, self._patterns(mm), self._wants_time()
        )


def run_from_stream(
    inputter: Inputter,
    mm: Magnets,
    count: int,
    readout: Readout,
    inputs: list[Any],
    readouts: list[Floats],
    report: Callable[[int], Any],
) -> None:
    """Adds up to `count` of the stream's values and their readouts, if the core can run them.

    Values are drawn in blocks, and those that were never read out go back into the stream.
    """
    if not (
        isinstance(inputter, StagedInputter)
        and is_unchanged(inputter, "input")
        and is_unchanged(inputter.datastream, "get_next", "as_bits")
        and inputter._fits_core(mm)
    ):
        return
    stream = inputter.datastream
    for start in range(0, count, _BLOCK):
        rewind = bookmark(stream)
        try:
            values = stream.get_next(min(_BLOCK, count - start))
            try:
                singles = inputter._singles(mm, values).reshape(len(values), -1)
            except ValueError:  # The caller goes on singly, and so keeps all before the bad value.
                return
            inputs.extend(values)
            inputter._program(mm, singles).run(mm, readout, readouts, report)
        finally:
            rewind()
            stream.get_next(len(readouts) - start)
