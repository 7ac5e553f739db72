"""Plots of histories and sweeps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base import checks
from .._results.stacking import as_job_returned
from ..observables import ensemble_mean
from ..utils import J_to_eV
from ._figures import canvas, figure_of, literal, present, title_of
from ._shared import shared

if TYPE_CHECKING:
    import xarray as xr

    from .._magnets import Magnets

_CHARACTERS = 38  # characters of tick labels that fit side by side under a panel


@shared
def show_history(mm: Magnets, *, show: bool = True) -> Figure:
    """Plots the magnetisation, energy and temperature that `Magnets.history_save` has stored.

    They are drawn against time if that has passed, and else against the number of the entry. For
    the result of a protocol, use `show_curve`.

    Parameters
    ----------
    mm : Magnets
        A simulation whose history is not empty.

    Returns
    -------
    {figure}
    """
    history = mm.history
    if not history.t:
        raise ValueError("the history is empty; call mm.history_save() during the run")
    timed = history.t[-1] > history.t[0]
    figure, axes = plt.subplots(3, sharex=True, layout="constrained")
    for ax, values, label in zip(
        axes,
        (history.m, J_to_eV(history.E), history.T),
        ("m_avg", "E_tot (eV)", "T (K)"),
        strict=True,
    ):
        ax.plot(history.t if timed else range(len(history.t)), values)
        ax.set_ylabel(label)
    axes[-1].set_xlabel("t (s)" if timed else "entry")
    return present(figure, show)


def averaged(results: Any) -> Any:
    """The mean and its errors, if `results` are those of an ensemble."""
    results = as_job_returned(results)
    return ensemble_mean(results) if "member" in getattr(results, "dims", ()) else results


def draw_curve(ax: Axes, x: Any, y: Any, error: Any, *style: Any, **keywords: Any) -> None:
    """A line, with a band of one `error` on each side unless that is None."""
    (line,) = ax.plot(x, y, *style, **keywords)
    if error is not None:
        ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.25, linewidth=0)


@shared
def show_curve(
    results: xr.Dataset,
    y: str | None = None,
    x: str | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plots one result of a protocol against its field, temperature or time.

    For an ensemble it draws the mean, within a band of one standard error. Any other variable that
    comes with an error, such as a heat capacity, gets that band too.

    Parameters
    ----------
    results : xarray.Dataset
        From a protocol, or from `observables.ensemble_mean`.
    y : str, optional
        The variable. By default "M" if there is a field, and else "magnetization" or "m_avg". It
        must have one dimension, apart from "member".
    x : str, optional
        The coordinate. By default the first of "B", "T", "t" and "step" that changes. Times that
        are spread over many decades get a logarithmic axis.
    label : str, optional
        The name of the curve in a legend.

    Returns
    -------
    {figure}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 11, moment=5.9e-16, E_B=1.1e-17, seed=1)
    >>> loop = hotspice.protocols.hysteresis(mm, 0.04, angle=0.5, points=50)
    >>> figure = hotspice.plottools.show_curve(loop, "m_parallel", show=False)
    """
    if not hasattr(results, "data_vars"):
        raise TypeError(f"show_curve takes the Dataset of a protocol, got {results!r:.60}")
    results = results if x else as_job_returned(results)
    y = y or next((name for name in ("M", "magnetization") if name in results), "m_avg")
    if y not in results.data_vars:
        raise checks.unknown("result", y, map(str, results.data_vars))
    if x is not None and x not in results.variables:
        raise checks.unknown("coordinate", x, map(str, results.coords))
    mean = results[[name for name in (y, f"{y}_error", x) if name in results.data_vars]]
    mean = ensemble_mean(mean) if "member" in mean.dims else mean
    if len(dims := mean[y].dims) != 1:
        raise ValueError(
            f"{y!r} has the axes {dims}, and a curve needs one; take a part with isel()"
        )
    along = [name for name in ("B", "T", "t") if name in mean.coords and mean[name].dims == dims]
    x = x or next((name for name in along if np.ptp(mean[name].values)), str(dims[0]))
    if (x not in mean.variables and x != dims[0]) or mean[x].dims != dims:
        raise ValueError(f"{x!r} does not run along {dims[0]!r}, as {y!r} does")
    own = results[x]
    if "member" in own.dims and (own.std("member") > 0.1 * abs(own.mean("member"))).any():
        checks.warn(
            f"the members differ widely in {x}, and are drawn at its mean; for common times, call "
            "ensemble.reset_stats() and then give t_max or use drive()"
        )
    error = mean[f"{y}_error"].values if f"{y}_error" in mean else None
    with canvas(ax, show) as axes:
        draw_curve(axes, mean[x].values, mean[y].values, error, label=label)
        axes.set(xlabel=title_of(mean[x]), ylabel=title_of(mean[y]))
        if x == "t" and 0 < 1e3 * mean[x].min() < mean[x].max() > 30 * mean[x].median():
            axes.set_xscale("log")
        if label is not None:
            axes.legend()
    return figure_of(axes)


