"""The sublattices and the ordered state of magnets that come as bare positions and angles."""

from __future__ import annotations

import numpy as np

from .._base.checks import Floats, Ints
from .components import lowest_connected
from .layout import Layout
from .proximity import nearest_sites

_DISTINCT_AXES = 0.1  # rad
_MOST_AXES, _MOST_SUBLATTICES = 12, 32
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
    gaps = nearest_sites(layout, periodic)[2] / step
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
    """All along x. A class of magnets that is perpendicular to it but for disorder points up."""
    means = axis_classes(angles)[1]
    scatter = np.sqrt(np.mean(np.sin(angles - means) ** 2))
    if scatter > _DISTINCT_AXES * 2:
        means, scatter = angles, 0.0
    along = np.cos(angles - means) * np.cos(means - (scatter + 1e-6))
    return np.where(along >= 0, 1.0, -1.0)


def ordered_state(layout: Layout, pairs: Ints, periodic: bool) -> tuple[Floats, str]:
    """The state in which all neighbours attract, as a grid; and a doubt, if there is none.

    As on lattices, the uniform state stands in where magnets are parallel or neighbours hardly
    couple.
    """
    first, second = pairs
    uniform, coupling = np.ones(layout.shape), np.ones(len(first))
    if layout.angles is not None:
        uniform = layout.spread(_aligned(layout.angles))
        gaps = [np.diff(layout.coordinates(axis).ravel()[pairs], axis=0)[0] for axis in (0, 1)]
        if periodic:
            gaps = [
                gap - side * np.round(gap / side)
                for gap, side in zip(gaps, layout.box, strict=True)
            ]
        a, b = layout.spread(layout.angles).ravel()[pairs] - np.arctan2(gaps[1], gaps[0])
        coupling = np.cos(a - b) - 3 * np.cos(a) * np.cos(b)
        if (
            not len(first)
            or np.abs(np.sin(a - b)).max() < 0.3
            or np.median(np.abs(coupling)) < _WEAK
        ):
            return uniform, ""
    # Node 2i is magnet i in the state +1, and 2i + 1 in the other. Edges join states that attract.
    partner = 2 * second + (coupling > 0)
    roots = lowest_connected(
        2 * uniform.size, np.append(2 * first, 2 * first + 1), np.append(partner, partner ^ 1)
    )
    up, down = roots[0::2], roots[1::2]
    if np.any(up == down):
        return uniform, (
            "no state of this array satisfies all neighbours, so domains are those of the uniform "
            "state; FreeForm.from_magnets keeps the ordered state of a lattice"
        )
    signs: Floats = np.where(up < down, 1.0, -1.0).reshape(layout.shape)
    return signs * uniform.flat[0], ""
