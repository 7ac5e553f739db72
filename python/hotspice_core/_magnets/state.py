"""The spins, the vacancies, the counters, and the changes that need a new engine."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core, config
from .._access import Access
from .._checks import Bools, Floats, Ints
from .._geometry.grids import grid_layout
from .._geometry.layout import Layout, require_memory
from .._seeds import present_point
from ..energies import ZeemanEnergy, _Magnetostatic
from .energetics import Energetics

if TYPE_CHECKING:
    from . import Magnets

_BOUNDARIES = {
    False: _core.Boundary.OPEN,
    True: _core.Boundary.PERIODIC,
    "ewald": _core.Boundary.EWALD,
}
COUNTERS = ("step", "time", "attempts", "switches")


def checked_boundary(value: Any) -> bool | str:
    if isinstance(value, str):
        return _checks.choice("PBC (True, False or a name)", value, {"ewald": "ewald"})
    return _checks.flag("PBC", value)


@dataclass
class History:
    """What `history_save()` has stored: E_tot, T_avg, t and m_avg."""

    E: list[float] = field(default_factory=list)
    T: list[float] = field(default_factory=list)
    t: list[float] = field(default_factory=list)
    m: list[float] = field(default_factory=list)

    def clear(self) -> None:
        for values in vars(self).values():
            values.clear()


class State(Energetics):
    history: History
    _draft: Floats | None = None
    """Stands in for `m` while a pattern is being made."""

    @property
    def m(self) -> Floats:
        """The state of each magnet: +1 along its axis or up, -1 against it, 0 in empty cells."""
        with self._access:
            if self._draft is not None:
                return self._draft
            return self._access.lend("m", lambda: self._access.engine.spins(), self._accept_spins)

    @m.setter
    def m(self, value: Any) -> None:
        with self._access:
            if self._draft is not None:
                self._draft = np.array(_checks.grid("m", value, self.shape))
            elif not self._access.is_lent("m", value):
                spins = self._checked_spins(value)
                self._access.recall("m")
                self._accept_spins(spins)

    def _checked_spins(self, value: Any, name: str = "m") -> NDArray[np.int8]:
        grid = _checks.grid(name, value, self.shape)
        wrong = self._present & (np.abs(grid) != 1)
        if wrong.any():
            iy, ix = np.argwhere(wrong)[0]
            raise ValueError(
                f"{name} must be +1 or -1 on every magnet, got {grid[iy, ix]:g} at (iy, ix) = "
                f"({iy}, {ix}); to remove a magnet, set its occupation to 0"
            )
        return np.where(self._present, grid, 0).astype(np.int8)

    def _spins(self, m: Any = None) -> Floats:
        """A private copy of the present state, or of the state `m` after a check."""
        with self._access as engine:
            return engine.spins() if m is None else self._checked_spins(m).astype(np.float64)

    def _accept_spins(self, value: Any) -> None:
        self._access.engine.set_spins(self._checked_spins(value))
        self._access.publish_spins(force=True)
        self._parameters_changed()

    @property
    def occupation(self) -> Ints:
        """1 where there is a magnet. Set a cell to 0 for a vacancy, and to 1 to refill it."""
        return self._access.lend(
            "occupation", lambda: self._present.astype(np.int64), self._accept_occupation
        )

    @occupation.setter
    def occupation(self, value: Any) -> None:
        with self._access:
            if not self._access.is_lent("occupation", value):
                self._accept_occupation(value)
                self._access.recall("occupation")

    def _checked_occupation(self, value: Any) -> Bools:
        grid = _checks.grid("occupation", value, self.shape)
        present: Bools = grid == 1
        if np.any(~present & (grid != 0)):
            raise ValueError("occupation must be 0 or 1")
        if not present.any():
            raise ValueError(f"occupation leaves no magnet in the {self.nx}x{self.ny} array")
        return present

    def _accept_occupation(self, value: Any) -> None:
        present = self._checked_occupation(value)
        if (strays := np.argwhere(present & ~self._layout.sites)).size:
            raise ValueError(
                f"occupation: the lattice has no site at (iy, ix) = {tuple(strays[0].tolist())}"
            )
        engine = self._access.engine
        engine.set_spins((np.where(engine.spins() < 0, -1, 1) * present).astype(np.int8))
        self._present, self._count = present, int(present.sum())
        for key in list(self._derived):
            if key != "cell vertices" and key[0] not in ("bonds", "neighbours"):
                del self._derived[key]
        self._push_parameters(engine)
        for term in self._terms:
            if isinstance(term, ZeemanEnergy):
                term._push(cast("Magnets", self))
        for name in ("E_B", "moment", "m"):
            self._access.refresh(name)
        self._parameters_changed(geometry=True)

    @property
    def PBC(self) -> bool | str:
        """False for open boundaries, True for the nearest images, "ewald" for all images."""
        return self._boundary

    @PBC.setter
    def PBC(self, value: bool | str) -> None:
        with self._access:
            self._rebuild(self._layout, checked_boundary(value))

    @property
    def dx(self) -> Floats:
        """The distance from each column to the next [m]."""
        return self._lend_spacing(0)

    @dx.setter
    def dx(self, value: Any) -> None:
        self._set_spacing(0, value)

    @property
    def dy(self) -> Floats:
        return self._lend_spacing(1)

    @dy.setter
    def dy(self, value: Any) -> None:
        self._set_spacing(1, value)

    def _cell_spacings(self) -> tuple[Floats, Floats]:
        if self._layout.spacings is None:
            raise AttributeError(f"{type(self).__name__} is not on a grid, and has no dx or dy")
        return self._layout.spacings

    def _lend_spacing(self, axis: int) -> Floats:
        def read() -> Floats:
            return np.resize(self._cell_spacings()[axis], self.shape[1 - axis]).copy()

        return self._access.lend(
            "d" + "xy"[axis], read, lambda value: self._accept_spacing(axis, value)
        )

    def _set_spacing(self, axis: int, value: Any) -> None:
        with self._access:
            if not self._access.is_lent("d" + "xy"[axis], value):
                self._accept_spacing(axis, value)
                self._access.recall("d" + "xy"[axis])

    def _accept_spacing(self, axis: int, value: Any) -> None:
        dx, dy = (
            np.resize(steps, size) if len(steps) > cell else steps
            for steps, size, cell in zip(
                self._cell_spacings(), self.shape[::-1], self._motif[0].shape[::-1], strict=True
            )
        )
        mask, angles = self._motif
        layout = grid_layout(self.shape, dx if axis else value, value if axis else dy, mask, angles)
        self._rebuild(layout, self._boundary)

    def _check_layout(self, layout: Layout, boundary: bool | str, terms: list[Any]) -> None:
        if boundary:
            layout.check_periodic(type(self).__name__)
        require_memory(
            layout.shape,
            layout.cell,
            len(layout.positions),
            periodic=bool(boundary),
            in_plane=self.in_plane,
            magnetostatic=any(isinstance(term, _Magnetostatic) for term in terms),
        )

    def _start(self, layout: Layout, boundary: bool | str, spins: NDArray[Any], seed: int) -> None:
        """Makes a simulation that has magnets, and as yet no parameters or energies."""
        self._access, self.history = Access(), History()
        self._present, self._count = spins != 0, int(np.count_nonzero(spins))
        self._values, self._terms, self._custom = {}, [], []
        self._seed, self._threads, self._device = seed, 1, "cpu"
        self._sweep_point = present_point()
        self._start_engine(layout, boundary, spins)

    def _start_engine(self, layout: Layout, boundary: bool | str, spins: NDArray[Any]) -> None:
        lattice = layout.core_lattice(_BOUNDARIES[boundary])
        engine = _core.Engine(lattice, layout.grid_indices, layout.shape, self._seed, self._threads)
        engine.set_spins(spins.astype(np.int8))
        self._layout, self._boundary, self._lattice, self._derived = layout, boundary, lattice, {}
        self._access.engine = engine

    def _rebuild(self, layout: Layout, boundary: bool | str) -> None:
        """Moves the simulation to a new geometry, or leaves it as it was."""
        self._check_layout(layout, boundary, self._terms)
        old = self._access.engine
        before = self._layout, self._boundary, self._lattice, self._derived
        try:
            self._start_engine(layout, boundary, old.spins())
            engine = self._access.engine
            for name in (*COUNTERS, "timed_batch"):
                setattr(engine, name, getattr(old, name))
            self._push_parameters(engine)
            self._access.publish_spins(force=True)
            self._parameters_changed(geometry=True)
            self._push_terms()
            engine.set_gpu(config._gpu_number(self._device))
        except BaseException:
            self._layout, self._boundary, self._lattice, self._derived = before
            self._access.engine = old
            self._pushed_barrier = None
            self._access.publish_spins(force=True)
            self._parameters_changed(geometry=True)
            raise

    _motif: tuple[Bools, Floats | None]
    """The mask and angles of the lattice's own unit cell, which uneven spacings may multiply."""

    @property
    def m_avg(self) -> float:
        """The mean spin out of plane; in plane, the length of the mean unit vector."""
        with self._access as engine:
            x, y = engine.magnetisation()
        return math.hypot(x, y) if self._in_plane else x

    def _mean_vector(self) -> tuple[float, float]:
        with self._access as engine:
            return engine.magnetisation() if self._in_plane else (0.0, 0.0)

    @property
    def m_avg_x(self) -> float:
        return self._mean_vector()[0]

    @property
    def m_avg_y(self) -> float:
        return self._mean_vector()[1]

    @property
    def m_avg_angle(self) -> float:
        x, y = self._mean_vector()
        return math.atan2(y, x)

    @property
    def t(self) -> float:
        """The elapsed time [s]."""
        with self._access as engine:
            return engine.time

    @t.setter
    def t(self, value: float) -> None:
        with self._access as engine:
            engine.time = _checks.number("t", value, "non-negative")

    @property
    def switches(self) -> int:
        with self._access as engine:
            return engine.switches

    @property
    def attempted_switches(self) -> int:
        with self._access as engine:
            return engine.attempts

    @property
    def MCsteps(self) -> float:
        """Attempts per magnet."""
        with self._access as engine:
            return engine.attempts / self._count

    def reset_stats(self) -> None:
        """Sets the time and the counts of attempts and switches to zero."""
        with self._access as engine:
            engine.time, engine.attempts, engine.switches = 0.0, 0, 0

    def history_save(self) -> None:
        with self._access:
            entry = self.E_tot, self.T_avg, self.t, self.m_avg
            for values, value in zip(vars(self.history).values(), entry, strict=True):
                values.append(value)
