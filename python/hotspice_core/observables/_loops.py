"""The coercive field of a hysteresis loop."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.checks import Floats
from .._results.stacking import as_job_returned

if TYPE_CHECKING:
    import xarray as xr

_TURN = 0.05  # of the range of B; a smaller step back is the noise of a measured field
_MAGNETISED = 0.5  # of the largest magnetisation
_AT_THE_END = 0.1  # of the range of B


def _curve_of(loop: Any) -> tuple[Any, Any]:
    """The field and the moment along one axis, from a Dataset."""
    names = [name for name in ("M", "m_parallel") if name in getattr(loop, "data_vars", ())]
    names = [name for name in names if not loop[name].attrs.get("user_defined")]
    if not names or "B" not in loop:
        raise TypeError("give fields and magnetisations, or a Dataset from a field protocol")
    if (m := loop[names[0]].values).ndim != 1:
        raise ValueError(f"this Dataset holds many loops, along {loop[names[0]].dims}; select one")
    if loop["B"].shape != m.shape:
        raise ValueError("this Dataset has no field B for each of its points")
    along = np.ones(1)
    if "angle" in loop and "m_avg_x" in loop:
        along = np.cos(loop["angle"].values - loop["angle"].values.flat[0])
    if np.any(np.abs(along) < 1 - 1e-9):
        raise ValueError("the field turns during this run; a coercive field needs one axis")
    return loop["B"].values * along, m * along


def _turning_points(B: Floats) -> list[int]:
    """The first and the last index, and those at which the sweep turns round."""
    points, extreme, direction, noise = [0], 0, 0.0, _TURN * np.ptp(B)
    for index, field in enumerate(B.tolist()):
        step = field - B[extreme]
        if step * direction > 0:
            extreme = index
        elif abs(step) > noise:
            points += [extreme] if direction else []
            extreme, direction = index, np.sign(step)
    return [*points, len(B) - 1]


def _crossing(B: Floats, m: Floats) -> float | None:
    """The field at which one branch changes sign, if its two ends differ in sign."""
    B, m = B[m != 0], np.asarray(m[m != 0] / np.abs(m).max(initial=1e-300))
    if len(m) < 2 or m[0] * m[-1] > 0:
        return None
    before = np.flatnonzero(m[:-1] * m[1:] < 0)
    fields = B[before] + m[before] / (m[before] - m[before + 1]) * (B[before + 1] - B[before])
    # Noise may cross zero several times. This is where a single step would enclose as much.
    return float(fields[::2].sum() - fields[1::2].sum())


def _of_members(loops: Any) -> Floats:
    """NaN, with a warning, for members that have no coercive field; an error if none has one."""
    fields, errors = np.full(loops.sizes["member"], np.nan), {}
    for member in range(len(fields)):
        try:
            fields[member] = coercive_field(loops.isel(member=member))
        except ValueError as error:
            errors[member] = error
    for member, cause in list(errors.items())[:1]:
        if len(errors) == len(fields):
            raise cause
        checks.warn(f"{len(errors)} of {len(fields)} members give NaN; in member {member}, {cause}")
    return fields


def coercive_field(
    B: xr.Dataset | ArrayLike, m: ArrayLike | None = None
) -> float | NDArray[np.float64]:
    """Half the width of a hysteresis loop, where the magnetisation changes sign.

    This is what a magnetometer reports: a shift of the loop does not count, and nor does the
    virgin curve. Several cycles are averaged. A single branch is taken to be half of a loop that is
    centred on zero.

    Parameters
    ----------
    B : xarray.Dataset or array_like
        The result of a field protocol, whose moment `M` is used; or else the fields [T], in the
        order in which they were applied.
    m : array_like, optional
        With an array of fields, the magnetisation along the field, in any unit.

    Returns
    -------
    float or numpy.ndarray
        The coercive field [T]; one per member if the Dataset is that of an ensemble.

    Notes
    -----
    A curve whose magnetisation never changes sign is refused, and so is a field that turns. In an
    ensemble, members that never change sign give NaN and a warning, unless all do so. A single
    branch warns if it starts demagnetised, or if pinned magnets may have shifted the loop.

    Examples
    --------
    >>> B = [-0.03, -0.01, 0.01, 0.03, 0.01, -0.01, -0.03]
    >>> round(hotspice.observables.coercive_field(B, [-1, -1, -1, 1, 1, 1, -1]), 6)
    0.02
    """
    return _coercive_field(as_job_returned(B), m)


def _coercive_field(B: Any, m: Any) -> float | Floats:
    if m is None and "member" in getattr(B, "dims", ()):
        return _of_members(B)
    pinned = m is None and np.any(getattr(B, "n_pinned", 0))
    if m is None:
        B, m = _curve_of(B)
    if np.shape(B) == np.shape(m) and np.ndim(B) == 1:
        kept = ~(np.ma.getmaskarray(B) | np.ma.getmaskarray(m))
        B, m = np.asarray(B)[kept], np.asarray(m)[kept]
    fields, values = checks.series("B", B), checks.series("m", m)
    if fields.shape != values.shape:
        raise ValueError(f"B has {len(fields)} points and m has {len(values)}")
    crossings: dict[bool, list[float]] = {True: [], False: []}
    virgin = None
    for start, end in itertools.pairwise(_turning_points(fields)):
        rising = bool(fields[end] > fields[start])
        if (found := _crossing(fields[start : end + 1], values[start : end + 1])) is None:
            continue
        behind = fields[0] - fields.min() if rising else fields.max() - fields[0]
        from_the_end = behind <= _AT_THE_END * np.ptp(fields) and fields[0] * fields[end] < 0
        if start == 0 and not from_the_end:
            virgin = rising, found
        else:
            crossings[rising].append(found)
    demagnetised = abs(values[0]) < _MAGNETISED * np.abs(values).max()
    if virgin is not None and not crossings[virgin[0]]:
        # A first branch that starts from remanence is a true one, and may stand in.
        if not (demagnetised and crossings[not virgin[0]]):
            crossings[virgin[0]].append(virgin[1])
        if demagnetised and not crossings[not virgin[0]]:
            checks.warn(
                "this curve starts demagnetised, so its zero is no coercive field; saturate first"
            )
    branches = [np.mean(found) for found in crossings.values() if found]
    if not branches:
        raise ValueError("the magnetisation never changes sign; sweep to a stronger field")
    if len(branches) == 2:
        return float(abs(branches[0] - branches[1]) / 2)
    if pinned:
        checks.warn(
            "pinned magnets may shift a loop, which one branch cannot show; sweep both ways"
        )
    return float(abs(branches[0]))
