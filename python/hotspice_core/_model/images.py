"""Reads a measured state onto the magnets of a simulation."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats, Ints
from .._geometry.array import Geometry
from .._geometry.islands.properties import SIZES
from .._geometry.topology.proximity import nearest
from .._tables.columns import Fault, angles_are_directions, refuse_rows, unit_axes
from .handle import Handle

_NEAR = 0.3  # of the spacing
_PARALLEL = math.cos(math.radians(25))


def warn_of_unreadable(count: Any, total: Any) -> None:
    warnings.warn(
        f"{count} of {total} islands are unreadable, and count as vacant; see mm.unreadable",
        stacklevel=3,
    )


def _match(array: Geometry, columns: dict[str, Floats], origin: Any, tolerance: Any) -> Ints:
    """For each row of the table, the number in reading order of the magnet at its position."""
    origin = checks.series("origin", origin)
    if len(origin) != 2:
        raise ValueError(f"origin must be an x and a y, got {len(origin)} values")
    tolerance = (
        _NEAR * array.lattice.spacing
        if tolerance is None
        else checks.number("tolerance", tolerance, "positive")
    )
    heights = array.z if "z" in columns else np.zeros(array.shape)
    points = np.column_stack([grid[array.nonzero] for grid in (array.xx, array.yy, heights)])
    places = np.column_stack(
        [columns["x"] + origin[0], columns["y"] + origin[1], columns.get("z", 0 * columns["x"])]
    )
    found = nearest(points, places, min(2, array.n))
    distances = np.linalg.norm(points[found] - places[:, None], axis=-1)
    refuse_rows(
        distances[:, 0] > tolerance,
        columns["line"],
        f"no magnet lies within {tolerance:.3g} m of this island; check length_unit, origin "
        "and tolerance",
    )
    tied = (distances[:, 1:] - distances[:, :1] < 1e-6 * tolerance).any(axis=1)
    refuse_rows(
        tied,
        columns["line"],
        "two magnets are equally near this island; stacked ones need a column z",
    )
    repeated = np.ones(len(found), bool)
    repeated[np.unique(found[:, 0], return_index=True)[1]] = False
    refuse_rows(repeated, columns["line"], "this island lies on the same magnet as an earlier one")
    return found[:, 0]


def read_onto(handle: Handle, columns: dict[str, Floats], origin: Any, tolerance: Any) -> int:
    """Sets `m` from a table. Returns the number of unreadable islands, including any it omits."""
    if "state" not in columns and not angles_are_directions(columns):
        raise Fault(
            1,
            "there is no column with a state or a direction; if the angles are those of the "
            "moments, give columns={'angle': 'direction'}",
        )
    # A program that samples an image on a grid also has rows where there is no magnet.
    states = columns.get("state", np.ones(len(columns["x"])))
    columns = {name: values[states != 0] for name, values in (columns | {"state": states}).items()}
    if sizes := [name for name in SIZES if name in columns]:
        warnings.warn(f"the columns {sizes} were not read; pass ignore={sizes}", stacklevel=3)
    with handle:
        array = Geometry(handle.geometry.lattice, handle.islands())
        magnets, states = _match(array, columns, origin, tolerance), columns["state"]
        where = tuple(index[magnets] for index in array.nonzero)
        if columns.keys() & {"angle", "tilt", "mz", "uz"}:
            axes = np.column_stack([array.orientation[where], array.up[where]])
            if not columns.keys() & {"tilt", "mz", "uz"} and array.tilted:  # Seen from above.
                level = np.hypot(*axes.T[:2])[:, None]
                axes = np.where(
                    level > 0, axes * (1, 1, 0) / np.maximum(level, 1e-9), unit_axes(columns)
                )
            along = np.nan_to_num((unit_axes(columns) * axes).sum(axis=1))
            refuse_rows(
                np.abs(along) < _PARALLEL,
                columns["line"],
                "this island is not parallel to the magnet in its place",
            )
            states = states * np.sign(along)
        spins = np.zeros(array.shape)
        spins[where] = states
        with handle.whole_or_not_at_all():
            handle.drive("unreadable", spins == 0)
            handle.drive("m", spins)
        return int(array.n - np.count_nonzero(spins))
