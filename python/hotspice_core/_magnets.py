"""The Magnets class: short members that forward to the model, to analysis and to storage."""

from __future__ import annotations

import contextlib
import copy
import math
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import config, observables
from ._base import checks, machine
from ._base.checks import Bools, Floats, Ints
from ._base.files import PathLike
from ._geometry.islands.properties import Islands
from ._geometry.lattice import Lattice, checked_boundary
from ._geometry.layout import UnitCell, frozen
from ._geometry.unit_cells import CellSpec
from ._model import Model, kB, state_of
from ._model.diagnostics import MCSTEPS_MAX, T_MAX
from ._model.handle import Handle
from ._model.hooks import lattice_from_hooks
from ._model.images import matched_states, read_onto
from ._model.members import (
    History,
    Member,
    PathTaken,
    editable,
    fixed,
    mean_of,
    of_engine,
    of_geometry,
    overridable,
    parameter,
    path_taken,
)
from ._model.parameters import PARAMETERS
from ._model.params import SimParams
from ._model.setup import Keywords, checked_params, new_model, with_islands_and_heights
from ._model.switching import StonerWohlfarth
from ._storage import checkpoint, ovf, snapshot
from ._tables.columns import Fault, metres_per
from ._tables.text import read_magnets
from .energies import DiMonopolarEnergy, DipolarEnergy, Energy
from .observables._correlations import checked_shell


