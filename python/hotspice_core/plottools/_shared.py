"""The parts of their docstrings that the pictures share."""

from __future__ import annotations

from typing import TypedDict

from .._base.docstrings import Shared


class StateStyle(TypedDict, total=False):
    """The keywords of `show_m` that set how a state looks."""

    avg: bool | None
    z: float | None
    arrows: bool | None
    wheel: bool


shared = Shared(
    """
    mm : Magnets
        The array. Of an ensemble, pick a member, as in ``ensemble[0]``.
    m : array_like, optional
        One state as (ny, nx), such as a snapshot, with 0 or NaN for an unreadable island. By
        default it is the present state.
    avg : bool, optional
        Whether colours show the local mean of the magnetisation, and not each magnet's own
        direction. By default they do, unless the array has `islands` or tilted magnets.
    z : float, optional
        Shows only the layer nearest to this height [m]; by default all layers.
    arrows : bool, optional
        Whether in-plane magnets get arrows; by default if there are at most 2,500.
    wheel : bool, default True
        Whether an in-plane array gets a colour wheel as its key.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.
    show : bool, default True
        Whether a new figure is shown, in a window if there is a display, or in a notebook.
    """,
    {
        "figure": """
            matplotlib.figure.Figure
                The figure, to change further or to save with its ``savefig``.
            """,
    },
)
