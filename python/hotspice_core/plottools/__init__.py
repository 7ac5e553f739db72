"""Pictures. Each `show_` function returns its matplotlib figure. See docs/pictures.md.

Given `ax`, a function draws there. Otherwise it makes a figure, and opens it in a window if there
is a display and `show` is not False.
"""

from ._colours import get_rgb
from ._figures import init_style, save_plot
from ._magnetometer import show_ac_susceptibility, show_forc, show_zfc_fc
from ._maps import (
    show_barriers,
    show_charges,
    show_domains,
    show_energy,
    show_values,
    show_vertices,
)
from ._microscopes import show_mfm, show_structure_factor, show_xmcd
from ._series import show_curve, show_history, show_sweep
from ._states import animate, show_lattice, show_m

__all__ = [
    "animate",
    "get_rgb",
    "init_style",
    "save_plot",
    "show_ac_susceptibility",
    "show_barriers",
    "show_charges",
    "show_curve",
    "show_domains",
    "show_energy",
    "show_forc",
    "show_history",
    "show_lattice",
    "show_m",
    "show_mfm",
    "show_structure_factor",
    "show_sweep",
    "show_values",
    "show_vertices",
    "show_xmcd",
    "show_zfc_fc",
]