class Magnets:
    """An array of Ising-like nanomagnets. docs/api.md lists the keywords and members.

    Use a lattice from `ASI`, or subclass `ASI.IP_ASI` or `ASI.OOP_ASI` for your own.
    """

    a: float | None = None
    """The lattice parameter [m], where the lattice has one."""
    history: History
    _model: Model
    _spec: CellSpec | None = None
    _Handle = Handle

    shape: Member[tuple[int, int]] = fixed("shape")
    nx: Member[int] = fixed("nx")
    ny: Member[int] = fixed("ny")
    in_plane: Member[bool] = fixed("in_plane")
    ixx: Member[Ints] = fixed("ixx", "The column of each cell.")
    iyy: Member[Ints] = fixed("iyy", "The row of each cell.")
    n: Member[int] = of_geometry("n", "The number of magnets.")
    unitcell: Member[UnitCell] = of_geometry("unitcell", "Its size in grid cells.")
    xx: Member[Floats] = of_geometry("xx", "x of each cell [m].")
    yy: Member[Floats] = of_geometry("yy", "y of each cell [m].")
    x: Member[Floats] = of_geometry("x", "x of each column [m].")
    y: Member[Floats] = of_geometry(
        "y", "y of each row [m]; off a grid, of the first row's magnets."
    )
    x_min, x_max, y_min, y_max = map(of_geometry, ("x_min", "x_max", "y_min", "y_max"))
    nonzero: Member[tuple[Ints, ...]] = of_geometry("nonzero", "The magnets' rows and columns.")
    angles: Member[Floats] = of_geometry("angles", "Of the state +1 [rad]; 0 out of plane.")
    orientation: Member[Floats] = of_geometry(
        "orientation", "x and y of the unit axes, as (ny, nx, 2)."
    )
    tilt: Member[Floats] = overridable("tilt", of_geometry("tilt", "Above the plane [rad]."))
    islands: Member[Islands | None] = overridable("islands", of_geometry("islands", "If given."))

    T: Member[Floats] = parameter("T")
    E_B: Member[Floats] = parameter("E_B")
    moment: Member[Floats] = parameter("moment")
    pinned: Member[Bools]
    attempt_freq: Member[Floats]
    occupation: Member[Ints] = editable("occupation", "1 on magnets. 0 makes a vacancy, 1 refills.")
    dx: Member[Floats] = editable("dx", "The distance from each column to the next [m].")
    dy: Member[Floats] = editable("dy", "The distance from each row to the next [m].")
    z: Member[Floats] = overridable("z", editable("z", "Height [m]."))
    unreadable: Member[Bools] = overridable(
        "unreadable",
        editable("unreadable", "True for islands of unknown state, which count as vacant."),
    )
    T_avg, E_B_avg, moment_avg = map(mean_of, ("T", "E_B", "moment"))
    last_path: Member[PathTaken | None] = overridable("last_path", path_taken())
    switches: Member[int] = of_engine("switches")
    attempted_switches: Member[int] = of_engine("attempts")

    def __init__(
        self,
        nx: int,
        ny: int,
        dx: Any,
        dy: Any,
        *,
        in_plane: bool = True,
        angle: float = 0,
        **keywords: Any,
    ) -> None:
        shape = checks.count("ny", ny), checks.count("nx", nx)
        in_plane, angle = checks.flag("in_plane", in_plane), checks.number("angle", angle)
        periodic = bool(checked_boundary(keywords.get("PBC", False)))
        lattice, present = lattice_from_hooks(self, shape, dx, dy, in_plane, angle, periodic)
        self._set_up(lattice, keywords, present)

    def _set_up(
        self, lattice: Lattice, keywords: dict[str, Any], present: Bools | None = None
    ) -> None:
        given = Keywords.of(keywords)
        energies = [DipolarEnergy()] if given.energies is None else given.energies
        terms = [energies] if isinstance(energies, Energy) else list(energies)
        lattice = self._completed(replace(lattice, boundary=checked_boundary(given.PBC)))
        magnetostatic = any(isinstance(term, DipolarEnergy | DiMonopolarEnergy) for term in terms)
        lattice.check(magnetostatic)
        present = lattice.layout.sites if present is None else present
        lattice = with_islands_and_heights(lattice, present, given)
        lattice.check(magnetostatic)
        if given.device is None:
            given.device = machine.default_device(vars(config).get("USE_GPU"))
        self._model = new_model(self, lattice, present, given)
        self.history = History()
        for name in ("T", "E_B", "moment"):
            if getattr(type(self), name) is not getattr(Magnets, name):  # A subclass's own setter.
                setattr(self, name, self._model.handle.engine.parameter(PARAMETERS[name].place))
        self.initialize_m(self._get_groundstate() if given.pattern is None else given.pattern)
        for term in terms:
            self.add_energy(term)

    def _completed(self, lattice: Lattice) -> Lattice:
        """The lattice with the class's unit cell and its neighbour hook, which is called lazily."""
        hook = type(self)._get_nearest_neighbors
        if hook is Magnets._get_nearest_neighbors or lattice.neighbour_mask() is not None:
            return replace(lattice, spec=self._spec)
        owner, early = weakref.ref(self), None
        with contextlib.suppress(AttributeError):  # For a term that outlives the simulation.
            early = hook(self)
        return replace(
            lattice,
            spec=self._spec,
            neighbour_mask=lambda: early if (mm := owner()) is None else hook(mm),
        )

    def _get_occupation(self) -> Any:
        """Override to return a grid with 1 where there is a magnet."""
        return np.ones(self.shape)

    def _get_angles(self) -> Any:
        """Override to return a grid of angles [rad]."""
        return 0.0

    def _get_nearest_neighbors(self) -> Any:
        """Override to return a centred 0/1 mask over grid cells. None means the closest pairs."""
        return None

    def _get_groundstate(self) -> str:
        """Override to name the default pattern."""
        return self._model.ground_state

    def _set_m(self, pattern: str) -> None:
        """Override to add patterns: assign `self.m`, or defer to this. Names come in lower case."""
        self.m = self._model.built_in_pattern(pattern)

    @property
    def m(self) -> Floats:
        """The state of each magnet: +1 along its axis or up, -1 against it, 0 in empty cells."""
        model = self._model
        with model.handle:
            return model.handle.hand_out("m") if model.draft is None else model.draft

    @m.setter
    def m(self, value: Any) -> None:
        model = self._model
        with model.handle:
            if model.draft is None:
                model.handle.assign("m", value)
            else:
                model.draft = np.array(checks.grid("m", value, self.shape))

    def initialize_m(self, pattern: Any = "random", *, angle: float = 0) -> None:
        """Sets every magnet, from an array or from "uniform", "AFM", "vortex" or "random".

        `angle` [rad] is the direction of "uniform", and reverses the same magnets in any pattern.
        """
        self._model.initialize(pattern, checks.number("angle", angle))

    def read_state(
        self,
        path: PathLike,
        *,
        length_unit: str | float,
        angle_unit: str | None = None,
        origin: Any = None,
        tolerance: float | None = None,
        ignore: str | Iterable[str] = (),
        columns: Mapping[str, str] | None = None,
        y_down: bool = False,
    ) -> int:
        """Sets `m` and `unreadable` from a text table with a row per island.

        Parameters
        ----------
        path, length_unit, angle_unit, ignore, columns, y_down
            As for `ASI.FreeForm.from_csv`.
        origin : (float, float), optional
            Where the table's (0, 0) lies in the array [m]. The default is (0, 0), or with `y_down`
            the array's top left corner, (0, `y_max`).
        tolerance : float, optional
            Each row goes to the nearest magnet within this distance [m], by default 0.3 of the
            spacing.

        Returns
        -------
        int
            The number of unreadable islands, among them those that have no row.
        """
        table = read_magnets(path, length_unit, angle_unit, ignore, columns, y_down)
        origin = (0, self.y_max if y_down else 0) if origin is None else origin
        try:
            return read_onto(self._model.handle, table, origin, tolerance)
        except Fault as fault:
            raise ValueError(f"{path}, {fault}") from None

    def match_states(
        self,
        x: ArrayLike,
        y: ArrayLike,
        states: ArrayLike,
        *,
        length_unit: str | float = "m",
        angles: ArrayLike | None = None,
        z: ArrayLike | None = None,
        frame_axis: int | None = None,
        origin: tuple[float, float] | None = None,
        tolerance: float | None = None,
        y_down: bool = False,
    ) -> NDArray[np.int8]:
        """Puts measured images onto this array's grid, for the observables and pictures.

        Each island goes to the nearest magnet, as in `read_state`. The simulation stays as it is.

        Parameters
        ----------
        x, y : array_like
            The centres of the islands: lists, or grids as `numpy.meshgrid` makes them.
        states : array_like
            +1 or -1, and 0 or NaN where unreadable. It has the shape of `x` for one frame. For a
            series it has one more axis, first or last, as in a table with a column per frame.
        length_unit : str or float, default "m"
            Of the positions: "nm", "um", "mm", "m", or the size of a pixel [m].
        angles : array_like, optional
            The direction that +1 stands for on each island [rad]. By default it is `mm.angles`.
        z : array_like, optional
            Heights, which tell stacked islands apart.
        frame_axis : {0, -1}, optional
            The axis that counts the frames, where the shape leaves that open.
        origin : (float, float), optional
            Where the image's (0, 0) lies in the array [m]. The default is (0, 0), or with `y_down`
            the array's top left corner, (0, `y_max`).
        tolerance : float, optional
            How far an island may be from its magnet [m], by default 0.3 of the spacing.
        y_down : bool, default False
            Whether y runs down the image. Angles are still as they look on the screen.

        Returns
        -------
        numpy.ndarray
            (ny, nx) or (frame, ny, nx), with 0 for islands that are unreadable or not in the image.

        Examples
        --------
        >>> mm = hotspice.ASI.OOP_Square(200e-9, 2)
        >>> mm.match_states([0, 200, 0], [0, 0, 200], [[1, 1, -1], [1, 0, 1]], length_unit="nm")[1]
        array([[1, 0],
               [1, 0]], dtype=int8)
        """
        metres, y_down = metres_per(length_unit), checks.flag("y_down", y_down)
        scaled = {"x": (x, metres), "y": (y, -metres if y_down else metres)}
        scaled |= {} if z is None else {"z": (z, metres)}
        scaled |= {} if angles is None else {"angle": (angles, 1.0)}
        given = {name: unit * checks.real_array(name, own) for name, (own, unit) in scaled.items()}
        origin = (0, self.y_max if y_down else 0) if origin is None else origin
        return matched_states(self._model.handle, given, states, frame_axis, origin, tolerance)  # type: ignore[no-any-return]

    def write_ovf(
        self,
        path: PathLike,
        m: ArrayLike | None = None,
        *,
        cell: float | tuple[float, float, float] | None = None,
        islands: Islands | None = None,
    ) -> None:
        """Writes a state as an OVF 2.0 file, the start of a simulation in mumax3 or OOMMF.

        Each island is uniformly magnetised within its outline. The file holds M [A/m], scaled so
        that each island has exactly its `moment`, however the mesh rounds its edge.

        Parameters
        ----------
        path : str or os.PathLike
            The file, usually ending in ".ovf".
        m : array_like, optional
            A state as (ny, nx); by default the present one. Unreadable islands are left out.
        cell : float or (float, float, float), optional
            The mesh's cell [m]: its side in the plane, or its x, y and z. By default it is 5 nm, or
            less for narrow islands, and a flat array is one cell thick.
        islands : Islands, optional
            The shapes, for an array that was built without `islands`.
        """
        ovf.write(path, self, m, cell, islands)

    @property
    def PBC(self) -> bool | str:
        """False for open boundaries, True for the nearest images, "ewald" for all images."""
        return self._model.handle.geometry.PBC

    @PBC.setter
    def PBC(self, value: bool | str) -> None:
        self._model.handle.set_boundary(value)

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
        return self._model.handle.engine.rho

    @m_perp_factor.setter
    def m_perp_factor(self, value: float) -> None:
        with self._model.handle as engine:
            engine.rho = checks.number("m_perp_factor", value, "non-negative")

    @property
    def major_axis(self) -> float:
        """The full length of a magnet [m], for the second-order correction to dipoles."""
        return self._model.handle.engine.axes[0]

    @property
    def minor_axis(self) -> float:
        return self._model.handle.engine.axes[1]

    @property
    def params(self) -> SimParams:
        return self._model.runs.params

    @params.setter
    def params(self, value: SimParams) -> None:
        self._model.runs.params = checked_params(value)

    @property
    def seed(self) -> int:
        return self._model.runs.seed()

    def reseed(self, seed: int | None = None) -> None:
        """Goes on from the present state with the random numbers of `seed`, or with new ones."""
        self._model.runs.reseed(seed)

    @property
    def threads(self) -> int:
        """The most threads that a run uses. Results do not depend on it."""
        return self._model.handle.engine.threads

    @threads.setter
    def threads(self, value: int) -> None:
        self._model.handle.set_threads(value)

    @property
    def device(self) -> str:
        """Where Néel and Metropolis dynamics run: "cpu", "cuda", or one GPU such as "cuda:1".

        "auto" takes the GPU for the runs that it is estimated to win, and reads "cpu" without one.
        """
        return self._model.handle.engine.device

    @device.setter
    def device(self, value: str) -> None:
        self._model.handle.set_device(value)

    def add_energy(self, energy: Energy) -> None:
        """Adds a term. One of the same name or kind is replaced, with a warning."""
        self._model.terms.add(energy)

    def get_energy(self, name: str, verbose: bool = False) -> Any:
        """The term called `name`, ignoring case and the word "energy"; None if there is none."""
        term = self._model.terms.find(name)
        if term is None and verbose:
            warnings.warn(f"there is no energy term called {name!r}", stacklevel=2)
        return term

    def has_energy(self, name: str) -> bool:
        return self._model.terms.find(name) is not None

    def remove_energy(self, name: str) -> None:
        self._model.terms.remove(name)

    @property
    def E(self) -> Floats:
        """The energy of each magnet with all the others and the field [J]."""
        return self._model.energies()

    @property
    def E_perp(self) -> Floats:
        """`E` for a magnet turned level and a quarter anticlockwise, times `m_perp_factor` [J]."""
        return self.m_perp_factor * self._model.energies(across=True)

    @property
    def E_tot(self) -> float:
        """The total energy, with each pair counted once [J]."""
        with self._model.handle as engine:
            return engine.total_energy() + self._model.user_energy()

    @property
    def B_eff(self) -> tuple[Floats, Floats]:
        """The effective field [T] along x and y; out of plane, along z, and 0."""
        return self._model.effective_field()

    def switch_energy(self, idx: Any = None) -> Any:
        """The change in total energy if a magnet switched [J], as a grid or at `idx`."""
        return _at(0.0 - 2 * self.E, idx)

    def E_barrier(self, idx: Any = None, min_only: bool = False) -> Any:
        """The barriers of the +rho and the -rho channel [J], or the lower of the two."""
        plus, minus = (_at(grid, idx) for grid in self._model.barriers())
        return np.minimum(plus, minus) if min_only else (plus, minus)

    def update_energy(self, index: Any = None) -> None:
        """Recomputes all energies from scratch. They stay current without it."""
        if index is not None:
            checks.indices("index", index, self.shape)
        self._model.recompute(user_terms_only=index is not None)

    def update(self, *args: Any, **kwargs: Any) -> Any:
        """Takes one step of the scheme in `params`.

        Néel, with `t_max=1, attempt_freq=`: returns (iy, ix) of the magnet that switched, or
        None if `t_max` passed first; `time_resolution` [s] slows what flickers faster than that.
        A `rule` with a nucleation moment runs Néel dynamics under its barriers, in any scheme.
        Metropolis, with `idx=None, Q=0.05, r=0`: tries one batch, or the magnets in `idx`, and
        returns those that switched as a 2 x k array. Wolff: returns the cluster.
        """
        return self._model.runs.update(args, kwargs)

    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        stepwise: bool = False,
        *,
        bar: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Repeats `update(**kwargs)` until `t_max` [s] or `MCsteps_max` attempts per magnet.

        Returns the elapsed time and MC steps. With `stepwise`, it is a generator that yields the
        result of each update. With `bar`, a long run shows a progress bar. It warns if the default
        `MCsteps_max` cuts short a `t_max` that you gave.
        """
        return self._model.runs.progress(t_max, MCsteps_max, stepwise, bar, kwargs)

    def relax(self, ignore_barrier: bool = True, *, rule: StonerWohlfarth | None = None) -> int:
        """Descends quickly to a local minimum, and returns the number of switches.

        With `ignore_barrier=False`, only magnets whose barrier has vanished switch. With a `rule`,
        the magnet furthest outside its astroid switches, until none is outside.
        """
        return self._model.runs.descend(False, ignore_barrier, rule)

    def minimize(self, ignore_barrier: bool = True) -> int:
        """As `relax()`, but always switching the one magnet that gains most."""
        return self._model.runs.descend(True, ignore_barrier, None)

    def loop_moves(self, attempts: int) -> int:
        """Tries to reverse closed head-to-tail loops, and returns how many were accepted.

        These keep every vertex charge, so alternate them with `progress()` to sample equilibrium.
        """
        with self._model.handle as engine:
            self._model.runs.prepare_loops()
            return engine.move_loops(checks.count("attempts", attempts, least=0))

    def calc_r(self, Q: float) -> float:
        """The distance [m] beyond which two magnets change each other's odds by less than `Q`."""
        with self._model.handle as engine:
            return engine.independence_distance(checks.number("Q", Q, "positive", infinite=True))

    def select(self, r: float | None = None, Q: float = 0.05) -> Ints:
        """Draws magnets at least `r` [m] apart, by default calc_r(Q), as a 2 x k array."""
        with self._model.handle as engine:
            return engine.select(
                self._model.runs.options({"Q": Q} if r is None else {"r": r, "Q": math.inf})
            )

    @property
    def t(self) -> float:
        """The elapsed time [s]."""
        with self._model.handle as engine:
            return engine.time

    @t.setter
    def t(self, value: float) -> None:
        with self._model.handle as engine:
            engine.time, engine.time_fraction = checks.number("t", value, "non-negative"), 0.0

    @property
    def MCsteps(self) -> float:
        """Attempts per magnet."""
        with self._model.handle as engine:
            return engine.attempts / engine.magnets

    def reset_stats(self) -> None:
        """Sets the time and the counts of attempts and switches to zero."""
        with self._model.handle as engine:
            engine.time, engine.time_fraction, engine.attempts, engine.switches = 0.0, 0.0, 0, 0

    def history_save(self) -> None:
        with self._model.handle:
            entry = self.E_tot, self.T_avg, self.t, self.m_avg
            for values, value in zip(vars(self.history).values(), entry, strict=True):
                values.append(value)

    @property
    def m_avg(self) -> float:
        """The mean spin out of plane; in plane, the length of the mean unit vector."""
        handle = self._model.handle
        with handle as engine:
            x, y, z = engine.magnetisation()
        return math.hypot(x, y, z) if handle.geometry.in_plane else z

    @property
    def m_avg_x(self) -> float:
        return self._model.mean_vector()[0]

    @property
    def m_avg_y(self) -> float:
        return self._model.mean_vector()[1]

    @property
    def m_avg_z(self) -> float:
        return self._model.mean_vector()[2]

    @property
    def m_avg_angle(self) -> float:
        x, y, _ = self._model.mean_vector()
        return math.atan2(y, x)

    def correlation_NN(self, N: int = 1) -> float:
        """The mean over magnets of s_i times the mean s_j of its `N`-th nearest neighbours."""
        shell = checked_shell(N)
        with self._model.handle as engine:
            return engine.correlation(self._model.handle.geometry.lattice.neighbours(shell))

    def get_domains(self) -> Bools:
        """True where `m` equals the "AFM" pattern; or "uniform", on lattices that order so."""
        return state_of(self)[1] * self._model.order() > 0

    def domain_sizes(self) -> Ints:
        """The number of magnets in each domain, largest first."""
        return np.sort(np.bincount(observables.domain_labels(self).ravel())[1:])[::-1]

    def autocorrelation(self) -> Floats:
        """See `observables.autocorrelation`."""
        return np.asarray(observables.autocorrelation(self))

    def correlation_length(self) -> float:
        """See `observables.correlation_length`."""
        return float(observables.correlation_length(self))

    def save(self, path: PathLike) -> None:
        """Writes a checkpoint, from which `hotspice_core.load` goes on exactly as this run does."""
        checkpoint.write(path, type(self), Magnets.__getstate__(self))

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if value is not self._model}
        return snapshot.capture(self._model, attributes)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = snapshot.upgraded(state)
        vars(self).update(snapshot.attributes_of(state))
        self._model = snapshot.restore(
            self, self._completed(snapshot.lattice_of(state, type(self).__name__)), state
        )
        snapshot.restore_terms(self._model, state)

    def __copy__(self) -> Magnets:
        """Two simulations cannot share an engine, so every copy is deep."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        if not hasattr(self, "history"):
            return f"<{type(self).__name__}, under construction>"
        boundary = {False: "open", True: "periodic", "ewald": "Ewald"}[self.PBC]
        terms = ", ".join(type(term).__name__ for term in self._model.terms)
        return (
            f"{type(self).__name__}: {self.n:,} magnets on {self.nx} x {self.ny} cells, "
            f"{boundary}\n  T = {self.T_avg:.4g} K, E_B = {self.E_B_avg:.4g} J, "
            f"moment = {self.moment_avg:.4g} A m^2\n"
            f"  energies: {terms or 'none'}\n"
            f"  {self.params.UPDATE_SCHEME.name.title()} on {self.device}, seed {self.seed}: "
            f"t = {self.t:.4g} s, {self.MCsteps:.4g} MC steps, m_avg = {self.m_avg:.4f}"
        )

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows, if matplotlib is installed."""
        try:
            from .plottools._states import thumbnail
        except ImportError:
            return None
        return thumbnail(self)


for _name in PARAMETERS.keys() - vars(Magnets).keys():  # Scripts may already use such a name.
    setattr(Magnets, _name, overridable(_name, parameter(_name)))


def _at(grid: Floats, idx: Any) -> Any:
    return grid if idx is None else grid[checks.indices("idx", idx, (grid.shape[0], grid.shape[1]))]
