"""The sublattices and the ordered state of magnets that come as bare positions and angles."""

from __future__ import annotations

import numpy as np

from ..._base import core
from ..._base.checks import Bools, Floats, Ints
from ..layout import Layout
from .proximity import nearest_sites

_DISTINCT_AXES = 0.1  # rad
_MOST_AXES, _MOST_SUBLATTICES = 12, 32
_STRONG = 0.8  # of the median coupling
_WEAK = 0.5  # of a point-dipole factor; square ice turns ferromagnetic about there


def axis_classes(angles: Floats) -> tuple[Ints, Floats]:
    """A class per magnet, shared by nearly parallel ones, and each magnet's mean class axis [rad].

    The axes of two magnets of one class may point opposite ways, but the mean axes do not.
    """
    folded = angles % np.pi
    order = np.argsort(folded)
    ends = np.diff(folded[order], append=folded[order[0]] + np.pi) > _DISTINCT_AXES
    classes = np.zeros(len(angles), np.int64)
    if 0 < ends.sum() <= _MOST_AXES:
        classes[order] = (np.cumsum(ends) - ends) % ends.sum()
    sines, cosines = (np.bincount(classes, part(2 * angles)) for part in (np.sin, np.cos))
    return classes, np.arctan2(sines, cosines)[classes] / 2


def surrounding_classes(layout: Layout, periodic: bool, classes: Ints, step: float) -> Ints:
    """Splits classes by where the magnets within four `step`s [m] are, if few such patterns occur.

    A magnet at an edge or a vacancy joins the commonest class that has all its neighbours.
    """
    gaps = nearest_sites(layout, periodic)[2][..., :2] / step
    near = np.linalg.norm(gaps, axis=-1) < 3.7
    keys = np.round(gaps[near]).astype(np.int64) @ (9, 1)
    places, bits = np.unique(keys, return_inverse=True)
    if len(places) > 50:
        return classes
    patterns = 1 << (50 + classes)
    np.bitwise_or.at(patterns, np.nonzero(near)[0], 1 << bits)
    distinct, which, counts = np.unique(patterns, return_inverse=True, return_counts=True)
    if len(distinct) > 10 * _MOST_SUBLATTICES:
        return classes
    within = distinct[:, None] & ~distinct == 0
    whole = within.sum(axis=1) == 1
    if whole.sum() > min(_MOST_SUBLATTICES, len(classes) / 4):
        return classes
    joined = np.argmax((within & whole) * counts, axis=1)
    return np.unique(joined, return_inverse=True)[1][which]


def _aligned(angles: Floats) -> Floats:
    """The uniform state along +x. Magnets perpendicular to x but for disorder point along +y."""
    means = axis_classes(angles)[1]
    scatter = np.sqrt(np.mean(np.sin(angles - means) ** 2))
    if scatter > _DISTINCT_AXES * 2:
        means, scatter = angles, 0.0
    along = np.cos(angles - means) * np.cos(means - (scatter + 1e-6))
    return np.where(along >= 0, 1.0, -1.0)


def ordered_state(layout: Layout, pairs: Ints, periodic: bool) -> tuple[Floats, str]:
    """The state in which all neighbours attract, as a grid; and a warning's text if there is none.

    As on lattices, the uniform state stands in where magnets are parallel or neighbours hardly
    couple.
    """
    uniform = (
        np.ones(layout.shape) if layout.angles is None else layout.spread(_aligned(layout.angles))
    )
    if not pairs.size:
        return uniform, ""
    shapes, distances, parallel = _couplings(layout, pairs, periodic)
    flat = layout.heights is None and layout.tilts is None
    if layout.angles is not None and ((parallel and flat) or np.median(np.abs(shapes)) < _WEAK):
        return uniform, ""
    strengths = np.abs(shapes) / distances**3
    # Where all magnets at a vertex are neighbours, its order breaks the weakest of their bonds.
    for kept in (np.abs(shapes) > 1e-9, strengths > _STRONG * np.median(strengths)):
        if (signs := satisfying_state(uniform.size, pairs[:, kept], shapes[kept] > 0)) is not None:
            return signs.reshape(layout.shape) * uniform.flat[0], ""
    return uniform, (
        "no state of this array satisfies all neighbours, so domains are those of the uniform "
        "state; FreeForm.from_magnets keeps the ordered state of a lattice"
    )


def _couplings(layout: Layout, pairs: Ints, periodic: bool) -> tuple[Floats, Floats, bool]:
    """Per pair, the point-dipole factor and the distance [m]; and whether all axes are parallel."""
    places = (*map(layout.coordinates, (0, 1)), layout.spread(layout.points[:, 2]))
    gaps = np.column_stack([np.diff(place.ravel()[pairs], axis=0)[0] for place in places])
    if periodic:
        gaps[:, :2] -= layout.box * np.round(gaps[:, :2] / layout.box)
    distances = np.maximum(np.linalg.norm(gaps, axis=1), 1e-60)
    a, b = layout.axes[layout.spread(np.arange(len(layout.axes))).ravel()[pairs]]
    aligned = (a * b).sum(axis=1)
    radial = (a * gaps).sum(axis=1) * (b * gaps).sum(axis=1) / distances**2
    return aligned - 3 * radial, distances, bool(np.all(1 - aligned**2 < 0.09))


def satisfying_state(size: int, pairs: Ints, opposed: Bools) -> Floats | None:
    """The state in which the pairs are equal, or else opposed; None if there is none."""
    # Node 2i is magnet i in the state +1, and 2i + 1 in the other. Edges join states that attract.
    first, partner = pairs[0], 2 * pairs[1] + opposed
    roots = core.lowest_connected(
        2 * size, np.append(2 * first, 2 * first + 1), np.append(partner, partner ^ 1)
    )
    up, down = roots[0::2], roots[1::2]
    return None if np.any(up == down) else np.where(up < down, 1.0, -1.0)
