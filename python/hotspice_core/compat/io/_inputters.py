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
from ...io._docs import of_inputters
from ...io._inputters import ONE_HERTZ, TWO_STEPS
from .._docs import like
from ._datastreams import ConstantDatastream

_REFRESHES = 20  # of a sine, at least


class Inputter(ours.Inputter):
    """Base of all inputters, as `hotspice_core.io.Inputter`: subclass it and write `input_single`.

    Parameters
    ----------
    datastream : Datastream, optional
        The source of the values. Here it may be left out, for the constant 1.
    """

    def __init__(self, datastream: Any = None) -> None:
        super().__init__(ConstantDatastream(1) if datastream is None else datastream)

    @like(ours.Inputter.input)
    def input(self, mm: Magnets, values: Any = None, remove_stimulus: bool = False) -> NDArray[Any]:
        """Applies values to a simulation, one after another. Here an array of them is flattened.

        Returns
        -------
        numpy.ndarray
            The values that were applied.
        """
        flat = None if values is None else np.ravel(checks.unmasked(values))
        return super().input(mm, flat, remove_stimulus)


@like(ours.FieldInputter)
class FieldInputter(ours.FieldInputter, Inputter):
    """Encodes a value as the strength of a uniform field, as `hotspice_core.io.FieldInputter`.

    Parameters
    ----------
    sine : bool, default False
        Whether to shape the field as a sine. Without a `rule`, it is here refreshed at every
        update, which is some ten times slower than the main package's 21 stages per half wave.
    """

    @property
    def angle(self) -> float:
        """The direction of the field [rad], from 0 to 2π. It can be set."""
        return float(vars(self)["angle"])

    @angle.setter
    def angle(self, value: float) -> None:
        vars(self)["angle"] = value % math.tau

    @property
    def full_period(self) -> bool:
        """Whether the field is reversed halfway: the opposite of `half_period`. It can be set."""
        return not self.half_period

    @full_period.setter
    def full_period(self, value: bool) -> None:
        self.half_period = not value

    @of_inputters
    def input_single(self, mm: Magnets, value: Any) -> Any:
        """Applies the field for one value. Call `input` instead, which checks the values first.

        Returns
        -------
        None
            The simulation has run when it returns.
        """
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


@of_inputters
class FieldInputterBinary(FieldInputter):
    """Encodes a bit as one of two amplitudes of an alternating field.

    Unlike in `hotspice_core.io.FieldInputterBinary`, any true value counts as 1.

    Parameters
    ----------
    magnitudes : (float, float), default (0.8, 1)
        The fields for 0 and for 1 [T]. The second must not be zero.
    **keywords
        Those of `FieldInputter`, except that `half_period` is false by default.

    Attributes
    ----------
    magnitude : float
        The field for 1 [T].
    magnitude_ratio : float
        The field for 0, over that for 1.
    """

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


@like(ours.PerpFieldInputter)
class PerpFieldInputter(ours.PerpFieldInputter, FieldInputter):
    """Encodes a value as the direction of a field, as `hotspice_core.io.PerpFieldInputter`.

    Parameters
    ----------
    **ignored
        `rule` and `time_resolution` are as in the main package. Any others have no effect.
    """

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

    @of_inputters
    def input_single_generalized(self, mm: Magnets, value: Any) -> None:
        """Holds the field along `angle` + value × π/2 for one period, without reversing it.

        If the attribute `sine` has been set, it applies a whole sine wave instead.
        """
        angle = self.angle + float(value) * math.pi / 2
        if self.sine:
            self._sine(mm, self.magnitude, angle, math.tau)
        else:
            model_of(mm).terms.ensure(ZeemanEnergy).set_field(self.magnitude, angle)
            self._hold(mm, 1 / self.frequency if self.frequency else math.inf, self.n)


@like(ours.OOPSquareChessFieldInputter)
class OOPSquareChessFieldInputter(ours.OOPSquareChessFieldInputter, Inputter):
    """Encodes a value as a staggered field, as `hotspice_core.io.OOPSquareChessFieldInputter`."""


@like(ours.OOPSquareChessStepsInputter)
class OOPSquareChessStepsInputter(ours.OOPSquareChessStepsInputter, Inputter):
    """Encodes a value as a staggered field B, applied to one sublattice at a time.

    Unlike in `hotspice_core.io.OOPSquareChessStepsInputter`, B comes from `transform`, and values
    beyond 0 and 1 are accepted.
    """

    _FRACTIONS_ONLY = False

    def transform(self, value: Any) -> Any:
        """The field for a value. Replace this method for another encoding.

        Parameters
        ----------
        value : float or array_like
            Usually from 0 to 1. Beyond that, the field is extrapolated.

        Returns
        -------
        float or numpy.ndarray
            B [T], with its sign. For a stream of bits or integers it is (2 value - 1) ×
            `magnitude`.
        """
        if np.ndim(value):
            return np.vectorize(self.transform, otypes=[float])(value)
        steps = isinstance(self.datastream, ours.BinaryDatastream | ours.IntegerDatastream)
        if steps or (self.transition_range == 1 and not 0 <= value <= 1):
            return (2 * value - 1) * self.magnitude
        return super()._field(value)

    def _field(self, value: float) -> float:
        return float(self.transform(value))
