"""Matches measured islands to the magnets of a simulation."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._geometry.islands.properties import SIZES
from .._geometry.topology.proximity import nearest
from .._tables.columns import Fault, angles_are_directions, refuse_rows, unit_axes
from .handle import Handle

_NEAR = 0.3  # of the spacing
_PARALLEL = math.cos(math.radians(25))
_MOST_ZEROS = 0.25  # of the islands; with more, and no -1 at all, 0 surely means "down"

Refuse = Callable[[Bools, str], None]
"""Raises an error that names the first island for which the array is true, and the cause."""


def warn_of_unreadable(count: Any, total: Any) -> None:
    warnings.warn(
        f"{count} of {total} islands are unreadable, and count as vacant; see mm.unreadable",
        stacklevel=3,
    )


def _nearest_magnets(
    array: Geometry, columns: dict[str, Floats], origin: Any, tolerance: Any, refuse: Refuse
) -> Ints:
    """For each island, the number in reading order of the magnet at its position."""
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
    refuse(
        distances[:, 0] > tolerance,
        f"no magnet lies within {tolerance:.3g} m of this island; check length_unit, origin "
        "and tolerance",
    )
    tied = (distances[:, 1:] - distances[:, :1] < 1e-6 * tolerance).any(axis=1)
    refuse(
        tied,
        "two magnets are equally near this island; stacked ones need their z",
    )
    repeated = np.ones(len(found), bool)
    repeated[np.unique(found[:, 0], return_index=True)[1]] = False
    refuse(repeated, "this island lies on the same magnet as an earlier one")
    return found[:, 0]


def _match(
    array: Geometry, columns: dict[str, Floats], origin: Any, tolerance: Any, refuse: Refuse
) -> tuple[tuple[Ints, ...], Any]:
    """The (iy, ix) of each island's magnet, and the sign between their two axes."""
    magnets = _nearest_magnets(array, columns, origin, tolerance, refuse)
    where = tuple(index[magnets] for index in array.nonzero)
    if not columns.keys() & {"angle", "tilt", "mz", "uz"}:
        return where, 1
    axes = np.column_stack([array.orientation[where], array.up[where]])
    if not columns.keys() & {"tilt", "mz", "uz"} and array.tilted:  # Seen from above.
        level = np.hypot(*axes.T[:2])[:, None]
        axes = np.where(level > 0, axes * (1, 1, 0) / np.maximum(level, 1e-9), unit_axes(columns))
    along = np.nan_to_num((unit_axes(columns) * axes).sum(axis=1))
    refuse(np.abs(along) < _PARALLEL, "this island is not parallel to the magnet in its place")
    return where, np.sign(along)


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
        where, signs = _match(
            array,
            columns,
            origin,
            tolerance,
            lambda wrong, cause: refuse_rows(wrong, columns["line"], cause),
        )
        spins = np.zeros(array.shape)
        spins[where] = columns["state"] * signs
        with handle.whole_or_not_at_all():
            handle.drive("unreadable", spins == 0)
            handle.drive("m", spins)
        return int(array.n - np.count_nonzero(spins))


def _frames_first(states: Floats, islands: tuple[int, ...], frame_axis: int | None) -> Floats:
    if frame_axis not in (None, 0, -1, len(islands)):
        raise ValueError(f"frame_axis must be 0 or -1, got {frame_axis!r}")
    if states.shape == islands and frame_axis is None:
        return states
    ways = [
        np.moveaxis(states, axis, 0)
        for axis in ((0, -1) if frame_axis is None else (frame_axis,))
        if states.ndim == len(islands) + 1 and np.moveaxis(states, axis, 0).shape[1:] == islands
    ]
    advice = "for a grid of states, give x and y as grids too, from np.meshgrid"
    if not ways:
        raise ValueError(
            f"states has the shape {states.shape}, and needs that of the positions, {islands}, "
            f"with the frames before or after; {advice}"
        )
    if len(ways) > 1 and states.size > 1:
        raise ValueError(
            f"the shape {states.shape} does not tell which axis of states counts the frames; give "
            f"frame_axis=0 or -1; or {advice}"
        )
    return ways[0]


def matched_states(
    handle: Handle,
    given: dict[str, Any],
    states: Any,
    frame_axis: int | None,
    origin: Any,
    tolerance: Any,
) -> Any:
    """One state or a stack. `given` has "x" and "y" [m], and perhaps "z" [m] and "angle" [rad]."""
    if np.asarray(states).dtype == bool:
        raise TypeError("states must be +1 and -1, not True and False; use np.where(states, 1, -1)")
    try:
        islands = np.broadcast_shapes(*(values.shape for values in given.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in given.items())
        raise ValueError(
            f"the shapes differ: {shapes}; for a grid of states, give x and y from np.meshgrid"
        ) from None
    states = _frames_first(checks.real_array("states", states), islands, frame_axis)
    frames = states.shape[: states.ndim - len(islands)]
    values = np.nan_to_num(states, posinf=np.inf).reshape(math.prod(frames), math.prod(islands))
    if (wrong := np.abs(values) != np.abs(np.sign(values))).any():
        raise ValueError(
            f"states must be +1 or -1, or else 0 or NaN if unreadable, got {values[wrong][0]:g}; "
            "of a contrast, take np.sign"
        )
    # An island that is never readable may be a place of a grid where there is none.
    if not len(seen := np.flatnonzero(values.any(axis=0))):
        raise ValueError("no island is readable in any frame")
    columns = {name: np.broadcast_to(own, islands).ravel()[seen] for name, own in given.items()}

    def refuse(wrong: Bools, cause: str) -> None:
        if wrong.any():
            place = ", ".join(map(str, np.unravel_index(seen[wrong.argmax()], islands or 1)))
            raise ValueError(f"island [{place}], one of {np.count_nonzero(wrong)} such: {cause}")

    for name, own in columns.items():
        refuse(~np.isfinite(own), f"it has a state, but its {name} is not a number")
    with handle:
        array = Geometry(handle.geometry.lattice, handle.islands())
    where, signs = _match(array, columns, origin, tolerance, refuse)
    unreadable = 1 - np.count_nonzero(values) / (len(values) * array.n)
    if unreadable and values.min() == 0 and (states == 0).any():
        advice = "the states are 0 and 1; write -1 for reversed, or NaN for unreadable"
        if unreadable > _MOST_ZEROS:
            raise ValueError(advice)
        checks.warn(f"{advice}. The zeros were taken for unreadable islands")
    core.require_memory(1.0 * len(values) * array.present.size, f"{len(values)} states")
    stack = np.zeros((len(values), *array.shape), np.int8)
    stack[:, where[0], where[1]] = values[:, seen] * signs
    return stack.reshape(*frames, *array.shape)
