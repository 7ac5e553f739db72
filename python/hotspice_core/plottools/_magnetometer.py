"""Plots of the magnetometer's protocols."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._figures import canvas, figure_of, present
from ._series import averaged, draw_curve

if TYPE_CHECKING:
    import xarray as xr

_MOMENT = "M per magnet (A m²)"


def _checked(results: Any, protocol: str, *dims: str) -> Any:
    """The checked results, with each of `dims` restored that a selection has made a scalar."""
    if getattr(results, "attrs", {}).get("protocol") != protocol:
        raise TypeError(f"show_{protocol} takes the Dataset of protocols.{protocol}")
    results = averaged(results)
    for name in dims:
        if name not in results.coords:
            raise ValueError(f"show_{protocol} needs the coordinate {name!r}")
        if name not in results.dims:
            results = results.expand_dims(name)
    return results


def show_zfc_fc(curves: xr.Dataset, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Both branches against temperature."""
    curves = _checked(curves, "zfc_fc", "branch", "T")
    with canvas(ax, show) as axes:
        for branch in curves["branch"].values:
            M, style = curves["M"].sel(branch=branch), "o-" if branch == "ZFC" else "s-"
            error = curves["M_error"].sel(branch=branch) if "M_error" in curves else None
            draw_curve(axes, curves["T"], M, error, style, markersize=3, label=branch)
        axes.set(xlabel="T (K)", ylabel=_MOMENT, title=f"{60 * curves.attrs['rate']:.3g} K/min")
        axes.legend()
    return figure_of(axes)


def show_ac_susceptibility(
    results: xr.Dataset, x: str | None = None, *, show: bool = True
) -> Figure:
    """Both parts with their errors, against `x`: "T" or "frequency", by default the longer."""
    units = {"T": "K", "frequency": "Hz"}
    results = _checked(results, "ac_susceptibility", *units)
    x = max(units, key=lambda name: results.sizes[name]) if x is None else x
    if x not in units:
        raise ValueError(f"x must be 'T' or 'frequency', got {x!r}")
    (other,) = units.keys() - {x}
    results = results.sortby(x)
    figure, axes = plt.subplots(2, sharex=True, figsize=(6.4, 6), layout="constrained")
    colours = plt.get_cmap("viridis")(np.linspace(0, 0.85, results.sizes[other]))
    for ax, name, symbol in zip(
        axes, ("chi_real", "chi_imag"), (r"$\chi'$", r"$\chi''$"), strict=True
    ):
        for index, colour in enumerate(colours):
            line = results.isel({other: index})
            label = f"{line[other].item():g} {units[other]}"
            if "members" in results.attrs:
                style = {"markersize": 3, "color": colour, "label": label}
                draw_curve(ax, line[x], line[name], line[f"{name}_error"], "o-", **style)
                continue
            ax.errorbar(
                line[x],
                line[name],
                line[f"{name}_error"],
                fmt="o-",
                markersize=3,
                color=colour,
                label=label,
            )
        ax.set_ylabel(f"{symbol} per magnet (A m²/T)")
    axes[1].set(xlabel=f"{x} ({units[x]})", xscale="linear" if x == "T" else "log")
    axes[0].legend()
    return present(figure, show)


def show_forc(curves: xr.Dataset, *, show: bool = True) -> Figure:
    """The curves, and their distribution over the coercive and the bias field."""
    curves = _checked(curves, "forc", "B_reversal", "B").transpose("B_reversal", "B", ...)
    if min(curves["M"].shape) < 2:
        raise ValueError("show_forc needs at least two curves of two fields")
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    for index, M in enumerate(curves["M"].values):
        error = curves["M_error"].values[index] if "M_error" in curves else None
        draw_curve(left, 1e3 * curves["B"].values, M, error, color="C0", linewidth=0.6)
    left.set(xlabel="B (mT)", ylabel=_MOMENT)
    density = np.ma.masked_invalid(curves["distribution"].values)
    peak = np.abs(density.filled(0)).max() or 1
    mesh = right.pcolormesh(
        1e3 * curves["B_coercive"].values,
        1e3 * curves["B_bias"].values,
        density,
        shading="gouraud",
        cmap="RdBu_r",
        vmin=-peak,
        vmax=peak,
    )
    right.set(xlabel="coercive field (mT)", ylabel="bias field (mT)", xlim=(0, None))
    figure.colorbar(mesh, ax=right, label="distribution (A m²/T²)")
    return present(figure, show)
