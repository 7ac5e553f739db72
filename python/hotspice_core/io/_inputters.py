"""Ways to apply a value to a simulation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks, core
from .._base.checks import Floats
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import MCSTEPS_MAX, Default
from .._model.runs import Runs
from .._model.switching import StonerWohlfarth
from ._datastreams import Datastream
from ._inputter import Inputter as Inputter  # Released pickles look for it here.
from ._inputter import StagedInputter
from ._stages import Stage

_SINE_STEPS = 20  # per half period
TWO_STEPS, ONE_HERTZ = Default(2), Default(1)


class FieldInputter(StagedInputter):
    """A field of value × `magnitude` [T] at `angle` [rad], for 1/`frequency` [s].

    Unless `half_period`, it is reversed for the second half. `sine` shapes it as a sine wave.
    """

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        angle: float = 0,
        n: float = TWO_STEPS,
        sine: bool = False,
        frequency: float | None = ONE_HERTZ,
        half_period: bool = True,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, n, frequency, rule, time_resolution)
        self.angle = checks.number("angle", angle)
        self.sine, self.half_period = bool(sine), bool(half_period)

    def _amplitude(self, value: Any) -> float:
        return self.magnitude * float(value)

    def _shares(self, stages: int) -> tuple[float, float]:
        return 1 / stages, 1 / stages

    def _stages(self, value: Any) -> list[Stage]:
        wave = [1.0]
        if self.sine:
            # An odd number of midpoints includes the peak.
            wave = np.sin(np.pi * (np.arange(_SINE_STEPS + 1) + 0.5) / (_SINE_STEPS + 1)).tolist()
        if not self.half_period:
            wave += [-level for level in wave]
        return [Stage(level * self._amplitude(value), self.angle) for level in wave]


class FieldInputterBinary(FieldInputter):
    """A full period at `magnitudes[bit]`."""

    _BITS_ONLY = True

    def __init__(
        self,
        datastream: Datastream,
        magnitudes: Sequence[float] = (0.8, 1),
        angle: float = 0,
        n: float = TWO_STEPS,
        sine: bool = False,
        frequency: float | None = ONE_HERTZ,
        half_period: bool = False,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        self.magnitudes = tuple(checks.series("magnitudes", magnitudes).tolist())
        if len(self.magnitudes) != 2:
            raise ValueError(f"magnitudes must be two fields, for 0 and for 1; got {magnitudes}")
        super().__init__(
            datastream,
            max(self.magnitudes),
            angle,
            n,
            sine,
            frequency,
            half_period,
            rule=rule,
            time_resolution=time_resolution,
        )

    def _amplitude(self, value: Any) -> float:
        return float(self.magnitudes[int(value)])


class PerpFieldInputter(FieldInputter):
    """A field at `angle` + value × pi/2, and then reversed.

    Each stage is `minimize()` if `relax` and there is no `rule`, and otherwise lasts half a period.
    """

    _IN_PLANE = True

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        angle: float = 0,
        n: float = TWO_STEPS,
        relax: bool = True,
        frequency: float | None = ONE_HERTZ,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        super().__init__(
            datastream,
            magnitude,
            angle,
            n,
            frequency=frequency,
            rule=rule,
            time_resolution=time_resolution,
        )
        self.relax = bool(relax)

    def _options(self, runs: Runs) -> core.RunOptions:
        minimizes = self.relax and self.rule is None
        return runs.descent(True, True, None) if minimizes else super()._options(runs)

    def _descends(self) -> bool:
        return self.relax if self.rule is None else super()._descends()

    def _shares(self, stages: int) -> tuple[float, float]:
        return 0.5, 1

    def _stages(self, value: Any) -> list[Stage]:
        angle = self.angle + float(value) * math.pi / 2
        return [Stage(self.magnitude, angle), Stage(-self.magnitude, angle)]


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
        n: float = TWO_STEPS,
        frequency: float | None = ONE_HERTZ,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        super().__init__(
            datastream,
            magnitude,
            angle,
            n,
            frequency=frequency,
            rule=rule,
            time_resolution=time_resolution,
        )
        self.spread = checks.number("spread", spread)

    def _shares(self, stages: int) -> tuple[float, float]:
        return 0.5, 1

    def _stages(self, value: Any) -> list[Stage]:
        return [
            Stage(self.magnitude, self.angle + turn + math.pi * bool(value))
            for turn in (self.spread, -self.spread)
        ]


def odd_cells(mm: Magnets) -> Floats:
    """1 where ix + iy is odd, and 0 elsewhere."""
    array = model_of(mm).geometry
    if array.in_plane or not array.on_grid:
        raise ValueError(
            f"a chessboard needs out-of-plane magnets on a grid, unlike {type(mm).__name__}"
        )
    return array.derive("odd cells", lambda: ((mm.ixx + mm.iyy) % 2).astype(np.float64))


class OOPSquareChessFieldInputter(StagedInputter):
    """B = (2 value - 1) × `magnitude` where ix + iy is odd, and -B elsewhere, for one period."""

    _IN_PLANE = False

    def __init__(
        self,
        datastream: Datastream,
        magnitude: float = 1,
        n: float = MCSTEPS_MAX,
        frequency: float | None = ONE_HERTZ,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, n, frequency, rule, time_resolution)

    def _patterns(self, mm: Magnets) -> list[Floats]:
        return [2 * odd_cells(mm) - 1]

    def _stages(self, value: Any) -> list[Stage]:
        return [Stage((2 * float(value) - 1) * self.magnitude, pattern=0)]


class OOPSquareChessStepsInputter(StagedInputter):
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
        n: float = MCSTEPS_MAX,
        frequency: float | None = ONE_HERTZ,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        super().__init__(datastream, magnitude, n, frequency, rule, time_resolution)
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

    def _patterns(self, mm: Magnets) -> list[Floats]:
        return [odd := odd_cells(mm), odd - 1]

    def _stages(self, value: Any) -> list[Stage]:
        field = self._field(float(value))
        return [Stage(field, pattern=0), Stage(field, pattern=1)]
