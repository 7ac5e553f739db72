"""Ways to apply a value to a simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks, core
from .._base.checks import Floats
from .._magnets import Magnets
from .._model import model_of
from .._model.runs import Runs
from .._model.switching import StonerWohlfarth
from ..energies import ZeemanEnergy
from ._datastreams import Datastream, IntegerDatastream

_SINE_STEPS = 20  # per half period


class Inputter:
    """Base of all inputters: override `input_single`, which may be a generator."""

    def __init__(self, datastream: Datastream) -> None:
        if not hasattr(datastream, "get_next"):
            raise TypeError(f"datastream must be a Datastream, got {datastream!r:.60}")
        self.datastream = datastream

    def input(self, mm: Magnets, values: Any = None, remove_stimulus: bool = False) -> NDArray[Any]:
        """Applies `values`, or the stream's next one, and returns them as an array."""
        given: NDArray[Any] = np.atleast_1d(
            checks.unmasked(self.datastream.get_next() if values is None else values)
        )
        checks.numbers("values", given)
        singles = given
        if isinstance(self.datastream, IntegerDatastream):
            singles = np.array([self.datastream.as_bits(value) for value in given]).ravel()
        self._check(mm, singles)
        with model_of(mm).handle:
            model_of(mm).terms.ensure(ZeemanEnergy)
            for value in singles:
                steps = self.input_single(mm, value)
                for _ in steps if isinstance(steps, Iterator) else ():
                    pass
        if remove_stimulus:
            self.remove_stimulus(mm)
        return given

    def input_single(self, mm: Magnets, value: Any) -> Any:
        raise NotImplementedError(f"{type(self).__name__} must implement input_single()")

    def remove_stimulus(self, mm: Magnets) -> None:
        """Switches the applied field off."""
        model_of(mm).terms.ensure(ZeemanEnergy).set_field(magnitude=0)

    def _check(self, mm: Magnets, values: NDArray[Any]) -> None:
        """Refuses unsuitable input before any of it is applied."""


class _StagedInputter(Inputter):
    """Holds fields for parts of a period 1/`frequency`, and for at most `n` MC steps each.

    With a `rule`, each stage is `relax(rule=rule)` instead.
    """

    _BITS_ONLY = False
    _IN_PLANE: bool | None = None

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float,
        n: float,
        frequency: float | None,
        rule: StonerWohlfarth | None,
    ) -> None:
        super().__init__(datastream)
        self.magnitude = checks.number("magnitude", magnitude)
        self.n = checks.number("n", n, "non-negative", infinite=True)
        self.frequency = checks.number("frequency", frequency or 0, "non-negative")
        self.rule = rule

    def _check(self, mm: Magnets, values: NDArray[Any]) -> None:
        name = type(self).__name__
        if self._IN_PLANE not in (None, mm.in_plane):
            raise ValueError(
                f"{name} needs {'in-plane' if self._IN_PLANE else 'out-of-plane'} magnets"
            )
        if self._BITS_ONLY and not set(values.tolist()) <= {0, 1}:
            raise ValueError(f"{name} takes the values 0 and 1, got {values!r:.60}")
        with model_of(mm).handle as engine:
            engine.check(self._order(model_of(mm).runs), False, self.magnitude != 0)

    def _order(self, runs: Runs) -> core.Order:
        return runs.order({}) if self.rule is None else runs.descent(False, True, self.rule)

    def _hold(
        self,
        mm: Magnets,
        magnitude: Any,
        angle: float | None,
        periods: float = 1,
        share_of_n: float = 1,
    ) -> None:
        zeeman = model_of(mm).terms.ensure(ZeemanEnergy)
        zeeman.set_field(magnitude, angle)
        if self.rule is None:
            self._run(
                mm, periods / self.frequency if self.frequency else math.inf, self.n * share_of_n
            )
        else:
            mm.relax(rule=self.rule)

    def _run(self, mm: Magnets, duration: float, MCsteps: float) -> None:
        mm.progress(duration, MCsteps)


class FieldInputter(_StagedInputter):
    """A field of value × `magnitude` [T] at `angle` [rad], for 1/`frequency` [s].

    Unless `half_period`, it is reversed for the second half. `sine` shapes it as a sine wave.
    """

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        angle: float = 0,
        n: float = 2,
        sine: bool = False,
        frequency: float | None = 1,
        half_period: bool = True,
        *,
        rule: StonerWohlfarth | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, n, frequency, rule)
        self.angle = checks.number("angle", angle)
        self.sine, self.half_period = bool(sine), bool(half_period)

    def _amplitude(self, value: Any) -> float:
        return self.magnitude * float(value)

    def input_single(self, mm: Magnets, value: Any) -> Any:
        wave = [1.0]
        if self.sine:
            # An odd number of midpoints includes the peak.
            wave = np.sin(np.pi * (np.arange(_SINE_STEPS + 1) + 0.5) / (_SINE_STEPS + 1)).tolist()
        if not self.half_period:
            wave += [-level for level in wave]
        for level in wave:
            self._hold(mm, level * self._amplitude(value), self.angle, 1 / len(wave), 1 / len(wave))


