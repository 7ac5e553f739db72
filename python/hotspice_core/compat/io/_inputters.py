from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import io as ours
from ..._base import checks
from ..._magnets import Magnets
from ..._model import model_of
from ...energies import ZeemanEnergy
from ...io._inputters import ONE_HERTZ, TWO_STEPS
from ._datastreams import ConstantDatastream

_REFRESHES = 20  # of a sine, at least


class Inputter(ours.Inputter):
    def __init__(self, datastream: Any = None) -> None:
        super().__init__(ConstantDatastream(1) if datastream is None else datastream)

    def input(self, mm: Magnets, values: Any = None, remove_stimulus: bool = False) -> NDArray[Any]:
        flat = None if values is None else np.ravel(checks.unmasked(values))
        return super().input(mm, flat, remove_stimulus)


class FieldInputter(ours.FieldInputter, Inputter):
    """A sine is refreshed at every update."""

    @property
    def angle(self) -> float:
        return float(vars(self)["angle"])

    @angle.setter
    def angle(self, value: float) -> None:
        vars(self)["angle"] = value % math.tau

    @property
    def full_period(self) -> bool:
        return not self.half_period

    @full_period.setter
    def full_period(self, value: bool) -> None:
        self.half_period = not value

    def input_single(self, mm: Magnets, value: Any) -> Any:
        if not self.sine or self.rule is not None:
            return super().input_single(mm, value)
        return self._sine(mm, self._amplitude(value), self.angle, math.pi * (1 + self.full_period))

    def _fits_core(self, mm: Magnets) -> bool:
        return not (self.sine and self.rule is None) and super()._fits_core(mm)

    def _sine(self, mm: Magnets, amplitude: float, angle: float, last_phase: float) -> None:
        """The phase follows the time or the MC steps, whichever is nearer its limit."""
        field = model_of(mm).terms.ensure(ZeemanEnergy)
        period = 1 / self.frequency if self.frequency else math.inf
        if self.n == math.inf and not (self.frequency and model_of(mm).runs.keeps_time()):
            raise ValueError(
                "this input would never end; give n, or a frequency and a scheme with time"
            )
        done = elapsed = steps = 0.0
        while done < 1 - 1e-12 and self.n:
            field.set_field(amplitude * math.sin(last_phase * done), angle)
            waited, tried = mm.progress(
                min(period / _REFRESHES, period - elapsed), 0.5 / mm.n, **self._keywords()
            )
            elapsed, steps = elapsed + waited, steps + tried
            done = max(elapsed / period, steps / self.n)
        if self._wants_time() and elapsed < period * (1 - 1e-9):
            self._warn_cut_short(mm)


class FieldInputterBinary(FieldInputter):
    """`magnitude` for any true value, and `magnitude_ratio` times that otherwise."""

    def __init__(
        self, datastream: Any, magnitudes: Sequence[float] = (0.8, 1), **keywords: Any
    ) -> None:
        low, high = ours.FieldInputterBinary(ConstantDatastream(), magnitudes).magnitudes
        self.magnitude_ratio = (
            low
            / checks.number("the size of magnitudes[1]", abs(high), "positive")
            * math.copysign(1, high)
        )
        keywords.setdefault("half_period", False)
        super().__init__(datastream, **keywords | {"magnitude": high})

    def _amplitude(self, value: Any) -> float:
        return self.magnitude * (1 if value else self.magnitude_ratio)


class PerpFieldInputter(ours.PerpFieldInputter, FieldInputter):
    def __init__(
        self,
        datastream: Any,
        magnitude: float = 1,
        angle: float = 0,
        n: float = TWO_STEPS,
        relax: bool = True,
        frequency: float | None = ONE_HERTZ,
        **ignored: Any,
    ) -> None:
        super().__init__(
            datastream,
            magnitude,
            angle,
            n,
            relax,
            frequency,
            rule=ignored.get("rule"),
            time_resolution=ignored.get("time_resolution"),
        )

    def input_single_generalized(self, mm: Magnets, value: Any) -> None:
        """One period at `angle` + value × pi/2, unreversed; or a sine, if `sine` has been set."""
        angle = self.angle + float(value) * math.pi / 2
        if self.sine:
            self._sine(mm, self.magnitude, angle, math.tau)
        else:
            model_of(mm).terms.ensure(ZeemanEnergy).set_field(self.magnitude, angle)
            self._hold(mm, 1 / self.frequency if self.frequency else math.inf, self.n)


class OOPSquareChessFieldInputter(ours.OOPSquareChessFieldInputter, Inputter):
    pass


class OOPSquareChessStepsInputter(ours.OOPSquareChessStepsInputter, Inputter):
    _FRACTIONS_ONLY = False

    def transform(self, value: Any) -> Any:
        """The signed field [T], extrapolated beyond 0 and 1. It may be replaced."""
        if np.ndim(value):
            return np.vectorize(self.transform, otypes=[float])(value)
        steps = isinstance(self.datastream, ours.BinaryDatastream | ours.IntegerDatastream)
        if steps or (self.transition_range == 1 and not 0 <= value <= 1):
            return (2 * value - 1) * self.magnitude
        return super()._field(value)

    def _field(self, value: float) -> float:
        return float(self.transform(value))
