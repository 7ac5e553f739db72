"""Plots of the magnetometer's protocols."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._figures import canvas, figure_of, present
from ._series import averaged, draw_curve
from ._shared import shared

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


@shared
def show_zfc_fc(curves: xr.Dataset, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Plots the zero-field-cooled and the field-cooled moment against temperature.

    Parameters
    ----------
    curves : xarray.Dataset
        From `protocols.zfc_fc`. Of an ensemble it draws the mean, in a band of one standard error.

    Returns
    -------
    {figure}
    """
    curves = _checked(curves, "zfc_fc", "branch", "T")
    with canvas(ax, show) as axes:
        for branch in curves["branch"].values:
            M, style = curves["M"].sel(branch=branch), "o-" if branch == "ZFC" else "s-"
            error = curves["M_error"].sel(branch=branch) if "M_error" in curves else None
            draw_curve(axes, curves["T"], M, error, style, markersize=3, label=branch)
        axes.set(xlabel="T (K)", ylabel=_MOMENT, title=f"{60 * curves.attrs['rate']:.3g} K/min")
        axes.legend()
    return figure_of(axes)


@shared
def show_ac_susceptibility(
    results: xr.Dataset, x: Literal["T", "frequency"] | None = None, *, show: bool = True
) -> Figure:
    """Plots the in-phase and the out-of-phase susceptibility with their errors, in two panels.

    Parameters
    ----------
    results : xarray.Dataset
        From `protocols.ac_susceptibility`. Of an ensemble it draws the mean, in a band of one
        standard error.
    x : {"T", "frequency"}, optional
        The horizontal axis; by default the one with more values. The other gets a line per value.

    Returns
    -------
    {figure}
    """
    units: dict[Any, str] = {"T": "K", "frequency": "Hz"}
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


@shared
def show_forc(curves: xr.Dataset, *, show: bool = True) -> Figure:
    """Plots first-order reversal curves, beside their distribution over coercive and bias field.

    Parameters
    ----------
    curves : xarray.Dataset
        From `protocols.forc`. Of an ensemble it draws the mean, with each curve in a band of one
        standard error.

    Returns
    -------
    {figure}
    """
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
