"""Hotspice's `Magnets`."""

from __future__ import annotations

import contextlib
import copy
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import numpy as xp

from .._base import checks
from .._base import core as compiled
from .._base.checks import Bools, Floats, Ints
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.layout import UnitCell as Unitcell
from .._geometry.reshaping import with_boundary
from .._geometry.topology.neighbours import checked_mask, mask_bonds
from .._geometry.topology.proximity import nearest_sites
from .._model import kB, members
from .._model.terms import short_name
from ..energies import ExchangeEnergy, ZeemanEnergy
from ._handle import Handle
from ._overrides import honour_overrides
from ._params import Scheme, SimParams
from ._settings import History, WithSettings
from .energies import adopted, picked

__all__ = ["History", "Magnets", "Scheme", "SimParams", "Unitcell", "kB", "xp"]


class _Terms(list[Any]):
    """A copy of the list of terms. It refuses edits, which would not reach the simulation."""

    def _refuse(self, *_: Any) -> Any:
        raise TypeError("change the terms with add_energy() and remove_energy()")

    append = extend = insert = remove = pop = clear = __setitem__ = __delitem__ = _refuse


def _counter(name: str) -> Any:
    def write(mm: Magnets, value: Any) -> None:
        with mm._model.handle as engine:
            setattr(engine, name, checks.count(name, value, least=0))

    return members.of_engine(name).setter(write)


def _axis(place: int, name: str) -> Any:
    def write(mm: Magnets, value: Any) -> None:
        with mm._model.handle as engine:
            axes = engine.axes
            axes[place] = checks.number(name, value, "non-negative")
            engine.axes = axes

    return property(lambda mm: mm._model.handle.engine.axes[place], write)


def _fitting_boundary(lattice: Lattice, value: Any) -> Any:
    if not checked_boundary(value):
        return value
    try:
        with_boundary(lattice, value).layout.check_periodic(lattice.name)
    except ValueError as error:
        warnings.warn(f"{error}. The boundaries stay open.", stacklevel=3)
        return False
    return value


