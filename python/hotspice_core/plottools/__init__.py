"""Pictures of arrays, and plots of results. Start with `show_m` and `show_curve`.

- A state: `show_m`, `show_vertices`, `show_charges`, `show_domains`, `animate` and `get_rgb`.
- The array: `show_lattice`, `show_energy`, `show_barriers`, and `show_values` for any number per
  island.
- What instruments see: `show_mfm`, `show_xmcd` and `show_structure_factor`.
- Results: `show_curve`, `show_zfc_fc`, `show_ac_susceptibility`, `show_forc`, `show_history` and
  `show_sweep`.
- For print: `init_style` and `save_plot`.

Each function that shows something returns its matplotlib figure. Given `ax`, it draws there, and
keeps its colour bar within that panel. Otherwise it makes a figure, and opens it in a window if
there is a display and `show` is not False. In a notebook each figure appears once; with
``show=False``, only when you ask for it.

The coordinates of a picture of an array are metres, whatever unit its ticks show. An array with
`islands` is drawn at their size and shape. Above 20,000 magnets a picture becomes an image of the
mean per unit cell, or per pixel off a grid, which keeps a million magnets quick.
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
