"""The size, shape and material of the magnets."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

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


@dataclass(frozen=True, eq=False)
class Islands:
    """The islands of a lattice, for its keyword `islands=`. See docs/samples.md.

    Sizes are in metres, `shape` is "stadium", "ellipse" or "rectangle", and `Msat` [A/m] is that of
    the lattice unless given. Each is one value, or one per magnet. A size may be None where a
    network's edges or the columns of a file will give it.
    """

    length: Any = None
    width: Any = None
    thickness: Any = None
    shape: Any = "stadium"
    Msat: Any = None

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
    def volume(self) -> Any:
        """[m³]"""
        length, width, thickness = self._sizes()
        return _plain(outlines.area(self.shape, length, width) * thickness)

    @property
    def moment(self) -> Any:
        """[A m²]"""
        return self.volume * (PERMALLOY if self.Msat is None else self.Msat)

    @property
    def barrier(self) -> Any:
        """An estimate of E_B [J]: the shape energy of a uniform island that turns in its plane.

        It is an upper limit, since islands wider than some 100 nm reverse in easier ways.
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
        return _plain(2e-7 * math.pi * Msat * self.moment * np.where(width < length, factors, 0))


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
