"""Hotspice's `Magnets`, the base of this layer's lattices, with its settings and history."""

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
from ._docs import of_magnets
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


def _counter(name: str, doc: str) -> Any:
    def write(mm: Magnets, value: Any) -> None:
        with mm._model.handle as engine:
            setattr(engine, name, checks.count(name, value, least=0))

    counter = members.of_engine(name, doc).setter(write)
    counter.__doc__ = doc  # `setter` does not carry it over.
    return counter


def _axis(place: int, name: str, doc: str) -> Any:
    def write(mm: Magnets, value: Any) -> None:
        with mm._model.handle as engine:
            axes = engine.axes
            axes[place] = checks.number(name, value, "non-negative")
            engine.axes = axes

    return property(lambda mm: mm._model.handle.engine.axes[place], write, doc=doc)


def _fitting_boundary(lattice: Lattice, value: Any) -> Any:
    if not checked_boundary(value):
        return value
    try:
        with_boundary(lattice, value).layout.check_periodic(lattice.name)
    except ValueError as error:
        warnings.warn(f"{error}. The boundaries stay open.", stacklevel=3)
        return False
    return value


@of_magnets
class Magnets(WithSettings):
    """An array of nanomagnets: `hotspice_core.Magnets`, with Hotspice's meaning where they differ.

    Use a lattice from `ASI`, or subclass `ASI.IP_ASI` or `ASI.OOP_ASI` for your own.

    Parameters
    ----------
    **keywords
        Those of `hotspice_core.Magnets`. None stands for the default.

    Notes
    -----
    Unlike in the main package:

    - A 0 in `m` removes that magnet until `initialize_m`, but one magnet must remain at all times.
      A checkpoint stores such zeros as vacancies, and a pickle keeps them.
    - `E_B` may be negative. `E_B` and `moment` keep their values in empty cells.
    - `PBC=True` on a grid with a partial unit cell warns, and the boundaries stay open.

    Unlike in Hotspice:

    - Geometry arrays such as `xx` and `angles` are read-only, and `n` does not count vacancies.
    - An unknown pattern name raises an error, as do Wolff clusters with any energy but exchange.
    - The engine never calls a subclass's `E_barrier`, `switch_energy`, `select` or its private
      update of one scheme, and defining one warns. `progress` does call a subclass's `update`, at
      Python's speed.
    - Pickles of Hotspice's own simulations do not open; store `mm.m` and the parameters there.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(200e-9, 4.5, seed=1)
    >>> mm.m[0, 0] = 0
    >>> mm.shape, mm.n
    ((4, 4), 15)
    """

    _Handle = Handle
    switches = _counter("switches", "The number of switches so far. Here it can be set.")
    attempted_switches = _counter("attempts", "The number of attempts so far. Here it can be set.")
    major_axis = _axis(0, "major_axis", "The full length of a magnet [m]. Here it can be set.")
    minor_axis = _axis(1, "minor_axis", "The full width of a magnet [m]. Here it can be set.")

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
        """False for open boundaries, True for the nearest images, "ewald" for all images.

        It can be set. On a grid with a partial unit cell that warns, and the boundaries stay open.
        """
        return self._model.handle.geometry.PBC

    @PBC.setter
    def PBC(self, value: bool | str) -> None:
        self._model.handle.set_boundary(_fitting_boundary(self._model.geometry.lattice, value))

    @property
    def beta(self) -> Any:
        """1/kT [1/J], as a grid. Set `T` to change it.

        Until it is built, a lattice may keep a number of its own here, as Cairo's do.
        """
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
        """Whether barriers include `E_perp`. Setting it to False sets `m_perp_factor` to 0."""
        return self.in_plane and self.m_perp_factor != 0

    @USE_PERP_ENERGY.setter
    def USE_PERP_ENERGY(self, value: bool) -> None:
        if not value:
            self.m_perp_factor = 0
        elif not self.USE_PERP_ENERGY:
            raise ValueError("USE_PERP_ENERGY needs in-plane magnets and an m_perp_factor above 0")

    @cached_property
    def rng(self) -> np.random.Generator:
        """A random generator for the script's own use. The dynamics draw from `seed` instead."""
        return np.random.default_rng([self.seed, 0, 2])

    @property
    def original_angles(self) -> Floats:
        """`angles` [rad], with the lattice's values in empty cells too. Read-only."""
        lattice = self._model.geometry.lattice
        return (
            np.zeros(self.shape)
            if lattice.motif[1] is None
            else lattice.layout.repeat(lattice.motif[1])
        )

    @property
    def m_avg_angle(self) -> float:
        """The direction of the mean magnetisation [rad]; out of plane, 0 for up and π for down."""
        return super().m_avg_angle if self.in_plane else np.pi * (self.m_avg < 0)

    @property
    def B_eff(self) -> tuple[Floats, Floats]:
        """The effective field along x and along y [T], as two grids. Out of plane both are 0."""
        return super().B_eff if self.in_plane else (np.zeros(self.shape), np.zeros(self.shape))

    def initialize_m(
        self, pattern: Any = "random", *, angle: float = 0, update_energy: bool = True
    ) -> None:
        """Sets every magnet, and brings back those that a 0 in `m` has removed.

        Parameters
        ----------
        pattern : str or array_like, default "random"
            "uniform", "AFM", "vortex" or "random", or a grid. A grid counts by its signs, and a 0
            in it removes that magnet.
        angle : float, default 0
            The direction of "uniform" [rad]. It reverses the same magnets in any other pattern.
        update_energy : bool, default True
            Has no effect, since energies are always current.
        """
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
        """Adds an energy term, in place of any of the same name.

        There is one Zeeman and one exchange term, subclasses included.

        Parameters
        ----------
        energy : Energy
            The term. A built-in one of the main package becomes its namesake in this layer.
        exist_ok : bool, default False
            If true, a term of that class that is there already stays, and `energy` is not added.
        verbose : bool, default True
            Whether to warn when a term is replaced.

        Returns
        -------
        Energy
            The term that the simulation now has.
        """
        energy = adopted(energy)
        # There is one field and one exchange, so a subclass of those stands for its base.
        lone = [kind for kind in (ZeemanEnergy, ExchangeEnergy) if isinstance(energy, kind)]
        for term in self._model.terms if exist_ok else ():
            if type(term) is type(energy) or isinstance(term, tuple(lone)):
                return term
        self._model.terms.add(energy, warn=verbose, in_place=True)
        return energy

    @of_magnets
    def get_energy(self, name: str, verbose: bool = True) -> Any:
        """Finds an energy term by its name.

        Parameters
        ----------
        verbose : bool, default True
            Whether to warn if there is none.

        Returns
        -------
        Energy or None
            The term, if there is one.
        """
        term = self._model.terms.find(name)
        if term is None and verbose:
            warnings.warn(f"there is no energy term called {short_name(name)!r}", stacklevel=2)
        return term

    @of_magnets
    def remove_energy(self, name: str, verbose: bool = True) -> None:
        """Removes an energy term, if the simulation has it.

        Parameters
        ----------
        verbose : bool, default True
            Whether to warn if there is none.
        """
        if self.get_energy(name, verbose) is not None:
            super().remove_energy(name)

    @of_magnets
    def switch_energy(self, indices2D: Any = None, *, idx: Any = None) -> Any:
        """The change in the total energy if a magnet switched.

        Parameters
        ----------
        idx : (int, int) or array_like, optional
            The main package's name for `indices2D`.

        Returns
        -------
        numpy.ndarray
            The change [J], for each magnet on its own.
        """
        return picked(super().switch_energy(), idx if indices2D is None else indices2D)

    @of_magnets
    def perp_energy(self, indices2D: Any = None) -> Any:
        """The energy of a magnet that is turned by a quarter, halfway through a switch.

        Returns
        -------
        numpy.ndarray
            `E_perp` [J] at those magnets.
        """
        return picked(self.E_perp, indices2D)

    def E_barrier(self, idx: Any = None, min_only: bool = False) -> Any:
        """The barriers to switching. Unlike in the main package, they are NaN in empty cells.

        Parameters
        ----------
        idx : (int, int) or array_like, optional
            One magnet as (iy, ix), or several as a 2 × k array; by default the whole grid.
        min_only : bool, default False
            Whether to give only the lower of the two barriers.

        Returns
        -------
        (numpy.ndarray, numpy.ndarray) or numpy.ndarray
            The barriers [J] of the two senses of rotation, or the lower one.
        """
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

    @of_magnets
    def relax(self, verbose: bool = False, **keywords: Any) -> int:
        """Descends quickly to a local minimum of the energy. Here its switches count as attempts.

        Parameters
        ----------
        **keywords
            Those of `hotspice_core.Magnets.relax`: `ignore_barrier` and `rule`.

        Returns
        -------
        int
            The number of switches.
        """
        return super().relax(**keywords)

    @of_magnets
    def minimize(self, ignore_barrier: bool = True, verbose: bool = False) -> int:
        """Descends as `relax` does, but always switches the one magnet that gains most.

        Parameters
        ----------
        ignore_barrier : bool, default True
            If false, only magnets whose barrier has vanished switch.

        Returns
        -------
        int
            The number of switches. Here they also count as attempts.
        """
        return super().minimize(ignore_barrier)

    def calc_r(self, Q: float, as_scalar: bool = True) -> Any:
        """The distance beyond which two magnets hardly change each other's odds of switching.

        Parameters
        ----------
        Q : float
            The largest change in the odds that may be neglected.
        as_scalar : bool, default True
            If false, it gives a grid, from each cell's own `T` and `moment`.

        Returns
        -------
        float or numpy.ndarray
            The distance [m], capped here at the array's width plus its height.
        """
        r: Any = super().calc_r(Q)
        if not as_scalar:
            with np.errstate(divide="ignore", invalid="ignore"):
                r = np.cbrt(8e-7 * self.moment**2 / (Q * self.kBT))
        return np.fmin(r, self.x_max - self.x_min + self.y_max - self.y_min)

    def select(self, r: float | None = None, poisson: Any = None, *, Q: float = 0.01) -> Ints:
        """Draws magnets that are far enough apart to be tried at once.

        If `params.MULTISAMPLING_SCHEME` is "cluster", it draws a Wolff cluster instead.

        Parameters
        ----------
        r : float, optional
            Their least distance [m]. By default it follows from `Q`.
        poisson : bool, optional
            Has no effect.
        Q : float, default 0.01
            The tolerance, as for `calc_r`.

        Returns
        -------
        numpy.ndarray
            2 × k: their rows and their columns.
        """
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
        """Names the masks of `plottools.Average` that suit this lattice.

        Parameters
        ----------
        n : int or None, default 0
            Which one, from 0 for the best. Beyond the last it gives the last, and None gives all.

        Returns
        -------
        str or list of str
            The name, or a list that always includes "point".
        """
        given = self._get_appropriate_avg()
        names = [given] if isinstance(given, str) else list(given)
        if n is None:
            return names if "point" in names else ["point", *names]
        return names[min(n, len(names) - 1)]

    def correlation_NN(self, N: Any = 1, *, NN: Any = None) -> float:
        """The correlation between magnets and their neighbours.

        Parameters
        ----------
        N : int or array_like, default 1
            1 for the nearest neighbours, 2 for the next, and so on; or a mask, as for `NN`.
        NN : array_like, optional
            A centred mask over grid cells, with 1 on the neighbours. It takes the place of `N`.

        Returns
        -------
        float
            The mean over magnets of the state times the mean state of the neighbours.
        """
        if NN is None and np.ndim(N) == 0:
            return super().correlation_NN(1 if N is None else N)
        with self._handle as engine:
            lattice = self._handle.geometry.lattice
            bonds = mask_bonds(lattice.layout, checked_mask(N if NN is None else NN))
            return float(engine.correlation(compiled.Neighbours(lattice.compiled, bonds)))

    def autocorrelation(self, *, normalize: bool = True) -> Floats:
        """Hotspice's autocorrelation: the square of the sum of v(r)·v(r + d) over the cells r.

        v is the direction of a magnet. The main package gives the mean product, unsquared.

        Parameters
        ----------
        normalize : bool, default True
            Whether to divide each sum by its expected number of pairs first, so that d = 0 gives 1.

        Returns
        -------
        numpy.ndarray
            (ny, nx), for the offsets d from 0 upward, in cells.
        """
        ny, nx = self.shape
        vectors = self.m * np.moveaxis(self.orientation, -1, 0) if self.in_plane else self.m[None]
        size = self.shape if self.PBC else (2 * ny, 2 * nx)
        power = (np.abs(np.fft.rfft2(vectors, size)) ** 2).sum(axis=0)
        sums = np.fft.irfft2(power, size)[:ny, :nx]
        pairs = nx * ny if self.PBC else (ny - self.iyy) * (nx - self.ixx)
        squares: Floats = (sums * nx * ny / (self.n * pairs) if normalize else sums) ** 2
        return squares

    def correlation_length(self, correlation: Any = None) -> float:
        """Hotspice's measure of order: the second moment of `autocorrelation`.

        It is an area, whereas the main package gives the length at which correlations fall to 1/e.

        Parameters
        ----------
        correlation : array_like, optional
            What `autocorrelation` returned. By default it is computed.

        Returns
        -------
        float
            The sum of its size times x² + y², over its largest size [m²].
        """
        sizes = np.abs(self.autocorrelation() if correlation is None else correlation)
        return float(np.sum(sizes * (self.xx**2 + self.yy**2)) / sizes.max())
