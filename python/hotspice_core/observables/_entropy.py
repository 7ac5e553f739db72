"""Entropy by thermodynamic integration of dS = dE/T."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._model import kB
from .._results.stacking import as_job_returned

if TYPE_CHECKING:
    import xarray as xr

_NOTICEABLE = 0.05  # kB per magnet
_FLAT = 1e-12  # of the steeper end of an interval, the least slope that the other end is given


def _centroids(start: Floats, end: Floats, fall: Floats) -> tuple[Floats, Floats]:
    """Where in each interval of beta, from 0 to 1, the energy falls on average; and how uncertain
    that is.

    `start` and `end` are the slopes -dE/dx at x = 0 and 1, and `fall` is the drop of E. The slope
    in between is exp(a quadratic in x) with those ends and that integral. On fine intervals this is
    the cubic Hermite rule. On coarse ones it stays within the interval, and it is exact for the
    exponential tail below a gap.
    """
    nodes, weights = np.polynomial.legendre.leggauss(96)
    x, weights = (nodes + 1) / 2, weights / 2
    scale = np.maximum(np.maximum(start, end), np.abs(fall)) + 1e-300
    start, end, fall = (np.maximum(values / scale, _FLAT)[:, None] for values in (start, end, fall))
    straight = start ** (1 - x) * end**x * weights
    low, high = np.full(fall.shape, -1e3), np.full(fall.shape, 1e3)
    for _ in range(50):  # Bisects for the curvature.
        curvature = (low + high) / 2
        slopes = straight * np.exp(curvature * x * (1 - x))
        too_much = slopes.sum(axis=1, keepdims=True) > fall
        low, high = np.where(too_much, low, curvature), np.where(too_much, curvature, high)
    centroids = slopes @ x / slopes.sum(axis=1)
    # The more that the ends fail to predict the drop, the less is known of the shape.
    misfit = np.minimum(np.abs(np.log(straight.sum(axis=1) / fall[:, 0])), 1)
    return centroids, misfit * np.minimum(centroids, 1 - centroids) / 2


def entropy(results: xr.Dataset) -> xr.Dataset:
    """The entropy at each temperature of an equilibrium protocol, by thermodynamic integration.

    It integrates dE/T down from the highest temperature, at which the array should be all but
    random. At the cold end it gives the residual entropy of an ice.

    Parameters
    ----------
    results : xarray.Dataset
        From `protocols.temperature_sweep` or `protocols.parallel_tempering`, with two or more
        different temperatures. Of an ensemble, select a member or take the `ensemble_mean`.

    Returns
    -------
    xarray.Dataset
        A copy with two more variables along ``T``: ``entropy`` per magnet [kB], and
        ``entropy_error``, which holds the statistical error and an estimate of that from the
        spacing of the temperatures.

    Notes
    -----
    The entropy is ln 2 per magnet that is not pinned, less the integral, less half the heat
    capacity at the highest temperature for all above that. Between two temperatures, dE/dβ is the
    exponential of a quadratic that fits both heat capacities and the drop in energy.

    It warns if the part above the highest temperature, or the uncertainty from the spacing, exceeds
    0.05 kB. A run with `moment_scale`, or whose number of magnets changed, is refused.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(1e-6, 5, seed=1)
    >>> mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    >>> run = hotspice.protocols.temperature_sweep(mm, np.geomspace(40_000, 4000, 6))
    >>> round(float(hotspice.observables.entropy(run)["entropy"][0]), 1)  # ln 2
    0.7
    """
    if "heat_capacity" not in getattr(results, "data_vars", ()):
        raise TypeError("entropy takes the Dataset of temperature_sweep or parallel_tempering")
    results = as_job_returned(results)
    if "moment_scale" in results.coords:
        raise ValueError("with moment_scale the energies depend on T, and dE/T is not the entropy")
    if "n_magnets" in results:
        raise ValueError(
            "the number of magnets changed during this run, so dE/T is not the entropy"
        )
    if results["energy"].ndim > 1:
        raise ValueError(
            f"entropy takes one curve, and not {results['energy'].dims}; select one, or take the "
            "ensemble_mean"
        )
    T = np.atleast_1d(results["T"].values)
    order = np.argsort(-T)
    if len(np.unique(T)) < max(len(T), 2) or np.isnan(results["energy"].values).any():
        raise ValueError("entropy needs at least two temperatures, all different and all sampled")
    beta = 1 / (kB * T[order])
    energy, capacity, energy_error, capacity_error = (
        results[name + suffix].values[order]
        for suffix in ("", "_error")
        for name in ("energy", "heat_capacity")
    )
    if results.attrs.get(
        "round_trips", 0
    ):  # Replicas that mix show that a constant energy is right.
        energy_error = np.nan_to_num(energy_error)
    if capacity[0] / 2 > _NOTICEABLE:
        checks.warn(
            f"at {T.max():g} K the array is far from random, and some {capacity[0] / 2:.2f} kB of "
            "its entropy is extrapolated; start from a higher temperature"
        )
    steps, fall, slope = np.diff(beta), -np.diff(energy), capacity / beta**2  # slope = -dE/dbeta
    centroids, uncertainty = _centroids(slope[:-1] * steps, slope[1:] * steps, fall)
    mean_beta = beta[:-1] + steps * centroids
    coarseness = np.append(0, np.cumsum(np.abs(fall) * steps * uncertainty))
    if coarseness[-1] > _NOTICEABLE:
        worst = np.diff(coarseness).argmax()
        checks.warn(
            f"the temperatures are too far apart, most of all {T[order][worst]:g} and "
            f"{T[order][worst + 1]:g} K, which leaves the entropy uncertain by "
            f"{coarseness[-1]:.2f} kB; add some in between, as np.geomspace does"
        )
    # Above the highest temperature, C falls as 1/T², and so holds C/2 of entropy.
    free = 1 - float(getattr(results, "n_pinned", 0) / results.n)
    values = free * math.log(2) - capacity[0] / 2 - np.append(0, np.cumsum(fall * mean_beta))
    # Each energy enters the intervals on both of its sides, but the last one only that above it.
    passed = np.cumsum((np.diff(mean_beta, prepend=0) * energy_error[:-1]) ** 2)
    statistical = np.append(0, passed + (mean_beta * energy_error[1:]) ** 2)
    errors = np.sqrt(statistical + (capacity_error[0] / 2) ** 2 + coarseness**2)
    back, meaning = np.argsort(order), "entropy per magnet, in Boltzmann constants"
    extended: xr.Dataset = results.assign(
        entropy=("T", values[back], {"units": "1", "long_name": meaning}),
        entropy_error=(
            "T",
            errors[back],
            {"units": "1", "long_name": f"standard error of the {meaning}"},
        ),
    )
    return extended
