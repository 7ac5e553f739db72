"""Makes a model from the keywords of a lattice."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from .._base import checks, machine
from .._base.checks import Bools
from .._base.seeds import checked_seed, disorder_factors
from .._geometry.islands.properties import PERMALLOY, Islands, checked_islands, placed
from .._geometry.lattice import Lattice
from .._geometry.overlaps import warn_of_overlaps
from .._geometry.reshaping import with_heights
from .energy import Energy
from .handle import Handle
from .model import Model
from .parameters import PARAMETERS
from .params import SimParams


@dataclass
class Keywords:
    """The keywords that all lattices take. keywords.py describes them."""

    parameters: dict[str, Any] = field(default_factory=dict)
    """The parameters per magnet that were given, by their names in `PARAMETERS`."""
    E_B_std: float = 0
    Msat: Any = None
    V: Any = None
    islands: Islands | None = None
    z: Any = None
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
        known = [*PARAMETERS, *(entry.name for entry in fields(cls)[1:])]
        if "tilt" in given:
            raise TypeError(
                "tilt is for a Tiling or a FreeForm, such as FreeForm.from_magnets(mm, tilt=...)"
            )
        for name in given.keys() - known:
            raise TypeError(str(checks.unknown("keyword", name, [*known, "angle"])))
        parameters = {name: value for name, value in given.items() if name in PARAMETERS}
        return cls(parameters, **{k: value for k, value in given.items() if k not in parameters})


def checked_params(value: Any) -> SimParams:
    if not isinstance(value, SimParams):
        raise TypeError(f"params must be a SimParams, got {value!r:.60}")
    return value


def with_islands_and_heights(lattice: Lattice, present: Bools, given: Keywords) -> Lattice:
    """The lattice with the given islands and heights. Warns if islands overlap."""
    if not present.any():
        ny, nx = lattice.layout.shape
        raise ValueError(f"a {nx}x{ny} {lattice.name} holds no magnet; make it larger")
    if given.islands is not None:
        islands = placed(checked_islands(given.islands), lattice.layout, present, given.Msat)
        lattice = replace(lattice, islands=islands)
    if given.z is not None or lattice.layout.spacings is None:
        lattice = with_heights(lattice, 0 if given.z is None else given.z, present)
    warn_of_overlaps(lattice, present)
    return lattice


def _moment(handle: Handle, given: Keywords) -> Any:
    if (moment := given.parameters.get("moment")) is not None:
        return moment
    islands = handle.geometry.islands
    Msat, V = (PERMALLOY, 2e-22) if islands is None else (islands.Msat, islands.volume)
    Msat = Msat if given.Msat is None or islands is not None else given.Msat
    return handle.checked("Msat", Msat) * handle.checked("V", V if given.V is None else given.V)


def _barrier(lattice: Lattice, E_B: Any) -> Any:
    if not isinstance(E_B, str):
        return E_B
    checks.choice("E_B (a number, a grid or a name)", E_B, {"shape": None})
    if lattice.islands is None:
        raise ValueError("E_B='shape' needs islands=")
    if lattice.layout.upright.any():
        raise ValueError(
            "E_B='shape' is for magnets that turn in their plane; the barrier of an upright one "
            "comes from its material, so give it in joules"
        )
    return lattice.islands.barrier


def new_model(owner: Any, lattice: Lattice, present: Bools, given: Keywords) -> Model:
    """A model with every magnet in the state +1, and no energy terms yet."""
    spread = checks.number("E_B_std", given.E_B_std, "non-negative")
    factors = disorder_factors(spread, lattice.layout.shape, given.seed) if spread else 1.0
    handle: Handle = owner._Handle(owner, lattice, present, checked_seed(given.seed))
    handle.set_threads(machine.default_threads() if given.threads is None else given.threads)
    handle.set_device(given.device)
    values = {name: row.default for name, row in PARAMETERS.items()} | given.parameters
    values["E_B"] = handle.checked("E_B", _barrier(lattice, values["E_B"])) * factors
    values["moment"] = _moment(handle, given)
    for name, value in values.items():
        if value is not PARAMETERS[name].default:  # The engine starts with the defaults.
            handle.engine.set_parameter(PARAMETERS[name].place, handle.checked(name, value))
    rho = float(handle.geometry.in_plane) if given.m_perp_factor is None else given.m_perp_factor
    handle.engine.rho = checks.number("m_perp_factor", rho, "non-negative")
    major = checks.number("major_axis", given.major_axis, "non-negative")
    minor = major if given.minor_axis is None else given.minor_axis
    handle.engine.axes = [major, checks.number("minor_axis", minor, "non-negative")]
    return Model(handle, SimParams() if given.params is None else checked_params(given.params))
