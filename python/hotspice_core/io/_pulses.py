"""Inputs as trains of named field pulses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._magnets import Magnets
from .._model.switching import StonerWohlfarth
from ._datastreams import Datastream
from ._docs import of_inputters
from ._inputter import StagedInputter
from ._inputters import ONE_HERTZ, TWO_STEPS
from ._stages import Stage


def _checked_pulses(pulses: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(pulses, Mapping) or not all(isinstance(name, str) for name in pulses):
        raise TypeError(f"pulses must map names to (magnitude, angle), got {pulses!r:.60}")
    if not pulses:
        raise ValueError("pulses is empty; name at least one")
    checked = {}
    for name, pulse in pulses.items():
        pair = checks.numbers(f"the pulse {name!r}", pulse)
        if pair.shape != (2,):
            raise ValueError(f"the pulse {name!r} must be (magnitude, angle), got {pulse!r:.60}")
        checked[name] = float(pair[0]), float(pair[1])
    return checked


def _checked_train(value: float, train: Any, pulses: Mapping[str, Any]) -> tuple[str, ...]:
    if not isinstance(train, Sequence | np.ndarray) or (
        isinstance(train, str) and any(len(name) != 1 for name in pulses)
    ):
        raise TypeError(
            f"the train for {value:g} must be a list of names, or a string if every name is one "
            f"letter; got {train!r:.60}"
        )
    if not len(train):
        raise ValueError(f"the train for {value:g} is empty; for a pause, name a pulse of 0 T")
    for name in train:
        if not isinstance(name, str) or name not in pulses:
            raise checks.unknown("pulse", name, pulses)
    return tuple(map(str, train))


def _checked_trains(trains: Any, pulses: Mapping[str, Any]) -> dict[float, tuple[str, ...]]:
    if isinstance(trains, str) or not isinstance(trains, Mapping | Sequence):
        raise TypeError(
            f"trains must be a dict or a list with a train per value, got {trains!r:.60}"
        )
    if not trains:
        raise ValueError("trains is empty; give one for each input value")
    checked = {}
    for key, train in trains.items() if isinstance(trains, Mapping) else enumerate(trains):
        value = checks.number("the value of a train", key)
        checked[int(value) if value.is_integer() else value] = _checked_train(value, train, pulses)
    return checked


@of_inputters
class PulseTrainInputter(StagedInputter):
    """Encodes each value as a train of named field pulses, as in a clocking experiment.

    Every pulse is held equally long, so a longer train takes longer. The last one stays on for the
    readout; end a train with a pulse of 0 T to read at remanence. An integer selects one train, and
    is not split into bits. A value without a train is refused.

    Parameters
    ----------
    pulses : mapping of str to (float, float)
        The magnitude [T] and the angle [rad] of each pulse, by name. Out of plane the angle must be
        0, and the sign of the magnitude gives the direction.
    trains : mapping of float to sequence of str, or sequence of sequence of str
        The names of the pulses for each value, in order; a list is for the values 0, 1 and so on.
        Trains may differ in length. If every name is one letter, a train may be a string.
    n : float, default 2
        The most Monte Carlo (MC) steps, or attempts per magnet, of one pulse. It may be `np.inf`.
    frequency : float or None, default 1
        Pulses per second [Hz]. None or 0 leaves `n` as the only limit.

    Notes
    -----
    Each pulse is one stage.

    {stages}

    Examples
    --------
    >>> degrees = {"A": 22, "a": 202, "B": -22, "b": 158}
    >>> pulses = {name: (0.07, np.radians(angle)) for name, angle in degrees.items()}
    >>> pulses["0"] = (0, 0)
    >>> rule = hotspice.StonerWohlfarth(0.2, b=0.38, c=1, beta=1.3, gamma=3.6)
    >>> bits = hotspice.io.RandomBinaryDatastream(seed=1)
    >>> clock = hotspice.io.PulseTrainInputter(bits, pulses, {0: "ab0", 1: "ABAB0"}, rule=rule)
    >>> mm = hotspice.ASI.IP_Pinwheel(300e-9, 11, moment=2.7e-16, seed=1)
    >>> clock.input(mm, [1, 1, 0]).tolist()
    [1, 1, 0]
    >>> clock.trains[0]
    ('a', 'b', '0')
    """

    def __init__(
        self,
        datastream: Datastream,
        pulses: Mapping[str, tuple[float, float]],
        trains: Mapping[Any, Sequence[str]] | Sequence[Sequence[str]],
        n: float = TWO_STEPS,
        frequency: float | None = ONE_HERTZ,
        *,
        rule: StonerWohlfarth | None = None,
        time_resolution: float | None = None,
    ) -> None:
        self._pulses = _checked_pulses(pulses)
        self._trains = _checked_trains(trains, self._pulses)
        super().__init__(datastream, self.magnitude, n, frequency, rule, time_resolution)

    @property
    def pulses(self) -> Mapping[str, tuple[float, float]]:
        """The magnitude [T] and the angle [rad] of each pulse, by name. Read-only."""
        return MappingProxyType(self._pulses)

    @property
    def trains(self) -> Mapping[float, tuple[str, ...]]:
        """The names of the pulses for each value. Read-only."""
        return MappingProxyType(self._trains)

    @property
    def magnitude(self) -> float:
        """The size of the strongest pulse [T]. It cannot be changed."""
        return max(abs(magnitude) for magnitude, _ in self._pulses.values())

    @magnitude.setter
    def magnitude(self, value: float) -> None:
        if not np.array_equal(value, self.magnitude):
            raise AttributeError("each pulse has its own magnitude; make a new PulseTrainInputter")

    def _singles(self, mm: Magnets, values: NDArray[Any]) -> NDArray[Any]:
        self._check(mm, values)
        return values

    def _check(self, mm: Magnets, values: NDArray[Any]) -> None:
        super()._check(mm, values)
        if values.ndim != 1:
            raise ValueError(f"values must be a list of numbers, got shape {values.shape}")
        for value in set(values.tolist()):
            self._train(value)
        for name, (_, angle) in self._pulses.items():
            if angle and not mm.in_plane:
                raise ValueError(
                    f"out of plane the field is upright, so the pulse {name!r} cannot have an "
                    "angle; a negative magnitude reverses it"
                )

    def _train(self, value: Any) -> tuple[str, ...]:
        if (train := self._trains.get(float(value))) is None:
            known = ", ".join(map(str, self._trains))
            raise ValueError(f"there is no train for the value {value}, only for {known}")
        return train

    def _stages(self, value: Any) -> list[Stage]:
        return [Stage(*self._pulses[name]) for name in self._train(value)]
