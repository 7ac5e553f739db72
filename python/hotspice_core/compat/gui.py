"""Hotspice's ways to open the live view. Start with `show`."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as xp

from .._model import model_of
from ..gui._painters import Painter
from ..gui._view import Callback, LiveView, NoWindow
from ..plottools import _drawing
from . import ASI, plottools

__all__ = ["GUI", "show", "test", "xp"]


class GUI(LiveView):
    """The live view of `hotspice_core.gui.show`, with Hotspice's averaging masks. `show` opens it.

    Parameters
    ----------
    mm : Magnets
        The simulation to run, change and look at.
    inputter : io.Inputter, optional
        Gets a button that applies input.
    outputreader : io.OutputReader, optional
        Kept as an attribute, for your own functions. The view does not use it.
    custom_step, custom_reset : callable, optional
        Each gets a button. They take no argument, or the view, which has `mm` and `redraw()`.
    editable : bool, default True
        If false, the view has no controls that change the simulation.
    """

    def __init__(
        self,
        mm: Any,
        inputter: Any = None,
        outputreader: Any = None,
        custom_step: Callback = None,
        custom_reset: Callback = None,
        editable: bool = True,
    ) -> None:
        super().__init__(mm, inputter, custom_step, custom_reset, editable)
        self.outputreader = outputreader

    def show(self, block: bool = True) -> GUI:
        """Opens the window. Without a display it warns and returns, so that a batch job goes on.

        Parameters
        ----------
        block : bool, default True
            Whether to wait until the window is closed.

        Returns
        -------
        GUI
            This view.
        """
        try:
            super().show(block)
        except NoWindow as error:
            warnings.warn(str(error), stacklevel=2)
        return self

    def _averages(self) -> dict[str, Painter]:
        def paint(name: str, ax: Any) -> None:
            image = plottools.get_rgb(self.mm, avg=name, fill=True)
            ax.imshow(image, origin="lower", extent=plottools._get_averaged_extent(self.mm, name))
            _drawing.frame(ax, model_of(self.mm).geometry)

        names: list[str] = getattr(self.mm, "get_appropriate_avg", lambda _: [])(None)
        others = [average.name.lower() for average in plottools.Average] if names else []
        return super()._averages() | {name: partial(paint, name) for name in (*names, *others)}


def show(mm: Any, *, block: bool = True, **keywords: Any) -> GUI:
    """Opens a window in which to run a simulation, change it and look at it.

    Unlike `hotspice_core.gui.show`, it only warns if there is no display.

    Parameters
    ----------
    mm : Magnets
        The simulation.
    block : bool, default True
        Whether to wait until the window is closed.
    **keywords
        Those of `GUI`.

    Returns
    -------
    GUI
        The view.
    """
    return GUI(mm, **keywords).show(block)


def test(in_plane: bool = False, **keywords: Any) -> GUI:
    """Opens the live view on a random array, as a demonstration.

    Parameters
    ----------
    in_plane : bool, default False
        Whether it is pinwheel ice, and not an out-of-plane square lattice.
    **keywords
        Those of `show`.

    Returns
    -------
    GUI
        The view.
    """
    lattice = ASI.IP_Pinwheel if in_plane else ASI.OOP_Square
    return show(lattice(1e-6, 40, E_B=1e-19, pattern="random"), **keywords)
