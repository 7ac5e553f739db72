"""Styles, windows and files."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt

from ... import plottools
from ..._base.files import PathLike

_CYCLES = {
    "snooker": ["red", "yellow", "green", "brown", "blue", "pink", "black"],
    "rainbow": ["red", "orange", "yellow", "green", "blue", "indigo", "violet"],
}


def init_style(
    backend: bool = True,
    small: float = 10,
    medium: float = 11,
    large: float = 12,
    style: Any = "tableau-colorblind10",
) -> None:
    """Sets font sizes [pt], and then a matplotlib style, "snooker" or "rainbow".

    `backend` has no effect: matplotlib takes a window if there is a display.
    """
    sizes = dict.fromkeys(
        ("font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"),
        small,
    )
    settings: Any = sizes | {"axes.titlesize": medium, "figure.titlesize": large}
    mpl.rcParams.update(settings)
    if style in ("default", *plt.style.available):
        plt.style.use(style)
    elif style in tuple(_CYCLES):
        mpl.rc("axes", prop_cycle=mpl.rcsetup.cycler(color=_CYCLES[style]))


def colorcycle() -> list[str]:
    return [f"C{number}" for number in (0, 1, 2, 6, 5, 9, 3, 4, 8, 7)]


def save_plot(save_path: PathLike, ext: str | None = None, **savefig_keywords: Any) -> str:
    return plottools.save_plot(save_path, ext, **{"dpi": None} | savefig_keywords)


def init_interactive() -> None:
    plt.ion()


def update_interactive(figure: Any = None) -> None:
    canvas = (figure or plt.gcf()).canvas
    canvas.draw_idle()
    canvas.flush_events()


def close_interactive(figure: Any = None) -> None:
    plt.close(figure)
