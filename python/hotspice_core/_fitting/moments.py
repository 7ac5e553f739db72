"""The method of simulated moments: weighted least squares on the mean of an ensemble.

Parameters are scaled to the unit cube. The mean is rough on the scale of its standard error, so
derivatives are secants, along the principal axes of the fit and long enough to rise above that
noise. One measured sample scatters as one member does, with correlated points. The parameters'
covariance is therefore G Σ Gᵀ, with Σ that of the members and G the pseudo-inverse of the Jacobian.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from .._base.checks import Bools, Floats
from .data import Measurement

_FLOOR = 0.3  # of the typical spread; keeps a point where all members agree from ruling the fit
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.1, 1e-7, 0.5  # in the unit cube
_SIGNAL = 15  # a secant's squared size is to be twice this many times its noise
_RESOLVED = 4  # and counts for nothing if it is under this many times its noise
_CONVERGED = 0.3  # standard errors, for the last step


def mean_of(rows: Floats) -> Floats:
    """Over the rows that have a value; NaN where none has."""
    count = np.count_nonzero(~np.isnan(rows), axis=0)
    mean: Floats = np.nansum(rows, axis=0) / np.where(count > 0, count, np.nan)
    return mean


def variance_of(rows: Floats) -> Floats:
    """As `mean_of`. It is exactly 0 where the rows agree."""
    shifted = rows - np.fmax.reduce(rows, axis=0)
    return mean_of((shifted - mean_of(shifted)) ** 2) * len(rows) / (len(rows) - 1)


class Solution(NamedTuple):
    place: Floats
    covariance: Floats
    """Along a direction that the measurement does not resolve, the variance is 1."""
    unresolved: Floats
    """Per parameter, its share in those directions, from 0 to 1."""
    chi_squared: float
    p_value: float
    converged: bool
    gain: Floats
    """G, as (parameter, point): how far each parameter moves per unit of a measured value."""


class Problem:
    """`simulate` gives (member, point) for a place in the unit cube."""

    def __init__(self, simulate: Callable[[Floats], Floats], data: Measurement) -> None:
        self._simulate = lru_cache(16)(lambda place: simulate(np.array(place)))
        self._data = data
        self.used: Bools = ~np.isnan(data.values)
        """The points that are fitted."""

    @property
    def measurement_errors(self) -> Floats:
        return self._data.errors[self.used]

    def members(self, place: Floats) -> Floats:
        return self._simulate(tuple(place.tolist()))[:, self.used]

    def misfit(self, place: Floats) -> Floats:
        return mean_of(self.members(place)) - self._data.values[self.used]

    def variances(self, place: Floats) -> Floats:
        """Of one measured sample about the model's mean."""
        return variance_of(self.members(place)) + self.measurement_errors**2

    def scales(self, variances: Floats, misfit: Floats) -> Floats:
        """What each point's misfit is divided by: its spread, with a floor."""
        measured, arrays = self._data.values[self.used], self._data.array_of[self.used]
        variances, floors = np.nan_to_num(variances), np.ones(len(measured))
        # A point's own size limits its floor, in case one array mixes units.
        sizes = np.fmax(np.abs(measured), np.abs(measured + misfit)) + np.sqrt(variances)
        for own in (arrays == number for number in np.unique(arrays)):
            varying = variances[own & (variances > 0)]
            typical = np.sqrt(varying.mean()) if len(varying) else 0.1 * sizes[own].max() or 1.0
            floors[own] = np.where(sizes[own] > 0, np.minimum(sizes[own], typical), typical)
        return np.sqrt(variances + (_FLOOR * floors) ** 2)


