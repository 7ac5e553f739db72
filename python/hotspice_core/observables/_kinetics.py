"""What a series of states shows of each island's switching."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.checks import Floats
from .._results.stacking import condition_of
from ._stacks import GRID, Spins, States, states_of

if TYPE_CHECKING:
    import xarray as xr

    from .._ensemble import Ensemble
    from .._magnets import Magnets

_MOST_RETURNS = 0.15  # of the flips; a symmetric island then hides about a sixth of its own
_FEWEST_RETURNS = 5


def _is_one_snapshot(states: Any) -> bool:
    return "snapshot" in states.coords and "snapshot" not in states.dims


def _series(mm: Magnets | Ensemble, m: Any) -> tuple[States, Spins]:
    """The states, and their spins as (series, frame, cell)."""
    if "snapshot" in getattr(m, "dims", ()) and not hasattr(m, "data_vars"):
        m = m.transpose(..., "snapshot", *m.dims[-2:])
    states = states_of(mm, m)
    if not states.axes or states.axes[-1] < 2:
        raise ValueError("m must be a series of two or more frames, as (..., frame, ny, nx)")
    labels = m if states.labels is None else states.labels
    dims = getattr(labels, "dims", ())
    if m is None or (dims and (dims[-3] in ("member", "repeat") or _is_one_snapshot(labels))):
        raise ValueError("m has one state per member or point, and needs a series of snapshots")
    return states, states.spins.reshape(-1, states.axes[-1], states.spins[0].size)


def _times(states: States, spins: Spins, t: ArrayLike | None) -> Floats:
    """As (series, frame) [s]. They are 0 for an empty frame without a time."""
    if t is None:
        if states.labels is None or "t" not in states.labels.coords:
            raise ValueError("give t, the time of each frame or the interval between two [s]")
        t = condition_of(states.labels, "t")
    times = checks.real_array("t", t)
    if times.ndim == 0:
        times = checks.number("t", times, "positive") * np.arange(spins.shape[1], dtype=float)
    if times.shape != states.axes[len(states.axes) - times.ndim :]:
        raise ValueError(f"t has the shape {times.shape}, and the frames {states.axes}")
    times = np.broadcast_to(times, states.axes).reshape(spins.shape[:2])
    if not np.isfinite(times[spins.any(axis=2)]).all() or (np.diff(times) <= 0).any():
        raise ValueError(
            "t must rise from each frame to the next; for a run without a clock, such as a "
            "Metropolis run, give t=1 to count in frames"
        )
    return np.nan_to_num(times)


def _per_island(
    states: States, values: Floats, name: str, units: str
) -> NDArray[np.float64] | xr.DataArray:
    values = values.reshape(*states.axes[:-1], *states.spins.shape[1:])
    return states.labelled(values, name, name.replace("_", " "), units, GRID, over=1)


def _warn_of_hidden_flips(changes: Any) -> None:
    """Flips that the next frame undoes are about as common as pairs that no frame shows."""
    returns, flips = np.count_nonzero(changes[:, 1:] & changes[:, :-1]), changes[:, :-1].sum()
    if returns >= max(_FEWEST_RETURNS, _MOST_RETURNS * flips):
        checks.warn(
            f"{returns / flips:.0%} of the flips are undone by the next frame, so islands also "
            "flip and return unseen, and seem slower than they are; take frames more often, or "
            "check for misread islands"
        )


def flip_rates(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset, t: ArrayLike | None = None
) -> NDArray[np.float64] | xr.DataArray:
    """How often each island is seen to flip, per second.

    Only pairs of successive frames in which the island is readable count. One over the rate is its
    mean dwell time. It warns if the frames are so far apart that many flips must go unseen.

    Parameters
    ----------
    mm : Magnets or Ensemble
        The array.
    m : array_like or xarray.Dataset
        The frames as (..., frame, ny, nx), with 0 or NaN where unreadable, or a run with snapshots.
    t : float or array_like, optional
        The time of each frame, or the interval between two [s]. A Dataset has its own.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        [1/s], as (..., ny, nx). It is NaN where no island was readable twice in a row.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, nx=2, ny=1)
    >>> hotspice.observables.flip_rates(mm, [[[1, 1]], [[1, -1]], [[1, -1]]], t=5.0)
    array([[0. , 0.1]])
    """
    states, spins = _series(mm, m)
    products = spins[:, 1:] * spins[:, :-1]
    watched = np.einsum("sf,sfc->sc", np.diff(_times(states, spins, t)), products != 0)
    _warn_of_hidden_flips(flips := products < 0)
    rates = flips.sum(axis=1) / np.where(watched > 0, watched, np.nan)
    return _per_island(states, rates, "flip_rate", "1/s")


def persistence_times(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset, t: ArrayLike | None = None
) -> NDArray[np.float64] | xr.DataArray:
    """How long each island keeps the state in which it is first seen.

    That is the time from its first readable frame to the first that shows it reversed. The share of
    islands whose time exceeds t is the persistence function P(t). It warns if the frames are so far
    apart that many flips must go unseen.

    Parameters
    ----------
    mm : Magnets or Ensemble
        The array.
    m : array_like or xarray.Dataset
        The frames as (..., frame, ny, nx), with 0 or NaN where unreadable, or a run with snapshots.
    t : float or array_like, optional
        The time of each frame, or the interval between two [s]. A Dataset has its own.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        [s], as (..., ny, nx). It is infinite for an island that never flips in these frames, and
        NaN where none was readable in two of them.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, nx=2, ny=1)
    >>> hotspice.observables.persistence_times(mm, [[[1, 1]], [[1, -1]], [[1, -1]]], t=5.0).tolist()
    [[inf, 5.0]]
    """
    states, spins = _series(mm, m)
    times, first = _times(states, spins, t), (spins != 0).argmax(axis=1)
    reversals = spins * np.take_along_axis(spins, first[:, None], axis=1) < 0
    _warn_of_hidden_flips(spins[:, 1:] * spins[:, :-1] < 0)
    start, end = (np.take_along_axis(times, k, axis=1) for k in (first, reversals.argmax(axis=1)))
    found = np.where(reversals.any(axis=1), end - start, np.inf)
    found[np.count_nonzero(spins, axis=1) < 2] = np.nan
    return _per_island(states, found, "persistence_time", "s")


def overlap(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset, reference: int = 0
) -> NDArray[np.float64] | xr.DataArray:
    """The overlap of each frame with an earlier one: the mean of s_i(t) s_i(t_ref) over islands.

    It is 1 while nothing has flipped, and falls to 0 as the array forgets its state. Islands count
    where they are readable in both frames.

    Parameters
    ----------
    mm : Magnets or Ensemble
        The array.
    m : array_like or xarray.Dataset
        The frames as (..., frame, ny, nx), with 0 or NaN where unreadable, or a run with snapshots.
    reference : int, default 0
        The number of the frame to compare with. Later ones show how the array ages.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        From -1 to 1, as (..., frame); NaN if the two frames share no readable island.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, nx=2, ny=1)
    >>> hotspice.observables.overlap(mm, [[[1, 1]], [[1, -1]], [[-1, -1]]]).tolist()
    [1.0, 0.0, -1.0]
    """
    states, spins = _series(mm, m)
    frames = spins.shape[1]
    if not -frames <= (reference := checks.count("reference", reference, -(2**63))) < frames:
        raise IndexError(f"reference frame {reference} is out of range 0..{frames - 1}")
    products = spins * spins[:, reference, None]
    shared = np.count_nonzero(products, axis=2)
    found = products.sum(axis=2, dtype=np.int64) / np.where(shared > 0, shared, np.nan)
    meaning = f"overlap with frame {reference % frames}"
    return states.labelled(found.reshape(states.axes), "overlap", meaning)
