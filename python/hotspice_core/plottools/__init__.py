"""Pictures. Each `show_` function returns its matplotlib figure. See docs/pictures.md.

Given `ax`, a function draws there. Otherwise it makes a figure, and opens it in a window if there
is a display and `show` is not False.
"""

from .._base.checks import optional_module

optional_module("matplotlib", "plot")

from ._colours import get_rgb  # noqa: E402
from ._figures import init_style, save_plot  # noqa: E402
from ._magnetometer import show_ac_susceptibility, show_forc, show_zfc_fc  # noqa: E402
from ._maps import (  # noqa: E402
    show_barriers,
    show_charges,
    show_domains,
    show_energy,
    show_values,
    show_vertices,
)
from ._microscopes import show_mfm, show_structure_factor, show_xmcd  # noqa: E402
from ._series import show_curve, show_history, show_sweep  # noqa: E402
from ._states import animate, show_lattice, show_m  # noqa: E402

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
