"""Flipping magnets with the mouse."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.path import Path

from .._magnets import Magnets

_DIRECTIONS = {"right": (1, 0), "left": (-1, 0), "up": (0, 1), "down": (0, -1)}


class Brush:
    """A drag flips each magnet that it passes once. In a polygon, left clicks place the corners and
    a right click flips all inside. While an arrow key is held, magnets are set that way instead.
    """

    def __init__(self, mm: Magnets, axes: Any, act: Callable[..., None]) -> None:
        self.corners: list[tuple[float, float]] = []
        self._mm, self._axes, self._act = mm, axes, act
        self._polygon, self._key = False, ""
        self._passed: set[int] | None = None
        connect = axes.figure.canvas.mpl_connect
        connect("button_press_event", self._press)
        connect("motion_notify_event", self._drag)
        connect("button_release_event", lambda _: setattr(self, "_passed", None))
        connect("key_press_event", lambda event: setattr(self, "_key", event.key))
        connect("key_release_event", lambda _: setattr(self, "_key", ""))

    def choose(self, tool: str) -> None:
        self._polygon, self.corners = tool == "polygon", []

    def _points(self) -> Any:
        return np.column_stack([grid[self._mm.nonzero] for grid in (self._mm.xx, self._mm.yy)])

    def _press(self, event: Any) -> None:
        if event.inaxes is not self._axes or self._axes.get_navigate_mode():
            return
        if not self._polygon:
            self._passed = set() if event.button == 1 else None
            self._drag(event)
        elif event.button == 1:
            self._act(lambda: self.corners.append((event.xdata, event.ydata)))
        elif self.corners:
            outline, self.corners = Path(self.corners), []
            self._act(lambda: self._flip(outline.contains_points(self._points())))

    def _drag(self, event: Any) -> None:
        if self._passed is None or event.inaxes is not self._axes:
            return
        nearest = int(np.linalg.norm(self._points() - (event.xdata, event.ydata), axis=1).argmin())
        if nearest not in self._passed:
            self._passed.add(nearest)
            self._act(lambda: self._flip([nearest]))

    def _flip(self, which: Any) -> None:
        mm = self._mm
        where = tuple(index[which] for index in mm.nonzero)
        spins = mm.m.copy()
        if self._key in _DIRECTIONS:
            direction = _DIRECTIONS[self._key]
            along = mm.orientation[where] @ direction + sum(direction) * ~mm.orientation[where].any(
                axis=-1
            )
            spins[where] = np.where(np.abs(along) > 1e-6, np.sign(along), spins[where])
        else:
            spins[where] *= -1
        mm.m[...] = spins