def _label_axis(axis: Any, coordinate: Any) -> None:
    """Labels a sweep's axis. Points are evenly spaced, so that uneven values and text fit too."""
    values, exponent = coordinate.values, 0
    labels = list(map(str, values.tolist()))
    if values.dtype.kind == "f" and np.isfinite(values).all() and values.any():
        sizes = np.abs(values)
        if (
            np.ptp(np.diff(values, prepend=2 * values[0] - values[1 % len(values)]))
            < 1e-9 * sizes.max()
        ):
            values = np.where(sizes < 1e-12 * sizes.max(), 0, values)  # the 0 of np.linspace
        if not 0.01 <= sizes.max() < 1e4 and np.abs(values[values != 0]).min() > 1e-3 * sizes.max():
            exponent = 3 * int(np.floor(np.log10(sizes.max()) / 3 + 1e-9))
        for digits in range(3, 17):
            labels = [
                f"{float(f'{v / 10.0**exponent:.{digits}g}'):.{max(digits, 4)}g}" for v in values
            ]
            if len(set(labels)) == len(np.unique(values)):
                break
    longest = max(map(len, labels))
    is_text, across = values.dtype.kind not in "biuf", axis.axis_name == "x"
    most = 12 if is_text else int(np.clip(_CHARACTERS // (longest + 2), 2, 7)) if across else 7
    places = np.arange(0, len(values), -(-len(values) // most))
    crowded = across and len(places) * (longest + 2) > _CHARACTERS
    style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(places, [literal(labels[place]) for place in places], **style)
    axis.set_label_text(title_of(coordinate, exponent))


def _is_error(results: xr.Dataset, name: str) -> bool:
    """Whether `name` is the standard error of a mean over members."""
    mean = name.removesuffix("_error")
    return "members" in results.attrs and mean != name and mean in results


def _chosen(results: xr.Dataset, variables: Any, dims: list[str], kept: list[Any]) -> list[str]:
    """The results to draw over the dimensions `kept`."""
    numeric = [
        str(name)
        for name, values in results.data_vars.items()
        if values.dtype.kind in "biuf" and name != "seed"
    ]
    fitting = [name for name in numeric if {*kept} <= {*results[name].dims} <= {*dims, "repeat"}]
    if variables is None:
        return [name for name in fitting if not _is_error(results, name)]
    chosen = [variables] if isinstance(variables, str) else list(variables)
    for name in chosen:
        if name not in numeric:
            raise checks.unknown("numeric result", name, numeric)
        if name not in fitting:
            raise ValueError(
                f"{name!r} has the axes {results[name].dims}, and a plot needs one number for each "
                f"{' and '.join(map(str, kept))}; take a part with isel() or mean() first"
            )
    return chosen


@shared
def show_sweep(
    results: xr.Dataset,
    variables: Iterable[str] | str | None = None,
    x: str | None = None,
    y: str | None = None,
    *,
    units: Mapping[str, str] | None = None,
    show: bool = True,
) -> Figure:
    """Plots the results of a parameter sweep: heat maps over two parameters, or lines over one.

    Repeats and all other parameters are averaged, and failed points are blank. For the members of
    an ensemble, a line is their mean, in a band of one standard error.

    Parameters
    ----------
    results : xarray.Dataset
        From `sweeps.run`.
    variables : str or list of str, optional
        The results to draw, each in a panel; by default all that are one number per point.
    x, y : str, optional
        The parameters along the two axes; by default the first two.
    units : dict, optional
        The units of parameters and results, for the labels, as in ``{"T": "K"}``.

    Returns
    -------
    {figure}
    """
    if units:
        results = results.copy()
        for key, unit in units.items():
            if key not in results.variables:
                raise checks.unknown("parameter or result", key, map(str, results.variables))
            results[key].attrs = results[key].attrs | {"units": unit}
    of_members = "member" in results.dims and "member" not in (x, y)
    if of_members and not ("seed" in results and "member" in results["seed"].dims):
        results = ensemble_mean(results)
    dims = [str(dim) for dim in results.dims if dim in results.coords and dim != "repeat"]
    swept = results["seed"].dims if "seed" in results else dims
    dims.sort(key=lambda dim: dim not in swept)
    names = (
        [variables]
        if isinstance(variables, str)
        else None
        if variables is None
        else list(variables)
    )
    for name in (x, y):
        if name is not None and (name not in results.coords or results[name].ndim != 1):
            raise checks.unknown("swept parameter", name, dims)
    spare = [
        dim for dim in dims if all(name is None or dim not in results[name].dims for name in (x, y))
    ]
    # The axes of a job's own Dataset serve only if the results that are asked for have them.
    own = [results[name].dims for name in names or () if name in results]
    spare = [dim for dim in spare if dim in swept or (own and all(dim in each for each in own))]
    x = x or (spare.pop(0) if spare else None)
    y = y or (spare.pop(0) if spare else None)
    kept = [results[name].dims[0] for name in (y, x) if name is not None]
    chosen = _chosen(results, names, [dim for dim in dims if dim in swept or dim in kept], kept)
    if x is None or not chosen:
        raise ValueError(
            "a plot needs a swept parameter, and a result that is one number per point"
        )
    figure, axes = plt.subplots(
        1, len(chosen), figsize=(4.6 * len(chosen), 3.8), squeeze=False, layout="constrained"
    )
    for ax, name in zip(axes[0], chosen, strict=True):
        others = [dim for dim in results[name].dims if dim not in kept]
        values = (
            (results[name].sum(others, min_count=1) / results[name].count(others))
            .transpose(*kept)
            .values
        )
        if y is None:
            places = results[x].values
            error = None
            if _is_error(results, key := f"{name}_error") and key in results:
                error = (
                    np.sqrt((results[key] ** 2).sum(others)) / results[key].count(others)
                ).values  # type: ignore[attr-defined]
            numbers = places if places.dtype.kind in "biuf" else list(map(literal, places))
            draw_curve(ax, numbers, values, error, "o-")
            ax.set(xlabel=title_of(results[x]), ylabel=title_of(results[name]))
        else:
            image = ax.imshow(values, origin="lower", aspect="auto")
            figure.colorbar(image, ax=ax, label=title_of(results[name]))
            _label_axis(ax.xaxis, results[x])
            _label_axis(ax.yaxis, results[y])
            ax.set_title(title_of(results[name]))
    return present(figure, show)
