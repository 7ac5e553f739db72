"""Colour bars and wheels beside a picture.

They are insets, which go away when their axes are cleared, as the live view needs.
"""

from __future__ import annotations

from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from ._figures import figure_of

_GAP, _BAR, _WHEEL = 0.03, 0.04, 0.2  # of the picture's width
_LABELS = 5.5  # font sizes, for the ticks and the title of a bar


class _Narrowed:
    """Keeps a panel and its key within the panel's own place, where no layout engine does."""

    def __init__(self, ax: Axes, key: Axes, share: float, inches: float) -> None:
        self._ax, self._key, self._share, self._inches = ax, key, share, inches

    def get_subplotspec(self) -> Any:
        return self._ax.get_subplotspec()

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        place: Bbox = ax.get_position(original=True)
        if self._key not in ax.child_axes:
            return place
        spare = self._inches * ax.figure.dpi / ax.figure.bbox.width
        width = max(place.width - spare, place.width / 3) / (1 + self._share)
        return Bbox.from_bounds(place.x0, place.y0, width, place.height)


def _beside(ax: Axes, bottom: float, width: float, inches: float) -> Axes:
    key = ax.inset_axes((1 + _GAP, bottom, width, 1 - bottom))
    managed = figure_of(ax).get_layout_engine() is not None or ax.get_subplotspec() is None
    if not managed and isinstance(ax.get_axes_locator(), _Narrowed | None):
        ax.set_axes_locator(_Narrowed(ax, key, _GAP + width, inches))
    return key


def wheel_axes(ax: Axes) -> Axes:
    return _beside(ax, 1 - _WHEEL, _WHEEL, 0)


def draw_bar(ax: Axes, artist: Any, label: str, **style: Any) -> Any:
    key = _beside(ax, 0, _BAR, _LABELS * rcParams["font.size"] / 72)
    bar = ax.figure.colorbar(artist, cax=key, label=label, **style)
    key.yaxis.set_offset_position("left")
    key.yaxis.OFFSETTEXTPAD = 7  # points, to clear the top tick
    return bar
