"""A measurement over the ensemble that was fitted to it."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base import checks
from ._figures import figure_of, literal, present, title_of

_MOST_IN_LEGEND = 8


def _abscissa(measured: Any, x: Any) -> Any:
    """A DataArray along the axis of `measured` that the curves follow."""
    if isinstance(x, str):
        if x not in measured.coords or measured[x].ndim != 1:
            raise checks.unknown("coordinate", x, map(str, measured.coords))
        return measured[x]
    if x is not None:
        values = checks.series("x", x)
        for dim in reversed(measured.dims):
            if measured.sizes[dim] == len(values):
                return type(measured)(values, dims=dim)
        raise ValueError(
            f"x has {len(values)} values, and the measurement the shape {measured.shape}"
        )
    for name in ("B", "T", "t", "snapshot_B", "snapshot_T", "snapshot_t"):
        if name in measured.coords and measured[name].ndim == 1 and np.ptp(measured[name].values):
            return measured[name]
    dim = max(reversed(measured.dims), key=measured.sizes.get)
    return measured[dim].rename("point") if str(dim).startswith("dim_") else measured[dim]


def _draw(ax: Axes, measured: Any, others: list[Any], x: Any) -> None:
    """`others` are the measurement's errors, and the members' mean and spread."""
    if not measured.ndim:
        measured, others = measured.expand_dims("point"), [values[None] for values in others]
    along = _abscissa(measured, x)
    axis, places = measured.dims.index(along.dims[0]), along.values
    arrays = [np.moveaxis(values, axis, -1) for values in (measured.values, *others)]
    dims = [dim for dim in measured.dims if dim not in along.dims]
    for index in np.ndindex(arrays[0].shape[:-1]):
        known = ~np.isnan(arrays[2][index])  # A curve skips the cells without a magnet.
        values, errors, mean, spread = (array[index][known] for array in arrays)
        label = ", ".join(
            f"{dim} = {literal(measured[dim].values[k])}" if dim in measured.coords else str(k)
            for dim, k in zip(dims, index, strict=True)
        )
        colour = ax.plot(places[known], mean, linewidth=1)[0].get_color()
        band = mean - spread, mean + spread
        ax.fill_between(places[known], *band, color=colour, alpha=0.25, linewidth=0)
        style: dict[str, Any] = {"color": colour, "markersize": 4 if len(places) < 50 else 2}
        ax.errorbar(
            places[known],
            values,
            errors if errors.any() else None,
            fmt="o",
            label=label,
            linewidth=0.8,
            **style,
        )
    ax.set(xlabel=title_of(along), ylabel=title_of(measured))
    if places.dtype.kind in "iuf" and 0 < 1e3 * places.min() < places.max() > 1.9 * np.median(
        places
    ):
        ax.set_xscale("log")
    if 1 < measured.size / len(places) <= _MOST_IN_LEGEND:
        ax.legend()


def show_fit(panels: list[tuple[Any, ...]], x: Any, ax: Axes | None, show: bool) -> Figure:
    if ax is not None:
        for measured, *others in panels:
            _draw(ax, measured, others, x)
        if len(panels) > 1 and len(ax.containers) >= len(panels):
            ax.set_ylabel("")
            each = [title_of(own) for own, *_ in panels]
            if all(own.ndim < 2 for own, *_ in panels):
                ax.legend(ax.containers[-len(panels) :], each)
        return figure_of(ax)
    size = (1.6 + 3.6 * len(panels), 3.8)
    figure, axes = plt.subplots(1, len(panels), figsize=size, squeeze=False, layout="constrained")
    try:
        for own, (measured, *others) in zip(axes[0], panels, strict=True):
            _draw(own, measured, others, x)
    except BaseException:
        plt.close(figure)
        raise
    return present(figure, show)
