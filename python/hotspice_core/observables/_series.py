"""Estimates from correlated series."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from .._model import kB
from ._shared import shared

_WINDOW = 6  # autocorrelation times summed over (Madras and Sokal)
_BLOCK = 20  # autocorrelation times per jackknife block
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 100
_ROUNDING = 1e-15
_SHORTEST = 20  # autocorrelation times, below which a series mostly shows a drift


class Estimate(NamedTuple):
    """A measured value with its error bar. It unpacks as ``value, error, tau``.

    Attributes
    ----------
    value : float
        The estimate, in the unit of the quantity. `ensemble_mean` and `effective_temperature` give
        arrays here and in `error` if there are several.
    error : float
        One standard error. It is NaN for a series that never changes, and tends to be too small
        unless the series is some 100 `tau` long.
    tau : float
        The autocorrelation time, in samples. It is 0.5 if they are independent.
    """

    value: float
    error: float
    tau: float

    def __str__(self) -> str:
        if np.ndim(self.value):
            return f"{np.asarray(self.value)} ± {np.asarray(self.error)}"
        return f"{float(self.value):.5g} ± {float(self.error):.2g}"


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


@shared
def autocorrelation_time(series: ArrayLike) -> float:
    """The integrated autocorrelation time τ of a series. One in 2τ samples is independent.

    It is 1/2 plus the sum of the normalised autocorrelation over all lags up to 6τ.

    Returns
    -------
    float
        τ, in samples. It is at least 0.5, the value for independent samples and for a constant.
    """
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


@shared
def mean(series: ArrayLike) -> Estimate:
    """The mean of a Monte Carlo series, with a standard error that allows for its correlations.

    For independent runs, such as the members of an ensemble, use `ensemble_mean`.

    Returns
    -------
    Estimate
        The mean and its error, in the unit of the series.

    Notes
    -----
    {jackknife}

    Examples
    --------
    >>> series = np.random.default_rng(1).normal(5, 1, 10_000)
    >>> value, error, tau = hotspice.observables.mean(series)
    >>> round(value, 1), round(error, 2)
    (5.0, 0.01)
    """
    return _estimate("series", series, mean_of)


@shared
def heat_capacity(E_tot: ArrayLike, T: float, n: int) -> Estimate:
    """The heat capacity per magnet, from the fluctuations of the energy: var(E_tot) / (n (kT)²).

    Use it on a series of your own. `protocols.temperature_sweep` gives it at each temperature.

    Parameters
    ----------
    E_tot : array_like
        Successive total energies in equilibrium [J]. Masked samples are left out.
    T : float
        The temperature [K].
    n : int
        The number of magnets.

    Returns
    -------
    Estimate
        The heat capacity per magnet [kB], and its error.

    Notes
    -----
    {jackknife}
    """
    thermal, n = kB * checks.number("T", T, "positive"), checks.count("n", n)
    return _estimate("E_tot", E_tot, lambda energies: variance_of(energies / thermal, 1 / n))


@shared
def susceptibility(m_avg: ArrayLike, T: float, n: int, moment: float) -> Estimate:
    """The susceptibility per magnet, from the fluctuations: n moment² var(m_avg) / kT.

    Pass one signed component of the magnetisation for the response to a field along it, or its
    size for the usual finite-size estimate.

    Parameters
    ----------
    m_avg : array_like
        Successive mean magnetisations in equilibrium, from −1 to 1. If the moments differ, each
        must be the mean of moment times state, over `moment`. Masked samples are left out.
    T : float
        The temperature [K].
    n : int
        The number of magnets.
    moment : float
        The moment of one magnet [A m²].

    Returns
    -------
    Estimate
        The change of the mean moment per magnet with the field [A m²/T], and its error.

    Notes
    -----
    {jackknife}
    """
    thermal = kB * checks.number("T", T, "positive")
    scale = checks.count("n", n) * checks.number("moment", moment, "non-negative") ** 2 / thermal
    return _estimate("m_avg", m_avg, lambda values: variance_of(values, scale))


@shared
def binder_cumulant(m_avg: ArrayLike) -> Estimate:
    """The Binder cumulant 1 − ⟨m⁴⟩/(3⟨m²⟩²), whose curves for several sizes cross at a transition.

    Parameters
    ----------
    m_avg : array_like
        Successive values of the magnetisation or of another order parameter, in equilibrium. Masked
        samples are left out.

    Returns
    -------
    Estimate
        2/3 when ordered, and 0 for a Gaussian around zero or if m is always zero; with its error.

    Notes
    -----
    {jackknife}
    """
    return _estimate("m_avg", m_avg, cumulant_of)
