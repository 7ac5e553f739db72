"""One state or a stack of them, as every observable takes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base import checks, core
from .._geometry.array import Geometry
from .._model import model_of, state_of
from .._results.stacking import labelled_snapshots

if TYPE_CHECKING:
    import xarray as xr

_T = TypeVar("_T")
Spins = NDArray[np.int8]
"""As (state, iy, ix), with 0 where there is no magnet or an unreadable one."""


class States(NamedTuple):
    mm: Any
    """The simulation; for an ensemble, the one that holds what its members have in common."""
    spins: Spins
    axes: tuple[int, ...]
    """The leading axes that the states came with."""
    whole: bool
    """Whether every state has exactly the magnets of `mm`."""
    labels: Any = None
    """The states as a DataArray, if they came in a Dataset."""

    def groups(self) -> Iterator[tuple[Geometry, Any]]:
        """Each geometry among the states that are not empty, with the index of its states."""
        geometry = model_of(self.mm).geometry
        if self.whole:
            yield geometry, slice(None)
            return
        masks, which = np.unique(self.spins != 0, axis=0, return_inverse=True)
        for number, mask in enumerate(masks):
            if mask.any():
                yield Geometry(geometry.lattice, mask), which.ravel() == number

    def each(self, measure: Callable[[Geometry, Spins], Any]) -> Any:
        """`measure(geometry, spins)`, which gives a row per state, under the leading axes.

        An empty state, as an interrupted run leaves it, gives NaN; or 0 among whole numbers.
        """
        found = None
        for geometry, index in self.groups():
            rows = np.asarray(measure(geometry, self.spins[index]))
            if found is None:
                blank = np.nan if rows.dtype.kind == "f" else 0
                found = np.full((len(self.spins), *rows.shape[1:]), blank, rows.dtype)
            found[index] = rows
        return self.shaped(found)

    def shaped(self, rows: Any) -> Any:
        """A row per state under the leading axes; a plain number for one state and one value."""
        values = rows.reshape((*self.axes, *rows.shape[1:]))
        return values if values.ndim else values.item()

    def labelled(
        self,
        values: _T,
        name: str,
        meaning: str,
        units: str = "1",
        axes: Mapping[str, Any] | None = None,
        over: int = 0,
    ) -> _T | xr.DataArray:
        """`values` as a DataArray if the states came in a Dataset, and else as they are.

        They have the leading axes but for the last `over`, and then `axes`, which maps the name of
        each to its labels or None.
        """
        if self.labels is None:
            return values
        axes = axes or {}
        dims = (*self.labels.dims[: len(self.axes) - over], *axes)
        coords = {
            key: coordinate.variable
            for key, coordinate in self.labels.coords.items()
            if set(coordinate.dims) <= set(dims)
        }
        coords |= {key: labels for key, labels in axes.items() if labels is not None}
        kind: type[xr.DataArray] = type(self.labels)
        return kind(values, coords, dims, name, {"units": units, "long_name": meaning})


GRID: Mapping[str, Any] = {"iy": None, "ix": None}
"""The `axes` of a value per magnet."""


def site_spins(geometry: Geometry, spins: Spins) -> Spins:
    """A stack as [state][cell_y][cell_x][q]."""
    padded = np.zeros((len(spins), spins[0].size + 1), np.int8)  # The index -1 is beyond the grid.
    padded[:, :-1] = spins.reshape(len(spins), -1)
    return padded.take(geometry.layout.grid_indices, axis=1)


def states_of(subject: Any, m: Any = None) -> States:
    """The checked states `m`; by default the present one, or those of an ensemble's members."""
    if hasattr(m, "data_vars"):
        labels = labelled_snapshots(m)
        return states_of(subject, labels.values)._replace(labels=labels)
    if hasattr(subject, "data_vars"):
        raise TypeError("give the simulation first and then its Dataset, as in f(mm, results)")
    mm = subject
    if (members := getattr(subject, "_members", None)) is not None and not hasattr(mm, "_model"):
        with members.locked():
            mm, m = members.template, members.read("m") if m is None else m
    if hasattr(m, "dims") and {"iy", "ix"} <= set(m.dims):  # xarray's axes may be in any order.
        m = m.transpose(..., "iy", "ix")
    given = (
        m
        if m is None or (getattr(m, "dtype", None) == np.int8 and not np.ma.isMaskedArray(m))
        else checks.real_array("m", m)
    )
    geometry = model_of(mm).geometry
    if given is None or np.ndim(given) < 3:
        own, state = state_of(mm, given)
        return States(mm, state.astype(np.int8)[None], (), own is geometry)
    stack: Any = np.asarray(given)
    if stack.shape[-2:] != geometry.shape or not stack.size:
        raise ValueError(
            f"m must be states of the shape (ny, nx) = {geometry.shape}, got {stack.shape}"
        )
    axes, stack = stack.shape[:-2], stack.reshape(-1, *geometry.shape)
    core.require_memory(16.0 * stack.size, f"an observable of {len(stack)} states")
    usual = (np.abs(stack) == geometry.present).reshape(len(stack), -1).all(axis=1)
    if usual.all():
        return States(mm, stack.astype(np.int8, copy=False), axes, True)
    spins = np.where(usual[:, None, None], stack, 0).astype(np.int8)
    filled = np.nan_to_num(stack).any(axis=(1, 2))
    signed = (stack < 0).any()  # Then 0 cannot mean "down", even in a state without any -1.
    for number in np.flatnonzero(~usual & (filled | ~filled.any())):
        try:
            state = stack[number]
            spins[number] = state_of(mm, np.where(signed & (state == 0), np.nan, state))[1]
        except ValueError as error:
            place = ", ".join(map(str, np.unravel_index(number, axes)))
            raise ValueError(f"{error} (in the state m[{place}])") from None
    return States(mm, spins, axes, bool(((spins != 0) == geometry.present).all()))
