"""The temperature that one state suggests."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._geometry.topology.neighbours import bonded_pairs
from .._geometry.topology.proximity import as_bonds, nearest_sites
from .._model import Simulation, kB, model_of, state_of
from ._series import Estimate

_CORRELATED = 2.1  # nearest distances, within which two magnets' terms vary together
_BLINDING = 1.8  # and within which an unreadable island leaves a magnet's energy unknown


def _pairs_within(array: Geometry, magnets: Bools, reach: float) -> Ints:
    """The flat grid indices of pairs within `reach` times either one's nearest distance."""
    sites, cells, gaps = nearest_sites(array.lattice.ideal, bool(array.PBC))
    distances = np.linalg.norm(gaps, axis=-1)
    usual = np.maximum(distances[:, 1:2], array.lattice.spacing)
    close = (distances > 0) & (distances <= reach * usual)
    bonds = as_bonds(sites, cells, close)
    both = np.concatenate([bonds, bonds[:, [3, 1, 2, 0]] * (1, -1, -1, 1)])
    first, second = np.sort(bonded_pairs(array.layout, both, magnets, bool(array.PBC)), axis=0)
    keys = np.unique((first * magnets.size + second)[first != second])
    return np.stack(np.divmod(keys, magnets.size))


def _flip_odds(costs: Floats, beta: float) -> Floats:
    return (1 - np.tanh(beta * costs / 2)) / 2  # type: ignore[no-any-return]


def effective_temperature(mm: Simulation, m: Any = None) -> Estimate:
    """The temperature [K] at which one state is likeliest, by maximum pseudo-likelihood.

    Each magnet's state is weighed against its reversal, with the energies of `mm`. Pinned magnets
    and those next to an unreadable island are not. It is infinite for a state that has no less
    energy than a random one.
    """
    model = model_of(mm)
    with model.handle:
        array, spins = state_of(mm, m)
        energies = model.energies() if m is None else model.energies_of(spins)
        unreadable = model.handle.islands() & ~array.present
        used = array.present & (model.handle.everywhere("pinned") == 0)
    if unreadable.any():
        pairs = _pairs_within(array, array.present | unreadable, _BLINDING)
        used.flat[pairs[:, unreadable.ravel()[pairs].any(axis=0)]] = False
    costs = -2 * energies[used]
    scale = np.abs(costs).max(initial=0)
    if scale == 0:
        raise ValueError(
            "no free magnet with readable neighbours has any energy, so the state tells no "
            "temperature"
        )
    costs /= scale
    if costs.min() > -1e-12:
        raise ValueError(
            "no magnet would gain by switching, so the state is colder than this method can "
            "measure; it needs a larger image"
        )
    if costs.sum() <= 0:
        return Estimate(math.inf, math.inf, 0.5)

    beta = 0.0
    for _ in range(200):  # The slope is convex in beta, so Newton's steps rise to its zero.
        odds = _flip_odds(costs, beta)
        curvature = np.sum(costs**2 * odds * (1 - odds))
        beta += (step := np.sum(costs * odds) / curvature)
        if abs(step) <= 1e-10 * beta:
            break
    terms = np.zeros(array.present.size)
    terms[used.ravel()] = costs * _flip_odds(costs, beta)
    first, second = array.derive(
        "correlated pairs", lambda: _pairs_within(array, array.present, _CORRELATED)
    )
    # On few magnets the sum over pairs is noisy, and must not shrink the error.
    variance = max(np.sum(terms**2) + 2 * np.sum(terms[first] * terms[second]), curvature)
    T = scale / (kB * beta)
    return Estimate(float(T), float(T * math.sqrt(variance) / (curvature * beta)), 0.5)
