"""Averages over the members of an ensemble."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from ._series import Estimate


def _mean_and_error(values: Floats, axis: int) -> tuple[Floats, Floats]:
    """NaN stands for a member that has no value. The error of a lone value is NaN."""
    if not (missing := np.isnan(values)).any() and values.shape[axis] > 1:
        return values.mean(axis), values.std(axis, ddof=1) / np.sqrt(values.shape[axis])
    count = (~missing).sum(axis, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(missing, 0, values).sum(axis, keepdims=True) / count
        squares = (np.where(missing, 0, values - mean) ** 2).sum(axis, keepdims=True)
        error = np.where(count > 1, np.sqrt(squares / (count * (count - 1.0))), np.nan)
    return mean.squeeze(axis), error.squeeze(axis)


def _of_variable(name: Any, variable: Any) -> tuple[tuple[Any, ...], Floats, Floats]:
    values = variable.values.astype(float)
    if variable.dims[-2:] == ("iy", "ix") and name == "m":  # An interrupted run has empty states.
        values[~values.any(axis=(-2, -1))] = np.nan
    dims = tuple(dim for dim in variable.dims if dim != "member")
    return dims, *_mean_and_error(values, variable.dims.index("member"))


def ensemble_mean(results: Any) -> Any:
    """The mean over the members of an ensemble, with its standard error.

    The error is the members' standard deviation over the root of their number. It thus holds both
    the disorder and the thermal noise. Values that a member lacks (NaN) are left out.

    Parameters
    ----------
    results : xarray.Dataset, xarray.DataArray or array_like
        With the dimension "member"; of a plain array, the first axis is taken for that.

    Returns
    -------
    xarray.Dataset or Estimate
        From xarray, a Dataset with the mean of each variable and its "<name>_error". Times are
        averaged too, and lists of events are dropped. From an array, its `value` and `error`.
    """
    if not hasattr(results, "dims"):
        values = checks.real_array("results", results)
        if values.ndim == 0 or not len(values):
            raise ValueError("results needs a first axis with an entry per member")
        value, error = _mean_and_error(values, 0)
        return Estimate(value[()], error[()], 0.5)  # type: ignore[arg-type]
    if "member" not in results.dims:
        raise ValueError(
            f"these results have no dimension 'member', only {tuple(results.dims)}; run the "
            "protocol on an Ensemble"
        )
    if not hasattr(results, "data_vars"):
        results = results.to_dataset(name=results.name or "value")
    results = results.drop_dims("event", errors="ignore")
    mean = results.drop_dims("member").assign_attrs(members=results.sizes["member"])
    variables, coords = {}, {}
    for name, variable in results.variables.items():
        replaced = (
            str(name).endswith("_error") and str(name).removesuffix("_error") in results.data_vars
        )
        if "member" not in variable.dims or name == "member" or replaced:
            continue
        if variable.dtype.kind not in "biuf":
            raise TypeError(f"{name!r} holds no real numbers, so it has no mean; drop it first")
        dims, value, error = _of_variable(name, variable)
        if name in results.coords:
            coords[name] = dims, value, variable.attrs
            continue
        meaning = {"long_name": f"standard error of the {variable.attrs.get('long_name', name)}"}
        variables[name] = dims, value, variable.attrs
        variables[f"{name}_error"] = dims, error, variable.attrs | meaning
    return mean.assign(variables).assign_coords(coords)
