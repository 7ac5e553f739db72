"""What the live view can show."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .. import plottools
from .._magnets import Magnets
from .._model import model_of, state_of
from ..plottools import _colours, _drawing, _raster
from ..utils import J_to_eV

Painter = Callable[[Any], object]
"""Draws into the axes that it is given."""


def averages(mm: Magnets) -> dict[str, Painter]:
    """Pictures of the state, by what they average over."""

    def blurred(ax: Any) -> None:
        array, spins = state_of(mm)
        mean = _colours.cell_sums(_colours.local_mean(array, spins), array, widths=3)
        colours = _colours.colours_of(
            array, mean / _colours.cell_sums(np.ones(mm.shape), array, widths=3)
        )
        ax.pcolormesh(array.x, array.y, colours, shading="nearest", rasterized=True)
        _drawing.frame(ax, array)

    found: dict[str, Painter] = {
        "cell": lambda ax: plottools.show_m(mm, ax=ax),
        "none": lambda ax: plottools.show_m(mm, avg=False, ax=ax),
    }
    return (
        found | {"3 cells": blurred}
        if model_of(mm).geometry.on_grid and min(mm.shape) > 1
        else found
    )


def _effective_field(mm: Magnets, ax: Any) -> None:
    array, (first, second) = model_of(mm).geometry, mm.B_eff
    if not array.in_plane:
        _raster.draw_values(ax, array, 1e3 * first, "effective field (mT)", cmap="coolwarm")
        return
    size = np.hypot(first, second)
    _raster.draw_values(ax, array, 1e3 * size, "effective field (mT)", cmap="YlOrBr")
    if array.n <= _drawing.MOST_ARROWS:
        directions = np.stack([first, second], axis=-1) / np.where(size > 0, size, 1)[..., None]
        _drawing.draw_vectors(ax, array, directions)


def painters(
    mm: Magnets, chosen: Mapping[str, str], states: Mapping[str, Painter]
) -> dict[str, Painter]:
    """`chosen` holds the present choices of average, term, component and unit."""

    def draw(ax: Any, values: Any, label: str) -> None:
        _raster.draw_values(ax, model_of(mm).geometry, values, label, cmap="viridis")

    def energies(ax: Any, values: Any, label: str) -> None:
        draw(
            ax, J_to_eV(values) if chosen["unit"] == "eV" else values, f"{label} ({chosen['unit']})"
        )

    def energy(ax: Any) -> None:
        source = mm if chosen["term"] == "all" else mm.get_energy(chosen["term"])
        name = "E" if chosen["component"] == "along" else "E_perp"
        energies(ax, np.zeros(mm.shape) + getattr(source, name, 0), name)

    def of_plottools(show: Callable[..., object], ax: Any) -> None:
        show(mm, ax=ax)

    of_vertices = {
        "charges": partial(of_plottools, plottools.show_charges),
        "vertices": partial(of_plottools, plottools.show_vertices),
    }
    return {
        "state": lambda ax: states[chosen["average"]](ax),
        "islands": lambda ax: plottools.show_m(mm, avg=False, ax=ax),
        "domains": partial(of_plottools, plottools.show_domains),
        **(of_vertices if mm.in_plane else {}),
        **({} if model_of(mm).geometry.tilted else {"field": partial(_effective_field, mm)}),
        "energy": energy,
        "barrier": lambda ax: energies(ax, mm.E_barrier(min_only=True), "barrier"),
        "MFM": partial(of_plottools, plottools.show_mfm),
        "XMCD": partial(of_plottools, plottools.show_xmcd),
        "E_B": lambda ax: energies(ax, mm.E_B, "E_B"),
        "T": lambda ax: draw(ax, mm.T, "T (K)"),
        "moment": lambda ax: draw(ax, mm.moment, "moment (A m²)"),
    }
