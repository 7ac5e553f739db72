"""The parts of one simulation, and how other packages reach them."""

from __future__ import annotations

import copy
from typing import Any, Protocol

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._geometry import patterns
from .._geometry.array import Geometry
from .._geometry.lattice import warn_of
from .._geometry.topology.order import ordered_state
from .handle import Handle
from .params import SimParams
from .runs import Runs
from .term_list import Terms

_MOST_UNREADABLE = 0.25  # of a state without any -1, beyond which its zeros surely mean "down"


class Model:
    """The parts of a simulation. It refers weakly to the `Magnets`, which is freed when dropped."""

    ground_state = "random"
    """The name of the default pattern, and `ordered` the state that defines domains, where these
    come from a file or another lattice, and not from the hooks of the simulation."""
    ordered: Floats | None = None
    staggered: Floats | None = None
    """The "AFM" pattern of the lattice that an array off the grid was made from."""
    draft: Floats | None = None
    """Stands in for `m` while the hook `_set_m` makes a pattern."""

    def __init__(self, handle: Handle, params: SimParams) -> None:
        self.handle, self.terms, self.runs = handle, Terms(handle), Runs(handle, params)

    @property
    def geometry(self) -> Geometry:
        """The geometry, after in-place edits of tracked arrays have been applied."""
        with self.handle:
            return self.handle.geometry

    def energies(self, across: bool = False) -> Floats:
        with self.handle as engine:
            self.runs.pass_on_user_terms()
            return engine.energies(across)

    def barriers(self) -> tuple[Floats, Floats]:
        """The energy barriers of the +rho and the -rho channel [J]."""
        with self.handle as engine:
            options = self.runs.options({})
            return engine.barriers(options, 1), engine.barriers(options, -1)

    def user_energy(self) -> float:
        if not self.handle.user_terms:
            return 0.0
        self.handle.refresh_user_terms()
        return self.handle.user_terms.total()

    def recompute(self, user_terms_only: bool = False) -> None:
        with self.handle as engine:
            if not user_terms_only:
                engine.forget_fields()
            self.handle.user_terms.mark_stale()
            self.handle.refresh_user_terms()

    def energies_of(self, stack: Any) -> Floats:
        """`energies()` in each of a stack of other states. The simulation stays as it is."""
        with self.handle as engine:
            if not (self.handle.user_terms or np.any(stack[:, ~self.geometry.present])):
                return core.energies_of(engine, stack.reshape(len(stack), -1)).reshape(stack.shape)
            twin = copy.deepcopy(self.handle.owner())
        found = []
        for spins in stack:
            model_of(twin).handle.assign("unreadable", spins == 0)
            twin.m = spins
            found.append(model_of(twin).energies())
        return np.array(found)

    def mean_vector(self) -> tuple[float, float, float]:
        with self.handle as engine:
            return engine.magnetisation()

    def effective_field(self) -> tuple[Floats, Floats]:
        with self.handle as engine:
            if self.geometry.tilted:
                raise ValueError(
                    "B_eff has no x and y for tilted magnets, which feel the field along and "
                    "across their axes only; use E and E_perp"
                )
            moment = engine.spins() * self.handle.hand_out("moment")
            along, across = (
                np.divide(
                    -self.energies(turned), moment, out=np.zeros(moment.shape), where=moment != 0
                )
                for turned in (False, True)
            )
            if not self.geometry.in_plane:
                return along, across
            cos, sin = np.moveaxis(self.geometry.orientation, -1, 0)
            return along * cos - across * sin, along * sin + across * cos

    def built_in_pattern(self, name: str) -> Floats:
        def random(geometry: Geometry) -> Floats:
            return 2.0 * self.runs.generator().integers(2, size=geometry.shape, dtype=np.int8) - 1

        makers = {
            "uniform": patterns.uniform,
            "AFM": patterns.antiferromagnet,
            "vortex": patterns.vortex,
        }
        maker: Any = checks.choice("pattern", name, makers | {"random": random})
        return np.asarray(maker(self.geometry))

    def pattern(self, name: str) -> Floats:
        """The state that the simulation's hook `_set_m` makes for a pattern name."""
        with self.handle:
            self.draft = np.ones(self.geometry.shape)
            try:
                self.handle.owner()._set_m(name.strip().lower())
                return self.draft
            finally:
                self.draft = None

    def has_own_patterns(self) -> bool:
        """Whether a subclass from outside this package overrides `_set_m`."""
        return not self.handle.owner()._set_m.__module__.startswith("hotspice_core.")

    def default_pattern(self) -> str:
        return str(self.handle.owner()._get_groundstate())

    def initialize(self, pattern: Any, angle: float = 0) -> None:
        with self.handle:
            geometry = self.handle.geometry
            spins = geometry.checked_spins(
                self.pattern(pattern) if isinstance(pattern, str) else pattern, "pattern"
            )
            if angle:
                spins = spins * patterns.uniform(geometry, angle) * patterns.uniform(geometry)
            self.handle.owner().m = spins

    def known_order(self) -> Floats | None:
        """The state that defines domains, unless it would have to be inferred from positions."""
        geometry, name = self.geometry, self.default_pattern().lower()
        if self.ordered is not None or not (geometry.on_grid or self.has_own_patterns()):
            return self.ordered
        return geometry.derive("order", lambda: self.pattern("AFM" if name == "afm" else "uniform"))

    def known_staggered(self) -> Floats | None:
        """The "AFM" pattern, if the array has one."""
        if self.staggered is not None or not self.geometry.on_grid:
            return self.staggered
        return self.pattern("AFM")

    def order(self) -> Floats:
        """The state that defines domains."""
        geometry = self.geometry

        def infer() -> Floats:
            # Gaps must not cut the array into pieces, each of which would get a sign of its own.
            for magnets in (geometry.layout.sites, self.handle.islands()):
                pairs = Geometry(geometry.lattice, magnets).pairs()
                state, caution = ordered_state(geometry.lattice.ideal, pairs, bool(geometry.PBC))
                if not caution or geometry.n == np.count_nonzero(magnets):
                    break
            warn_of(caution)
            return state

        known = self.known_order()
        return geometry.derive("order", infer) if known is None else known


