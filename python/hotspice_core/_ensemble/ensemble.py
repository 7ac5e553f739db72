"""The Ensemble class."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.checks import Floats, Ints
from .._base.files import PathLike
from .._base.seeds import checked_seed
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import MCSTEPS_MAX, T_MAX, only_time_was_given, warn_frozen
from .._model.members import Member, PathTaken
from .._model.params import SimParams
from .._model.switching import StonerWohlfarth
from .._storage import snapshot
from ..ASI._loading import READERS
from ..energies import ZeemanEnergy
from . import storage
from .members import Members, checked_device

_Scalar = TypeVar("_Scalar", bound=np.generic)


def _stack(name: str, meaning: str) -> Member[Floats]:
    member: Member[Floats] = Member(
        lambda ensemble: ensemble._members.hand_out(name),
        lambda ensemble, value: ensemble._members.assign(name, value),
    )
    member.__doc__ = (
        f"{meaning}, as (member, iy, ix). Edit it in place, or assign a number, one number per "
        "member, a grid, or a grid per member."
    )
    return member


def _common(name: str, doc: str) -> Member[Any]:
    member: Member[Any] = Member(lambda ensemble: getattr(ensemble._members.template, name))
    member.__doc__ = doc
    return member


class Ensemble:
    """Independent samples like `mm`, each with its own disorder and thermal noise.

    Use it wherever you would loop over seeds. The members share one geometry and its tables, and
    run in C++ on all cores, or on a GPU. Every protocol but `parallel_tempering` takes an ensemble
    in place of a simulation, and so do the observables. `ensemble[k]` is a copy of member k as a
    `Magnets`.

    Parameters
    ----------
    mm : Magnets
        The design. Members start with its state, parameters, energy terms, `params` and clock.
        Later changes of `mm` do not reach them. User-defined energies are refused.
    size : int
        The number of members.
    E_B_std, moment_std : float
        Relative standard deviations. Each magnet of each member has the value of `mm` times a
        Gaussian factor around 1, cut off at 0.
    pattern : str or array_like, optional
        The first state, as for `initialize_m`. By default it is the present state of `mm`.
    seed : int, optional
        Member k's disorder, random pattern and thermal noise follow from this and from k alone. So
        two ensembles with one seed hold the same samples, whatever their sizes and parameters.
    device : str, optional
        "cpu", "auto", "cuda" or "cuda:1"; by default that of `mm`. See `device`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 21, moment=5.9e-16, E_B=1.1e-17)
    >>> ensemble = hotspice.Ensemble(mm, 200, E_B_std=0.07, seed=1)
    >>> loops = hotspice.protocols.hysteresis(ensemble, 0.04, angle=0.5, points=100)
    >>> loops["M"].dims
    ('member', 'step')
    >>> mean = hotspice.observables.ensemble_mean(loops)  # has "M" and "M_error"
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
        pattern: Any = None,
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
        """The algorithm settings of all members."""
        return self._members.template.params

    @params.setter
    def params(self, value: SimParams) -> None:
        self._members.template.params = value

    @property
    def threads(self) -> int:
        """The most threads that a run uses. Results do not depend on it."""
        return self._members.template.threads

    @threads.setter
    def threads(self, value: int) -> None:
        self._members.template.threads = value

    @property
    def device(self) -> str:
        """Where the members run: "cpu", "auto", "cuda", or one GPU such as "cuda:1".

        A GPU runs Néel and Metropolis dynamics of members with up to 4,096 sites. "cuda" refuses
        all else. "auto" takes the GPU only for the runs that it is estimated to win, and reads
        "cpu" without one.
        """
        return self._members.template.device

    @device.setter
    def device(self, value: str) -> None:
        self._members.template.device = checked_device(self._members.model, value)

    @property
    def last_path(self) -> PathTaken | None:
        """The `name`, `field` and `reason` of the algorithm that the first member last took."""
        with self._members.locked() as ensemble:
            path = ensemble.member(0).last_path()
        return None if path is None else PathTaken(*path)

    def initialize_m(self, pattern: Any = "random", *, angle: float = 0) -> None:
        """Sets every magnet of every member.

        Parameters
        ----------
        pattern : str or array_like
            A name as for `Magnets.initialize_m`, a grid, or a grid per member. "random" gives each
            member a state of its own.
        angle : float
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

    def set_field(self, magnitude: Any = None, angle: Any = None) -> None:
        """Sets the applied field of all members.

        Parameters
        ----------
        magnitude : float or array_like, optional
            [T], as a number or a grid. None keeps the present one.
        angle : float or array_like, optional
            [rad], likewise.
        """
        for name, value in (("magnitude", magnitude), ("angle", angle)):
            if np.shape(value) in ((len(self),), (len(self), *self.shape)):
                raise ValueError(
                    f"the field is common to all members, so its {name} must be a number or have "
                    f"the shape (ny, nx) = {self.shape}, got {np.shape(value)}"
                )
        with self._members.locked() as ensemble:
            self._members.model.terms.ensure(ZeemanEnergy).set_field(magnitude, angle)
            ensemble.take_field()

    def progress(
        self,
        t_max: float = T_MAX,
        MCsteps_max: float = MCSTEPS_MAX,
        *,
        bar: bool = True,
        **keywords: Any,
    ) -> tuple[Floats, Floats]:
        """Runs every member, as `Magnets.progress` does. After Ctrl-C, `t` shows how far each came.

        Parameters
        ----------
        t_max : float
            The time to pass [s].
        MCsteps_max : float
            The most attempts per magnet.
        bar : bool
            Whether a long run shows a progress bar in a terminal or a notebook.
        **keywords
            `rule`, `time_resolution` [s], `attempt_freq` [Hz], `Q` or `r` [m], as for
            `Magnets.update`.

        Returns
        -------
        elapsed, MCsteps : numpy.ndarray
            Per member, the time [s] and the attempts per magnet of this run.
        """
        for name in keywords.keys() & {"stepwise", "idx"}:
            raise TypeError(f"{name} is for single simulations; take one with ensemble[k]")
        members, runs = self._members, self._members.model.runs
        duration = checks.number("t_max", t_max, "non-negative", infinite=True)
        steps = checks.number("MCsteps_max", MCsteps_max, "non-negative", infinite=True)
        with members.locked(("m",)) as ensemble:
            options, before = members.options(keywords), ensemble.attempt_counts()
            record = members.run(options, duration, steps, bar)
            elapsed = record["elapsed"][:, 0]
            if only_time_was_given(t_max, MCsteps_max) and elapsed.min() < duration < math.inf:
                runs.diagnostics.cut_short(ensemble, options, runs.keeps_time(keywords.get("rule")))
        if record["frozen"]:
            warn_frozen()
        return elapsed, (record["attempts"][:, 0] - before) / self.n

    def relax(self, ignore_barrier: bool = True, *, rule: StonerWohlfarth | None = None) -> Ints:
        """Takes every member to a local minimum, as `Magnets.relax` does.

        Parameters
        ----------
        ignore_barrier : bool
            If False, only magnets whose barrier has vanished switch.
        rule : StonerWohlfarth, optional
            Its `B_k` [T] may have a number or a grid per member.

        Returns
        -------
        numpy.ndarray
            The number of switches of each member.
        """
        return self._descend(False, ignore_barrier, rule)

    def minimize(self, ignore_barrier: bool = True) -> Ints:
        """As `relax()`, but always switching the one magnet that gains most."""
        return self._descend(True, ignore_barrier, None)

    def _descend(self, steepest: bool, ignore_barrier: bool, rule: StonerWohlfarth | None) -> Ints:
        members = self._members
        with members.locked(("m",)) as ensemble:
            options = members.descent(steepest, ignore_barrier, rule)
            before = ensemble.switch_counts()
            members.run(options, math.inf, math.inf, True)
            return ensemble.switch_counts() - before

    @property
    def t(self) -> Floats:
        """The elapsed time of each member [s]."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.times())

    @property
    def switches(self) -> Ints:
        """The number of switches of each member."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.switch_counts())

    @property
    def MCsteps(self) -> Floats:
        """The attempts per magnet of each member."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.attempt_counts() / self.n)

    @property
    def E_tot(self) -> Floats:
        """The total energy of each member [J]."""
        with self._members.locked() as ensemble:
            return _read_only(ensemble.total_energies())

    def reset_stats(self) -> None:
        """Sets every member's time and its counts of attempts and switches to zero."""
        with self._members.locked() as ensemble:
            for member in map(ensemble.member, range(len(self))):
                member.time, member.time_fraction, member.attempts, member.switches = 0.0, 0.0, 0, 0

    def _mean_vectors(self) -> Floats:
        with self._members.locked() as ensemble:
            return _read_only(ensemble.magnetisations())

    @property
    def m_avg(self) -> Floats:
        """Per member, the mean spin out of plane; in plane, the length of the mean unit vector."""
        vectors = self._mean_vectors()
        return (
            np.array([math.hypot(*row) for row in vectors.tolist()])
            if self.in_plane
            else vectors[:, 2]
        )

    @property
    def m_avg_x(self) -> Floats:
        """Per member, the mean unit vector along x."""
        return self._mean_vectors()[:, 0]

    @property
    def m_avg_y(self) -> Floats:
        """Per member, the mean unit vector along y."""
        return self._mean_vectors()[:, 1]

    def save(self, path: PathLike) -> None:
        """Writes a file from which `hotspice_core.load` goes on exactly as this ensemble does."""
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


def _load(path: PathLike, **keywords: Any) -> Ensemble:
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
