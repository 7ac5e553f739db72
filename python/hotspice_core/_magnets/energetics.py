"""The energy terms of a simulation, and the energies and barriers that follow from them."""

from __future__ import annotations

import contextlib
import warnings
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .. import _checks, _core, config
from .._checks import Floats
from .._terms import Energy, _BuiltIn, _short_name
from ..energies import ExchangeEnergy, ZeemanEnergy, _Magnetostatic
from .parameters import Parameters

if TYPE_CHECKING:
    from . import Magnets


class Energetics(Parameters):
    _terms: list[Energy]
    _axes: tuple[float, float]
    _custom_revision = -1
    """The spin revision that the user-defined terms describe."""

    @property
    def major_axis(self) -> float:
        """The full length of a magnet [m], for the second-order correction to dipoles."""
        return self._axes[0]

    @property
    def minor_axis(self) -> float:
        return self._axes[1]

    @property
    def device(self) -> str:
        """Where Néel and Metropolis dynamics run: "cpu", "cuda", or one GPU such as "cuda:1"."""
        return self._device

    @device.setter
    def device(self, value: str) -> None:
        device = config._checked_device(value)
        with self._access as engine:
            _check_runs_on(device, self._custom)
            engine.set_gpu(config._gpu_number(device))
            self._device = device

    def add_energy(self, energy: Energy) -> None:
        """Adds a term. One of the same name or kind is replaced, with a warning."""
        if not isinstance(energy, Energy):
            raise TypeError(f"expected an instance of an Energy class, got {energy!r:.60}")
        with self._access:
            kept = [term for term in self._terms if not _same_kind(term, energy)]
            replaced = [
                term for term in self._terms if _same_kind(term, energy) and term is not energy
            ]
            self._set_terms([*kept, energy], changed=energy)
        for term in replaced:
            warnings.warn(
                f"the new {type(energy).__name__} replaces the {type(term).__name__}", stacklevel=2
            )

    def get_energy(self, name: str, verbose: bool = False) -> Any:
        """The term called `name`, ignoring case and the word "energy"; None if there is none."""
        wanted = _short_name(name)
        for term in sorted(
            self._terms, key=lambda term: _short_name(type(term).__name__) != wanted
        ):
            if any(_short_name(kind.__name__) == wanted for kind in type(term).__mro__):
                return term
        if verbose:
            warnings.warn(f"there is no energy term called {name!r}", stacklevel=2)
        return None

    def has_energy(self, name: str) -> bool:
        return self.get_energy(name) is not None

    def remove_energy(self, name: str) -> None:
        with self._access:
            unwanted = self.get_energy(name)
            if unwanted is None:
                raise _checks.unknown(
                    "energy term", name, [type(term).__name__ for term in self._terms]
                )
            self._set_terms(
                [term for term in self._terms if term is not unwanted], changed=unwanted
            )

    def _set_terms(self, terms: list[Energy], changed: Energy) -> None:
        """Adds or removes the term `changed`, or leaves everything as it was."""
        mm = cast("Magnets", self)
        custom = [term for term in terms if not isinstance(term, _BuiltIn)]
        _check_runs_on(self._device, custom)
        before, owner = (self._terms, self._custom), vars(changed).get("mm")
        self._terms, self._custom = terms, custom
        try:
            if any(term is changed for term in terms):
                changed.initialize(mm)
            elif isinstance(changed, _BuiltIn):
                changed._remove(mm)
            self._push_custom()
        except BaseException:
            self._terms, self._custom = before
            vars(changed).pop("mm", None)
            if owner is not None:
                changed.mm = owner
            self._push_terms()
            raise
        for term in before[0]:
            if isinstance(term, _BuiltIn) and all(term is not kept for kept in terms):
                term._forget(mm)
        self._set_hook()

    def _push_terms(self) -> None:
        """Gives the engine every term anew."""
        self._push_pair_models()
        for term in self._terms:
            if isinstance(term, _BuiltIn) and not isinstance(term, _Magnetostatic):
                term._push(cast("Magnets", self))
        self._push_custom()
        self._set_hook()

    def _push_pair_models(self) -> None:
        mm = cast("Magnets", self)
        models = [term._model(mm) for term in self._terms if isinstance(term, _Magnetostatic)]
        self._access.engine.set_pair_models(models)

    def _set_hook(self) -> None:
        # A strong reference from inside the engine would be invisible to the garbage collector.
        owner = weakref.proxy(self)
        hook = (lambda index: owner._after_switch(index)) if self._custom else None
        self._access.engine.set_hook(hook)

    def _after_switch(self, index: int) -> None:
        with self._access as engine:
            self._access.publish_spins()
            # The terms are one switch behind on purpose. If they fail to catch up, they start anew.
            self._custom_revision = engine.spin_revision()
            try:
                for term in self._custom:
                    term.update_single(divmod(index, self.nx))
            except BaseException:
                self._custom_revision = -1
                raise
            self._push_custom()

    def _parameters_changed(self, geometry: bool = False) -> None:
        """Recomputes the user-defined terms, and reclaims any that another simulation used."""
        if not self._custom:
            return
        self._custom_revision = self._access.engine.spin_revision()
        try:
            for term in self._custom:
                if geometry or term.mm is not self:
                    term.initialize(cast("Magnets", self))
                else:
                    term.update()
        except BaseException:
            self._custom_revision = -1
            raise

    def _refresh_custom(self) -> None:
        if self._custom and (
            self._custom_revision != self._access.engine.spin_revision()
            or any(term.mm is not self for term in self._custom)
        ):
            self._parameters_changed()

    def _push_custom(self) -> None:
        self._refresh_custom()
        engine = self._access.engine
        spins = engine.spins() if self._custom else None
        for name, setter in (("E", engine.set_custom_along), ("E_perp", engine.set_custom_across)):
            total: float | Floats = 0.0
            for term in self._custom:
                label = f"{type(term).__name__}.{name}"
                total = total + _checks.per_magnet(label, getattr(term, name), self._present)
            setter(0.0 if spins is None else total * spins)

    def _ready(self) -> None:
        """Passes on what can change unseen: `params`, and the values of user-defined terms."""
        self._push_barrier()
        if self._custom:
            self._push_custom()

    @contextlib.contextmanager
    def _undoing_refusal(self) -> Iterator[None]:
        """Restores T and the applied field if the block is refused before anything has run."""
        with self._access as engine:
            start, T = (engine.step, engine.switches), self._values["T"]
            fields = {
                term: term._settings for term in self._terms if isinstance(term, ZeemanEnergy)
            }
            try:
                yield
            except (ValueError, TypeError):
                if (engine.step, engine.switches) == start:
                    self._drive_temperature(T)
                    for term, settings in fields.items():
                        term._change(settings)
                    if not fields and self.has_energy("Zeeman"):
                        self.remove_energy("Zeeman")
                raise

    def _energies(self, component: int) -> Floats:
        with self._access as engine:
            self._ready()
            return engine.energies(_core.Term.ALL, component)

    @property
    def E(self) -> Floats:
        """The energy of each magnet with all the others and the field [J]."""
        return self._energies(0)

    @property
    def E_perp(self) -> Floats:
        """The same for a magnet turned a quarter anticlockwise, times `m_perp_factor` [J]."""
        return self._rho * self._energies(1)

    @property
    def E_tot(self) -> float:
        """The total energy, with each pair counted once [J]."""
        with self._access as engine:
            return engine.total_energy(_core.Term.ALL) + self._custom_total()

    def _custom_total(self) -> float:
        self._refresh_custom()
        totals = (term.E_tot for term in self._custom)
        return float(sum(total() if callable(total) else total for total in totals))

    @property
    def B_eff(self) -> tuple[Floats, Floats]:
        """The effective field [T] along x and y; out of plane, along z, and 0."""
        with self._access as engine:
            moment = engine.spins() * self._values["moment"]
            along, across = (
                np.divide(-self._energies(c), moment, out=np.zeros(self.shape), where=moment != 0)
                for c in (0, 1)
            )
            if not self.in_plane:
                return along, across
            cos, sin = np.moveaxis(self.orientation, -1, 0)
            return along * cos - across * sin, along * sin + across * cos

    def _at(self, grid: Floats, idx: Any) -> Any:
        return grid if idx is None else grid[_checks.indices("idx", idx, self.shape)]

    def switch_energy(self, idx: Any = None) -> Any:
        """The change in total energy if a magnet switched [J], as a grid or at `idx`."""
        return self._at(0.0 - 2 * self.E, idx)

    def E_barrier(self, idx: Any = None, min_only: bool = False) -> Any:
        """The barriers of the +rho and the -rho channel [J], or the lower of the two."""
        with self._access as engine:
            self._ready()
            plus, minus = (self._at(engine.barriers(sign), idx) for sign in (1, -1))
        return np.minimum(plus, minus) if min_only else (plus, minus)

    def update_energy(self, index: Any = None) -> None:
        """Recomputes all energies from scratch. They stay current without it."""
        if index is not None:
            _checks.indices("index", index, self.shape)
        with self._access as engine:
            if index is None:
                engine.forget_fields()
            self._parameters_changed()


def _same_kind(a: Energy, b: Energy) -> bool:
    shared = any(
        isinstance(a, kind) and isinstance(b, kind) for kind in (ZeemanEnergy, ExchangeEnergy)
    )
    return shared or _short_name(type(a).__name__) == _short_name(type(b).__name__)


def _check_runs_on(device: str, custom: list[Energy]) -> None:
    if device != "cpu" and custom:
        raise ValueError(
            f"{type(custom[0]).__name__} is written in Python and cannot run on "
            "a GPU; use device='cpu'"
        )
