"""The parameters that the docstrings of this layer share, with each other or with namesakes."""

from __future__ import annotations

import inspect
import re

from .._base.docstrings import Shared

_PARAMETERS = re.compile(
    r"^(?:Other )?Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-{4,}\n|\Z)", re.MULTILINE | re.DOTALL
)


def like(namesake: object, base: Shared | None = None) -> Shared:
    """A decorator that describes parameters as the docstring of `namesake` does, or else `base`."""
    sections = _PARAMETERS.findall(inspect.cleandoc(namesake.__doc__ or ""))
    return Shared("\n".join(sections), base=base)


of_magnets = Shared(
    """
    nx, ny : int or float
        The numbers of columns and rows of the grid. A fraction is dropped.
    dx, dy : float or array_like
        The distance to the next column and to the next row [m], as one number or one for each.
    indices2D : (int, int) or array_like, optional
        One magnet as (iy, ix), or several as a 2 × k array; by default the whole grid. Negative
        indices count from the end.
    name : str
        The name of the term's class, in any case and with or without "energy".
    verbose : bool, default False
        Has no effect.
    """
)

of_lattices = Shared(
    """
    a : float
        The lattice parameter [m], as in the main package.
    n : int or float, optional
        The size of the grid in cells. A fraction is dropped.
    nx, ny : int or float, optional
        The numbers of columns and rows, in place of `n`.
    dx, dy : float or array_like, optional
        The distance to the next column and to the next row [m], in place of those from `a`. A
        list is repeated to fit.
    **keywords
        Those of its namesake in `hotspice_core.ASI`, such as `T`, `E_B`, `PBC` and `seed`.
    """
)

of_experiments = Shared(
    """
    k : int, default 10
        How many inputs to look back.
    test_fraction : float, default 0.25
        The last part of the samples, on which the fit is tested and not trained.
    threshold_dist : float, optional
        The radius [m] of a node's neighbourhood, without the nodes at exactly that distance. By
        default it is twice the largest distance from a node to its nearest neighbour.
    input_length : int, default 100
        The number of values in each input sequence.
    constant_fraction : float, default 0.6
        The last part of the sequences for G, which they all share. It is rounded down.
    pattern : str or array_like, optional
        The starting state; by default the lattice's own pattern.
    df : pandas.DataFrame
        A record, as `to_dataframe` returns it.
    verbose : bool, default False
        Whether a long run shows a progress bar.
    **ignored
        Have no effect.
    """
)

of_pictures = Shared(
    """
    mm : Magnets
        The simulation.
    m : array_like, optional
        A state to use in place of `mm.m`, as (ny, nx). NaN counts as an empty cell.
    avg : Average or str or bool, default True
        The mask to average under, or its name. True is the best one for `mm`, and False none.
    angles, magnitudes : array_like, optional
        What `get_m_polar` returned. Unless both are given, they are computed.
    fill : bool, default False
        Whether white cells take the colour of their neighbours, as in `fill_neighbors`.
    autoscale : bool, default True
        In plane, whether lengths are relative to those of the uniform state.
    figure : matplotlib.figure.Figure, optional
        By default the current one.
    """
)
