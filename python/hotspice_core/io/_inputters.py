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
from ._docs import of_inputters
from ._inputter import Inputter as Inputter  # Released pickles look for it here.
from ._inputter import StagedInputter
from ._stages import Stage

_SINE_STEPS = 20  # per half period
TWO_STEPS, ONE_HERTZ = Default(2), Default(1)


@of_inputters
class FieldInputter(StagedInputter):
    """Encodes a value as the strength of a uniform field.

    A value v is a field of v × `magnitude` for one period, 1/`frequency`.

    Parameters
    ----------
    magnitude : float, default 1
        The field for the value 1 [T].
    n : float, default 2
        The most Monte Carlo (MC) steps, or attempts per magnet, of one value. Its stages share them
        equally. It may be `np.inf`.
    sine : bool, default False
        Whether to shape the field as a sine, in 21 stages per half wave, in place of a square
        pulse.
    half_period : bool, default True
        If true, the field keeps its sign for the whole time. If false, it is reversed halfway.

    See Also
    --------
    PulseTrainInputter : Any sequence of uniform fields for each value.

    Notes
    -----
    {stages}

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 6, E_B=1e-19, seed=1)
    >>> stream = hotspice.io.RandomScalarDatastream(-1, 1, seed=1)
    >>> inputter = hotspice.io.FieldInputter(stream, magnitude=0.01, n=10)
    >>> inputter.input(mm, [1, -0.5]).tolist()
    [1.0, -0.5]
    >>> mm.m_avg
    -1.0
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


@of_inputters
class FieldInputterBinary(FieldInputter):
    """Encodes a bit as one of two amplitudes of an alternating field.

    A bit v is a field of `magnitudes[v]` for half a period, and the reverse for the other half.
    Values other than 0 and 1 are refused.

    Parameters
    ----------
    magnitudes : (float, float), default (0.8, 1)
        The fields for 0 and for 1 [T]. To change them later, set `magnitudes`, not `magnitude`.
    n : float, default 2
        The most Monte Carlo (MC) steps, or attempts per magnet, of one bit. Its stages share them
        equally. It may be `np.inf`.
    sine : bool, default False
        Whether to shape the field as a sine, in 21 stages per half wave, in place of a square wave.
    half_period : bool, default False
        If true, the field is not reversed, and keeps its sign for the whole time.

    Notes
    -----
    {stages}
    """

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


@of_inputters
class PerpFieldInputter(FieldInputter):
    """Encodes a value as the direction of an alternating field, for in-plane magnets.

    A value v is two stages: a field along `angle` + v π/2, and then against it. The bits 0 and 1
    thus get perpendicular fields.

    Parameters
    ----------
    angle : float, default 0
        The direction for the value 0 [rad].
    relax : bool, default True
        If true, each stage is `mm.minimize()`, whatever `n` and `frequency` are. If false, it lasts
        half a period. It has no effect with a `rule`.

    Notes
    -----
    {stages}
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


@of_inputters
class PinwheelClockingInputter(FieldInputter):
    """Encodes a bit as two clock pulses, which address one sublattice of pinwheel ice each.

    The bit 0 is a field at `angle + spread` and then at `angle - spread`, for half a period each.
    The bit 1 is the same with the field reversed. Other values, and out-of-plane magnets, are
    refused.

    Parameters
    ----------
    angle : float, default 0
        The direction midway between the two pulses of the bit 0 [rad].
    spread : float, default pi/4
        How far each pulse is turned from `angle` [rad].

    See Also
    --------
    PulseTrainInputter : Clocks with other sequences of pulses.

    Notes
    -----
    {stages}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(300e-9, 11, moment=2.7e-16, seed=1)
    >>> rule = hotspice.StonerWohlfarth(0.2, b=0.38, c=1, beta=1.3, gamma=3.6)
    >>> bits = hotspice.io.RandomBinaryDatastream(seed=1)
    >>> clock = hotspice.io.PinwheelClockingInputter(bits, 0.078, spread=np.radians(12), rule=rule)
    >>> clock.input(mm, [1, 1, 0]).tolist()
    [1, 1, 0]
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


@of_inputters
class OOPSquareChessFieldInputter(StagedInputter):
    """Encodes a value as a staggered field, which favours one of the two chessboard states.

    A value v is the field B = (2 v - 1) × `magnitude` where ix + iy is odd, and -B elsewhere, for
    one period. It needs out-of-plane magnets on a grid, as in `ASI.OOP_Square`.

    Parameters
    ----------
    n : float, default 4
        The most Monte Carlo (MC) steps, or attempts per magnet, of one value. It may be `np.inf`.

    See Also
    --------
    OOPSquareChessStepsInputter : The same field on one sublattice at a time.
    OOPSquareChessOutputReader : Reads the staggered magnetisation.

    Notes
    -----
    {stages}
    """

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


@of_inputters
class OOPSquareChessStepsInputter(StagedInputter):
    """Encodes a value as a staggered field, applied to one sublattice at a time.

    A value v from 0 to 1 is two stages of one period each: B where ix + iy is odd, and then -B
    where it is even. The other sublattice has no field meanwhile. By default B = (2 v - 1) ×
    `magnitude`. It needs out-of-plane magnets on a grid, as in `ASI.OOP_Square`.

    Parameters
    ----------
    magnitude : float, default 1
        B for the value 1 [T].
    magnitude_range : float, default 0
        How far below `magnitude` B is at the knee [T].
    transition_range : float, default 1
        From 0 to 1. The knee is at v = (1 + `transition_range`)/2. B is linear from 0 at v = 1/2 to
        the knee, and from there to v = 1. Below v = 1/2 it is mirrored, with the opposite sign.
    n : float, default 4
        The most Monte Carlo (MC) steps, or attempts per magnet, of each stage. It may be `np.inf`.

    Notes
    -----
    {stages}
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