class Simulation(Protocol):
    """A `Magnets`, as the packages below it know it."""

    _model: Model


def model_of(mm: Simulation) -> Model:
    try:
        return mm._model
    except AttributeError:
        if hasattr(mm, "_members"):
            raise TypeError(
                "this takes one simulation and no ensemble; pick a member, as in ensemble[0]"
            ) from None
        raise TypeError(
            f"expected a simulation, such as ASI.IP_Square(...), got {mm!r:.60}"
        ) from None


def state_of(mm: Simulation, m: Any = None) -> tuple[Geometry, Floats]:
    """The geometry, and a private copy of the present state or of the state `m` after a check.

    In `m`, 0 or NaN marks an island that is unreadable in that state. The geometry then lacks it.
    """
    handle = model_of(mm).handle
    with handle as engine:
        geometry = handle.geometry
        if m is None:
            return geometry, engine.spins()
        grid, islands = checks.grid("m", m, geometry.shape), handle.islands()
    known = islands & (grid != 0) & ~np.isnan(grid)
    if not np.array_equal(known, geometry.present):
        if not known.any():
            raise ValueError("m is 0 or NaN on every magnet, so none is readable")
        zeros = np.count_nonzero(grid[geometry.present] == 0)
        if zeros > _MOST_UNREADABLE * geometry.n and not np.any(grid[known] < 0):
            raise ValueError(
                "m must be +1 or -1 on a magnet, and this state has only 1 and 0; write -1 for "
                "reversed, or NaN for unreadable"
            )
        geometry = Geometry(geometry.lattice, known)
    return geometry, geometry.checked_spins(grid).astype(float)