class Descent:
    """The way from one starting place to the nearest minimum."""

    def __init__(self, problem: Problem, place: Floats, scales: Floats) -> None:
        self._problem, self._place, self._scales = problem, place, scales
        self._steps: Floats = _FIRST_STEP * np.eye(len(place))

    def _residuals(self, place: Floats) -> Floats:
        return self._problem.misfit(place) / self._scales

    def _end(self, place: Floats, step: Floats) -> Floats:
        """A secant's end. It keeps its direction at a bound, unless that leaves it very short."""
        room = np.where(step > 0, 1 - place, place) / np.maximum(np.abs(step), 1e-300)
        end: Floats = np.clip(place + np.clip(room.min(), 0.25, 1) * step, 0, 1)
        return end if np.isfinite(self._problem.misfit(end)).all() else place

    def _jacobian(self, place: Floats) -> Floats:
        """Of the residuals. It also adapts the steps for the next one."""
        spans, changes = [], []
        for step in self._steps:
            ends = self._end(place, step), self._end(place, -step)
            high, low = (self._problem.members(end) / self._scales for end in ends)
            change = mean_of(high) - mean_of(low)
            noise = np.nansum(variance_of(high - low)) / len(high)
            spans.append(ends[0] - ends[1])
            changes.append(change * (change @ change > _RESOLVED * noise))
        jacobian: Floats = (np.linalg.pinv(spans) @ changes).T
        # Each step is to move the mean by a good part of one sample's scatter.
        scatter = np.sum(self._problem.variances(place) / self._scales**2)
        wanted = np.sqrt(max(scatter, 1) * max(0.25, _SIGNAL / len(high)))
        slopes, axes = _principal_axes(jacobian)
        before = np.linalg.norm(self._steps @ axes.T, axis=0)
        lengths = np.clip(wanted / np.maximum(slopes, 1e-300), before / 8, 4 * before)
        self._steps = np.clip(lengths, _SHORTEST_STEP, _LONGEST_STEP)[:, None] * axes
        return jacobian

    def _adapted_jacobian(self) -> Floats:
        """At the present place, with the weights of that place and with steps that suit it."""
        problem, place = self._problem, self._place
        self._scales = problem.scales(problem.variances(place), problem.misfit(place))
        for _ in range(4):
            before = self._steps
            jacobian = self._jacobian(place)
            growth = np.linalg.svd(self._steps @ np.linalg.inv(before), compute_uv=False)
            if growth.min() > 0.4 and growth.max() < 2.5:
                break
        return jacobian

    def _search(self) -> None:
        with np.errstate(all="ignore"):  # On a plateau the Jacobian is zero.
            found = optimize.least_squares(
                lambda shifted: self._residuals(shifted - 1),
                self._place + 1,  # SciPy's first step is as long as this vector.
                lambda shifted: self._jacobian(shifted - 1),
                (1, 2),
                ftol=0.02,
                xtol=1e-7,
                max_nfev=12,
            )
        self._place = found.x - 1

    def solve(self) -> Solution:
        # Comparing costs stalls in the noise, so the last steps are plain Gauss-Newton ones.
        self._search()
        for remaining in range(5, -1, -1):
            jacobian = self._adapted_jacobian()
            place, residuals = self._place, self._residuals(self._place)
            found = self._solution(jacobian)
            step = optimize.lsq_linear(jacobian, -residuals, (-place, 1 - place), "bvls").x
            size = np.sqrt(step @ np.linalg.pinv(found.covariance, 1e-14) @ step)
            for share in (1, 0.5, 0.25):
                trial = np.clip(place + share * step, 0, 1)
                if np.sum(self._residuals(trial) ** 2) < 1.1 * residuals @ residuals + 0.5:
                    self._place = trial
                    break
            if size < _CONVERGED or self._place is place or not remaining:
                break
        return self._solution(jacobian)._replace(converged=bool(size < 1.5))

    def _solution(self, jacobian: Floats) -> Solution:
        problem, residuals = self._problem, self._residuals(self._place)
        members = problem.members(self._place)
        count = len(members)
        # The last factor adds the noise of the ensemble's mean to the scatter of one sample.
        deviations = np.nan_to_num(members - mean_of(members)) / self._scales
        deviations *= np.sqrt((count + 1) / (count - 1)) * (variance_of(members) > 0)
        errors = problem.measurement_errors / self._scales
        slopes, axes = _principal_axes(jacobian)
        free = slopes <= 1e-7 * slopes.max()
        gain = (axes[~free].T / slopes[~free] ** 2) @ axes[~free] @ jacobian.T
        shifts, blind = deviations @ gain.T, axes[free].T @ axes[free]
        covariance = shifts.T @ shifts / count + (gain * errors**2) @ gain.T + blind

        # Each member, given measurement noise and fitted in turn, shows what misfit to expect.
        twins = deviations + errors * np.random.default_rng(0).standard_normal(deviations.shape)
        expected = np.sum((twins - twins @ gain.T @ jacobian.T) ** 2, axis=1)
        misfit, chi_squared, p_value = residuals @ residuals, np.nan, np.nan
        if len(residuals) > np.count_nonzero(~free) and expected.std() > 0:
            chi_squared, p_value = misfit / expected.mean(), np.mean(expected >= misfit)
            if not p_value:  # Beyond all members, a gamma distribution with their moments serves.
                scale = expected.var() / expected.mean()
                tail = stats.gamma.sf(misfit, expected.mean() / scale, scale=scale)
                p_value = min(tail, 1 / (count + 1))
        quality = float(chi_squared), float(p_value), True
        return Solution(self._place, covariance, blind.diagonal(), *quality, gain / self._scales)


