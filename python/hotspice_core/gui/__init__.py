"""A window in which to run a simulation, change it and watch it. Open it with `show`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from .._magnets import Magnets

if TYPE_CHECKING:
    from ..io import Inputter
    from ._view import LiveView

__all__ = ["show"]


def show(
    mm: Magnets,
    *,
    block: bool = True,
    inputter: Inputter | None = None,
    custom_step: Callable[..., object] | None = None,
    custom_reset: Callable[..., object] | None = None,
    editable: bool = True,
) -> LiveView:
    """Opens a live view: a window in which to run `mm`, change it and look at it.

    It needs a matplotlib backend with a window, such as Tk or Qt, or ``%matplotlib widget`` in a
    notebook. Without one it raises a RuntimeError; `plottools.show_m` draws a still picture.

    Parameters
    ----------
    mm : Magnets
        The simulation. What you do in the window changes it.
    block : bool, default True
        Whether to wait until the window is closed. Otherwise it returns at once, and the window
        lives in the caller's event loop.
    inputter : hotspice_core.io.Inputter, optional
        Gets a button that applies a typed value, or else the next of its datastream.
    custom_step, custom_reset : callable, optional
        Each gets a button. They take no argument, or the view.
    editable : bool, default True
        False leaves only the controls that change the picture.

    Returns
    -------
    LiveView
        The view. It has the simulation as ``mm``, and ``redraw()`` shows that as it is now.

    Notes
    -----
    The toolbar zooms, and a button with a colon steps through its choices. The controls are:

    The list
        What to show: the state, domains, charges, vertex types, the effective field, energies,
        barriers, MFM, XMCD, and maps of `E_B`, `T` and the moment.
    View
        The average of the state; the term, the component and the unit of the energy.
    Run
        Run and pause; so many calls of ``update()``; ``progress()`` to the limits that are typed;
        the scheme, `t_max`, `attempt_freq` and `Q`.
    Conditions
        The temperature and the applied field.
    State
        Patterns at an angle, and a reset of the counters. Flip magnets by dragging over them, or
        within a polygon that a right click closes. An arrow key held down sets them that way.
    Your own
        The buttons for `inputter`, `custom_step` and `custom_reset`.
    """
    from ._view import LiveView

    return LiveView(mm, inputter, custom_step, custom_reset, editable).show(block)
