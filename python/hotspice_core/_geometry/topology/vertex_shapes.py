"""The shape of each vertex, which decides the type of each of its configurations.

A *turn* is the angle from one arm of a vertex to the next, anticlockwise, in degrees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base import checks, core
from ..._base.checks import Bools, Floats, Ints
from ..layout import Layout
from .vertices import CellVertices

_MOST_ARMS = 12
_COARSE = 30  # degrees; irregular turns are rounded to this, so that disorder adds no types
_REGULAR = (30, 45, 36, 15, 18)  # degrees; the turns of a regular tiling are multiples of one
_ALIKE = 3  # degrees, within which different turns must be scattered values of one
_BLUR = 5  # degrees, of the histogram whose peaks are the turns of the design
_WIDEST_SCATTER = 13  # degrees, beyond which the array has no design
_COMMON_FACE = 0.5  # of the commonest size's count; gaps at random merge at most 0.3 as many


def _type_table(turns: Floats, lifts: Floats) -> Ints:
    """The type of each configuration, whose bit k says that arm k points in.

    Configurations are ranked by the Coulomb energy of unit charges on a sphere, with these shares
    of a turn between them, and at these latitudes [rad].
    """
    level = np.cos(lifts) * np.exp(2j * np.pi * (np.cumsum(turns) - turns) / max(turns.sum(), 1))
    chords = np.hypot(np.abs(level[:, None] - level), np.sin(lifts)[:, None] - np.sin(lifts))
    chords = np.maximum(chords, 1e-3) + np.diag(np.full(len(turns), np.inf))
    charges = 2 * (np.arange(2 ** len(turns))[:, None] >> np.arange(len(turns)) & 1) - 1
    energies = np.einsum("ci,ij,cj->c", charges, 1 / chords, charges)
    types: Ints = np.unique(np.round(energies, 6), return_inverse=True)[1] + 1
    return types


def _lifts(layout: Layout, arms: int, inferred: bool) -> Floats:
    """The latitude of each arm [rad]. Vertices that were inferred are seen from above."""
    lifts, up = np.zeros(arms), layout.axes[:, 2]
    if inferred or not up.any():
        return lifts
    lifts[: 2 * len(up)] = np.round(np.arcsin(up), 9).repeat(2) * np.tile([-1, 1], len(up))
    step = np.radians(_COARSE)
    return lifts + 0 if len(np.unique(lifts)) <= _MOST_ARMS else np.round(lifts / step) * step + 0


def _peaks(turns: Floats) -> Floats:
    """Each turn moved to the mean of its peak in their histogram."""
    degrees, bins = np.arange(361), np.round(turns).astype(np.int64)
    density = np.exp(-(((degrees - degrees[:, None]) / _BLUR) ** 2) / 2) @ np.bincount(
        bins, minlength=361
    )
    padded = np.pad(density, 1)
    peaks = np.flatnonzero((density >= padded[:-2]) & (density > padded[2:]) & (density > 0.5))
    # A small peak beside a large one is its tail.
    near = np.abs(peaks - peaks[:, None]) < 5 * _BLUR
    peaks = peaks[density[peaks] > (near * density[peaks]).max(axis=1) / 3]
    which = np.abs(degrees[:, None] - peaks).argmin(axis=1)[bins]
    return (np.bincount(which, turns) / np.maximum(np.bincount(which), 1))[which]  # type: ignore[no-any-return]


def _closed(turns: Floats, centres: Floats, *, step: int) -> Floats:
    """`centres` as (vertex, arm), such that those of each vertex add up to a whole turn.

    A turn in the tail of its peak may have been moved to the next one. Its vertex then takes the
    nearest of the shapes that do add up, if scatter can explain the difference.
    """
    wrong = np.round(centres / step).sum(axis=1) * step != 360
    wrong &= np.abs(centres.sum(axis=1) - 360) > 2 * _BLUR
    if wrong.all() or not wrong.any():
        return centres
    shapes = np.unique(centres[~wrong][:5000], axis=0)
    shapes = np.concatenate([np.roll(shapes, k, axis=1) for k in range(centres.shape[1])])
    scattered = turns[wrong]
    least = np.full(len(scattered), turns.shape[1] * (2.0 * _WIDEST_SCATTER) ** 2)
    for shape in np.unique(shapes, axis=0):
        distances = np.square(scattered - shape).sum(axis=1)
        centres[np.flatnonzero(wrong)[distances < least]] = shape
        least = np.minimum(least, distances)
    return centres


def _designed_turns(turns: Floats, arms: Ints, measured: bool) -> tuple[Floats, int]:
    """The turns without their scatter, and the step [degrees] at which they are to be compared.

    `arms` is the coordination of each turn's vertex.
    """
    distinct = np.unique(np.round(turns, 5))
    if not measured and np.diff(distinct).min(initial=360) > _ALIKE:
        return turns, 1 if np.abs(distinct - np.round(distinct)).max() < 1e-6 else _COARSE
    centres = np.empty(len(turns))
    for count in np.flatnonzero(np.bincount(arms)):
        centres[arms == count] = _peaks(turns[arms == count])
    for step in _REGULAR:
        if np.mean(np.abs(centres - step * np.round(centres / step)) < _ALIKE) > 0.9:
            break
    else:
        step = _COARSE
    if np.sqrt(np.mean((turns - centres) ** 2)) > _WIDEST_SCATTER:
        checks.warn(
            "the angles at these vertices follow no design, so vertices differ in their types, and "
            "one number may stand for several"
        )
        return turns, _COARSE
    for count in np.flatnonzero(np.bincount(arms)):
        own = (values[arms == count].reshape(-1, count) for values in (turns, centres))
        centres[arms == count] = _closed(*own, step=step).ravel()
    return centres, step


def _cut_open(owners: Ints, following: Ints, turns: Floats) -> Bools:
    """Per vertex, whether it has lost an arm at the rim or at a missing island.

    Such a vertex has a corner on the outside, or on an unusually large face, with room for another
    arm. The arrays are per end, where magnet q has the ends 2q and 2q + 1;
    `following` is the next end anticlockwise at the same vertex.
    """
    ends = np.arange(len(owners))
    faces = core.lowest_connected(len(ends), ends, following ^ 1)
    sides = np.bincount(faces, minlength=len(ends))
    # The corners of a face add up to 180 (k - 2), those around the outside to 180 (k + 2).
    inner = (sides > 0) & (np.bincount(faces, turns - 180, len(ends)) < -180)
    counts = np.bincount(sides[inner])
    common = np.flatnonzero((counts >= _COMMON_FACE * counts.max(initial=0)) & (counts > 0))
    if not common.size:
        return np.zeros(owners.max() + 1, bool)
    regular = (inner & (sides <= common.max()))[faces]
    narrowest, widest = np.quantile(turns[regular], [0.02, 0.98])
    arms = np.bincount(owners)[owners]
    has_room = (turns > 2 * narrowest - 15) & (arms < arms[regular].max())
    return np.bincount(owners, ~regular & ((turns > widest + 15) | has_room)) > 0


@dataclass(frozen=True, eq=False)
class VertexShapes:
    """How the vertices of a unit cell are classified."""

    bits: Ints
    """(Q, 2): the bit of each end within its vertex's configuration."""
    arms: Ints
    starts: Ints
    cut: Bools
    """Per vertex of the cell: its coordination, where its types begin in `table`, and whether it
    seems to lack arms that the lattice does not know of."""
    table: Ints


