"""Hotspice's pictures, with its arguments and its averaging masks.

Start with `show_m`. Names that Hotspice lacks come from `hotspice_core.plottools` unchanged.
"""

import numpy as xp

from ... import plottools as _ours  # noqa: F401  # It names the extra if matplotlib is missing.
from .._forwarding import forwarding
from ._averages import Average, fill_neighbors, get_AFMness, get_hsv, get_m_polar, get_rgb
from ._averages import averaged_extent as _get_averaged_extent
from ._states import plot_monopoles, plot_simple_ax, show_history, show_lattice, show_m
from ._style import (
    close_interactive,
    colorcycle,
    init_interactive,
    init_style,
    save_plot,
    update_interactive,
)

__all__ = [
    "Average",
    "_get_averaged_extent",
    "close_interactive",
    "colorcycle",
    "fill_neighbors",
    "get_AFMness",
    "get_hsv",
    "get_m_polar",
    "get_rgb",
    "init_interactive",
    "init_style",
    "plot_monopoles",
    "plot_simple_ax",
    "save_plot",
    "show_history",
    "show_lattice",
    "show_m",
    "update_interactive",
    "xp",
]
__getattr__ = forwarding(__name__)
