"""Estimates from correlated series."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._model import kB

_WINDOW = 6  # autocorrelation times summed over (Madras and Sokal)
_BLOCK = 20  # autocorrelation times per jackknife block
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 100
_ROUNDING = 1e-15
_SHORTEST = 20  # autocorrelation times, below which a series mostly shows a drift


class Estimate(NamedTuple):
    value: float
    error: float
    """One standard error. It is NaN for a series that never changes, and tends to be too small
    unless the series is some 100 `tau` long."""
    tau: float
    """The autocorrelation time, in samples."""


def _samples(name: str, series: Any) -> Floats:
    """Masked samples are left out."""
    if isinstance(series, np.ma.MaskedArray) and series.ndim == 1:
        series = series.compressed()
    values = checks.series(name, series)
    if len(values) < 2:
        raise ValueError(f"{name} needs at least two samples for an error bar")
    return values


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def is_too_short(samples: int, tau: float) -> bool:
    """Whether samples are plainly correlated, and too few for that."""
    return tau > 1.5 and samples < _SHORTEST * tau


def autocorrelation_time(series: Any) -> float:
    """The integrated time 1/2 + Σ rho(t), in samples. One in 2 tau samples is independent."""
    values = _samples("series", series)
    if is_constant(values):
        return 0.5
    scaled = (values - values[0]) / np.ptp(values)
    spectrum = np.fft.rfft(scaled - scaled.mean(), 2 * len(values))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: len(values)]
    times = np.cumsum(covariances / covariances[0]) - 0.5
    settled = np.flatnonzero(np.arange(len(times)) >= _WINDOW * times)
    return max(float(times[settled[0]]), 0.5)


def _jackknife(statistic: Callable[..., Any], *moments: Floats) -> Estimate:
    """`statistic` of the means of `moments`, with blocks long enough to be independent."""
    tau, count = max(map(autocorrelation_time, moments)), len(moments[0])
    blocks = min(count, int(np.clip(count / (_BLOCK * tau), _FEWEST_BLOCKS, _MOST_BLOCKS)))
    starts = np.linspace(0, count, blocks + 1).astype(int)
    others = [
        (moment.sum() - np.add.reduceat(moment, starts[:-1])) / (count - np.diff(starts))
        for moment in moments
    ]
    error = np.sqrt((blocks - 1) * np.var(statistic(*others)))
    return Estimate(float(statistic(*(moment.mean() for moment in moments))), float(error), tau)


def mean_of(values: Floats) -> Estimate:
    return _jackknife(lambda first: first, values)


def variance_of(values: Floats, scale: float) -> Estimate:
    centred = values - values.mean()
    return _jackknife(lambda first, second: scale * (second - first**2), centred, centred**2)


def cumulant_of(values: Floats) -> Estimate:
    def cumulant(second: Any, fourth: Any) -> Any:
        return 1 - np.divide(fourth, 3 * second**2, out=np.ones(np.shape(second)), where=second > 0)

    return _jackknife(cumulant, values**2, values**4)


def _estimate(name: str, series: Any, estimator: Callable[[Floats], Estimate]) -> Estimate:
    """Warns where the error would mislead."""
    found = estimator(values := _samples(name, series))
    if is_constant(values):
        checks.warn(f"{name} never changes, as in a frozen run, so the error is unknown (NaN)")
        return found._replace(error=np.nan)
    if is_too_short(len(values), found.tau):
        checks.warn(f"{name} spans too few autocorrelation times, so the error is too small")
    return found


def mean(series: Any) -> Estimate:
    """The mean of correlated samples, with its standard error."""
    return _estimate("series", series, mean_of)


def heat_capacity(E_tot: Any, T: float, n: int) -> Estimate:
    """Per magnet [kB], from total energies [J] of `n` magnets in equilibrium at `T` [K]."""
    thermal, n = kB * checks.number("T", T, "positive"), checks.count("n", n)
    return _estimate("E_tot", E_tot, lambda energies: variance_of(energies / thermal, 1 / n))


def susceptibility(m_avg: Any, T: float, n: int, moment: float) -> Estimate:
    """n moment² var(m_avg) / kT: the response of the mean moment per magnet to a field [A m²/T].

    Pass one signed component for that response, or |m| for the usual finite-size estimate.
    If the moments differ, `m_avg` must be the mean of moment times state, over `moment`.
    """
    thermal = kB * checks.number("T", T, "positive")
    scale = checks.count("n", n) * checks.number("moment", moment, "non-negative") ** 2 / thermal
    return _estimate("m_avg", m_avg, lambda values: variance_of(values, scale))


def binder_cumulant(m_avg: Any) -> Estimate:
    """1 - <m⁴>/(3 <m²>²): 2/3 when ordered, and 0 for a Gaussian or if m is always zero."""
    return _estimate("m_avg", m_avg, cumulant_of)