def _principal_axes(jacobian: Floats) -> tuple[Floats, Floats]:
    """The slope along each principal axis, and those axes as rows."""
    padded = np.vstack([jacobian, np.zeros((jacobian.shape[1],) * 2)])  # for too few points
    _, slopes, axes = np.linalg.svd(padded, full_matrices=False)
    return slopes, axes


def understatement(problem: Problem, found: Solution, number: int) -> float:
    """The factor by which a parameter's error is too small, if that is 2 or more; otherwise 1.

    The covariance takes the slopes and the scatter from the best fit. Where those change within a
    few errors, as when a few magnets carry the signal, distant values may fit too. So this tests
    them with their own ensembles, until the measurement is two of their standard deviations off.
    """
    gain, column, widest = found.gain[number], found.covariance[number], 1.0
    noise = np.sum((gain * problem.measurement_errors) ** 2)
    for sign in (1, -1) if column[number] > 0 else ():
        for factor in (2, 3, 4.5, 7, 10):
            place = found.place + 2 * sign * factor * column / np.sqrt(column[number])
            if not 0 <= place[number] <= 1:
                break
            members = problem.members(place := np.clip(place, 0, 1))
            scatter = np.var(np.nan_to_num(members - mean_of(members)) @ gain, ddof=1)
            if not (problem.misfit(place) @ gain) ** 2 < 4 * (scatter + noise):
                break
            widest = max(widest, factor)
    return widest


def solve(
    problem: Problem, count: int, start: Floats | None, is_good: Callable[[Solution], bool]
) -> Solution:
    """Descends from `start`. Failing that, from the best few of some places all over the cube."""
    found = []
    if start is not None and np.isfinite(misfit := problem.misfit(start)).all():
        scales = problem.scales(problem.variances(start) + 0.1 * misfit**2, misfit)
        found.append(Descent(problem, start, scales).solve())
        if is_good(found[0]):
            return found[0]
    places = 0.05 + 0.9 * stats.qmc.Halton(count, scramble=False).random(6 * count + 4)
    places[0] = 0.5
    pairs = [(problem.misfit(place), problem.variances(place)) for place in places]
    misfits, variances = np.moveaxis(np.array(pairs), 1, 0)
    kept = np.isfinite(misfits[np.isfinite(misfits).sum(axis=1).argmax()])
    if not kept.any():
        raise ValueError("the model gives NaN at every measured point")
    problem.used[problem.used] = kept
    misfits, variances = misfits[:, kept], variances[:, kept]
    # All places are compared with the same weights.
    scales = problem.scales(mean_of(variances), mean_of(misfits))
    costs = np.sum((misfits / scales) ** 2, axis=1)
    for number in np.argsort(costs)[:3]:
        if np.isfinite(costs[number]):
            found.append(Descent(problem, places[number], scales).solve())
            if is_good(found[-1]):
                break
    return min(found, key=lambda one: np.sum((problem.misfit(one.place) / scales) ** 2))
