"""Makes a model from the keywords of a lattice."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from .._base import checks, machine
from .._base.checks import Bools
from .._base.seeds import checked_seed, disorder_factors
from .._geometry.lattice import Lattice
from .energy import Energy
from .handle import PARAMETERS, Handle
from .model import Model
from .params import SimParams


@dataclass
class Keywords:
    """Those that all lattices take. docs/api.md explains them."""

    T: Any = 300
    E_B: Any = 0
    E_B_std: float = 0
    moment: Any = None
    Msat: Any = 800e3
    V: Any = 2e-22
    pattern: Any = None
    energies: Iterable[Energy] | Energy | None = None
    PBC: bool | str = False
    m_perp_factor: float | None = None
    major_axis: float = 0
    minor_axis: float | None = None
    params: SimParams | None = None
    seed: int | None = None
    threads: int | None = None
    device: str | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> Keywords:
        known = [entry.name for entry in fields(cls)]
        for name in given.keys() - known:
            raise TypeError(str(checks.unknown("keyword", name, [*known, "angle"])))
        return cls(**given)


def checked_params(value: Any) -> SimParams:
    if not isinstance(value, SimParams):
        raise TypeError(f"params must be a SimParams, got {value!r:.60}")
    return value


def new_model(owner: Any, lattice: Lattice, present: Bools, given: Keywords) -> Model:
    """With every magnet in the state +1, and no energy terms yet."""
    ny, nx = shape = lattice.layout.shape
    if not present.any():
        raise ValueError(f"a {nx}x{ny} {lattice.name} holds no magnet; make it larger")
    spread = checks.number("E_B_std", given.E_B_std, "non-negative")
    factors = disorder_factors(spread, shape, given.seed) if spread else 1.0
    handle: Handle = owner._Handle(owner, lattice, present, checked_seed(given.seed))
    handle.set_threads(machine.default_threads() if given.threads is None else given.threads)
    handle.set_device(given.device)
    amount = handle.checked
    moment = (
        amount("Msat", given.Msat) * amount("V", given.V) if given.moment is None else given.moment
    )
    for name, value in {
        "T": given.T,
        "E_B": amount("E_B", given.E_B) * factors,
        "moment": moment,
    }.items():
        handle.engine.set_parameter(PARAMETERS[name], amount(name, value))
    rho = float(handle.geometry.in_plane) if given.m_perp_factor is None else given.m_perp_factor
    handle.engine.rho = checks.number("m_perp_factor", rho, "non-negative")
    major = checks.number("major_axis", given.major_axis, "non-negative")
    minor = major if given.minor_axis is None else given.minor_axis
    handle.engine.axes = [major, checks.number("minor_axis", minor, "non-negative")]
    return Model(handle, SimParams() if given.params is None else checked_params(given.params))
