"""The physical parameters of the magnets, and where the simulation runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

import numpy as np

from .. import _checks, _core
from .._checks import Floats
from .._geometry.layout import frozen
from .._params import SimParams
from .._seeds import checked_seed, present_point, sweep_point
from .geometry import Geometry

kB: float = _core.BOLTZMANN
"""The Boltzmann constant [J/K]."""

_MOST_THREADS = 1024
_Owner = TypeVar("_Owner", bound="Parameters")


class _PerMagnet(Generic[_Owner]):
    """A parameter that reads as a grid, may be edited in place, and is kept as a number if flat."""

    def __init__(
        self, setter: Callable[[_core.Engine, Any], None], doc: str, *, everywhere: bool = False
    ) -> None:
        self.push, self.everywhere, self.__doc__ = setter, everywhere, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, mm: None, owner: type) -> _PerMagnet[_Owner]: ...
    @overload
    def __get__(self, mm: _Owner, owner: type) -> Floats: ...
    def __get__(self, mm: _Owner | None, owner: type) -> Any:
        if mm is None:
            return self
        return mm._access.lend(self.name, self.read, self.accept, mm)

    def __set__(self, mm: _Owner, value: Any) -> None:
        # After `mm.T *= 2` the value is the loan itself, which entering the block applies.
        with mm._access:
            if not mm._access.is_lent(self.name, value):
                self.accept(mm, value)
                mm._access.recall(self.name)

    def read(self, mm: _Owner) -> Floats:
        if not self.everywhere:
            return np.where(mm._present, mm._values[self.name], 0.0)
        grid = np.empty(mm.shape)
        grid[...] = mm._values[self.name]
        return grid

    def accept(self, mm: _Owner, value: Any) -> None:
        checked = _checks.per_magnet(self.name, value, mm._present, "non-negative")
        if not isinstance(checked, float):
            # A vacancy shows 0, but keeps its value for the day it is filled.
            hidden = ~mm._present & (checked == 0)
            checked = np.where(hidden, mm._values.get(self.name, 0.0), checked)
        self.push(mm._access.engine, checked)
        mm._values[self.name] = checked
        if mm._custom:
            mm._parameters_changed()


class Parameters(Geometry):
    _values: dict[str, float | Floats]
    _custom: list[Any]
    """The energy terms that are computed in Python."""
    _rho: float
    _params: SimParams
    _pushed_barrier: object = None
    _seed: int
    _sweep_point: int | None
    """The seed of the sweep point within which this simulation got its own."""
    _threads: int
    _device: str

    T: _PerMagnet[Parameters] = _PerMagnet(
        _core.Engine.set_temperature, "Temperature [K].", everywhere=True
    )
    E_B: _PerMagnet[Parameters] = _PerMagnet(
        _core.Engine.set_anisotropy, "Barrier of a lone magnet [J]."
    )
    moment: _PerMagnet[Parameters] = _PerMagnet(_core.Engine.set_moment, "Magnetic moment [A m²].")

    def _parameters_changed(self, geometry: bool = False) -> None:
        raise NotImplementedError

    def _push_parameters(self, engine: _core.Engine) -> None:
        for parameter in (Parameters.T, Parameters.E_B, Parameters.moment):
            parameter.push(engine, self._values[parameter.name])
        self._pushed_barrier = None

    def _push_barrier(self) -> None:
        if self._pushed_barrier is not self._params._barrier:
            self._params._push_barrier(self._access.engine, self._rho)
            self._pushed_barrier = self._params._barrier

    def _drive_temperature(self, value: float | Floats) -> None:
        """Sets T on the user's behalf, so that an array they hold follows and stays attached."""
        with self._access:
            Parameters.T.accept(self, value)
            self._access.refresh("T")

    def _mean(self, name: str) -> float:
        with self._access:
            value = self._values[name]
            return value if isinstance(value, float) else float(value[self._present].mean())

    @property
    def T_avg(self) -> float:
        return self._mean("T")

    @property
    def E_B_avg(self) -> float:
        return self._mean("E_B")

    @property
    def moment_avg(self) -> float:
        return self._mean("moment")

    @property
    def kBT(self) -> Floats:
        """The thermal energy [J], as a read-only grid."""
        return frozen(kB * self.T)

    def set_T(
        self, f: Callable[[Floats, Floats], Any], center: bool = False, crystalunits: bool = False
    ) -> None:
        """Sets T = f(x, y). `center` puts the origin mid-array; `crystalunits` counts cells."""
        x, y = (self.ixx, self.iyy) if crystalunits else (self.xx, self.yy)
        x, y = (axis - center * (axis.min() + axis.max()) / 2 for axis in (x, y))
        try:
            values = f(x, y)
        except (TypeError, ValueError):  # A function written for numbers, with `if` or `math`.
            values = np.vectorize(f, otypes=[float])(x, y)
        self.T = values

    @property
    def m_perp_factor(self) -> float:
        """The paper's rho: the transverse moment during a reversal, over the moment at rest."""
        return self._rho

    @m_perp_factor.setter
    def m_perp_factor(self, value: float) -> None:
        with self._access:
            self._rho = _checks.number("m_perp_factor", value, "non-negative")
            self._pushed_barrier = None

    @property
    def params(self) -> SimParams:
        return self._params

    @params.setter
    def params(self, value: SimParams) -> None:
        if not isinstance(value, SimParams):
            raise TypeError(f"params must be a SimParams, got {value!r:.60}")
        self._params = value

    @property
    def seed(self) -> int:
        self._join_sweep_point()
        return self._seed

    def reseed(self, seed: int | None = None) -> None:
        """Goes on from the present state with the random numbers of `seed`, or with new ones."""
        seed = checked_seed(seed)
        with self._access as engine:
            engine.reseed(seed)
            self._seed, self._sweep_point = seed, present_point()

    def _join_sweep_point(self) -> None:
        """Repeats that start from one simulation would otherwise be identical."""
        point = sweep_point.get()
        if point is not None and point.seed != self._sweep_point:
            self.reseed(point.seed_for_outsider())

    @property
    def threads(self) -> int:
        """The most threads that a run uses. Results do not depend on it."""
        return self._threads

    @threads.setter
    def threads(self, value: int) -> None:
        threads = min(_checks.count("threads", value), _MOST_THREADS)
        with self._access as engine:
            engine.set_threads(threads)
            self._threads = threads

    def _generator(self) -> np.random.Generator:
        """A NumPy generator for one job. It uses up one step of the simulation's own counter."""
        with self._access as engine:
            self._join_sweep_point()
            engine.step += 1
            return np.random.default_rng([self._seed, engine.step])