class Magnets(WithSettings):
    """Where Hotspice's members differ from ours, they have Hotspice's meaning."""

    _Handle = Handle
    switches, attempted_switches = _counter("switches"), _counter("attempts")
    major_axis, minor_axis = _axis(0, "major_axis"), _axis(1, "minor_axis")

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        honour_overrides(cls)

    def __init__(self, nx: float, ny: float, dx: Any, dy: Any, **keywords: Any) -> None:
        nx, ny = int(checks.number("nx", nx)), int(checks.number("ny", ny))
        dx, dy = np.ravel(dx)[: max(nx, 1)], np.ravel(dy)[: max(ny, 1)]
        super().__init__(nx, ny, dx, dy, **keywords)

    def _set_up(
        self, lattice: Lattice, keywords: dict[str, Any], present: Bools | None = None
    ) -> None:
        given = {name: value for name, value in keywords.items() if value is not None}
        given["PBC"] = _fitting_boundary(lattice, given.get("PBC", False))
        super()._set_up(lattice, given, present)

    def __getstate__(self) -> dict[str, Any]:
        state, handle = super().__getstate__(), self._handle
        state["others"]["_hotspice"] = self.params.MULTISAMPLING_SCHEME, handle.zeroed
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "header" not in state:
            raise ValueError(
                "this simulation was pickled by Hotspice itself, and hotspice-core cannot open "
                "those; in Hotspice, store mm.m and the parameters instead"
            )
        super().__setstate__(state)
        if "_hotspice" in vars(self):
            self.params.MULTISAMPLING_SCHEME, self._handle.zeroed = vars(self).pop("_hotspice")

    @property
    def _handle(self) -> Any:
        return self._model.handle

    @property
    def PBC(self) -> bool | str:
        return self._model.handle.geometry.PBC

    @PBC.setter
    def PBC(self, value: bool | str) -> None:
        self._model.handle.set_boundary(_fitting_boundary(self._model.geometry.lattice, value))

    @property
    def beta(self) -> Any:
        """1/kT [1/J], as a grid. Until it is built, a lattice may keep a number of its own here."""
        if "history" not in vars(self):
            return vars(self)["beta"]
        with np.errstate(divide="ignore"):
            return 1 / self.kBT

    @beta.setter
    def beta(self, value: Any) -> None:
        if "history" in vars(self):
            raise AttributeError("beta is 1/kT once the lattice is built; set T instead")
        vars(self)["beta"] = value

    @property
    def _momentSq(self) -> Floats:
        """A private name of Hotspice's, which scripts read."""
        return self.moment**2

    @property
    def USE_PERP_ENERGY(self) -> bool:
        return self.in_plane and self.m_perp_factor != 0

    @USE_PERP_ENERGY.setter
    def USE_PERP_ENERGY(self, value: bool) -> None:
        if not value:
            self.m_perp_factor = 0
        elif not self.USE_PERP_ENERGY:
            raise ValueError("USE_PERP_ENERGY needs in-plane magnets and an m_perp_factor above 0")

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, 0, 2])

    @property
    def original_angles(self) -> Floats:
        """`angles`, also in empty cells."""
        lattice = self._model.geometry.lattice
        return (
            np.zeros(self.shape)
            if lattice.motif[1] is None
            else lattice.layout.repeat(lattice.motif[1])
        )

    @property
    def m_avg_angle(self) -> float:
        return super().m_avg_angle if self.in_plane else np.pi * (self.m_avg < 0)

    @property
    def B_eff(self) -> tuple[Floats, Floats]:
        return super().B_eff if self.in_plane else (np.zeros(self.shape), np.zeros(self.shape))

    def initialize_m(
        self, pattern: Any = "random", *, angle: float = 0, update_energy: bool = True
    ) -> None:
        """Brings back the magnets that a zero in `m` has removed. An array counts by its signs."""
        with self._handle:
            made = self._model.pattern(pattern) if isinstance(pattern, str) else pattern
            if isinstance(pattern, str) and np.any(self._handle.zeroed):
                self.m = 1  # A pattern may depend on the axes, which absent magnets do not have.
                made = self._model.pattern(pattern)
            signs = np.sign(checks.grid("pattern", made, self.shape))
            if np.any(self._handle.zeroed) or not signs[self.nonzero].all():
                self.m = signs
                signs = self.m.copy()
            super().initialize_m(signs, angle=angle)

    # Energies

    @property
    def _energies(self) -> list[Any]:
        return _Terms(self._model.terms)

    def add_energy(self, energy: Any, exist_ok: bool = False, verbose: bool = True) -> Any:
        """Returns the term; with `exist_ok`, one of its class that is there already."""
        energy = adopted(energy)
        # There is one field and one exchange, so a subclass of those stands for its base.
        lone = [kind for kind in (ZeemanEnergy, ExchangeEnergy) if isinstance(energy, kind)]
        for term in self._model.terms if exist_ok else ():
            if type(term) is type(energy) or isinstance(term, tuple(lone)):
                return term
        self._model.terms.add(energy, warn=verbose, in_place=True)
        return energy

    def get_energy(self, name: str, verbose: bool = True) -> Any:
        term = self._model.terms.find(name)
        if term is None and verbose:
            warnings.warn(f"there is no energy term called {short_name(name)!r}", stacklevel=2)
        return term

    def remove_energy(self, name: str, verbose: bool = True) -> None:
        if self.get_energy(name, verbose) is not None:
            super().remove_energy(name)

    def switch_energy(self, indices2D: Any = None, *, idx: Any = None) -> Any:
        return picked(super().switch_energy(), idx if indices2D is None else indices2D)

    def perp_energy(self, indices2D: Any = None) -> Any:
        return picked(self.E_perp, indices2D)

    def E_barrier(self, idx: Any = None, min_only: bool = False) -> Any:
        """NaN in empty cells."""
        present = self._model.geometry.present
        plus, minus = (picked(np.where(present, grid, np.nan), idx) for grid in super().E_barrier())
        return np.minimum(plus, minus) if min_only else (plus, minus)

    # Dynamics

    @contextlib.contextmanager
    def _under(self, **settings: Any) -> Iterator[None]:
        runs = self._model.runs
        with self._handle:
            own = runs.params
            changed = {
                name: value for name, value in settings.items() if getattr(own, name) != value
            }
            runs.params = copy.copy(own) if changed else own
            try:
                for name, value in changed.items():
                    setattr(runs.params, name, value)
                yield
            finally:
                runs.params = own

    def _update_by(self, scheme: Scheme, *arguments: Any) -> Any:
        if self.params.UPDATE_SCHEME is scheme:
            return super().update(*arguments)
        with self._under(UPDATE_SCHEME=scheme):
            return super().update(*arguments)

    def _update_Néel(self, t_max: float = 1, attempt_freq: float | None = None) -> Any:
        return self._update_by(Scheme.NEEL, t_max, attempt_freq)

    def _update_Metropolis(
        self, idx: Any = None, Q: float = 0.05, r: float = 0, attempt_freq: float | None = None
    ) -> Any:
        return self._update_by(Scheme.METROPOLIS, idx, Q, r, attempt_freq)

    def _update_Wolff(self) -> Any:
        return self._update_by(Scheme.WOLFF)

    def relax(self, verbose: bool = False, **keywords: Any) -> int:
        return super().relax(**keywords)

    def minimize(self, ignore_barrier: bool = True, verbose: bool = False) -> int:
        return super().minimize(ignore_barrier)

    def calc_r(self, Q: float, as_scalar: bool = True) -> Any:
        """Capped at the array's width plus height. A grid uses each cell's T and moment."""
        r: Any = super().calc_r(Q)
        if not as_scalar:
            with np.errstate(divide="ignore", invalid="ignore"):
                r = np.cbrt(8e-7 * self.moment**2 / (Q * self.kBT))
        return np.fmin(r, self.x_max - self.x_min + self.y_max - self.y_min)

    def select(self, r: float | None = None, poisson: Any = None, *, Q: float = 0.01) -> Ints:
        if self.params.MULTISAMPLING_SCHEME.lower() != "cluster":
            return super().select(r, Q)
        with self._handle as engine:
            counts = engine.attempts, engine.switches
            cluster: Ints = self._update_Wolff()
            self.m[tuple(cluster)] *= -1
            engine.attempts, engine.switches = counts
            return cluster

    def _select_grid(self, r: float | None = None, poisson: Any = None) -> Ints:
        with self._under(MULTISAMPLING_SCHEME="grid"):
            return self.select(r)

    def _select_Poisson(self, r: float | None = None) -> Ints:
        return self._select_grid(r)

    def _select_single(self) -> Ints:
        with self._under(MULTISAMPLING_SCHEME="single"):
            return self.select()

    # Order

    def _get_closest_dist(self) -> float:
        """The smallest distance between two magnets [m]."""
        distances = np.linalg.norm(nearest_sites(self._model.geometry.layout, False)[2], axis=-1)
        return float(distances[distances > 0].min(initial=np.inf))

    def _get_appropriate_avg(self) -> Any:
        """Override to name the masks of `plottools.Average` that suit the lattice, best first."""
        return "point"

    def _get_AFMmask(self) -> Any:
        """Override to give the mask of `plottools.get_AFMness`."""
        return np.array([[1, 0, -1], [0, 0, 0], [-1, 0, 1]], dtype=float)

    def get_appropriate_avg(self, n: int | None = 0) -> Any:
        given = self._get_appropriate_avg()
        names = [given] if isinstance(given, str) else list(given)
        if n is None:
            return names if "point" in names else ["point", *names]
        return names[min(n, len(names) - 1)]

    def correlation_NN(self, N: Any = 1, *, NN: Any = None) -> float:
        """For the `N`-th nearest neighbours, or those of a centred 0/1 mask."""
        if NN is None and np.ndim(N) == 0:
            return super().correlation_NN(1 if N is None else N)
        with self._handle as engine:
            lattice = self._handle.geometry.lattice
            bonds = mask_bonds(lattice.layout, checked_mask(N if NN is None else NN))
            return float(engine.correlation(compiled.Neighbours(lattice.compiled, bonds)))

    def autocorrelation(self, *, normalize: bool = True) -> Floats:
        """The square of the sum of v(r)·v(r + d) over cells, for the offsets d >= 0."""
        ny, nx = self.shape
        vectors = self.m * np.moveaxis(self.orientation, -1, 0) if self.in_plane else self.m[None]
        size = self.shape if self.PBC else (2 * ny, 2 * nx)
        power = (np.abs(np.fft.rfft2(vectors, size)) ** 2).sum(axis=0)
        sums = np.fft.irfft2(power, size)[:ny, :nx]
        pairs = nx * ny if self.PBC else (ny - self.iyy) * (nx - self.ixx)
        squares: Floats = (sums * nx * ny / (self.n * pairs) if normalize else sums) ** 2
        return squares

    def correlation_length(self, correlation: Any = None) -> float:
        """The second moment of `autocorrelation()`, which is in m²."""
        sizes = np.abs(self.autocorrelation() if correlation is None else correlation)
        return float(np.sum(sizes * (self.xx**2 + self.yy**2)) / sizes.max())
