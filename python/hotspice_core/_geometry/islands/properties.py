"""The size, shape and material of the magnets."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base import checks
from ..._base.checks import Bools, Floats
from ..layout import Layout, frozen
from ..supercells import shortest_repeat
from . import outlines
from .shape_anisotropy import shape_anisotropy

SIZES = ("length", "width", "thickness")
PERMALLOY = 800e3  # A/m


def _plain(value: Any) -> Any:
    return value.item() if np.ndim(value) == 0 else value


@dataclass(frozen=True, eq=False, init=False)
class Islands:
    """The size, shape and material of the magnets, for the keyword `islands` of a lattice.

    They set the moment, the length of the dumbbells of `DiMonopolarEnergy`, the outlines in
    pictures, and with ``E_B="shape"`` the barrier. The default energy stays that of point dipoles.

    Each parameter is one value, a grid, or the values of one unit cell, and is also a read-only
    attribute. A size may be left out where a network's edges or the columns of a file give it.

    Parameters
    ----------
    length : float or array_like, optional
        The size along the magnet's axis [m]. Of an upright magnet, length and width are the
        footprint.
    width : float or array_like, optional
        The size across the axis [m], at most the length.
    thickness : float or array_like, optional
        The height [m].
    shape : {"stadium", "ellipse", "rectangle"} or array_like, default "stadium"
        The outline. A stadium is a rectangle with semicircular ends.
    Msat : float or array_like, optional
        The saturation magnetisation [A/m]. By default it is the lattice's `Msat`, or else 800e3, as
        for Permalloy. Giving it to both is refused.

    Notes
    -----
    Islands that overlap one of their 16 nearest cause a warning, also after a change of spacing,
    height or boundary.

    Examples
    --------
    >>> islands = hotspice.Islands(220e-9, 80e-9, 2e-9, Msat=750e3)
    >>> print(f"{islands.moment:.2e}")
    2.43e-17
    >>> mm = hotspice.ASI.IP_Square(320e-9, 9, islands=islands, E_B="shape", seed=1)
    >>> mm.params.ENERGY_BARRIER_METHOD = "coherent"
    """

    length: Any = None
    width: Any = None
    thickness: Any = None
    shape: Any = "stadium"
    Msat: Any = None

    # The fields hold numbers or arrays, and are given as anything that NumPy can read.
    def __init__(
        self,
        length: ArrayLike | None = None,
        width: ArrayLike | None = None,
        thickness: ArrayLike | None = None,
        shape: str | ArrayLike = "stadium",
        Msat: ArrayLike | None = None,
    ) -> None:
        vars(self).update(length=length, width=width, thickness=thickness, shape=shape, Msat=Msat)
        self.__post_init__()

    def __post_init__(self) -> None:
        for name in (*SIZES, "Msat"):
            if (value := getattr(self, name)) is not None:
                array = checks.real_array(name, value)
                sign: checks.Sign = "non-negative" if name == "Msat" else "positive"
                kept = frozen(array.copy()) if array.ndim else checks.number(name, array, sign)
                object.__setattr__(self, name, kept)
        names, known = np.asarray(self.shape), {name: name for name in outlines.SHAPES}
        distinct, which = np.unique(names.astype(str), return_inverse=True)
        shapes = np.array([checks.choice("shape", name, known) for name in distinct.tolist()])
        object.__setattr__(
            self, "shape", _plain(frozen(np.array(shapes[which].reshape(names.shape))))
        )

    def _sizes(self) -> list[Any]:
        for name in SIZES:
            if getattr(self, name) is None:
                raise ValueError(f"these islands have no {name}; give one")
        return [getattr(self, name) for name in SIZES]

    @property
    def volume(self) -> float | NDArray[np.float64]:
        """The volume [m³], as a number or per magnet."""
        length, width, thickness = self._sizes()
        return _plain(outlines.area(self.shape, length, width) * thickness)  # type: ignore[no-any-return]

    @property
    def moment(self) -> float | NDArray[np.float64]:
        """The magnetic moment, `Msat` times `volume` [A m²], as a number or per magnet."""
        return self.volume * (PERMALLOY if self.Msat is None else self.Msat)

    @property
    def barrier(self) -> float | NDArray[np.float64]:
        """An estimate of `E_B` [J]: the shape energy of a uniform island that turns in its plane.

        It is mu_0 Msat² V (N_y - N_x)/2, with the island's demagnetising factors N. That is an
        upper limit, since islands wider than some 100 nm reverse in easier ways.
        """
        length, width, thickness, shape = np.broadcast_arrays(*self._sizes(), self.shape)
        if np.any(width > length):
            raise ValueError(
                "an island that is wider than it is long has no barrier along its axis"
            )
        factors = np.zeros(length.shape)
        for name in outlines.SHAPES:
            if (own := shape == name).any():
                factors[own] = shape_anisotropy(
                    name, (width / length)[own], (thickness / length)[own]
                )
        Msat = PERMALLOY if self.Msat is None else self.Msat
        return _plain(2e-7 * math.pi * Msat * self.moment * np.where(width < length, factors, 0))  # type: ignore[no-any-return]


def properties_of(islands: Islands) -> dict[str, Any]:
    return {entry.name: getattr(islands, entry.name) for entry in fields(islands)}


def checked_islands(value: Any) -> Islands:
    if not isinstance(value, Islands):
        raise TypeError(f"islands must be an Islands(length, width, thickness), got {value!r:.60}")
    return value


def placed(islands: Islands, layout: Layout, magnets: Bools, Msat: Any) -> Islands:
    """The islands with a number or a grid per property. `Msat` is the lattice's, or None."""
    islands._sizes()
    if islands.Msat is None:
        islands = replace(islands, Msat=PERMALLOY if Msat is None else Msat)
    elif Msat is not None:
        raise ValueError("Msat is given twice, to the lattice and to its islands")
    given = properties_of(islands)
    given["shape"] = sum(
        code * np.equal(islands.shape, name) for code, name in enumerate(outlines.SHAPES)
    )
    found: dict[str, Any] = {}
    for name, value in given.items():
        value = layout.per_magnet(
            name, value, magnets, "positive" if name in SIZES else "non-negative"
        )
        if not isinstance(value, float):
            # A vacancy gets the value of equivalent sites, so that it has an island if refilled.
            cell = shortest_repeat(layout, value, magnets, False)[0, 0]
            usual = layout.spread(np.nan_to_num(cell, nan=value[magnets][0]))
            value = np.where(magnets, value, np.where(layout.sites, usual, value[magnets][0]))
        found[name] = value
    found["shape"] = np.array(outlines.SHAPES)[np.asarray(found["shape"], np.int64)]
    if np.any(
        np.greater(found["width"], found["length"]) & magnets & ~layout.spread(layout.upright)
    ):
        raise ValueError("an island is wider than it is long; its length lies along its axis")
    return Islands(**found)


def charge_distances(islands: Islands, upright: Bools) -> Floats:
    """The distance between the centres of the two poles of each island [m]."""
    along = islands.volume / (islands.width * islands.thickness)
    distances: Floats = np.where(upright, islands.thickness, along)
    return distances
