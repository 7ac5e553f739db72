"""Averages over the members of an ensemble."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Floats
from ._series import Estimate

if TYPE_CHECKING:
    import xarray as xr


def _mean_and_error(values: Floats, axis: int) -> tuple[Floats, Floats]:
    """NaN wherever any member has NaN. The error of a lone member is NaN too."""
    mean, count = values.mean(axis), values.shape[axis]
    return mean, values.std(axis, ddof=1) / np.sqrt(count) if count > 1 else mean * np.nan


def _warn_of_gaps(values: Floats, axis: int) -> bool:
    """Leaving out the members that lack a value would bias the mean: slow ones, for instance."""
    missing = np.isnan(values)
    if gaps := bool(missing.any() and (missing.any(axis) & ~missing.all(axis)).any()):
        checks.warn(
            "some members lack values that others have, as after Ctrl-C, so the mean is NaN there; "
            "to leave those members out, drop them first, as with dropna('member')"
        )
    return gaps


def _numbers_of(name: Any, variable: Any) -> Floats:
    if variable.dtype.kind not in "biuf":
        raise TypeError(f"{name!r} holds no real numbers, so it has no mean; drop it first")
    values: Floats = variable.values.astype(float)
    if variable.dims[-2:] == ("iy", "ix") and name == "m":  # An interrupted run has empty states.
        values[~values.any(axis=(-2, -1))] = np.nan
    return values


@overload
def ensemble_mean(results: xr.Dataset | xr.DataArray) -> xr.Dataset: ...
@overload
def ensemble_mean(results: ArrayLike) -> Estimate: ...
def ensemble_mean(results: xr.Dataset | xr.DataArray | ArrayLike) -> xr.Dataset | Estimate:
    """The mean over the members of an ensemble, with its standard error.

    The error is the members' standard deviation over the root of their number. It thus holds both
    the disorder and the thermal noise. Where only some members have a value, the mean is NaN,
    with a warning.

    Parameters
    ----------
    results : xarray.Dataset, xarray.DataArray or array_like
        With the dimension "member"; of a plain array, the first axis is taken for that.

    Returns
    -------
    xarray.Dataset or Estimate
        From xarray, a Dataset with the mean of each variable and its "<name>_error". Times are
        averaged too, and lists of events are dropped. From an array, its `value` and `error`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 7, moment=5.9e-16, E_B=1.1e-17)
    >>> ensemble = hotspice.Ensemble(mm, 10, E_B_std=0.07, seed=1)
    >>> loops = hotspice.protocols.hysteresis(ensemble, 0.04, angle=0.5, points=20)
    >>> hotspice.observables.ensemble_mean(loops)["M_error"].dims
    ('step',)
    >>> value, error, _ = hotspice.observables.ensemble_mean([1.0, 3.0])
    >>> float(value), float(error)
    (2.0, 1.0)
    """
    if not hasattr(results, "dims"):
        values = checks.real_array("results", results)
        if values.ndim == 0 or not len(values):
            raise ValueError("results needs a first axis with an entry per member")
        _warn_of_gaps(values, 0)
        value, error = _mean_and_error(values, 0)
        return Estimate(value[()], error[()], 0.5)  # type: ignore[arg-type]
    return _labelled_mean(results)


def _labelled_mean(results: Any) -> xr.Dataset:
    if "member_index" in results.dims:
        raise ValueError(
            "the ensembles of this sweep differ in size; take the ensemble_mean within the job"
        )
    if "member" not in results.dims:
        raise ValueError(
            f"these results have no dimension 'member', only {tuple(results.dims)}; run the "
            "protocol on an Ensemble"
        )
    if not hasattr(results, "data_vars"):
        results = results.to_dataset(name=results.name or "value")
    results = results.drop_dims("event", errors="ignore")
    mean: xr.Dataset = results.drop_dims("member").assign_attrs(members=results.sizes["member"])
    variables, coords, warned = {}, {}, False
    for name, variable in results.variables.items():
        replaced = (
            str(name).endswith("_error") and str(name).removesuffix("_error") in results.data_vars
        )
        if "member" not in variable.dims or name == "member" or replaced:
            continue
        values, axis = _numbers_of(name, variable), variable.dims.index("member")
        warned = warned or (not str(name).endswith("_tau") and _warn_of_gaps(values, axis))
        dims = variable.dims[:axis] + variable.dims[axis + 1 :]
        value, error = _mean_and_error(values, axis)
        if name in results.coords:
            coords[name] = dims, value, variable.attrs
            continue
        meaning = {"long_name": f"standard error of the {variable.attrs.get('long_name', name)}"}
        variables[name] = dims, value, variable.attrs
        variables[f"{name}_error"] = dims, error, variable.attrs | meaning
    return mean.assign(variables).assign_coords(coords)
