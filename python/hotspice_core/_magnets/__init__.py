"""The Magnets class. Each module of this package adds one layer to it."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _checks, config
from .._access import Access
from .._checks import Bools, Floats, Ints
from .._geometry.cell_search import detect_unit_cell
from .._geometry.grids import grid_layout
from .._geometry.layout import Layout, UnitCell, require_memory
from .._geometry.order import ordered_state
from .._params import SimParams
from .._seeds import checked_seed, disorder_factors
from ..energies import DipolarEnergy, Energy
from .dynamics import Dynamics
from .geometry import warn_of
from .state import checked_boundary


class Magnets(Dynamics):
    """An array of Ising-like nanomagnets. docs/api.md lists the keywords and members.

    Use a lattice from `ASI`, or subclass `ASI.IP_ASI` or `ASI.OOP_ASI` for your own.
    """

    _loaded_reference: Floats | None = None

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
        shape = _checks.count("ny", ny), _checks.count("nx", nx)
        self._in_plane = _checks.flag("in_plane", in_plane)
        angle = _checks.number("angle", angle)
        require_memory(shape, UnitCell(1, 1), 1)
        # Spacings shorter than the grid repeat.
        dx, dy = (
            np.resize(steps, size)
            if len(steps := _checks.series(name, value, "positive")) < size
            else steps
            for name, value, size in (("dx", dx, shape[1]), ("dy", dy, shape[0]))
        )
        # Enough for the hooks to read coordinates, and then the occupation.
        self._access, self._derived = Access(), {}
        self._layout = grid_layout(shape, dx, dy, np.ones((1, 1), dtype=bool), None)
        present = self._present = self._checked_occupation(self._get_occupation())
        self._count = int(present.sum())
        angles = _checks.per_magnet("angles", self._get_angles(), present) if in_plane else 0.0
        periodic = bool(checked_boundary(keywords.get("PBC", False)))
        mask, cell_angles = detect_unit_cell(
            present, np.broadcast_to(angles, shape), periodic, self._expected_cell()
        )
        self._motif, self._twist = (mask, cell_angles + angle if in_plane else None), angle
        self._set_up(grid_layout(shape, dx, dy, *self._motif), present, **keywords)

    def _expected_cell(self) -> Bools | None:
        return None

    def _get_occupation(self) -> Any:
        """Override to return a grid with 1 where there is a magnet."""
        return np.ones(self.shape)

    def _get_angles(self) -> Any:
        """Override to return a grid of angles [rad]."""
        return 0.0

    def _set_up(
        self,
        layout: Layout,
        present: Bools | None,
        /,
        *,
        T: Any = 300,
        E_B: Any = 0,
        E_B_std: float = 0,
        moment: Any = None,
        Msat: Any = 800e3,
        V: Any = 2e-22,
        pattern: Any = None,
        energies: Iterable[Energy] | Energy | None = None,
        PBC: bool | str = False,
        m_perp_factor: float | None = None,
        major_axis: float = 0,
        minor_axis: float | None = None,
        params: SimParams | None = None,
        seed: int | None = None,
        threads: int | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        for name in unknown:
            known = [*(Magnets._set_up.__kwdefaults__ or ()), "angle"]
            raise TypeError(str(_checks.unknown("keyword", name, known)))
        if energies is None:
            energies = [DipolarEnergy()]
        terms = [energies] if isinstance(energies, Energy) else list(energies)
        boundary = checked_boundary(PBC)
        self._in_plane = layout.angles is not None
        self._check_layout(layout, boundary, terms)
        present = layout.sites if present is None else present
        if not present.any():
            raise ValueError(
                f"a {layout.shape[1]}x{layout.shape[0]} {type(self).__name__} holds no "
                "magnet; make it larger"
            )
        major = _checks.number("major_axis", major_axis, "non-negative")
        self._axes = (
            major,
            major
            if minor_axis is None
            else _checks.number("minor_axis", minor_axis, "non-negative"),
        )
        spread = _checks.number("E_B_std", E_B_std, "non-negative")

        factors = disorder_factors(spread, layout.shape, seed) if spread else None
        self._start(layout, boundary, present, checked_seed(seed))
        self.threads = config._default_threads() if threads is None else threads
        self.device = config._default_device() if device is None else device
        self.params = SimParams() if params is None else params
        self.m_perp_factor = float(self._in_plane) if m_perp_factor is None else m_perp_factor

        if moment is None:
            moment = _checks.per_magnet("Msat", Msat, present, "non-negative") * _checks.per_magnet(
                "V", V, present, "non-negative"
            )
        self.T, self.E_B, self.moment = T, E_B, moment
        if factors is not None:
            self.E_B = self._values["E_B"] * factors
        self.initialize_m(self._get_groundstate() if pattern is None else pattern)
        for term in terms:
            self.add_energy(term)

    def correlation_NN(self, N: int = 1) -> float:
        """The mean over magnets of s_i times the mean s_j of its `N`-th nearest neighbours."""
        shell = _checks.count("N", N)
        if shell > 10:
            raise ValueError(
                f"N must be at most 10, got {shell}; autocorrelation() reaches further"
            )
        with self._access as engine:
            return engine.correlation(self._neighbours(shell))

    def _has_own_patterns(self) -> bool:
        return type(self)._set_m is not Magnets._set_m

    def _inferred_order(self) -> Floats:
        state, doubt = ordered_state(self._ideal_layout(), self._pairs(), bool(self._boundary))
        warn_of(doubt)
        return state

    def _known_order(self) -> Floats | None:
        """The state that defines domains, unless it would have to be inferred or cannot be made."""
        if self._layout.spacings is None and not self._has_own_patterns():
            return self._loaded_reference
        try:
            return self._reference_state()
        except (ValueError, NotImplementedError):
            return None

    def _reference_state(self) -> Floats:
        if self._loaded_reference is not None:
            return self._loaded_reference
        name = "AFM" if self._get_groundstate().lower() == "afm" else "uniform"
        if self._layout.spacings is None and name == "uniform" and not self._has_own_patterns():
            return self._derive("reference state", self._inferred_order)
        return self._derive("reference state", lambda: np.array(self._pattern(name)))

    def get_domains(self) -> Bools:
        """True where `m` equals the "AFM" pattern; or "uniform", on lattices that order so."""
        return self._spins() * self._reference_state() > 0

    def domain_sizes(self) -> Ints:
        """The number of magnets in each domain, largest first."""
        from ..observables import domain_labels

        return np.sort(np.bincount(domain_labels(self).ravel())[1:])[::-1]

    def autocorrelation(self) -> Floats:
        """See `observables.autocorrelation`."""
        from ..observables import autocorrelation

        return autocorrelation(self)

    def correlation_length(self) -> float:
        """See `observables.correlation_length`."""
        from ..observables import correlation_length

        return correlation_length(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a checkpoint, from which `hotspice_core.load` goes on exactly as this run does."""
        from .._checkpoint import save

        save(self, path)

    def __getstate__(self) -> dict[str, Any]:
        from .._snapshot import pickled_state

        return pickled_state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from .._snapshot import restore_pickled

        restore_pickled(self, state)

    def __copy__(self) -> Magnets:
        """Two simulations cannot share an engine, so every copy is deep."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        if not hasattr(self, "_lattice"):
            return f"<{type(self).__name__}, under construction>"
        boundary = {False: "open", True: "periodic", "ewald": "Ewald"}[self._boundary]
        with self._access:
            return (
                f"{type(self).__name__}: {self.n:,} magnets on {self.nx} x "
                f"{self.ny} cells, {boundary}\n"
                f"  T = {self.T_avg:.4g} K, E_B = {self.E_B_avg:.4g} J, moment = "
                f"{self.moment_avg:.4g} A m^2\n"
                f"  energies: {', '.join(type(term).__name__ for term in self._terms) or 'none'}\n"
                f"  {self._params.UPDATE_SCHEME.name.title()} on {self._device}, seed "
                f"{self._seed}: t = {self.t:.4g} s, "
                f"{self.MCsteps:.4g} MC steps, m_avg = {self.m_avg:.4f}"
            )

    def _repr_png_(self) -> bytes | None:
        """The picture that a notebook shows, if matplotlib is installed."""
        try:
            from ..plottools._states import thumbnail
        except ImportError:
            return None
        return thumbnail(self)