class FieldInputterBinary(FieldInputter):
    """A full period at `magnitudes[bit]`."""

    _BITS_ONLY = True

    def __init__(
        self,
        datastream: Datastream,
        magnitudes: Sequence[float] = (0.8, 1),
        angle: float = 0,
        n: float = 2,
        sine: bool = False,
        frequency: float | None = 1,
        half_period: bool = False,
        *,
        rule: StonerWohlfarth | None = None,
    ) -> None:
        self.magnitudes = tuple(checks.series("magnitudes", magnitudes).tolist())
        if len(self.magnitudes) != 2:
            raise ValueError(f"magnitudes must be two fields, for 0 and for 1; got {magnitudes}")
        super().__init__(
            datastream, max(self.magnitudes), angle, n, sine, frequency, half_period, rule=rule
        )

    def _amplitude(self, value: Any) -> float:
        return float(self.magnitudes[int(value)])


class PerpFieldInputter(FieldInputter):
    """A field at `angle` + value × pi/2, and then reversed.

    Each stage is `minimize()` if `relax`, and otherwise lasts half a period.
    """

    _IN_PLANE = True

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        angle: float = 0,
        n: float = 2,
        relax: bool = True,
        frequency: float | None = 1,
        *,
        rule: StonerWohlfarth | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, angle, n, frequency=frequency, rule=rule)
        self.relax = bool(relax)

    def _order(self, runs: Runs) -> core.Order:
        return runs.descent(True, True, self.rule) if self.relax else super()._order(runs)

    def _run(self, mm: Magnets, duration: float, MCsteps: float) -> None:
        if self.relax:
            mm.minimize()
        else:
            super()._run(mm, duration, MCsteps)

    def input_single(self, mm: Magnets, value: Any) -> Any:
        for sign in (1, -1):
            self._hold(mm, sign * self.magnitude, self.angle + float(value) * math.pi / 2, 0.5)


class PinwheelClockingInputter(FieldInputter):
    """Two-step clocking, which addresses one sublattice of a pinwheel ice at a time.

    Bit 0 holds the field at `angle + spread` and then at `angle - spread`, for half a period each.
    Bit 1 does the same with the field reversed.
    """

    _BITS_ONLY = True
    _IN_PLANE = True

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        angle: float = 0,
        spread: float = math.pi / 4,
        n: float = 2,
        frequency: float | None = 1,
        *,
        rule: StonerWohlfarth | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, angle, n, frequency=frequency, rule=rule)
        self.spread = checks.number("spread", spread)

    def input_single(self, mm: Magnets, value: Any) -> Any:
        for turn in (self.spread, -self.spread):
            self._hold(mm, self.magnitude, self.angle + turn + math.pi * bool(value), 0.5)


def odd_cells(mm: Magnets) -> Floats:
    """1 where ix + iy is odd, and 0 elsewhere."""
    array = model_of(mm).geometry
    if array.in_plane or not array.on_grid:
        raise ValueError(
            f"a chessboard needs out-of-plane magnets on a grid, unlike {type(mm).__name__}"
        )
    return array.derive("odd cells", lambda: ((mm.ixx + mm.iyy) % 2).astype(np.float64))


class OOPSquareChessFieldInputter(_StagedInputter):
    """B = (2 value - 1) × `magnitude` where ix + iy is odd, and -B elsewhere, for one period."""

    _IN_PLANE = False

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        n: float = 4,
        frequency: float | None = 1,
        *,
        rule: StonerWohlfarth | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, n, frequency, rule)

    def input_single(self, mm: Magnets, value: Any) -> Any:
        self._hold(mm, (2 * float(value) - 1) * self.magnitude * (2 * odd_cells(mm) - 1), None)


class OOPSquareChessStepsInputter(_StagedInputter):
    """B on the odd cells alone, and then -B on the even cells alone, for one period each.

    B is piecewise linear and odd about the value 1/2. It is `magnitude - magnitude_range` at
    (1 + `transition_range`)/2, and `magnitude` at 1.
    """

    _IN_PLANE = False
    _FRACTIONS_ONLY = True

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        magnitude_range: float = 0,
        transition_range: float = 1,
        n: float = 4,
        frequency: float | None = 1,
        *,
        rule: StonerWohlfarth | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, n, frequency, rule)
        self.magnitude_range = checks.number("magnitude_range", magnitude_range)
        self.transition_range = checks.fraction("transition_range", transition_range)

    def _check(self, mm: Magnets, values: NDArray[Any]) -> None:
        super()._check(mm, values)
        for value in values.tolist() if self._FRACTIONS_ONLY else ():
            checks.fraction(f"an input of {type(self).__name__}", value)

    def _field(self, value: float) -> float:
        offset, knee = abs(2 * value - 1), self.transition_range
        if offset == 0:
            return 0.0
        if offset < knee:
            size = (self.magnitude - self.magnitude_range) * offset / knee
        else:
            size = self.magnitude - self.magnitude_range * (
                (1 - offset) / (1 - knee) if knee < 1 else 0
            )
        return size if value > 0.5 else -size

    def input_single(self, mm: Magnets, value: Any) -> Any:
        field, odd = self._field(float(value)), odd_cells(mm)
        on_odd = field * odd
        self._hold(mm, on_odd, None)
        self._hold(mm, on_odd - field, None)
