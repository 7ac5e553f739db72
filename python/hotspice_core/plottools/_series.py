"""Plots of histories and sweeps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from .._base import checks
from ..utils import J_to_eV
from ._figures import present

if TYPE_CHECKING:
    import xarray as xr


def show_history(mm: Any, *, show: bool = True) -> Figure:
    """What `history_save()` has stored, against time if that has passed."""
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
        ax.plot(history.t if timed else range(len(values)), values)
        ax.set_ylabel(label)
    axes[-1].set_xlabel("t (s)" if timed else "entry")
    return present(figure, show)


def _title(variable: Any) -> str:
    units = variable.attrs.get("units")
    return f"{variable.attrs.get('long_name', variable.name)}{f' ({units})' if units else ''}"


def _label_axis(axis: Any, coordinate: Any) -> None:
    """Points are evenly spaced, so that uneven and textual values show alike."""
    places = np.arange(0, coordinate.size, -(-coordinate.size // 7))
    axis.set_ticks(
        places,
        [
            f"{v:.3g}" if isinstance(v, float) else str(v)
            for v in coordinate.values[places].tolist()
        ],
    )
    axis.set_label_text(_title(coordinate))


def show_sweep(
    results: xr.Dataset,
    variables: Iterable[str] | str | None = None,
    x: str | None = None,
    y: str | None = None,
    *,
    show: bool = True,
) -> Figure:
    """A heat map per result of `sweeps.run`, over the parameters `x` and `y`, by default the first
    two.

    Repeats and other parameters are averaged, and failed points are blank. One parameter gives
    lines.
    """
    dims = [str(dim) for dim in results.dims if dim in results.coords and dim != "repeat"]
    for name in (x, y):
        if name is not None and (name not in results.coords or results[name].ndim != 1):
            raise checks.unknown("swept parameter", name, dims)
    spare = [
        dim for dim in dims if all(name is None or dim not in results[name].dims for name in (x, y))
    ]
    x = x or (spare.pop(0) if spare else None)
    y = y or (spare.pop(0) if spare else None)
    numeric = [
        str(name)
        for name, values in results.data_vars.items()
        if values.dtype.kind in "biuf" and name != "seed" and set(values.dims) <= {*dims, "repeat"}
    ]
    chosen = (
        numeric
        if variables is None
        else [variables]
        if isinstance(variables, str)
        else list(variables)
    )
    for name in chosen:
        if name not in numeric:
            raise checks.unknown("numeric result", name, numeric)
    if x is None or not chosen:
        raise ValueError(
            "a plot needs a swept parameter, and a result that is one number per point"
        )

    figure, axes = plt.subplots(
        1, len(chosen), figsize=(4.6 * len(chosen), 3.8), squeeze=False, layout="constrained"
    )
    kept = [results[name].dims[0] for name in (y, x) if name is not None]
    for ax, name in zip(axes[0], chosen, strict=True):
        others = [dim for dim in results[name].dims if dim not in kept]
        values = (
            (results[name].sum(others, min_count=1) / results[name].count(others))
            .transpose(*kept)
            .values
        )
        if y is None:
            ax.plot(results[x].values, values, "o-")
            ax.set(xlabel=_title(results[x]), ylabel=_title(results[name]))
        else:
            figure.colorbar(ax.imshow(values, origin="lower", aspect="auto"), ax=ax)
            _label_axis(ax.xaxis, results[x])
            _label_axis(ax.yaxis, results[y])
            ax.set_title(_title(results[name]))
    return present(figure, show)
