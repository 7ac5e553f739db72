"""Shows each figure once in a notebook, and not at all with `show=False`.

The inline backend shows every open figure when a cell ends. IPython also shows the cell's last
value, which a `show_` function has returned.
"""

from __future__ import annotations

import functools
import sys
import traceback
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

_hidden: list[Figure] = []
_returned: list[Figure] = []


def _shell() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if shell is not None and "inline" in plt.get_backend() else None


def _display(figure: Any) -> None:
    shell = _shell()
    is_last_value = any(
        frame.f_code.co_name == "compute_format_data" for frame, _ in traceback.walk_stack(None)
    )
    if is_last_value:
        named = any(value is figure for value in shell.user_ns.values())
        shown_anyway = figure not in _hidden and plt.fignum_exists(getattr(figure, "number", -1))
        if shown_anyway or (figure in _hidden and not named):
            return
    hook = vars(figure).pop("_ipython_display_")
    try:
        sys.modules["IPython.display"].display(figure)
    finally:
        figure._ipython_display_ = hook


def _end_cell() -> None:
    while _returned:
        vars(_returned.pop()).pop("_ipython_display_", None)
    while _hidden:
        plt.close(_hidden.pop())


def show_once(figure: Any, show: bool = True) -> bool:
    """Returns whether this is a notebook with inline figures."""
    if (shell := _shell()) is None:
        return False
    callbacks = shell.events.callbacks["post_execute"]
    if _end_cell not in callbacks:
        callbacks.insert(0, _end_cell)  # It must come before the backend's own.
    figure._ipython_display_ = functools.partial(_display, figure)
    _returned.append(figure)
    if not show:
        _hidden.append(figure)
    return True
