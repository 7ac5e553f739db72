"""The Ensemble class."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.seeds import checked_seed
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import MCSTEPS_MAX, T_MAX, only_time_was_given, warn_frozen
from .._model.keywords import RunKeywords, describe_run
from .._model.members import Member, PathTaken
from .._model.params import SimParams
from .._model.switching import StonerWohlfarth
from .._storage import snapshot
from ..ASI._loading import READERS
from ..energies import ZeemanEnergy
from . import storage
from .members import Members, checked_device

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Scalar = TypeVar("_Scalar", bound=np.generic)


def _stack(name: str, meaning: str) -> Member[NDArray[np.float64]]:
    member: Member[NDArray[np.float64]] = Member(
        lambda ensemble: ensemble._members.hand_out(name),
        lambda ensemble, value: ensemble._members.assign(name, value),
    )
    member.__doc__ = (
        f"{meaning}, as (member, iy, ix).\n\n"
        "Edit it in place, or assign a number, one number per member, a grid, or a grid per member."
    )
    return member


def _common(name: str, doc: str) -> Member[Any]:
    member: Member[Any] = Member(lambda ensemble: getattr(ensemble._members.template, name))
    member.__doc__ = doc
    return member


class Ensemble:
    """Many samples of one design, each with its own disorder and thermal noise.

    Use it wherever you would loop over seeds. The members share one geometry and its tables, and
    run in C++ on all cores, or on a GPU. Every protocol but `parallel_tempering` takes an ensemble
    in place of a simulation, and so do the observables; their results have `member` as the first
    dimension.

    ``len(ensemble)`` is the number of members. ``ensemble[k]`` is an independent copy of member k,
    as a `Magnets`. Run alone, it gives that member's results exactly, but draws its own random
    patterns.

    Parameters
    ----------
    mm : Magnets
        The design. Members start with its state, parameters, energy terms, `params` and clock.
        Later changes of `mm` do not reach them. Build it without `E_B_std`, unless all members are
        to share that part of the disorder.
    size : int
        The number of members.
    E_B_std, moment_std : float, default 0
        Relative standard deviations. Each magnet of each member has the value of `mm` times a
        Gaussian factor around 1, cut off at 0.
    pattern : str or array_like, optional
        The first state, as for `initialize_m`. By default it is the present state of `mm`.
    seed : int, optional
        Member k's disorder, random pattern and thermal noise follow from this and from k alone. So
        two ensembles with one seed hold the same samples, whatever their sizes and parameters. By
        default it is drawn from NumPy's global generator, or within a sweep from the point's seed.
    device : str, optional
        "cpu", "auto", "cuda" or "cuda:1"; by default that of `mm`. See `device`.

    See Also
    --------
    hotspice_core.observables.ensemble_mean : Means over the members, with standard errors.

    Notes
    -----
    Members differ only in `m`, `T`, `E_B` and `moment`. For disorder in the positions, build an
    `ASI.FreeForm` per sample. A protocol that sets the temperature sets that of every member.

    Nothing runs Python per switch or per point, so user-defined energies and observable functions
    are refused; keep snapshots instead. From about 100 magnets on, a member takes under 100 bytes
    per magnet, or about 180 with a `time_resolution`. A size that will not fit is refused.

    Taking ``ensemble[k]`` from a Néel run can send that member along another, equally likely
    trajectory. An ensemble can be pickled and copied.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 11, moment=5.9e-16, E_B=1.1e-17)
    >>> ensemble = hotspice.Ensemble(mm, 20, E_B_std=0.07, seed=1)
    >>> loops = hotspice.protocols.hysteresis(ensemble, 0.04, angle=0.5, points=100)
    >>> loops["M"].dims
    ('member', 'step')
    >>> mean = hotspice.observables.ensemble_mean(loops)  # has "M" and "M_error"

    Members can also scan a parameter:

    >>> scan = hotspice.Ensemble(mm, 5, seed=1)
    >>> scan.T = np.linspace(250, 350, 5)
    >>> scan[4].T_avg
    350.0
    """

    __slots__ = ("__weakref__", "_members")
    __module__ = "hotspice_core"

    m = _stack("m", "The state of each magnet, +1 or -1")
    T = _stack("T", "Temperature [K]")
    E_B = _stack("E_B", "Barrier of a lone magnet [J]")
    moment = _stack("moment", "Magnetic moment [A m²]")

    n: Member[int] = _common("n", "The number of magnets in each member.")
    shape: Member[tuple[int, int]] = _common("shape", "(ny, nx), the grid of each member.")
    in_plane: Member[bool] = _common("in_plane", "Whether the magnets lie in the plane.")

    def __init__(
        self,
        mm: Magnets,
        size: int,
        *,
        E_B_std: float = 0,
        moment_std: float = 0,
        pattern: str | ArrayLike | None = None,
        seed: int | None = None,
        device: str | None = None,
    ) -> None:
        model, size = model_of(mm), checks.count("size", size)
        E_B_std = checks.number("E_B_std", E_B_std, "non-negative")
        moment_std = checks.number("moment_std", moment_std, "non-negative")
        if size >= 2**31:
            raise MemoryError(f"an ensemble of {size} members does not fit in memory")
        device = checked_device(model, mm.device if device is None else device)
        if E_B_std and not np.any(model.handle.everywhere("E_B")):
            checks.warn("E_B is 0, so E_B_std, which is relative to it, has no effect")
        template = copy.deepcopy(mm)
        if template.device != device:
            template.device = device
        self._members = Members(template, size, checked_seed(seed))
        self._members.core.draw_disorder(E_B_std, moment_std)
        if pattern is not None:
            self.initialize_m(pattern)

    def __len__(self) -> int:
        return self._members.size

    def __getitem__(self, index: int) -> Magnets:
        """An independent copy of a member. Run alone, it gives that member's results exactly."""
        members, index = self._members, checks.count("a member's index", index, -(2**63))
        if not -len(self) <= index < len(self):
            raise IndexError(f"member {index} is out of range 0..{len(self) - 1}")
        with members.locked() as ensemble:
            members.enter_sweep_point()
            mm, member = copy.deepcopy(members.template), ensemble.member(index % len(self))
            model = model_of(mm)
            with model.handle as engine:
                member.copy_to(engine)
                snapshot.restore_clock(engine, *snapshot.clock_of(member))
                model.handle.refresh_arrays()
            model.runs.sweep_point = members.sweep_point
        return mm

    def __iter__(self) -> Iterator[Magnets]:
        return (self[index] for index in range(len(self)))

    @property
    def seed(self) -> int:
        """The seed that the members were made from."""
        return self._members.seed

    @property
    def params(self) -> SimParams:
        """The `SimParams` of all members. Edit it, or assign another."""
        return self._members.template.params

    @params.setter
    def params(self, value: SimParams) -> None:
        self._members.template.params = value

    @property
    def threads(self) -> int:
        """The most threads that a run uses. It can be set, and results do not depend on it."""
        return self._members.template.threads

    @threads.setter
    def threads(self, value: int) -> None:
        self._members.template.threads = value

    @property
    def device(self) -> str:
        """Where the members run: "cpu", "auto", "cuda", or one GPU such as "cuda:1".

        A GPU runs Néel and Metropolis dynamics of members with up to 4,096 sites. "cuda" refuses
        all else. "auto" takes the GPU only for the runs that it is estimated to win, and reads
        "cpu" without one. It can be set.
        """
        return self._members.template.device

    @device.setter
    def device(self, value: str) -> None:
        self._members.template.device = checked_device(self._members.model, value)

    @property
    def last_path(self) -> PathTaken | None:
        """The algorithm that the first member last took, as in `Magnets.last_path`; or None."""
        with self._members.locked() as ensemble:
            path = ensemble.member(0).last_path()
        return None if path is None else PathTaken(*path)

    def initialize_m(self, pattern: str | ArrayLike = "random", *, angle: float = 0) -> None:
        """Sets every magnet of every member.

        Parameters
        ----------
        pattern : str or array_like, default "random"
            A name as for `Magnets.initialize_m`, a grid, or a grid per member. "random" gives each
            member a state of its own.
        angle : float, default 0
            The direction of a named pattern [rad].
        """
        members, angle = self._members, checks.number("angle", angle)
        with members.locked(("m",)) as ensemble:
            if isinstance(pattern, str) and pattern.strip().lower() == "random":
                members.enter_sweep_point()
                members.tracked.untrack("m")
                ensemble.draw_spins()
            elif np.ndim(pattern) == 3 and not angle:
                self.m = pattern
            else:
                members.template.initialize_m(pattern, angle=angle)
                self.m = members.template.m

    def set_field(self, magnitude: ArrayLike | None = None, angle: ArrayLike | None = None) -> None:
        """Sets the applied field, common to all members. What is not given keeps its value.

        A `ZeemanEnergy` is added if there is none.

        Parameters
        ----------
        magnitude : float or array_like, optional
            The flux density [T], as a number or a grid.
        angle : float or array_like, optional
            Its direction, anticlockwise from x [rad], as a number or a grid.
        """
        given: dict[str, Any] = {"magnitude": magnitude, "angle": angle}
        for name, value in given.items():
            if np.shape(value) in ((len(self),), (len(self), *self.shape)):
                raise ValueError(
                    f"the field is common to all members, so its {name} must be a number or have "
                    f"the shape (ny, nx) = {self.shape}, got {np.shape(value)}"
                )
        with self._members.locked() as ensemble:
            self._members.model.terms.ensure(ZeemanEnergy).set_field(magnitude, angle)
            ensemble.take_field()

    @describe_run
    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        *,
        bar: bool = True,
        **keywords: Unpack[RunKeywords],
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Runs every member until `t_max` or `MCsteps_max`, as `Magnets.progress` does.

        A limit in MC steps leaves the members with different clocks; call `reset_stats` before a
        run whose times are to be common. After Ctrl-C, `t` shows how far each came.

        Parameters
        ----------
        bar : bool, default True
            Whether a long run shows a progress bar in a terminal or a notebook.

        Returns
        -------
        elapsed, MCsteps : numpy.ndarray
            Per member, the time [s] and the attempts per magnet of this run.

        Examples
        --------
        >>> mm = hotspice.ASI.OOP_Square(200e-9, 6, moment=1e-17, E_B=1e-19)
        >>> ensemble = hotspice.Ensemble(mm, 3, E_B_std=0.05, seed=1)
        >>> elapsed, steps = ensemble.progress(t_max=2.0, MCsteps_max=np.inf)
        >>> elapsed.round(9).tolist()
        [2.0, 2.0, 2.0]
        """
        for name in keywords.keys() & {"stepwise", "idx"}:
            raise TypeError(f"{name} is for single simulations; take one with ensemble[k]")
        members, runs = self._members, self._members.model.runs
        duration = checks.number("t_max", t_max, "non-negative", infinite=True)
        steps = checks.number("MCsteps_max", MCsteps_max, "non-negative", infinite=True)
        with members.locked(("m",)) as ensemble:
            options, before = members.options(dict(keywords)), ensemble.attempt_counts()
            record = members.run(options, duration, steps, bar)
            elapsed = record["elapsed"][:, 0]
            if only_time_was_given(t_max, MCsteps_max) and elapsed.min() < duration < math.inf:
                runs.diagnostics.cut_short(ensemble, options, runs.keeps_time(keywords.get("rule")))
        if record["frozen"]:
            warn_frozen()
        return elapsed, (record["attempts"][:, 0] - before) / self.n

    def relax(
        self, ignore_barrier: bool = True, *, rule: StonerWohlfarth | None = None
    ) -> NDArray[np.int64]:
        """Takes every member to a local minimum, as `Magnets.relax` does.

        Parameters
        ----------
        ignore_barrier : bool, default True
            If False, only magnets whose barrier has vanished switch.
        rule : StonerWohlfarth, optional
            Switches by this astroid instead. Its `B_k` [T] may have a number or a grid per member.

        Returns
        -------
        numpy.ndarray
            The number of switches of each member.
        """
        return self._descend(False, ignore_barrier, rule)

    def minimize(self, ignore_barrier: bool = True) -> NDArray[np.int64]:
        """Takes every member to a local minimum by steepest descent, as `Magnets.minimize` does.

        Parameters
        ----------
        ignore_barrier : bool, default True
            If False, only magnets whose barrier has vanished switch.

        Returns
        -------
        numpy.ndarray
            The number of switches of each member.
        """
        return self._descend(True, ignore_barrier, None)

    def _descend(
        self, steepest: bool, ignore_barrier: bool, rule: StonerWohlfarth | None
    ) -> NDArray[np.int64]:
        members = self._members
        with members.locked(("m",)) as ensemble:
            options = members.descent(steepest, ignore_barrier, rule)
            before = ensemble.switch_counts()
            members.run(options, math.inf, math.inf, True)
            return ensemble.switch_counts() - before

    @property
    def t(self) -> NDArray[np.float64]:
        """The elapsed time of each member [s]."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.times())

    @property
    def switches(self) -> NDArray[np.int64]:
        """The number of switches of each member."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.switch_counts())

    @property
    def MCsteps(self) -> NDArray[np.float64]:
        """The attempts per magnet of each member."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.attempt_counts() / self.n)

    @property
    def E_tot(self) -> NDArray[np.float64]:
        """The total energy of each member [J]."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.total_energies())

    def reset_stats(self) -> None:
        """Sets every member's time and its counts of attempts and switches to zero."""
        with self._members.locked() as ensemble:
            for member in map(ensemble.member, range(len(self))):
                member.time, member.time_fraction, member.attempts, member.switches = 0.0, 0.0, 0, 0

    def _mean_vectors(self) -> NDArray[np.float64]:
        with self._members.locked() as ensemble:
            return _read_only(ensemble.magnetisations())

    @property
    def m_avg(self) -> NDArray[np.float64]:
        """Per member, the mean spin out of plane; in plane, the length of the mean unit vector."""
        vectors = self._mean_vectors()
        return (
            np.array([math.hypot(*row) for row in vectors.tolist()])
            if self.in_plane
            else vectors[:, 2]
        )

    @property
    def m_avg_x(self) -> NDArray[np.float64]:
        """Per member, the x component of the magnets' mean unit vector."""
        return self._mean_vectors()[:, 0]

    @property
    def m_avg_y(self) -> NDArray[np.float64]:
        """Per member, the y component of the magnets' mean unit vector."""
        return self._mean_vectors()[:, 1]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file from which `load` goes on exactly as this ensemble does.

        Parameters
        ----------
        path : str or os.PathLike
            The file, a NumPy archive that usually ends in ".npz".
        """
        storage.write(path, self._members)

    def __getstate__(self) -> dict[str, Any]:
        return storage.capture(self._members)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._members = storage.restore(state)

    def __copy__(self) -> Ensemble:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        template = self._members.template
        return (
            f"Ensemble of {len(self)} x {type(template).__name__}, {self.n:,} magnets each; "
            f"{self.params.UPDATE_SCHEME.name.title()} on {self.device}, seed {self.seed}"
        )


def _load(path: str | os.PathLike[str], **keywords: Any) -> Ensemble:
    ensemble = object.__new__(Ensemble)
    ensemble._members = storage.read(path, **keywords)
    return ensemble


READERS[storage.FORMAT] = _load


def _read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    array.flags.writeable = False
    return array


def template_of(subject: Magnets | Ensemble) -> Magnets:
    """A simulation itself, or the one that holds what the members of an ensemble have in common."""
    return subject._members.template if isinstance(subject, Ensemble) else subject
