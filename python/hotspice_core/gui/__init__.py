"""A live view of a simulation."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .._magnets import Magnets

if TYPE_CHECKING:
    from ._view import LiveView

__all__ = ["show"]


def show(
    mm: Magnets,
    *,
    block: bool = True,
    inputter: Any = None,
    custom_step: Callable[..., object] | None = None,
    custom_reset: Callable[..., object] | None = None,
    editable: bool = True,
) -> LiveView:
    """Opens a window in which to run `mm`, change it and look at it. See docs/pictures.md.

    An `inputter` and each function get a button. The functions take no argument, or the view, which
    has `mm` and `redraw()`. With `block=False` it returns at once, and the window lives in the
    caller's event loop.
    """
    from ._view import LiveView

    return LiveView(mm, inputter, custom_step, custom_reset, editable).show(block)
