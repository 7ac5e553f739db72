"""Styles, windows and files."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt

from ... import plottools
from ..._base.files import PathLike
from .._docs import of_pictures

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
    """Sets matplotlib's font sizes, and then a style.

    Parameters
    ----------
    backend : bool, default True
        Has no effect: matplotlib takes a window if there is a display.
    small : float, default 10
        The size of text, labels and legends [pt].
    medium : float, default 11
        The size of the titles of axes [pt].
    large : float, default 12
        The size of the title of a figure [pt].
    style : str, default "tableau-colorblind10"
        A matplotlib style, or the colour cycle "snooker" or "rainbow". Anything else is ignored.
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
    """The colours of the present cycle, in Hotspice's order.

    Returns
    -------
    list of str
        Ten names such as "C0".
    """
    return [f"C{number}" for number in (0, 1, 2, 6, 5, 9, 3, 4, 8, 7)]


def save_plot(save_path: PathLike, ext: str | None = None, **savefig_keywords: Any) -> str:
    """Saves the current figure, and makes folders as needed.

    Unlike `hotspice_core.plottools.save_plot`, it keeps matplotlib's own resolution by default.

    Parameters
    ----------
    save_path : str or os.PathLike
        The file.
    ext : str, optional
        The format, in place of the path's own. Without either it is PDF.
    **savefig_keywords
        Passed to matplotlib's `savefig`.

    Returns
    -------
    str
        The path of the file.
    """
    return plottools.save_plot(save_path, ext, **{"dpi": None} | savefig_keywords)


def init_interactive() -> None:
    """Turns on matplotlib's interactive mode, in which a window does not block the script."""
    plt.ion()


@of_pictures
def update_interactive(figure: Any = None) -> None:
    """Redraws a figure and handles its window's events, while the script goes on."""
    canvas = (figure or plt.gcf()).canvas
    canvas.draw_idle()
    canvas.flush_events()


@of_pictures
def close_interactive(figure: Any = None) -> None:
    """Closes a figure. Interactive mode stays on."""
    plt.close(figure)
