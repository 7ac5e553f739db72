"""How far each end of a magnet is from its vertex, from positions and axes alone.

Each end sends a ray along its axis, up to the next magnet in its way. Rays grow until they cross,
and crossings of three or more come first. Ends that cross nothing meet a magnet that faces them
halfway, or else are loose.
"""

from __future__ import annotations

import numpy as np

from .._base.checks import Bools, Floats, Ints

END_SIGNS = np.array([1, -1])

_OBLIQUE = 0.3  # the sine below which two axes count as parallel
_IN_THE_WAY, _FACING = 0.12, 0.25  # sines, as seen from a magnet's axis
_AGREE = 0.15  # of the sum of two reaches
# One end may reach this much further than the other. A ray through a vacancy's vertex needs 3.
_LOPSIDED, _LOPSIDED_IF_COMMON, _LOPSIDED_IF_FACING = 2.7, 4.5, 1.5
_COMMON = 0.1  # of all ends
_MOST_ROUNDS = 16


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _agree(a: Floats, b: Floats) -> Bools:
    """False where either is NaN."""
    return np.abs(a - b) < _AGREE * (a + b)


def _pick(values: np.ndarray, choice: Ints) -> np.ndarray:
    """values[magnet, end, choice[magnet, end]]; the axis of ends may have length one."""
    return np.take_along_axis(values, choice[..., None], axis=-1)[..., 0]


def _grow(own: Floats, other: Floats, partners: Ints, costs: Floats) -> tuple[Floats, Ints]:
    """Each end's reach or NaN, and its candidate. `partners` numbers the other end as 2 q + end."""
    reach, taken = np.full(own.shape[:2], np.nan), np.zeros(own.shape[:2], np.int64)
    for _ in range(_MOST_ROUNDS):
        theirs = reach.ravel()[partners]
        open_costs = np.where(np.isnan(theirs) | _agree(theirs, other), costs, np.inf)
        choice, free = open_costs.argmin(axis=-1), np.isnan(reach)
        offer = np.where(free & np.isfinite(open_costs.min(axis=-1)), _pick(own, choice), reach)
        met = free & ~np.isnan(offer)
        met &= _agree(offer.ravel()[_pick(partners, choice)], _pick(other, choice))
        if not met.any():
            break
        reach[met], taken[met] = offer[met], choice[met]
    return reach, taken


def find_reaches(axes: Floats, others: Ints, gaps: Floats) -> Floats:
    """(Q, 2) [m], with NaN for loose ends. `others` and `gaps` are from `nearest_sites`."""
    own_axes, other_axes = axes[:, None], axes[others]
    distance = np.hypot(gaps[..., 0], gaps[..., 1])
    sine, aside = _cross(own_axes, other_axes), np.abs(_cross(gaps, own_axes))
    oblique = np.abs(sine) > _OBLIQUE
    facing = ~oblique & (aside < _FACING * distance)

    # Arrays are [magnet, end, candidate] from here on.
    ahead = (gaps * own_axes).sum(-1)[:, None] * END_SIGNS[:, None]
    in_the_way = (facing | (aside < _IN_THE_WAY * distance))[:, None] & (ahead > 0)
    obstacles = np.where(in_the_way, ahead, np.inf)
    obstacle, limit = obstacles.argmin(axis=-1), obstacles.min(axis=-1)

    sine = np.where(oblique, sine, np.nan)
    own = (_cross(gaps, other_axes) / sine)[:, None] * END_SIGNS[:, None]
    signed = (_cross(gaps, own_axes) / sine)[:, None]
    other, partners = np.abs(signed), 2 * others[:, None] + (signed < 0)
    crosses = np.minimum(own, other) > _IN_THE_WAY * distance[:, None]
    crosses &= (own < 0.9 * limit[..., None]) & (other < 0.9 * limit.ravel()[partners])
    own = np.where(crosses, own, np.nan)
    witnesses = sum(_agree(own, own[..., [k]]).astype(np.int8) for k in range(own.shape[-1]))
    confirmed = np.asarray(witnesses) > 1
    costs = np.where(crosses, np.maximum(own, other) * np.where(confirmed, 1, 1.5), np.inf)
    reach, taken = _grow(own, other, partners, costs)

    halves = np.where(_pick(facing[:, None], obstacle), limit / 2, np.nan)
    halves[np.isinf(halves)] = np.nan
    if np.isnan(reach).all() and np.isnan(halves).all():
        return reach
    by_design = np.mean(reach > _LOPSIDED_IF_FACING * reach[:, ::-1]) > _COMMON
    allowed = np.where(_pick(confirmed, taken) & by_design, _LOPSIDED_IF_COMMON, _LOPSIDED)
    shortest = np.fmin(reach, halves)
    usual = np.nanmedian(np.fmin(*shortest.T))
    opposite = np.nan_to_num(shortest[:, ::-1], nan=usual)
    reach[reach > allowed * opposite] = np.nan
    halves[halves > _LOPSIDED_IF_FACING * np.maximum(opposite, usual)] = np.nan
    return np.where(np.isnan(reach), halves, reach)
