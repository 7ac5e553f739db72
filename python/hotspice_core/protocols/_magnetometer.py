"""The experiments of a magnetometer. `M` is the moment along the field, per magnet."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats, Ints
from .._ensemble import Ensemble, template_of
from .._magnets import Magnets
from .._model import model_of
from .._model.params import Scheme, scheme_of
from .._model.switching import is_thermal
from ..energies import ZeemanEnergy
from ..observables._series import mean_of
from ._datasets import Observables, labelled
from ._runner import run_schedule
from ._schedules import Schedule, checked_points, field_schedule, per_point
from ._shared import ACKeywords, FieldKeywords, ZFCKeywords, shared

if TYPE_CHECKING:
    import xarray as xr
    from typing_extensions import Unpack

_LABELS = {
    "step": ("1", "number of the point"),
    "frequency": ("Hz", "frequency"),
    "chi_real": ("A m^2/T", "in-phase susceptibility per magnet"),
    "chi_imag": ("A m^2/T", "out-of-phase susceptibility per magnet"),
    "B_reversal": ("T", "reversal field"),
    "B_coercive": ("T", "coercive field"),
    "B_bias": ("T", "bias field"),
    "distribution": ("A m^2/T^2", "distribution of first-order reversal curves"),
}
_TAKEN = {*_LABELS, "M", "branch", "cycle", "phase", "chi_real_error", "chi_imag_error"}

_Rearrange = Callable[["xr.Dataset"], "xr.Dataset"]
_PHASES = 32
"""Held fields per cycle. Their steps change a susceptibility by (pi/32)^2/3 = 0.3% at most."""


def _measure(
    mm: Magnets | Ensemble,
    name: str,
    schedule: Schedule,
    rearrange: _Rearrange,
    keywords: dict[str, Any],
) -> xr.Dataset:
    wanted = Observables(keywords.pop("observables", ()))
    for taken in _TAKEN & wanted.functions.keys():
        raise ValueError(f"the observable {taken!r} needs a name of its own")
    return run_schedule(mm, name, schedule, rearrange, observables=wanted, **keywords)


def _measure_in_time(
    mm: Magnets | Ensemble,
    name: str,
    schedule: Schedule,
    durations: Any,
    rearrange: _Rearrange,
    keywords: dict[str, Any],
) -> xr.Dataset:
    """`M` is the mean over the time of each point."""
    if (rule := keywords.get("rule")) is not None and not is_thermal(rule):
        raise TypeError(f"{name} needs real time, and takes no rule without a nucleation_moment")
    if rule is None and scheme_of(mm.params) is not Scheme.NEEL:
        raise ValueError(f"{name} needs real time; set mm.params.UPDATE_SCHEME to Scheme.NEEL")
    if "t_max" in keywords:
        raise TypeError(f"{name} sets the time of each point itself, and takes no t_max")
    schedule.averages_moment = True
    return _measure(mm, name, schedule, rearrange, {"t_max": durations} | keywords)


def _warn_if_coarse(share: float, whole: str, effect: str) -> None:
    if share > 0.0101:
        warnings.warn(
            f"time_resolution is {share:.2g} of {whole}, so slowed magnets lag {effect}; keep it "
            f"to 0.01 of {whole} or less",
            stacklevel=3,
        )


def _folded(flat: xr.Dataset, steps: Ints, axes: dict[str, Any]) -> xr.Dataset:
    """Lays the points out as `steps`. Where that is -1, or Ctrl-C came first, values are NaN."""
    steps = np.where(steps < flat.sizes["step"], steps, -1)
    dataset = flat.drop_dims("step").assign_coords(axes)
    dataset.coords["step"] = tuple(axes), steps
    for name, variable in flat.variables.items():
        if "step" not in variable.dims or name == "step" or name in axes:
            continue
        values, axis = variable.values, variable.dims.index("step")
        if steps.min() < 0:
            blank = False if values.dtype == bool else np.nan
            shape = (*values.shape[:axis], 1, *values.shape[axis + 1 :])
            values = np.concatenate([values, np.full(shape, blank)], axis)
        dims = (*variable.dims[:axis], *axes, *variable.dims[axis + 1 :])
        dataset[name] = dims, values.take(steps, axis), variable.attrs
    return dataset.set_coords([name for name in flat.coords if name in dataset.data_vars])


@shared
def zfc_fc(
    mm: Magnets | Ensemble,
    B: float,
    T_min: float,
    T_max: float,
    rate: float,
    angle: float | None = None,
    points: int = 100,
    *,
    MCsteps_max: ArrayLike = math.inf,
    **keywords: Unpack[ZFCKeywords],
) -> xr.Dataset:
    """Measures zero-field-cooled and field-cooled curves, which part where the magnets block.

    The sample cools from `T_max` to `T_min` without a field, warms in the field `B` ("ZFC"), and
    cools again in that field ("FC"). It needs the Néel scheme, or a thermal `rule`. At the rates of
    a laboratory, give a `time_resolution`.

    Parameters
    ----------
    B : float
        The measuring field [T].
    T_min, T_max : float
        The ends of the range of temperatures [K].
    rate : float
        The rate of cooling and warming [K/s].
    points : int, default 100
        The number of equal steps each way, at least 2. Each is held at its middle temperature. The
        run has three times as many points, since the first cooling counts too.
    MCsteps_max : float or array_like, default inf
        The most Monte Carlo steps (attempts per magnet) at each point. A point that reaches it is
        cut short.
    rule : StonerWohlfarth, optional
        A rule with a `nucleation_moment`, to run Néel dynamics under its barriers. Others are
        refused.

    Returns
    -------
    xarray.Dataset
        Over the coordinates ``branch`` ("ZFC" and "FC") and ``T`` [K], with ``M`` averaged over the
        time of each point:

        {field}
        {state}
        - ``B`` [T], ``angle`` [rad], ``step`` (coordinates): the applied field, and the number of
          the point.

        Where they apply:

        {on request}
        {field on request}
        {temperature on request}

        The attribute ``rate`` is as given.

    See Also
    --------
    hotspice_core.plottools.show_zfc_fc : Draws the result.

    Notes
    -----
    It warns if `time_resolution` is above 0.01 of the time of a branch, since slowed magnets then
    seem blocked.

    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(600e-9, 7, moment=1e-17, E_B=1.6e-19, E_B_std=0.1, seed=1)
    >>> curves = hotspice.protocols.zfc_fc(
    ...     mm, 1e-4, 250, 500, rate=2 / 60, points=20, time_resolution=30
    ... )
    >>> curves["M"].sel(branch="ZFC").shape
    (20,)
    """
    low, high = checks.number("T_min", T_min, "non-negative"), checks.number("T_max", T_max)
    if high <= low:
        raise ValueError(f"T_max must be above T_min, got {T_max} and {T_min}")
    rate, B = checks.number("rate", rate, "positive"), checks.number("B", B)
    points = checked_points("points", points, least=2, times=3) // 3
    width = (high - low) / points
    if (resolution := keywords.get("time_resolution")) is not None:
        coarsest = per_point("time_resolution", resolution, 3 * points, "positive").max()
        _warn_if_coarse(coarsest * rate / (high - low), "a branch", "and seem blocked")
    T = low + width * (np.arange(points) + 0.5)
    schedule = field_schedule(mm, 3 * points, np.repeat([0, B, B], points), angle)
    schedule.T = np.concatenate([T[::-1], T, T[::-1]])
    legs = np.arange(3 * points).reshape(3, points)

    def by_branch(flat: xr.Dataset) -> xr.Dataset:
        curves = _folded(
            flat, np.array([legs[1], legs[2, ::-1]]), {"branch": ["ZFC", "FC"], "T": T}
        )
        return labelled(curves.assign_attrs(rate=rate), _LABELS)

    given = {"MCsteps_max": MCsteps_max, **keywords}
    return _measure_in_time(mm, "zfc_fc", schedule, width / rate, by_branch, given)


def _lock_in(dataset: xr.Dataset, wave: Floats, amplitude: float) -> None:
    """Each cycle gives one sample of M = amplitude (chi' sin - chi'' cos)."""
    references = {"chi_real": np.sin(wave), "chi_imag": -np.cos(wave)}
    M = dataset["M"].values
    # Rounding alone makes the mean over a step of a constant moment vary.
    blocked = np.ptp(M, axis=(-2, -1)) <= 1e-12 * np.abs(M).max(axis=(-2, -1))
    for name, reference in references.items():
        samples = M @ reference * (2 / _PHASES / amplitude)
        table = np.full((*samples.shape[:-1], 2), np.nan)
        for place in np.ndindex(samples.shape[:-1]):
            if len(cycles := samples[place][np.isfinite(samples[place])]) >= 2:
                table[place] = mean_of(cycles)[:2]
        dataset[name] = dataset["M"].dims[:-2], table[..., 0]
        dataset[f"{name}_error"] = dataset["M"].dims[:-2], np.where(blocked, np.nan, table[..., 1])
    if blocked.any():
        checks.warn(
            f"the moment never changed at {blocked.sum()} of {blocked.size} temperatures and "
            "frequencies, so the response there is 0 and its error unknown (NaN); more cycles "
            "would show a weak one"
        )


@shared
def ac_susceptibility(
    mm: Magnets | Ensemble,
    B: float,
    frequency: ArrayLike,
    T: ArrayLike,
    angle: float | None = None,
    cycles: int = 50,
    settle: int = 5,
    *,
    bias: float = 0,
    time_resolution: ArrayLike | None = None,
    MCsteps_max: ArrayLike = math.inf,
    **keywords: Unpack[ACKeywords],
) -> xr.Dataset:
    """Measures the in-phase and the out-of-phase response to a small alternating field.

    It applies ``bias + B sin(2π f t)`` at each frequency f, for each temperature in turn, and finds
    the two parts of ``M = B (chi_real sin(2π f t) - chi_imag cos(2π f t))``. It needs the Néel
    scheme, or a thermal `rule`.

    Parameters
    ----------
    B : float
        The amplitude [T]. For a linear response, keep a magnet's moment times `B` well below kT.
    frequency : float or array_like
        The frequencies [Hz].
    T : float or array_like
        The temperatures [K], in the order in which they are visited.
    cycles : int, default 50
        The measured cycles at each frequency and temperature, at least 2. Each is one sample for
        the error.
    settle : int, default 5
        The cycles that are discarded before those. They should outlast the relaxation time.
    bias : float, default 0
        A constant field [T] along the same direction. It is left on.
    time_resolution : float or array_like, optional
        Slows magnets that flicker faster than this time [s]; one number, or one per frequency. It
        is an approximation for the CPU, and warns above 0.01 of a period, where the lag of slowed
        magnets adds to ``chi_imag``. By default the dynamics is exact.
    MCsteps_max : float or array_like, default inf
        The most Monte Carlo steps (attempts per magnet) at each point. A point that reaches it is
        cut short.
    rule : StonerWohlfarth, optional
        A rule with a `nucleation_moment`, to run Néel dynamics under its barriers. Others are
        refused.

    Returns
    -------
    xarray.Dataset
        Over the coordinates ``T`` [K] and ``frequency`` [Hz], with their standard errors:

        - ``chi_real`` [A m²/T], ``chi_real_error``: the in-phase susceptibility per magnet.
        - ``chi_imag`` [A m²/T], ``chi_imag_error``: the out-of-phase susceptibility per magnet.

        Over those and the coordinates ``cycle`` and ``phase`` [rad], with ``M`` averaged over the
        time of each point:

        {field}
        {state}
        - ``B`` [T], ``angle`` [rad], ``step`` (coordinates): the applied field, and the number of
          the point, in which the discarded cycles count too.

        Where they apply:

        {on request}
        {field on request}
        {temperature on request}

        The attributes ``amplitude`` and ``bias`` are the two fields.

    See Also
    --------
    hotspice_core.plottools.show_ac_susceptibility : Draws the result.

    Notes
    -----
    A cycle is 32 held fields, which changes a susceptibility by 0.3% at most. Where the moment
    never changes, the response is 0 and its error NaN, with a warning.

    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 5, moment=1e-17, E_B=8e-20, seed=1)
    >>> run = hotspice.protocols.ac_susceptibility(mm, 1e-4, [10, 100], [280, 300, 320], cycles=10)
    >>> run["chi_imag"].dims, run["chi_imag"].shape
    (('T', 'frequency'), (3, 2))
    """
    B, bias = checks.number("B", B, "positive"), checks.number("bias", bias)
    frequencies = checks.series("frequency", frequency, "positive")
    temperatures = checks.series("T", T, "non-negative")
    settle = checks.count("settle", settle, least=0)
    shape = len(temperatures), len(frequencies), settle + checks.count("cycles", cycles, 2), _PHASES
    points = checked_points("cycles", shape[2], times=shape[0] * shape[1] * _PHASES)

    def spread(values: Floats, axis: int) -> Floats:
        return np.broadcast_to(values.reshape(-1, *[1] * (3 - axis)), shape).ravel()

    given = {"MCsteps_max": MCsteps_max, **keywords}
    if time_resolution is not None:
        resolutions = per_point("time_resolution", time_resolution, len(frequencies), "positive")
        given["time_resolution"] = spread(resolutions, 1)
        _warn_if_coarse((resolutions * frequencies).max(), "a period", "and add to chi_imag")
    wave = 2 * np.pi * (np.arange(_PHASES) + 0.5) / _PHASES
    schedule = field_schedule(mm, points, spread(bias + B * np.sin(wave), 3), angle)
    schedule.T = spread(temperatures, 0)
    axes = {
        "T": temperatures,
        "frequency": frequencies,
        "cycle": np.arange(shape[2] - settle),
        "phase": wave,
    }

    def by_cycle(flat: xr.Dataset) -> xr.Dataset:
        with model_of(template_of(mm)).handle:
            field = model_of(template_of(mm)).terms.ensure(ZeemanEnergy)
            last = np.asarray(schedule.angle)[min(flat.sizes["step"], points - 1)]
            (mm if isinstance(mm, Ensemble) else field).set_field(*schedule.local_field(bias, last))
        dataset = _folded(flat, np.arange(points).reshape(shape)[:, :, settle:], axes)
        _lock_in(dataset, wave, B)
        return labelled(
            dataset.assign_attrs(amplitude=B, bias=bias),
            _LABELS | {"phase": ("rad", "phase of the field")},
        )

    durations = spread(1 / (_PHASES * frequencies), 1)
    return _measure_in_time(mm, "ac_susceptibility", schedule, durations, by_cycle, given)


def _mixed_derivative(M: Floats, spacing: float, smoothing: int) -> Floats:
    """The xy term of a quadratic, fitted to the (2 `smoothing` + 1)^2 values around each."""
    offsets = np.arange(-smoothing, smoothing + 1)
    weights = offsets / (offsets @ offsets * spacing)
    places = np.clip(np.arange(M.shape[-1])[:, None] + offsets, 0, M.shape[-1] - 1)
    for _ in range(2):  # Along the last axis, and then along the one before it.
        M = (M[..., places] @ weights).swapaxes(-1, -2)
    return M


@shared
def forc(
    mm: Magnets | Ensemble,
    B_max: float,
    angle: float | None = None,
    points: int = 51,
    *,
    B_saturation: float | None = None,
    smoothing: int = 1,
    **keywords: Unpack[FieldKeywords],
) -> xr.Dataset:
    """Measures first-order reversal curves (FORCs), and their distribution.

    The distribution tells the spread of the switching fields from the effect of interactions. Each
    curve saturates the sample, steps down to its reversal field, and is measured on the way up.

    Parameters
    ----------
    B_max : float
        The curves cover the fields from ``-B_max`` to `B_max` [T].
    points : int, default 51
        The number of evenly spaced fields, and so of curves; at least 3. The run has
        ``points * (points + 1)`` points.
    B_saturation : float, optional
        The field that starts each curve [T]. It is at least `B_max`, which is the default.
    smoothing : int, default 1
        The derivative comes from a quadratic fit over so many points each way; at most half of
        `points`.

    Returns
    -------
    xarray.Dataset
        Over the coordinates ``B_reversal`` [T] and ``B`` [T], with NaN below the reversal field:

        - ``distribution`` [A m²/T²]: −½ of the mixed derivative of ``M`` by these two fields.
        - ``B_coercive`` [T], ``B_bias`` [T] (coordinates): half their difference, and their mean.
        {field}
        {state}
        - ``angle`` [rad], ``step`` (coordinates): the direction of the field, and the number of the
          point, which is −1 where there is none.

        Where they apply:

        {on request}
        {field on request}

        The attributes ``B_saturation`` and ``smoothing`` are those that were used.

    See Also
    --------
    hotspice_core.plottools.show_forc : Draws the result.

    Notes
    -----
    For the derivative, each curve goes on level below its reversal field. Reversible changes thus
    lie along ``B_coercive`` = 0, and what the fit spreads below that is mirrored back.

    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 7, moment=2.7e-16, seed=1)
    >>> rule = hotspice.StonerWohlfarth(0.2, B_k_std=0.05)
    >>> curves = hotspice.protocols.forc(mm, 0.15, np.pi / 4, points=21, rule=rule)
    >>> curves["distribution"].dims
    ('B_reversal', 'B')
    """
    B_max = checks.number("B_max", B_max, "positive")
    saturation = checks.number("B_saturation", B_max if B_saturation is None else B_saturation)
    if saturation < B_max:
        raise ValueError(f"B_saturation must be at least B_max, got {saturation} and {B_max}")
    points = checks.count("points", points, least=3)
    checked_points("points", points, times=points + 1)
    if (smoothing := checks.count("smoothing", smoothing)) > points // 2:
        raise ValueError(f"smoothing must be at most half of points, got {smoothing} and {points}")
    B = np.linspace(-B_max, B_max, points)
    fields: list[float] = []
    steps = np.full((points, points), -1)
    for reversal in reversed(range(points)):
        fields += [saturation, *B[:reversal:-1]]
        steps[reversal, reversal:] = len(fields) + np.arange(points - reversal)
        fields += [*B[reversal:]]

    def by_curve(flat: xr.Dataset) -> xr.Dataset:
        curves = _folded(flat, steps, {"B_reversal": B, "B": B})
        # Each curve goes on level below its reversal field, which keeps reversible changes in view.
        M = curves["M"].values
        extended = np.where(steps >= 0, M, M.diagonal(axis1=-2, axis2=-1)[..., None])
        density = -0.5 * _mixed_derivative(extended, B[1] - B[0], smoothing)
        # What the fit spreads to negative coercive fields is mirrored back, so no moment is lost.
        density += np.triu(density.swapaxes(-1, -2), 1)
        dims = "B_reversal", "B"
        curves["distribution"] = curves["M"].dims, np.where(steps >= 0, density, np.nan)
        curves.coords["B_coercive"] = dims, (B - B[:, None]) / 2
        curves.coords["B_bias"] = dims, (B + B[:, None]) / 2
        return labelled(curves.assign_attrs(B_saturation=saturation, smoothing=smoothing), _LABELS)

    schedule = field_schedule(mm, len(fields), fields, angle)
    return _measure(mm, "forc", schedule, by_curve, dict(keywords))