def classified(cell: CellVertices, layout: Layout, inferred: bool) -> VertexShapes:
    """Classifies a cell's vertices. `inferred` says that they come from positions, not a design."""
    if layout.upright.all() and inferred:
        raise ValueError("upright magnets do not meet at vertices")
    directions = np.append(cell.direction, cell.absent_direction)
    owners = np.append(cell.vertex, cell.absent_vertex)
    arms = np.bincount(owners)
    if arms.max() > _MOST_ARMS:
        raise ValueError(f"{arms.max()} magnets meet at one vertex, and at most {_MOST_ARMS} may")
    order, firsts = core.sorted_arms(owners, directions), np.cumsum(arms) - arms
    # From here on, ends are sorted by vertex and direction.
    owners, directions, lifts = (
        owners[order],
        directions[order],
        _lifts(layout, len(order), inferred)[order],
    )
    arm, places = np.arange(len(order)) - firsts[owners], np.empty_like(order)
    places[order] = np.arange(len(order))
    following = np.where(arm + 1 < arms[owners], np.arange(len(arm)) + 1, firsts[owners])
    turns = np.degrees(directions[following] - directions) % 360
    bare = layout.spacings is None and layout.cells == (1, 1) and inferred
    turns, step = _designed_turns(turns, arms[owners], bare)
    cut = np.zeros(len(arms), bool)
    if bare:
        corners = np.where(arms[owners] == 1, 360, turns)
        cut = _cut_open(owners[places], order[following][places], corners[places])
    turns = np.maximum(np.round(turns / step), 0 if lifts.any() else 1)
    which = core.vertex_kinds(arms, turns, lifts)
    examples = np.flatnonzero(np.diff(np.maximum.accumulate(which), prepend=-1))
    parts = (slice(firsts[vertex], firsts[vertex] + arms[vertex]) for vertex in examples)
    tables = [_type_table(turns[part], lifts[part]) for part in parts]
    starts = np.cumsum([0, *map(len, tables)])[which]
    bits = (1 << arm)[places[: cell.vertex.size]].reshape(-1, 2)
    return VertexShapes(bits, arms, starts, cut, np.concatenate(tables))
