"""Hotspice's way to open the live view."""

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
    """The live view, with Hotspice's averaging masks."""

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
        """Without a display it warns and returns, so that a batch job goes on."""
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
    return GUI(mm, **keywords).show(block)


def test(in_plane: bool = False, **keywords: Any) -> GUI:
    """Opens a demonstration."""
    lattice = ASI.IP_Pinwheel if in_plane else ASI.OOP_Square
    return show(lattice(1e-6, 40, E_B=1e-19, pattern="random"), **keywords)
