"""Making, showing and saving figures."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.mathtext import MathTextParser

from ._notebook import show_once

_shown: list[Figure] = []
"""The last figure shown, which `save_plot` can still save after its window is closed."""


def has_window(figure: Figure) -> bool:
    return figure.canvas.required_interactive_framework is not None


def _can_show(figure: Figure) -> bool:
    """An IDE's backend, such as PyCharm's, shows figures without a window of a toolkit."""
    return has_window(figure) or plt.get_backend().startswith("module://")


def literal(value: Any) -> str:
    """Text that matplotlib draws as it is, and does not take for mathematics."""
    return str(value).replace("$", r"\$")


def drawable(label: str) -> str:
    """A user's label, with its mathematics if that is valid."""
    try:
        if label.count("$") > 1:
            MathTextParser("path").parse(label)
    except ValueError:
        return literal(label)
    return label


def title_of(variable: Any, exponent: int = 0) -> str:
    """The name and the unit of a DataArray, for an axis in multiples of 10^`exponent`."""
    units = str(variable.attrs.get("units", ""))
    units = "" if units == "1" else units.replace("^2", "²")
    units = f"$10^{{{exponent}}}$ {units}".strip() if exponent else units
    name = variable.attrs.get("long_name", "" if variable.name is None else literal(variable.name))
    return drawable(f"{name} ({units})" if units else name)


def present(figure: Figure, show: bool) -> Figure:
    if show_once(figure, show):
        _shown[:] = [figure]
    elif show and _can_show(figure):
        _shown[:] = [figure]
        plt.show()
    return figure


@contextlib.contextmanager
def canvas(ax: Axes | None, show: bool) -> Iterator[Axes]:
    """The axes given, or those of a new figure, which is shown afterwards."""
    if ax is not None:
        yield ax
        # A picture of fixed aspect moves with its margins, so one round of layout can leave its
        # labels cut off. This is the first, and drawing makes the second.
        if isinstance(engine := figure_of(ax).get_layout_engine(), ConstrainedLayoutEngine):
            engine.execute(figure_of(ax))
        show_once(figure_of(ax))
        return
    figure, axes = plt.subplots(figsize=(6.4, 5.2), layout="constrained")
    try:
        yield axes
    except BaseException:
        plt.close(figure)
        raise
    present(figure, show)


def figure_of(ax: Axes) -> Figure:
    figure: Any = ax.figure
    return figure.figure  # type: ignore[no-any-return]


def save_plot(
    save_path: str | os.PathLike[str],
    ext: str | None = None,
    *,
    dpi: float | None = 200,
    **savefig_keywords: Any,
) -> str:
    """Saves the current figure, and makes folders as needed.

    If no figure is open, it saves the last one that was shown, even after its window was closed.

    Parameters
    ----------
    save_path : str or os.PathLike
        The file. Unless its name ends in a format that matplotlib knows, ".pdf" is added.
    ext : str, optional
        The format, such as "png", in place of that in the name.
    dpi : float or None, default 200
        The resolution [dots per inch]; None for matplotlib's own setting.
    **savefig_keywords
        Any other keyword of `matplotlib.figure.Figure.savefig`, such as ``transparent=True``.

    Returns
    -------
    str
        The path of the file that was written.

    Examples
    --------
    >>> figure = hotspice.plottools.show_m(hotspice.ASI.OOP_Square(1e-6, 4, seed=1), show=False)
    >>> hotspice.plottools.save_plot("state", "png", dpi=50)
    'state.png'
    """
    if not plt.get_fignums() and not _shown:
        raise ValueError("there is no figure to save")
    path = Path(save_path)
    figure = plt.gcf() if plt.get_fignums() else _shown[0]
    # In "run_0.5", the ".5" is part of the name.
    has_format = path.suffix[1:].lower() in figure.canvas.get_supported_filetypes()
    if ext is not None or not has_format:
        stem = path.stem if has_format else path.name
        path = path.with_name(f"{stem}.{(ext or 'pdf').lstrip('.')}")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=dpi, **savefig_keywords)
    return str(path)


def init_style(small: float = 9, medium: float = 10, large: float = 11) -> None:
    """Sets font sizes for print, and line colours that colour-blind readers can tell apart.

    It changes matplotlib's settings for all later figures.

    Parameters
    ----------
    small : float, default 9
        The size of tick labels and legends [pt].
    medium : float, default 10
        The size of axis labels and other text [pt].
    large : float, default 11
        The size of titles [pt].
    """
    plt.style.use("tableau-colorblind10")
    mpl.rc("font", size=medium)
    mpl.rc("axes", titlesize=large, labelsize=medium)
    mpl.rc(("xtick", "ytick"), labelsize=small)  # type: ignore[arg-type]
    mpl.rc("legend", fontsize=small)
